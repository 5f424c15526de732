"""The table for the command `size`. docs/sizing.md describes its keys."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from backtest.study.fields import DayRange
from portfolio.settings import SettingError, Settings
from portfolio.sizing.day_block import Objective

_DAY_HOURS = 24


class Capital(Settings):
    """[sizing.capital.NAME]: what it costs to build an asset beyond its existing size."""

    cost_per_mw: float | None = Field(default=None, ge=0)
    cost_per_mwh: float | None = Field(default=None, ge=0)
    existing_mw: float = Field(default=0.0, ge=0)
    existing_mwh: float = Field(default=0.0, ge=0)
    lifetime_years: float = Field(gt=0, le=200)
    upkeep_share_per_year: float = Field(default=0.0, ge=0, le=1)

    def yearly_share(self, interest_rate: float) -> float:
        """The yearly cost as a share of the investment: the annuity r / (1 − (1 + r)^−n), plus the upkeep.

        At r = 0.06 and n = 20 years the annuity is 0.087. Without interest it is 1 / n.
        """
        if interest_rate < 1e-9:
            return 1 / self.lifetime_years + self.upkeep_share_per_year
        annuity = float(interest_rate / (1 - (1 + interest_rate) ** -self.lifetime_years))
        return annuity + self.upkeep_share_per_year


class SizingSettings(Settings):
    """[sizing]: a sizing's objective, time step and capital costs."""

    objective: Objective | None
    """None in a study that is not sized."""
    step_hours: float = Field(default=1.0, ge=0.25, le=_DAY_HOURS)
    curtailment: bool = True
    unserved_penalty: float = Field(default=100.0, gt=1, le=1e4)
    interest_rate: float | None = Field(default=None, ge=0, le=1)
    capital: dict[str, Capital] = Field(default_factory=dict)
    backtest_period: DayRange | None = None
    memory_limit_gb: float | None = Field(default=None, gt=0)

    @field_validator("step_hours")
    @classmethod
    def _check_step(cls, hours: float) -> float:
        if hours % 0.25 or _DAY_HOURS % hours:
            way_out = "Use one like 0.25, 1, 3 or 24."
            raise ValueError(f"= {hours:g} does not divide a day in quarter-hours. {way_out}")
        return hours

    @model_validator(mode="after")
    def _check_interest(self) -> Self:
        if self.objective == "profit" and self.capital and self.interest_rate is None:
            raise SettingError("interest_rate", "is missing. Capital needs one, like 0.06.")
        return self
