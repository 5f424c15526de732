"""How good a forecast was."""

import math
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats

LOW, HIGH = 0.1, 0.9


class Forecast(NamedTuple):
    """A value for each interval, and the quantiles `LOW` and `HIGH` around it if there are any."""

    point: Floats
    low: Floats | None = None
    high: Floats | None = None

    @classmethod
    def of(cls, point: Floats, scenarios: Floats) -> "Forecast":
        low, high = np.quantile(scenarios, [LOW, HIGH], axis=0, method="weibull")
        return cls(point, low, high)


def judge(forecast: Forecast, actual: Floats, naive: Floats, hours: Floats) -> dict[str, float]:
    """Each figure is a mean over time. `rmae` is the MAE over the `naive` forecast's, where both exist."""

    def mean(values: Floats) -> float:
        known = ~np.isnan(values)
        return float(np.average(values[known], weights=hours[known])) if known.any() else math.nan

    error, naive_error = np.abs(actual - forecast.point), np.abs(actual - naive)
    naive_mae = mean(naive_error + 0 * error)
    figures = {
        "mae": mean(error),
        "rmae": mean(error + 0 * naive_error) / naive_mae if naive_mae else math.nan,
    }
    if forecast.low is None or forecast.high is None:
        return figures | {"pinball": math.nan, "coverage": math.nan}
    quantiles = (LOW, forecast.low), (0.5, forecast.point), (HIGH, forecast.high)
    losses = [
        np.maximum(level * (actual - value), (level - 1) * (actual - value)) for level, value in quantiles
    ]
    inside = (actual >= forecast.low - 1e-9) & (actual <= forecast.high + 1e-9)
    return figures | {"pinball": mean(np.mean(losses, axis=0)), "coverage": mean(inside + 0 * forecast.low)}
