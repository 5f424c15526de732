"""One regression on all hours, linear in some features and smooth in others, to which days can be added."""

from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.regression import Scaler, recency, squared_distances

_HALF_LIFE_DAYS = 120
_LANDMARKS = 100
_LENGTH = 2.0
_KERNEL_PENALTY = 0.3
_LINEAR_PENALTY = 100.0
_LEVEL_SHARE = 0.6
"""The share of each day's mean that is taken out before the fit. A day's errors are mostly one of level, and
24 hours are not 24 observations of it."""


class HourFeatures(NamedTuple):
    """`linear` and `smooth` are days × hours × features. `weights` has one for each of the smooth ones."""

    linear: Floats
    smooth: Floats
    weights: Floats


class HourRegression:
    """Ridge regression on the linear features, and on Gaussian kernels around 100 past hours (Nyström).

    It keeps the normal equations, to which further days add their terms. A day's weight halves every 120
    days, and one on which a target has a gap is left out. Targets are days × hours × targets.
    """

    def __init__(self, features: HourFeatures, targets: Floats) -> None:
        days, hours, _ = targets.shape
        self._scale_linear, self._scale_smooth = Scaler.of(features.linear), Scaler.of(features.smooth)
        # They lie closer together among the recent days, and go round the clock in steps of 7 hours.
        number = np.arange(_LANDMARKS)
        days_back = (days * (number / _LANDMARKS) ** 1.5).astype(np.int64)
        self._landmarks = self._points(features).reshape(days, hours, -1)[-1 - days_back, 7 * number % hours]
        among = np.exp(-squared_distances(self._landmarks, self._landmarks)) + 1e-4 * np.eye(_LANDMARKS)
        self._gram, self._moments = _normal_equations(self._design(features), targets)
        self._penalty = _LINEAR_PENALTY * np.eye(len(self._gram))
        self._penalty[:_LANDMARKS, :_LANDMARKS] = _KERNEL_PENALTY * among

    def fitted(self, features: HourFeatures, targets: Floats) -> Floats:
        """The fitted values of some days, once those just before the last are added with their `targets`."""
        design, fading = self._design(features), 0.5 ** (len(targets) / _HALF_LIFE_DAYS)
        gram, moments = _normal_equations(design[-1 - len(targets) : -1], targets)
        slopes = np.linalg.solve(fading * self._gram + gram + self._penalty, fading * self._moments + moments)
        return np.asarray(design @ slopes)

    def _points(self, features: HourFeatures) -> Floats:
        weights = features.weights / np.linalg.norm(features.weights) / _LENGTH
        return np.asarray(self._scale_smooth(features.smooth) * weights).reshape(-1, len(weights))

    def _design(self, features: HourFeatures) -> Floats:
        """Days × hours × regressors. The constant is large, so that the penalty hardly shrinks it."""
        days, hours, _ = features.linear.shape
        kernels = np.exp(-squared_distances(self._points(features), self._landmarks)).reshape(days, hours, -1)
        return np.concatenate(
            [kernels, self._scale_linear(features.linear), np.full((days, hours, 1), 10.0)], 2
        )


def _normal_equations(design: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """XᵀWX and XᵀWy, with a weight of 1 on the last day."""
    whole = ~np.isnan(targets).any(axis=(1, 2))
    rows = np.concatenate([design, targets], axis=2)[whole]
    rows -= _LEVEL_SHARE * rows.mean(axis=1, keepdims=True)
    rows *= np.sqrt(recency(len(targets), _HALF_LIFE_DAYS))[whole, None, None]
    flat = rows.reshape(-1, rows.shape[2])
    products, count = flat.T @ flat, design.shape[2]
    return products[:count, :count], products[:count, count:]
