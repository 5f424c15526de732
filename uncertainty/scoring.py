"""A forecast with its quantiles, and its scores: MAE, relative MAE, pinball loss and coverage."""

import math
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats

LOW, HIGH = 0.1, 0.9


class Forecast(NamedTuple):
    """A point forecast for each interval, with an optional 80% prediction interval.

    Attributes
    ----------
    point : ndarray
        The forecast, in the unit of its quantity: a price per MWh, or MW.
    low, high : ndarray, optional
        The 10% and the 90% quantile.

    Examples
    --------
    >>> import wattfolio
    >>> import numpy as np
    >>> price = np.array([40.0, 60.0])
    >>> forecast = wattfolio.Forecast(price, low=price - 5, high=price + 10)
    >>> (forecast.high - forecast.low).tolist()
    [15.0, 15.0]
    """

    point: Floats
    low: Floats | None = None
    high: Floats | None = None

    @classmethod
    def of(cls, point: Floats, scenarios: Floats) -> "Forecast":
        """A point forecast with the quantiles of some scenarios, which have a row each."""
        low, high = np.quantile(scenarios, [LOW, HIGH], axis=0, method="weibull")
        return cls(point, low, high)


def judge(forecast: Forecast, actual: Floats, naive: Floats, hours: Floats) -> dict[str, float]:
    """The scores, each a mean over time. `rmae` is the MAE over the `naive` forecast's, where both exist."""

    def mean(values: Floats) -> float:
        known = ~np.isnan(values)
        return float(np.average(values[known], weights=hours[known])) if known.any() else math.nan

    error, naive_error = np.abs(actual - forecast.point), np.abs(actual - naive)
    naive_mae = mean(naive_error + 0 * error)  # adding 0 × x copies the gaps of x
    relative_mae = mean(error + 0 * naive_error) / naive_mae if naive_mae else math.nan
    figures = {"mae": mean(error), "rmae": relative_mae}
    if forecast.low is None or forecast.high is None:
        return figures | {"pinball": math.nan, "coverage": math.nan}
    errors = {LOW: actual - forecast.low, 0.5: actual - forecast.point, HIGH: actual - forecast.high}
    losses = [np.maximum(level * miss, (level - 1) * miss) for level, miss in errors.items()]
    inside = (actual >= forecast.low - 1e-9) & (actual <= forecast.high + 1e-9)
    return figures | {"pinball": mean(np.mean(losses, axis=0)), "coverage": mean(inside + 0 * forecast.low)}
