import math

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from uncertainty.forecast_comparison import against_the_best, diebold_mariano


def test_the_statistic_by_hand():
    """16 gaps of 3, −1, 3, ... have the mean 1, and h = 3. Centred they are ±2, and r is clipped to 0.

    g₀ = 4, g₁ = −15 × 4 / 16 = −15/4 and g₂ = 14 × 4 / 16 = 7/2, so that the variance is
    (4 + 2 × (−2/3 × 15/4 + 1/3 × 7/2)) / 16 = 1/12. The correction is (17 − 6 + 6/16) / 16 = 91/128.
    """
    other = np.arange(16.0) + 5
    loss = other + np.tile([3, -1], 8)
    expected = 2 * stats.t.sf(math.sqrt(12 * 91 / 128), 15)
    assert diebold_mariano(loss, other) == pytest.approx(expected)
    assert diebold_mariano(1e-9 * other, 1e-9 * loss) == pytest.approx(expected)


def test_prewhitening_by_hand():
    """8 gaps of 3, then 8 of −1, have r = 13/16. In eighths the shocks are √87, 7 × 3, −29 and 7 × −3."""
    first = math.sqrt(87)
    g0, g1, g2 = 87 + 14 * 9 + 29**2, 3 * first + 12 * 9, 3 * first + 10 * 9 - 9
    variance = (g0 + 4 / 3 * g1 + 2 / 3 * g2) / 64 / 16 / (3 / 16) ** 2 / 16
    expected = 2 * stats.t.sf(math.sqrt(91 / 128 / variance), 15)
    assert diebold_mariano(np.repeat([4.0, 0.0], 8), np.ones(16)) == pytest.approx(expected)


def test_losses_that_leave_nothing_to_estimate():
    loss = np.arange(20.0)
    assert math.isnan(diebold_mariano(loss[:13] ** 2, loss[:13]))
    assert diebold_mariano(loss * (1 + 1e-15), loss) == 1
    assert diebold_mariano(0 * loss, 0 * loss) == 1
    assert diebold_mariano(loss + 1, loss) == 0


def test_holm_counts_every_pair():
    assert against_the_best(np.array([0.3])) == pytest.approx([0.3])
    assert against_the_best(np.array([0.04, 0.01])) == pytest.approx([0.08, 0.03])
    assert against_the_best(np.array([0.011, 0.5, 0.01])) == pytest.approx([0.06, 1, 0.06])


def rejections(days, forecasts, memory, trials, lead=0.0):
    """How often any forecast is found worse than the best, at 10 %. The first is better by `lead`."""
    shocks = np.random.default_rng(0).gamma(2, size=(trials, forecasts, days + 50))
    count = 0
    for losses in lfilter([1], [1, -memory], shocks)[..., 50:]:
        losses[0] -= lead
        best, *others = sorted(losses, key=np.mean)
        count += against_the_best(np.array([diebold_mariano(other, best) for other in others])).min() <= 0.1
    return count / trials


@pytest.mark.parametrize(
    ("days", "forecasts", "memory", "low", "high"),
    [(14, 2, 0, 0.06, 0.13), (300, 2, 0.6, 0.07, 0.13), (90, 5, 0, 0.05, 0.12)],
)
def test_equally_good_forecasts_differ_about_one_time_in_ten(days, forecasts, memory, low, high):
    assert low < rejections(days, forecasts, memory, 1500) < high


def test_a_lead_of_four_standard_errors_is_found():
    assert rejections(100, 2, 0, 200, lead=0.8) > 0.95
