"""A whole study: its tables, and the views of them that the rest of the code asks for."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Self

from pydantic import ConfigDict, Field, PrivateAttr, ValidationInfo, model_validator

from backtest.errors import InputError
from backtest.study import checks, series_uses, tables
from backtest.study.fields import AlphaOrAuto, AnyAsset, AnyMarket
from backtest.study.forecasters import NamedForecaster, chosen_forecasters
from backtest.study.hedge_tables import FixedPrice, HedgeSettings, HeldContract, PayAsProduced
from backtest.study.risk_tables import AutoSettings, RiskSettings, Stress
from backtest.study.schedule_tables import ScheduleSettings, WaterValueSettings
from backtest.study.sizing_tables import SizingSettings
from portfolio.assets import Asset, Hydro, Load, Renewable, State
from portfolio.assets.base import is_built_in
from portfolio.assets.hydro import schemes_among
from portfolio.assets.load import loads_among
from portfolio.assets.questions import hedgeable_output
from portfolio.assets.renewable import plants_among
from portfolio.fleet import Fleet
from portfolio.markets.auction import Auction
from portfolio.markets.day_ahead import DayAhead
from portfolio.markets.further import MARKET_KINDS, FurtherMarket
from portfolio.profiles import Varying
from portfolio.settings import Settings, UnknownKeyError, suggest
from portfolio.sites import Site
from portfolio.sizing.network import Network
from portfolio.solver import SolverSettings


class StudySettings(Settings):
    """The validated content of a study file, with a field for each table. docs/study.md has the keys."""

    name: str = "Study"
    synthetic: bool = False
    alpha: AlphaOrAuto = 0.5
    period: tables.Period
    series: dict[str, tables.SeriesSettings]
    market: tables.MarketSettings
    uncertainty: tables.UncertaintySettings = tables.UncertaintySettings()
    hedge: HedgeSettings = HedgeSettings(method="none")
    bidding: tables.BiddingSettings = tables.BiddingSettings()
    auction: Auction = Auction()
    settlement: tables.SettlementSettings = tables.SettlementSettings(rule=None)
    solver: SolverSettings = SolverSettings()
    assets: dict[str, AnyAsset]
    sites: dict[str, Site] = Field(default_factory=dict)
    outages: list[tables.Outage] = Field(default_factory=list)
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
    _forecasters: dict[str, NamedForecaster] = PrivateAttr(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: object) -> object:
        """Any table beyond the fields is a kind of market, and tells its entries that kind."""
        if not isinstance(table, Mapping):
            return table
        keys = dict(table)
        for key, markets in table.items():
            if key not in cls.model_fields and key not in MARKET_KINDS:
                advice = suggest(str(key), [*cls.model_fields, *MARKET_KINDS])
                raise UnknownKeyError(str(key), f"is not a known key. {advice}")
            if key not in cls.model_fields and isinstance(markets, dict):
                keys[key] = {
                    name: market | {"kind": key} if isinstance(market, dict) else market
                    for name, market in markets.items()
                }
        return keys

    @model_validator(mode="after")
    def _check_tables(self, info: ValidationInfo) -> Self:
        """The context of the validation has the forecasters that were supplied, by name."""
        checks.check_tables(self)
        self._forecasters = chosen_forecasters(self, info.context or {})
        return self

    @property
    def forecasters(self) -> dict[str, NamedForecaster]:
        """The user's forecaster of each series that has one."""
        return dict(sorted(self._forecasters.items()))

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
        """Whether an asset, a market or a forecaster is of a class that is not Wattfolio's own."""
        components = [*self.assets.values(), *self.further_markets.values()]
        return bool(self._forecasters) or not all(is_built_in(type(component)) for component in components)

    @property
    def fleet(self) -> Fleet:
        return Fleet(self.assets, self.sites.values())

    @property
    def fixed_price(self) -> dict[str, FixedPrice]:
        return {name: terms for name, terms in self.contracts.items() if isinstance(terms, FixedPrice)}

    @property
    def as_produced(self) -> dict[str, PayAsProduced]:
        return {name: terms for name, terms in self.contracts.items() if isinstance(terms, PayAsProduced)}

    @property
    def scenario_count(self) -> int:
        """The number of scenarios: as many as the user supplies, or else `uncertainty.scenarios`."""
        return max(len(self.members(name)) for name in self.series) or self.uncertainty.scenarios

    def members(self, series: str) -> list[str]:
        """The series that are a user's scenarios of another, each pattern's in the order of their names."""
        members = []
        for pattern in self.series[series].scenarios:
            members += sorted(name for name in self.series if fnmatchcase(name, pattern)) or [pattern]
        return members

    @property
    def assets_by_name(self) -> dict[str, Asset]:
        """The assets sorted by name, so that the order of their tables changes no result."""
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
        names = self.loads.keys() | {name for name, asset in self.assets.items() if asset.varying}
        return {name: self.assets[name] for name in sorted(names - self.hydros.keys())}

    @property
    def hedged_plants(self) -> dict[str, Renewable]:
        """The output that a hedge may sell, by asset: first the plants', and then any other's."""
        outputs = {name: hedgeable_output(asset, name) for name, asset in self.assets_by_name.items()}
        return self.plants | {name: output for name, output in outputs.items() if output}

    @property
    def measured(self) -> list[str]:
        """The series of the plants' output, the inflows and the loads."""
        names = [plant.actual for plant in self.plants.values()]
        for asset in self.assets.values():
            for series, quantity in asset.varying.values():
                if isinstance(series, str) and quantity != "flow":
                    names.append(series)
        return names

    def varying(self) -> dict[str, Varying]:
        """By study key, each setting that goes by the month or names a series."""
        groups = {f"assets.{name}": asset.varying for name, asset in self.assets_by_name.items()}
        for name, reserve in self.schedule.reserves.items():
            groups[f"schedule.reserves.{name}"] = reserve.varying
        return {f"{table}.{key}": group[key] for table, group in groups.items() for key in group}

    def uses(self) -> Iterator[series_uses.Use]:
        """Every key that names a series."""
        return series_uses.uses(self)

    def use(self, series: str) -> series_uses.Use | None:
        """The first key that names a series."""
        return next((use for use in self.uses() if use.series == series), None)

    def role(self, series: str) -> series_uses.Role | None:
        """What a series is, by the first key that names it."""
        return use.role if (use := self.use(series)) else None

    def published(self, series: str) -> str:
        """A series' publication rule: the study's, or else that of its role."""
        return self.series[series].published or series_uses.default_publication(self.use(series))

    def check_built(self) -> None:
        """Refuses what only a sizing can work with, such as a range of sizes or a grid."""
        if not self.market.price:
            raise InputError("market.price is missing. Add it to the study.")
        ranges = [f"assets.{name}.{key}" for name, asset in self.assets.items() for key in asset.sizes]
        if ranges:
            raise InputError(f"{ranges[0]} is a range. Let wattfolio size choose, or set a number.")
        keys = ["grid"] if self.grid else []
        for name, asset in self.assets.items():
            if not asset.tradable:
                keys.append(f'assets.{name}.kind = "{asset.kind}"')
            keys += [f"assets.{name}.{key}" for key, _ in asset.scaled_to.values()]
        if keys:
            raise InputError(f"{keys[0]} is for a sizing alone. Drop it.")

    def check_tradable(self) -> None:
        """Refuses what only a sizing or a schedule can work with."""
        self.check_built()
        if self.settlement.rule is None:
            raise InputError(tables.NO_SETTLEMENT)
        keys = [f"schedule.{key}" for key in ("reserves", "energy") if getattr(self.schedule, key)]
        with_scenarios = [name for name in self.series if self.members(name)]
        keys += [f"series.{name}.scenarios" for name in with_scenarios if self.role(name) == "inflow"]
        if keys:
            raise InputError(f"{keys[0]} is for a schedule alone, and bids would pass it over. Drop it.")


def key_homes() -> dict[str, str]:
    """Where a misplaced key belongs, for each key that only one of a study's fixed tables has."""
    places = [(key, "at the top of the file, before any [table]") for key in ("name", "alpha", "synthetic")]
    for table, field in StudySettings.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Settings):
            places += [(key, f"under [{table}], as {table}.{key}") for key in field.annotation.model_fields]
    keys = [key for key, _ in places]
    return {key: place for key, place in places if keys.count(key) == 1}
