"""What must hold between the tables of a study. Each table has already checked its own keys."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from backtest.clock import HOUR_S, add_days
from backtest.study.series_uses import MEANINGS, Use, check_foresight
from backtest.study.tables import Outage, Span
from portfolio.assets.columns import AssetColumns, forecast_names
from portfolio.assets.questions import traits
from portfolio.hydro.horizon import WHOLE_UNIT
from portfolio.markets import CONTRACTS
from portfolio.markets.base import DAY_MINUTES
from portfolio.markets.columns import FURTHER_COLUMNS, STANDARD_COLUMNS
from portfolio.settings import SettingError, suggest

if TYPE_CHECKING:
    from backtest.study.settings import StudySettings

_OTHER_FORECASTS = {("inflow", "forecast"), ("inflow", "scenarios"), ("power", "forecast")}
"""By role and key, the forecasts that a study may have beside those of the price and of plants."""


def check_tables(settings: "StudySettings") -> None:
    """Raises `SettingError` for the first fault. A check may rely on those before it."""
    if not settings.assets:
        raise SettingError("assets", "is empty. Add a table such as [assets.wind].")
    _check_columns(settings)
    _check_assets(settings)
    _check_gates(settings)
    _check_asset_names(settings)
    _check_outages_and_reserves(settings)
    _check_sizing(settings)
    _check_spans(settings)
    _check_contracts(settings)
    _check_forecasts(settings)
    _check_series(settings)


def _check_columns(settings: "StudySettings") -> None:
    """No name of a market or an asset may give the ledger a column that it has already."""
    taken = {column.name for column in (*STANDARD_COLUMNS, *FURTHER_COLUMNS)} | {f"{CONTRACTS}_revenue"}

    def claim(key: str, what: str, columns: list[str]) -> None:
        for column in columns:
            if column in taken:
                raise SettingError(key, f'would give a second column "{column}". Rename the {what}.')
            taken.add(column)

    for markets in settings.__pydantic_extra__.values():
        for name, market in markets.items():
            claim(f"{market.kind}.{name}", "market", [column.name for column in market.columns(name)])
    for name in settings.assets:
        claim(f"assets.{name}", "asset", [*AssetColumns.of(name), *forecast_names(name)])


def _check_assets(settings: "StudySettings") -> None:
    """Monthly settings have twelve values, and each asset of a fixed size can get through the first day."""
    calendar, first = settings.market.calendar(), settings.period.start
    hours = (calendar.moment_s(add_days(first, 1)) - calendar.moment_s(first)) / HOUR_S
    for name, asset in settings.assets.items():
        try:
            for key, setting in asset.varying.items():
                if not isinstance(setting.given, str) and np.size(setting.given) not in (1, 12):
                    raise SettingError(key, "must be a number, twelve from January on, or a series' name.")
            if not asset.sizes:
                asset.check_first_day(hours)
        except SettingError as error:
            raise SettingError(f"assets.{name}.{error.key}", error.complaint) from None


def _check_gates(settings: "StudySettings") -> None:
    """Each gate needs the result of the one before, and its own result must come before the day ends."""
    further = {f"{market.kind}.{name}": market.gate for name, market in settings.further_markets.items()}
    gates = {"market": settings.market.gate_rule} | further
    for earlier, later in pairwise(sorted(gates, key=lambda key: gates[key].closure_minute)):
        if gates[later].closure_minute < gates[earlier].result_minute:
            raise SettingError(
                later, f"closes before the result of {earlier} is out. Move one of their gates."
            )
    for key, gate in further.items():
        if not gate.closure_minute < gate.result_minute < DAY_MINUTES:
            raise SettingError(
                key, "must have its result after its gate, and before its day ends. Move the gate."
            )


def _check_asset_names(settings: "StudySettings") -> None:
    """Sites, reserves, energy targets and outages name assets of the study, and no asset has two sites."""
    placed = [(f"sites.{key}.assets", name) for key, site in settings.sites.items() for name in site.assets]
    for key, name in placed:
        _check_is_asset(key, name, settings)
    for group in ("reserves", "energy"):
        for key, obligation in getattr(settings.schedule, group).items():
            _check_is_asset(f"schedule.{group}.{key}.asset", obligation.asset, settings)
    for outage in settings.outages:
        _check_is_asset("outages.asset", outage.asset, settings)
    for number, (key, name) in enumerate(placed):
        if name in (other for _, other in placed[:number]):
            raise SettingError(key, f'names "{name}" again. An asset has one grid connection.')


def _check_is_asset(key: str, name: str, settings: "StudySettings") -> None:
    if name not in settings.assets:
        raise SettingError(key, f'names "{name}", which is no asset. {suggest(name, settings.assets)}')


def _check_outages_and_reserves(settings: "StudySettings") -> None:
    """An outage leaves whole units of a machine that commits them, and a reserve's asset can hold one."""
    for outage in settings.outages:
        machines = settings.hydros[outage.asset].machines if outage.asset in settings.hydros else {}
        if outage.part is not None and outage.part not in machines:
            advice = suggest(outage.part, machines)
            raise SettingError("outages.part", f'= "{outage.part}" is no turbine or pump. {advice}')
        for part, machine in machines.items():
            units = outage.in_service_share * machine.units
            if outage.part in (None, part) and machine.commits and abs(units - round(units)) > WHOLE_UNIT:
                fault = f'leaves {units:g} units of "{part}", and a unit runs whole or not at all'
                raise SettingError("outages.in_service_share", f"{fault}. Change it, or name a part.")
    for name, reserve in settings.schedule.reserves.items():
        if not settings.assets[reserve.asset].holds_reserve:
            key = f"schedule.reserves.{name}.asset"
            raise SettingError(key, f'= "{reserve.asset}" holds no reserve. Name hydro or a battery.')


