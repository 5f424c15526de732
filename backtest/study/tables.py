"""The tables of a study file, each by itself. docs/study.md describes their keys."""

import datetime as dt
from typing import ClassVar, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from backtest.clock import Calendar, add_days
from backtest.errors import InputError
from backtest.ingest.readers.hints import Hints, TimeZone
from backtest.ingest.readers.units import UnitName
from backtest.study import fields
from backtest.timeseries.series import Fill
from portfolio.markets.base import GateRule
from portfolio.markets.imbalance import Imbalance, ImbalanceRule
from portfolio.settings import SettingError, Settings

NO_SETTLEMENT = "settlement is missing. Add it to the study: only a schedule does without."
BUILT_IN = "built-in"
"""The name of Wattfolio's own forecaster."""
_REFIT_DAYS = 7


class Period(Settings):
    """The delivery days from `start` to `end`, both included."""

    start: fields.FirstDay
    end: fields.LastDay
    start_in_words: ClassVar[str] = "period.start ="

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end < self.start:
            start = f"{self.start_in_words} {self.start}"
            raise SettingError("end", f"= {self.end} is before {start}. Move one of them.")
        return self


class SeriesSettings(Hints):
    """[series.NAME]: where a series is read from, how it is scaled and filled, and its forecasts."""

    file: fields.Files | None = None
    column: str | None = None
    unit: UnitName | None = None
    capacity_mw: float | None = Field(default=None, gt=0)
    scale: float = 1.0
    offset: float = 0.0
    fill: Fill | None = None
    extend_hours: int = Field(default=0, ge=0, le=744)
    published: fields.Published | None = None
    forecast: str | None = None
    quantiles: fields.Quantiles = Field(default_factory=dict)
    scenarios: fields.SeriesNames = ()
    forecaster: str | None = None
    """None is the built-in one, on a series that is forecast."""
    refit_days: int | None = Field(default=None, ge=1, le=366)

    @model_validator(mode="after")
    def _check_extension(self) -> Self:
        if self.extend_hours and not self.fill:
            raise SettingError("extend_hours", 'needs a fill, like "previous". Set one.')
        return self

    @model_validator(mode="after")
    def _check_refits(self) -> Self:
        if self.refit_days and self.forecaster is None:
            raise SettingError("refit_days", "is for a regressor of your own. Name it in forecaster.")
        return self

    @property
    def days_between_fits(self) -> int:
        """How often a user's regressor is fitted anew."""
        return self.refit_days or _REFIT_DAYS

    @property
    def hints(self) -> Hints:
        """Only the keys that say how to read the file."""
        return Hints(**{key: getattr(self, key) for key in Hints.model_fields})


class MarketSettings(Settings):
    """[market]: the calendar, the currency and the day-ahead auction's price and gate closure."""

    timezone: TimeZone
    holidays: fields.HolidayCode | None = None
    currency: str = "EUR"
    price: str = ""
    """The series of day-ahead prices. Only a sizing for a supply does without."""
    gate: fields.TimeOfDay = dt.time(12)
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
    """[uncertainty]: how much history the uncertainty sets and scenarios are built from, and their number."""

    weeks: int = Field(default=12, ge=1, le=520)
    clusters: int = Field(default=3, ge=1, le=24)
    cluster_period: fields.DayRange | None = None
    scenarios: int = Field(default=50, ge=2, le=1000)
    price_inputs: fields.SeriesNames = ()


class BiddingSettings(Settings):
    """[bidding]: the strategy in the day-ahead auction."""

    method: Literal["robust", "forecast", "limit", "scenario", "perfect"] = "robust"
    quantiles: fields.QuantileRange = (0.1, 0.9)
    min_sale_price: float | None = None
    max_purchase_price: float | None = None


class SettlementSettings(Settings):
    """[settlement]: how imbalance is priced, the fees, and the energy on which costs are charged."""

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
        for key in self._price_keys:
            if self.rule and getattr(self, key) is None:
                raise SettingError(key, f'is missing. The rule "{self.rule}" needs it: name a series.')
        return self

    @property
    def _price_keys(self) -> tuple[str, str]:
        return ("surplus_price", "shortfall_price") if self.rule == "dual" else ("imbalance_price",) * 2

    @property
    def prices(self) -> list[str]:
        """The names of the series that price a surplus and a shortfall."""
        return [getattr(self, key) for key in self._price_keys]

    @property
    def imbalance(self) -> Imbalance:
        if self.rule is None:
            raise InputError(NO_SETTLEMENT)
        surplus, shortfall = self.prices
        return Imbalance(self.rule, surplus, shortfall, self.imbalance_factor, self.imbalance_fee_per_mwh)


class Span(Settings):
    """A stretch of time between two local days or times."""

    start: fields.LocalMoment
    end: fields.LocalMoment

    def span_s(self, timezone: str) -> tuple[int, int]:
        """Its start and end in UTC seconds. A day alone counts whole, at either end."""
        return _moment_s(self.start, timezone, days_later=0), _moment_s(self.end, timezone, days_later=1)


class Outage(Span):
    """[[outages]]: a span in which an asset, or a machine of it, has only a share of its power."""

    asset: str
    part: str | None = None
    in_service_share: float = Field(default=0.0, ge=0, le=1)
    planned: bool = True

    @property
    def target(self) -> str:
        """What is out of service: "asset", or "asset.part" for one of its machines."""
        return self.asset if self.part is None else f"{self.asset}.{self.part}"


def _moment_s(moment: dt.date, timezone: str, days_later: int) -> int:
    """A time in UTC seconds. A day alone stands for the midnight `days_later` after its start."""
    if not isinstance(moment, dt.datetime):
        moment = dt.datetime.combine(add_days(moment, days_later), dt.time.min)
    return int(moment.replace(tzinfo=moment.tzinfo or ZoneInfo(timezone)).timestamp())
