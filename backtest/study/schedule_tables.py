"""The tables for water values and for the command `schedule`. docs/hydro.md describes their keys."""

from typing import Literal, Self

from pydantic import Field, model_validator

from backtest.study.tables import Span
from portfolio.profiles import PositiveProfile, Profile, Varying, varying
from portfolio.settings import SettingError, Settings


class WaterValueSettings(Settings):
    """[water_values]: the horizon and the history from which a hydro scheme's water values are computed."""

    horizon_days: int = Field(default=28, ge=0, le=360)
    weeks: int = Field(default=2, ge=1, le=12)
    over: Literal["expected", "scenarios"] = "expected"


class YearScenario(Settings):
    """[schedule.scenarios.NAME]: a scenario, as factors on the inflows and the price."""

    inflow_factor: float = Field(default=1.0, ge=0)
    price_factor: float = Field(default=1.0, ge=0)


class Reserve(Settings):
    """[schedule.reserves.NAME]: capacity that an asset holds back, its price, and the share activated."""

    asset: str
    up_mw: PositiveProfile = 0.0
    down_mw: PositiveProfile = 0.0
    up_price_per_mw_hour: Profile = 0.0
    down_price_per_mw_hour: Profile = 0.0
    up_use: float = Field(default=0.0, ge=0, le=1)
    down_use: float = Field(default=0.0, ge=0, le=1)
    hold_hours: float = Field(default=1.0, ge=0)
    during: Span | None = None

    @property
    def varying(self) -> dict[str, Varying]:
        """Those of its sizes and prices that go by the month or name a series."""
        sizes = varying({key: (getattr(self, key), "power") for key in ("up_mw", "down_mw")})
        price_keys = ("up_price_per_mw_hour", "down_price_per_mw_hour")
        return sizes | varying({key: (getattr(self, key), "money") for key in price_keys})

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if not (self.up_mw or self.down_mw):
            raise SettingError("up_mw", "and down_mw are both 0. Set one.")
        return self


class EnergyTarget(Span):
    """[schedule.energy.NAME]: limits on an asset's energy over a span."""

    asset: str
    min_mwh: float | None = None
    max_mwh: float | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min_mwh is None and self.max_mwh is None:
            raise SettingError("min_mwh", "and max_mwh are both missing. Set one.")
        if self.min_mwh is not None and self.max_mwh is not None and self.min_mwh > self.max_mwh:
            raise SettingError("min_mwh", f"= {self.min_mwh:g} is above max_mwh. Move one of them.")
        return self


class ScheduleSettings(Settings):
    """[schedule]: a schedule's rolling window, objective, scenarios and obligations."""

    window_days: int | None = Field(default=None, ge=1)
    over: Literal["given", "expected", "scenarios"] = "given"
    objective: Literal["best", "peak-hours", "worst"] = "best"
    scenarios: dict[str, YearScenario] = Field(default_factory=dict)
    reserves: dict[str, Reserve] = Field(default_factory=dict)
    energy: dict[str, EnergyTarget] = Field(default_factory=dict)
