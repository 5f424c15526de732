"""The tables of a study file, each by itself. docs/study.md describes their keys."""

import datetime as dt
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from backtest.clock import Calendar, add_days
from backtest.errors import InputError
from backtest.ingest.readers.hints import Hints, TimeZone
from backtest.ingest.readers.units import UnitName
from backtest.study.fields import (
    DayRange,
    Files,
    FirstDay,
    HolidayCode,
    LastDay,
    LocalMoment,
    Published,
    QuantileRange,
    Quantiles,
    SeriesNames,
    TimeOfDay,
)
from backtest.timeseries.series import Fill
from portfolio.markets.base import GateRule
from portfolio.markets.imbalance import Imbalance, ImbalanceRule
from portfolio.settings import SettingError, Settings


class Period(Settings):
    start: FirstDay
    end: LastDay

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end < self.start:
            raise SettingError(
                "end", f"= {self.end} is before period.start = {self.start}. Move one of them."
            )
        return self


class SeriesSettings(Hints):
    file: Files | None = None
    column: str | None = None
    unit: UnitName | None = None
    capacity_mw: float | None = Field(default=None, gt=0)
    scale: float = 1.0
    offset: float = 0.0
    fill: Fill | None = None
    extend_hours: int = Field(default=0, ge=0, le=744)
    published: Published | None = None
    forecast: str | None = None
    quantiles: Quantiles = Field(default_factory=dict)
    scenarios: SeriesNames = ()

    @model_validator(mode="after")
    def _check_extension(self) -> Self:
        if self.extend_hours and not self.fill:
            raise SettingError("extend_hours", 'needs a fill, like "previous". Set one.')
        return self

    @property
    def hints(self) -> Hints:
        return Hints(**{key: getattr(self, key) for key in Hints.model_fields})

    @property
    def rescaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)


class MarketSettings(Settings):
    timezone: TimeZone
    holidays: HolidayCode | None = None
    currency: str = "EUR"
    price: str = ""
    """Only a sizing for a supply does without."""
    gate: TimeOfDay = dt.time(12)
    auction_timezone: TimeZone | None = None

    @property
    def auction_zone(self) -> str:
        """Market time: the zone of delivery days, the gate, peak hours and publication times."""
        return self.auction_timezone or self.timezone

    @property
    def gate_rule(self) -> GateRule:
        return GateRule(days_before=1, minute=60 * self.gate.hour + self.gate.minute)

    def calendar(self) -> Calendar:
        return Calendar(self.auction_zone, self.holidays)


class UncertaintySettings(Settings):
    weeks: int = Field(default=12, ge=1, le=520)
    clusters: int = Field(default=3, ge=1, le=24)
    cluster_period: DayRange | None = None
    scenarios: int = Field(default=50, ge=2, le=1000)
    price_inputs: SeriesNames = ()


class BiddingSettings(Settings):
    method: Literal["robust", "forecast", "limit", "scenario", "perfect"] = "robust"
    quantiles: QuantileRange = (0.1, 0.9)


class SettlementSettings(Settings):
    rule: ImbalanceRule | None
    """None in a study that is only scheduled."""
    imbalance_price: str | None = None
    surplus_price: str | None = None
    shortfall_price: str | None = None
    imbalance_factor: float = Field(default=1.0, ge=0)
    day_ahead_fee_per_mwh: float = Field(default=0.0, ge=0)
    imbalance_fee_per_mwh: float = Field(default=0.0, ge=0)
    cost_on: Literal["delivered", "planned"] = "delivered"

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        for key in self._price_keys if self.rule else ():
            if getattr(self, key) is None:
                raise SettingError(key, f'is missing. The rule "{self.rule}" needs it: name a series.')
        return self

    @property
    def _price_keys(self) -> tuple[str, str]:
        return ("surplus_price", "shortfall_price") if self.rule == "dual" else ("imbalance_price",) * 2

    @property
    def prices(self) -> list[str]:
        """The series for a surplus, and that for a shortfall."""
        return [getattr(self, key) for key in self._price_keys]

    @property
    def imbalance(self) -> Imbalance:
        if self.rule is None:
            raise InputError("settlement is missing. Add it to the study: only a schedule does without.")
        surplus_series, shortfall_series = self.prices
        return Imbalance(
            self.rule, surplus_series, shortfall_series, self.imbalance_factor, self.imbalance_fee_per_mwh
        )


class Span(Settings):
    start: LocalMoment
    end: LocalMoment

    def span_s(self, timezone: str) -> tuple[int, int]:
        """A day alone counts whole, at either end."""
        start_s, end_s = (
            int((m if m.tzinfo else m.replace(tzinfo=ZoneInfo(timezone))).timestamp())
            for m in (_moment(self.start, 0), _moment(self.end, 1))
        )
        return start_s, end_s


class Outage(Span):
    asset: str
    part: str | None = None
    in_service_share: float = Field(default=0.0, ge=0, le=1)
    planned: bool = True

    @property
    def target(self) -> str:
        return self.asset if self.part is None else f"{self.asset}.{self.part}"


def _moment(value: dt.date, days_later: int) -> dt.datetime:
    return (
        value
        if isinstance(value, dt.datetime)
        else dt.datetime.combine(add_days(value, days_later), dt.time.min)
    )
