"""A whole study file, and what must hold between its tables."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from backtest.clock import HOUR_S, add_days
from backtest.errors import InputError
from backtest.study.fields import AlphaOrAuto, AnyAsset, AnyMarket
from backtest.study.hedge_tables import FixedPrice, HedgeSettings, HeldContract, PayAsProduced
from backtest.study.risk_tables import AutoSettings, RiskSettings, Stress
from backtest.study.schedule_tables import ScheduleSettings, WaterValueSettings
from backtest.study.sizing_tables import SizingSettings
from backtest.study.tables import (
    BiddingSettings,
    MarketSettings,
    Outage,
    Period,
    SeriesSettings,
    SettlementSettings,
    Span,
    UncertaintySettings,
)
from backtest.timeseries.publication import AfterEnd, DaysBefore, parse_publication
from portfolio.assets import Asset, Hydro, Load, Renewable, State
from portfolio.assets.columns import AssetColumns, forecast_names
from portfolio.assets.hydro import schemes_among
from portfolio.assets.load import loads_among
from portfolio.assets.questions import hedgeable_output, traits
from portfolio.assets.renewable import plants_among
from portfolio.fleet import Fleet
from portfolio.hydro.horizon import WHOLE_UNIT
from portfolio.markets import CONTRACTS
from portfolio.markets.auction import Auction
from portfolio.markets.base import DAY_MINUTES, GateRule
from portfolio.markets.columns import STANDARD_COLUMNS
from portfolio.markets.day_ahead import DayAhead
from portfolio.markets.further import MARKET_KINDS, FurtherMarket
from portfolio.profiles import Quantity, Varying
from portfolio.settings import SettingError, Settings, UnknownKeyError, suggest
from portfolio.sites import Site
from portfolio.sizing.network import Network
from portfolio.solver import SolverSettings

Role = Literal["price", "output", "imbalance"] | Quantity

MEANINGS: dict[Role | None, str] = {
    "price": "a price",
    "imbalance": "a price",
    "money": "a price",
    "output": "an output",
    "power": "a power",
    "inflow": "an inflow",
    "flow": "a limit on a flow",
}

_PUBLISHED: dict[Role | None, str] = {
    "price": "D-1 13:00",
    "output": "end",
    "imbalance": "end+24h",
    "flow": "D-999 00:00",
}


_FORESEEN = {("inflow", "forecast"), ("inflow", "scenarios"), ("power", "forecast")}


class Use(NamedTuple):
    """A key that names a series, and what it takes that series to be."""

    key: str
    series: str
    role: Role | None
    is_forecast: bool = False
    gate: GateRule | None = None
    """That of the further market whose price it is."""


class StudySettings(Settings):
    name: str = "Study"
    synthetic: bool = False
    alpha: AlphaOrAuto = 0.5
    period: Period
    series: dict[str, SeriesSettings]
    market: MarketSettings
    uncertainty: UncertaintySettings = UncertaintySettings()
    hedge: HedgeSettings = HedgeSettings(method="none")
    bidding: BiddingSettings = BiddingSettings()
    auction: Auction = Auction()
    settlement: SettlementSettings = SettlementSettings(rule=None)
    solver: SolverSettings = SolverSettings()
    assets: dict[str, AnyAsset]
    sites: dict[str, Site] = Field(default_factory=dict)
    outages: list[Outage] = Field(default_factory=list)
    contracts: dict[str, HeldContract] = Field(default_factory=dict)
    risk: RiskSettings = RiskSettings()
    auto: AutoSettings = AutoSettings()
    stress: dict[str, Stress] = Field(default_factory=dict)
    water_values: WaterValueSettings = WaterValueSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    sizing: SizingSettings = SizingSettings(objective=None)
    grid: Network | None = None

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, dict[str, AnyMarket]] = Field(init=False)
    """The further markets, by their kind and their name."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: object) -> object:
        """Any table beyond the fields is a kind of market, and tells its entries that kind."""
        if not isinstance(table, Mapping):
            return table
        keys = dict(table)
        for key, entries in table.items():
            if key in cls.model_fields:
                continue
            if key not in MARKET_KINDS:
                advice = suggest(str(key), [*cls.model_fields, *MARKET_KINDS])
                raise UnknownKeyError(str(key), f"is not a known key. {advice}")
            if isinstance(entries, dict):
                keys[key] = {
                    name: entry | {"kind": key} if isinstance(entry, dict) else entry
                    for name, entry in entries.items()
                }
        return keys

    @property
    def further_markets(self) -> dict[str, FurtherMarket]:
        """The markets beside those that every study has, in the order of their gates."""
        markets = [pair for kind in self.__pydantic_extra__.values() for pair in kind.items()]
        return dict(sorted(markets, key=lambda pair: pair[1].gate.closure_minute))

    @property
    def day_ahead(self) -> DayAhead:
        fee_per_mwh = self.settlement.day_ahead_fee_per_mwh
        return DayAhead(self.fleet, self.auction, self.market.gate_rule, self.market.price, fee_per_mwh)

    @property
    def runs_users_code(self) -> bool:
        """Whether an asset or a market is of a class that is not Wattfolio's own."""
        tables = [*self.assets.values(), *self.further_markets.values()]
        return not all(type(table).__module__.startswith("portfolio.") for table in tables)

    @property
    def fleet(self) -> Fleet:
        return Fleet(self.assets, self.sites.values())

    @property
    def fixed_price(self) -> dict[str, FixedPrice]:
        return {
            name: contract for name, contract in self.contracts.items() if isinstance(contract, FixedPrice)
        }

    @property
    def as_produced(self) -> dict[str, PayAsProduced]:
        return {
            name: contract for name, contract in self.contracts.items() if isinstance(contract, PayAsProduced)
        }

    @property
    def scenario_count(self) -> int:
        """As many as a user brings, or else `uncertainty.scenarios`."""
        return max(len(self.members(name)) for name in self.series) or self.uncertainty.scenarios

    def members(self, series: str) -> list[str]:
        """The series that are a user's scenarios of another, each pattern's in the order of their names."""
        patterns = self.series[series].scenarios
        return [
            n for p in patterns for n in sorted(name for name in self.series if fnmatchcase(name, p)) or [p]
        ]

    @property
    def assets_by_name(self) -> dict[str, Asset]:
        return dict(sorted(self.assets.items()))

    @property
    def initial_states(self) -> dict[str, State]:
        return {name: asset.initial_state() for name, asset in self.assets_by_name.items()}

    @property
    def plants(self) -> dict[str, Renewable]:
        return plants_among(self.assets_by_name)

    @property
    def hydros(self) -> dict[str, Hydro]:
        return schemes_among(self.assets_by_name)

    @property
    def loads(self) -> dict[str, Load]:
        return loads_among(self.assets_by_name)

    @property
    def profiled(self) -> dict[str, Asset]:
        """The loads, and any other asset but hydro that has settings which vary."""
        loads, hydros = self.loads, self.hydros
        return {
            name: asset
            for name, asset in self.assets_by_name.items()
            if name in loads or (asset.varying and name not in hydros)
        }

    @property
    def hedged_plants(self) -> dict[str, Renewable]:
        """The output that a hedge may sell, by asset: first the plants', and then any other's."""
        outputs = {name: hedgeable_output(asset, name) for name, asset in self.assets_by_name.items()}
        return self.plants | {name: output for name, output in outputs.items() if output}

    @property
    def measured(self) -> list[str]:
        """The series of the plants' output, the inflows and the loads."""
        given = [
            own.given
            for asset in self.assets.values()
            for own in asset.varying.values()
            if own.quantity != "flow"
        ]
        return [
            *(plant.actual for plant in self.plants.values()),
            *(own for own in given if isinstance(own, str)),
        ]

    def varying(self) -> dict[str, Varying]:
        """By study key, each setting that goes by the month or names a series."""
        tables = {f"assets.{name}": own.varying for name, own in sorted(self.assets.items())}
        tables |= {f"schedule.reserves.{name}": own.varying for name, own in self.schedule.reserves.items()}
        return {f"{table}.{key}": own for table, entries in tables.items() for key, own in entries.items()}

    def check_built(self) -> None:
        """Refuses what only a sizing can do."""
        if not self.market.price:
            raise InputError("market.price is missing. Add it to the study.")
        keys = ["grid"] * (self.grid is not None)
        for name, own in self.assets.items():
            for key in own.sizes:
                raise InputError(
                    f"assets.{name}.{key} is a range. Let wattfolio size choose, or set a number."
                )
            keys += [f'assets.{name}.kind = "{own.kind}"'] * (not own.tradable)
            keys += [f"assets.{name}.{key}" for key, _ in own.scaled_to.values()]
        for key in keys:
            raise InputError(f"{key} is for a sizing alone. Drop it.")

    def check_tradable(self) -> None:
        """Refuses what only a sizing or a schedule can do."""
        self.check_built()
        if self.settlement.rule is None:
            raise InputError("settlement is missing. Add it to the study: only a schedule does without.")
        keys = [f"schedule.{key}" for key in ("reserves", "energy") if getattr(self.schedule, key)]
        keys += [
            f"series.{name}.scenarios"
            for name in self.series
            if self.members(name) and self.role(name) == "inflow"
        ]
        for key in keys:
            raise InputError(f"{key} is for a schedule alone, and bids would pass it over. Drop it.")

    def uses(self) -> Iterator[Use]:
        """Every key that names a series, the day-ahead price first."""
        if self.market.price:
            yield Use("market.price", self.market.price, "price")
        for name, market in self.further_markets.items():
            yield Use(f"{market.kind}.{name}.price", market.price, "price", gate=market.gate)
        for name, plant in self.plants.items():
            yield Use(f"assets.{name}.actual", plant.actual, "output")
            if plant.reference is not None:
                yield Use(f"assets.{name}.reference", plant.reference, "output")
        for key in ("imbalance_price", "surplus_price", "shortfall_price"):
            if (series := getattr(self.settlement, key)) is not None:
                yield Use(f"settlement.{key}", series, "imbalance")
        named_here = [
            Use(key, own.given, None if own.quantity == "shape" else own.quantity)
            for key, own in self.varying().items()
            if isinstance(own.given, str)
        ]
        yield from named_here
        roles: dict[str, Role | None] = {use.series: use.role for use in named_here} | {
            self.market.price: "price"
        }
        for name, source in self.series.items():
            role = roles.get(name, "output")
            named = {
                "forecast": filter(None, [source.forecast]),
                "quantiles": source.quantiles.values(),
                "scenarios": self.members(name),
            }
            yield from (
                Use(f"series.{name}.{key}", other, role, True) for key in named for other in named[key]
            )
        for series in self.uncertainty.price_inputs:
            yield Use("uncertainty.price_inputs", series, None, True)

    def use(self, series: str) -> Use | None:
        """The first key that names a series."""
        return next((use for use in self.uses() if use.series == series), None)

    def role(self, series: str) -> Role | None:
        """What a series is, by the first key that names it."""
        return use.role if (use := self.use(series)) else None

    def published(self, series: str) -> str:
        """A series' publication rule: the study's, or else that of its role."""
        use = self.use(series)
        if stated := self.series[series].published:
            return stated
        if use is None or use.is_forecast:
            return "end"
        return _clock_rule(use.gate.result_minute) if use.gate else _PUBLISHED.get(use.role, "end")

    @model_validator(mode="after")
    def _check_assets(self) -> Self:
        if not self.assets:
            raise SettingError("assets", "is empty. Add a table such as [assets.wind].")
        self._check_columns()
        calendar, first = self.market.calendar(), self.period.start
        hours = (calendar.moment_s(add_days(first, 1)) - calendar.moment_s(first)) / HOUR_S
        for name, asset in self.assets.items():
            for key, setting in asset.varying.items():
                if not isinstance(setting.given, str) and np.size(setting.given) not in (1, 12):
                    raise SettingError(
                        f"assets.{name}.{key}", "must be a number, twelve from January on, or a series' name."
                    )
            try:
                if not asset.sizes:
                    asset.check_first_day(hours)
            except SettingError as error:
                raise SettingError(f"assets.{name}.{error.key}", error.complaint) from None
        return self

    def _check_columns(self) -> None:
        """No name of an asset or a market may give the ledger a column that it has already."""
        added = [
            (f"{market.kind}.{name}", "market", [column.name for column in market.columns(name)])
            for kind in self.__pydantic_extra__.values()
            for name, market in kind.items()
        ]
        added += [
            (f"assets.{name}", "asset", [*AssetColumns.of(name), *forecast_names(name)])
            for name in self.assets
        ]
        taken = {column.name for column in STANDARD_COLUMNS} | {f"{CONTRACTS}_revenue"}
        for key, what, columns in added:
            for column in columns:
                if column in taken:
                    raise SettingError(key, f'would give a second column "{column}". Rename the {what}.')
                taken.add(column)

    @model_validator(mode="after")
    def _check_gates(self) -> Self:
        """Each gate needs the result of the one before, and its own result must come before the day ends."""
        gates = {f"{market.kind}.{name}": market.gate for name, market in self.further_markets.items()}
        in_turn = sorted(
            {"market": self.market.gate_rule, **gates}.items(), key=lambda pair: pair[1].closure_minute
        )
        for (key, gate), (next_key, next_gate) in pairwise(in_turn):
            if next_gate.closure_minute < gate.result_minute:
                raise SettingError(
                    next_key, f"closes before the result of {key} is out. Move one of their gates."
                )
        for key, gate in gates.items():
            if not gate.closure_minute < gate.result_minute < DAY_MINUTES:
                raise SettingError(
                    key, "must have its result after its gate, and before its day ends. Move the gate."
                )
        return self

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        """Sites and outages name assets."""
        placed = [(f"sites.{site}.assets", name) for site, own in self.sites.items() for name in own.assets]
        duties = [
            (f"schedule.{group}.{name}.asset", own.asset)
            for group in ("reserves", "energy")
            for name, own in getattr(self.schedule, group).items()
        ]
        for key, name in [*placed, *duties, *(("outages.asset", outage.asset) for outage in self.outages)]:
            if name not in self.assets:
                raise SettingError(key, f'names "{name}", which is no asset. {suggest(name, self.assets)}')
        for number, (key, name) in enumerate(placed):
            if name in (other for _, other in placed[:number]):
                raise SettingError(key, f'names "{name}" again. An asset has one grid connection.')
        return self

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        for outage in self.outages:
            machines = self.hydros[outage.asset].machines if outage.asset in self.hydros else {}
            if outage.part is not None and outage.part not in machines:
                raise SettingError(
                    "outages.part",
                    f'= "{outage.part}" is no turbine or pump. {suggest(outage.part, machines)}',
                )
            for part, machine in machines.items():
                units = outage.in_service_share * machine.units
                if outage.part in (None, part) and machine.commits and abs(units - round(units)) > WHOLE_UNIT:
                    raise SettingError(
                        "outages.in_service_share",
                        f'leaves {units:g} units of "{part}", and a unit runs whole or not at '
                        "all. Change it, or name a part.",
                    )
        for name, reserve in self.schedule.reserves.items():
            if not self.assets[reserve.asset].holds_reserve:
                raise SettingError(
                    f"schedule.reserves.{name}.asset",
                    f'= "{reserve.asset}" holds no reserve. Name hydro or a battery.',
                )
        return self

    @model_validator(mode="after")
    def _check_sizing(self) -> Self:
        if not self.market.price and self.sizing.objective not in ("renewable", "load"):
            raise SettingError("market.price", "is missing. Add it to the study.")
        burners = [name for name, asset in self.assets.items() if traits(asset).burns_gas]
        places = [site.assets for site in self.sites.values()]
        places += self.grid.nodes.values() if self.grid else ()
        for name, asset in self.assets.items():
            key, plant = f"assets.{name}.through", traits(asset).burns_in
            if plant is not None and plant not in burners:
                raise SettingError(key, f'= "{plant}" is no thermal plant. {suggest(plant, burners)}')
            if plant is not None and any((name in place) != (plant in place) for place in places):
                raise SettingError(key, f'= "{plant}" is at another node or site. Put both at one.')
        return self

    @model_validator(mode="after")
    def _check_nodes(self) -> Self:
        placed = (
            [(node, name) for node, names in self.grid.nodes.items() for name in names] if self.grid else []
        )
        for node, name in placed:
            if name not in self.assets:
                raise SettingError(
                    f"grid.nodes.{node}", f'names "{name}", which is no asset. {suggest(name, self.assets)}'
                )
        for name in self.assets if self.grid else ():
            if (count := [own for _, own in placed].count(name)) != 1:
                raise SettingError("grid.nodes", f'has "{name}" {count} times. Put each asset at one node.')
        return self

    @model_validator(mode="after")
    def _check_spans(self) -> Self:
        spans: list[tuple[str, Span]] = [("outages", outage) for outage in self.outages]
        spans += [(f"schedule.energy.{name}", own) for name, own in self.schedule.energy.items()]
        spans += [
            (f"schedule.reserves.{name}.during", own.during)
            for name, own in self.schedule.reserves.items()
            if own.during
        ]
        for key, span in spans:
            start_s, end_s = span.span_s(self.market.timezone)
            if end_s <= start_s:
                which = f' for "{span.target}"' if isinstance(span, Outage) else ""
                raise SettingError(
                    f"{key}.end",
                    f"= {span.end}{which} is not after its start, {span.start}. Move one of them.",
                )
        return self

    @model_validator(mode="after")
    def _check_contracts(self) -> Self:
        sold = self.as_produced
        for name, contract in sold.items():
            if contract.asset not in self.plants:
                advice = suggest(contract.asset, self.plants)
                raise SettingError(f"contracts.{name}.asset", f'= "{contract.asset}" is no plant. {advice}')
            running = [
                c for c in sold.values() if c.asset == contract.asset and c.start <= contract.start <= c.end
            ]
            if (share := sum(other.share for other in running)) > 1 + 1e-9:
                raise SettingError(
                    f"contracts.{name}.share",
                    f'makes {share:g} of "{contract.asset}" sold on {contract.start}. Keep it within 1.',
                )
        return self

    @model_validator(mode="after")
    def _check_forecasts(self) -> Self:
        targets = {self.market.price, *(plant.actual for plant in self.plants.values())}
        for name, source in self.series.items():
            use, members = self.use(name), self.members(name)
            for key in ("forecast", "quantiles", "scenarios"):
                is_allowed = use is None or name in targets or (use.role, key) in _FORESEEN
                if getattr(source, key) and not is_allowed:
                    raise SettingError(
                        f"series.{name}.{key}",
                        "is only for market.price and a plant's actual, or a forecast of an "
                        "inflow or a load. Drop it.",
                    )
            if members and source.quantiles:
                raise SettingError(f"series.{name}.quantiles", "and scenarios say the same. Drop one.")
            if members and (len(members) < 2 or len(members) != self.scenario_count):
                wanted = max(self.scenario_count, 2)
                raise SettingError(
                    f"series.{name}.scenarios", f"names {len(members)} series, and needs {wanted}."
                )
            if source.issued and (source.published or source.fill or (use and not use.is_forecast)):
                raise SettingError(
                    f"series.{name}.issued", "is for a forecast, without published and fill. Drop one."
                )
        return self

    @model_validator(mode="after")
    def _check_series(self) -> Self:
        for key, series, role, is_forecast, _ in self.uses():
            if series not in self.series:
                raise SettingError(key, f'= "{series}" is not under [series]. {suggest(series, self.series)}')
            if is_forecast != (self.use(series) or Use(key, series, role)).is_forecast:
                raise SettingError(
                    key, f'= "{series}" would be both an outcome and a forecast. Name another series.'
                )
            if role and self.role(series) and MEANINGS[role] != MEANINGS[self.role(series)]:
                both = " and ".join(sorted(MEANINGS[own] for own in (role, self.role(series))))
                raise SettingError(key, f'= "{series}" would be both {both}. Name another series.')
            if rule := self.series[series].published:  # any other is known once the files are read
                self.check_foresight(series, rule)
        return self

    def check_foresight(self, series: str, text: str) -> None:
        """No publication rule may show a strategy an outcome before it comes about."""
        if (use := self.use(series)) is None or use.is_forecast or use.role in ("flow", "money"):
            return
        rule, key = parse_publication(text), f"series.{series}.published"
        if self.role(series) != "price":
            if not isinstance(rule, AfterEnd):
                way_out = 'Use "end", or a delay like "end+48h".'
                raise SettingError(
                    key, f'= "{text}" would show an outcome before its interval ends. {way_out}'
                )
            return
        gates = [("market.gate", self.market.price, self.market.gate_rule)]
        gates += [
            (f"the gate of {name}", market.price, market.gate)
            for name, market in self.further_markets.items()
        ]
        for setting, price, gate in gates:
            if price == series and isinstance(rule, DaysBefore) and rule.is_out_by(gate):
                way_out = f'Set it later than "{_clock_rule(gate.closure_minute)}", or move {setting}.'
                raise SettingError(key, f'= "{text}" would show the auction\'s prices at its gate. {way_out}')


def _clock_rule(minute: int) -> str:
    """A minute, counted from the start of the delivery day, as a publication rule. −720 is "D-1 12:00"."""
    days, minute = divmod(minute, DAY_MINUTES)
    return f"D-{-days} {minute // 60:02}:{minute % 60:02}"


def key_homes() -> dict[str, str]:
    """Where each key belongs that only one of a study's fixed tables has."""
    places = [(key, "at the top of the file, before any [table]") for key in ("name", "alpha", "synthetic")]
    for table, field in StudySettings.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Settings):
            places += [(key, f"under [{table}], as {table}.{key}") for key in field.annotation.model_fields]
    keys = [key for key, _ in places]
    return {key: place for key, place in places if keys.count(key) == 1}