def _check_sizing(settings: "StudySettings") -> None:
    """Only a sizing for a supply needs no price, gas burns where it is stored, and an asset has one node."""
    if not settings.market.price and settings.sizing.objective not in ("renewable", "load"):
        raise SettingError("market.price", "is missing. Add it to the study.")
    burners = [name for name, asset in settings.assets.items() if traits(asset).burns_gas]
    nodes = settings.grid.nodes if settings.grid else {}
    places = [*(site.assets for site in settings.sites.values()), *nodes.values()]
    for name, asset in settings.assets.items():
        key, plant = f"assets.{name}.through", traits(asset).burns_in
        if plant is not None and plant not in burners:
            raise SettingError(key, f'= "{plant}" is no thermal plant. {suggest(plant, burners)}')
        if plant is not None and any((name in place) != (plant in place) for place in places):
            raise SettingError(key, f'= "{plant}" is at another node or site. Put both at one.')
    for node, names in nodes.items():
        for name in names:
            _check_is_asset(f"grid.nodes.{node}", name, settings)
    for name in settings.assets:
        if settings.grid and (count := sum(names.count(name) for names in nodes.values())) != 1:
            raise SettingError("grid.nodes", f'has "{name}" {count} times. Put each asset at one node.')


def _check_spans(settings: "StudySettings") -> None:
    """Each span ends after it starts. That depends on the study's time zone."""
    schedule = settings.schedule
    spans: list[tuple[str, Span]] = [("outages", outage) for outage in settings.outages]
    spans += [(f"schedule.energy.{name}", target) for name, target in schedule.energy.items()]
    for name, reserve in schedule.reserves.items():
        if reserve.during:
            spans.append((f"schedule.reserves.{name}.during", reserve.during))
    for key, span in spans:
        start_s, end_s = span.span_s(settings.market.timezone)
        if end_s <= start_s:
            end = f'{span.end} for "{span.target}"' if isinstance(span, Outage) else span.end
            raise SettingError(
                f"{key}.end", f"= {end} is not after its start, {span.start}. Move one of them."
            )


def _check_contracts(settings: "StudySettings") -> None:
    """Pay-as-produced contracts name plants, and on no day sell more than all of one's output."""
    for name, contract in settings.as_produced.items():
        plant, day = contract.asset, contract.start
        if plant not in settings.plants:
            advice = suggest(plant, settings.plants)
            raise SettingError(f"contracts.{name}.asset", f'= "{plant}" is no plant. {advice}')
        same_plant = [other for other in settings.as_produced.values() if other.asset == plant]
        if (share := sum(other.share for other in same_plant if other.start <= day <= other.end)) > 1 + 1e-9:
            key = f"contracts.{name}.share"
            raise SettingError(key, f'makes {share:g} of "{plant}" sold on {day}. Keep it within 1.')


def _check_forecasts(settings: "StudySettings") -> None:
    """Forecasts are attached only to series whose forecasts are used, and all have as many scenarios."""
    targets = {settings.market.price, *(plant.actual for plant in settings.plants.values())}
    for name, source in settings.series.items():
        use, members = settings.use(name), settings.members(name)
        for key in ("forecast", "quantiles", "scenarios"):
            is_allowed = use is None or name in targets or (use.role, key) in _OTHER_FORECASTS
            if getattr(source, key) and not is_allowed:
                allowed = "market.price and a plant's actual, or a forecast of an inflow or a load"
                raise SettingError(f"series.{name}.{key}", f"is only for {allowed}. Drop it.")
        if members and source.quantiles:
            raise SettingError(f"series.{name}.quantiles", "and scenarios say the same. Drop one.")
        if members and len(members) != (needed := max(settings.scenario_count, 2)):
            raise SettingError(
                f"series.{name}.scenarios", f"names {len(members)} series, and needs {needed}."
            )
        if source.issued and (source.published or source.fill or (use and not use.is_forecast)):
            raise SettingError(
                f"series.{name}.issued", "is for a forecast, without published and fill. Drop one."
            )


def _check_series(settings: "StudySettings") -> None:
    """Each series that a key names is declared, means the same to all its keys, and allows no look-ahead."""
    first_uses: dict[str, Use] = {}
    for use in settings.uses():
        name, first = use.series, first_uses.setdefault(use.series, use)
        if name not in settings.series:
            raise SettingError(use.key, f'= "{name}" is not under [series]. {suggest(name, settings.series)}')
        meanings = sorted({MEANINGS[role] for role in (use.role, first.role) if role})
        if use.is_forecast != first.is_forecast:
            meanings = ["an outcome", "a forecast"]
        if len(meanings) > 1:
            raise SettingError(
                use.key, f'= "{name}" would be both {" and ".join(meanings)}. Name another series.'
            )
        if published := settings.series[name].published:  # any other rule is known once the files are read
            check_foresight(name, published, settings)
