"""The tables of a study that say how runs are judged. docs/study.md describes their keys."""

from typing import Literal, Self

from pydantic import Field, model_validator

from backtest.study.fields import Alpha, ByMonth
from portfolio.settings import SettingError, Settings
from uncertainty.bootstrap import Bootstrap

DEFAULT_ALPHAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


class RiskSettings(Settings):
    """[risk]: the tail of the CVaR, the bootstrap of confidence intervals, and the monthly budget."""

    tail_share: float = Field(default=0.2, gt=0, le=1)
    confidence: float = Field(default=0.9, ge=0.5, le=0.99)
    block_months: int | None = Field(default=None, ge=1, le=120)
    seed: int = Field(default=0, ge=0)
    budget: ByMonth = Field(default_factory=dict)

    @property
    def bootstrap(self) -> Bootstrap:
        return Bootstrap(self.confidence, self.block_months, self.seed)


class AutoSettings(Settings):
    """[auto]: the walk-forward choice among risk levels, for `alpha = "auto"`."""

    alphas: list[Alpha] = Field(default_factory=lambda: list(DEFAULT_ALPHAS))
    by: Literal["sharpe", "profit", "cvar"] = "sharpe"
    min_months: int = Field(default=3, ge=2)
    start_alpha: Alpha = 0.5

    @model_validator(mode="after")
    def _check_alphas(self) -> Self:
        if len(set(self.alphas)) < max(len(self.alphas), 2):
            raise SettingError("alphas", "must be two or more different risk levels, like [0.1, 0.5, 0.9].")
        return self


class Stress(Settings):
    """[stress.NAME]: a stress test, as factors on prices and output."""

    price_factor: float = Field(default=1.0, ge=0, le=100)
    imbalance_factor: float = Field(default=1.0, ge=0, le=100)
    output_factor: float = Field(default=1.0, ge=0, le=100)
