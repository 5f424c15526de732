"""A fit to which days are added, against scikit-learn's fit on all of them."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge

from uncertainty.day_regression import DayRegression
from uncertainty.hour_regression import HourFeatures, HourRegression


@pytest.mark.parametrize("added", [0, 1, 9])
def test_the_regression_on_days(added):
    random = np.random.default_rng(0)
    block, target = random.normal(size=(31 + added, 3)), random.normal(size=(30 + added, 24))
    target[[4, -1], 7] = np.nan
    forecast = DayRegression([(block[:30], 2.0)], target[:30]).forecast([(block[30:], 2.0)], target[30:])

    whole = np.flatnonzero(~np.isnan(target).any(axis=1))
    first = whole[whole < 30]
    points, mean = block / np.sqrt(block[first].var(axis=0).sum()), target[first].mean(axis=0)
    kernel = np.exp(-cdist(points, points[whole]) / 10)
    oracle = KernelRidge(alpha=0.01, kernel="precomputed").fit(kernel[whole], target[whole] - mean)
    assert forecast == pytest.approx(mean + oracle.predict(kernel[-1:])[0], abs=1e-6)


@pytest.mark.parametrize("added", [0, 1, 9])
def test_the_regression_on_hours(added):
    """With no smooth feature that varies, the kernels are constants, which the intercept covers."""
    random, days = np.random.default_rng(0), 60 + added
    linear = random.normal(size=(days + 1, 24, 3))
    targets = linear[:-1] @ random.normal(size=(3, 2)) + random.normal(size=(days, 24, 2))
    targets[4, 7] = np.nan
    first, later = (HourFeatures(part, 0 * part, np.ones(3)) for part in (linear[:60], linear[60:]))
    fitted = HourRegression(first, targets[:60]).fitted(later, targets[60:])

    scaled, whole = linear / linear[:60].std(axis=(0, 1)), np.delete(np.arange(days), 4)
    x, y = (part[whole] - 0.6 * part[whole].mean(axis=1, keepdims=True) for part in (scaled, targets))
    weight = np.repeat(0.5 ** ((days - 1 - whole) / 120), 24)
    oracle = Ridge(alpha=100).fit(x.reshape(-1, 3), y.reshape(-1, 2), sample_weight=weight)
    assert fitted[-1] == pytest.approx(scaled[-1] @ oracle.coef_.T + oracle.intercept_ / 0.4, abs=1e-3)
