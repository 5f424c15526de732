import numpy as np
import pytest

from uncertainty import OutputInterval
from uncertainty.persistence import persistence
from uncertainty.risk import tail_mean


@pytest.mark.parametrize(
    ("values", "alpha", "mean"),
    [
        (range(1, 11), 0.3, 2),
        (range(1, 11), 0.1 + 0.2, 2),  # × 10 is just above 3 in floating point
        (range(1, 26), 0.28, 4),  # × 25 is just above 7
        (range(1, 11), 0.31, 2.5),
        (range(1, 11), 1e-15, 1),
        (range(1, 11), 1, 5.5),
        ([9, 4, 1, 4], 0.5, 3),  # a tie with the quantile counts
    ],
)
def test_tail_mean(values, alpha, mean):
    assert tail_mean(list(values), alpha) == pytest.approx(mean)


def test_wind_interval():
    assert OutputInterval.fit([0.9, 0.1, 0.5, 0.3], 30, 0.5) == pytest.approx((6, 30))


def test_persistence_steps_back_only_where_the_lag_is_not_known():
    start = np.array([100, 101, 102, 112])
    source = persistence(lambda start, end: start, start, start + 1, known_until_s=82, lag_s=20, cycle_s=10)
    assert source.tolist() == [80, 81, 72, 72]


@pytest.mark.parametrize("factors", [[0.2, 35], [-0.2, 0.5]])
def test_interval_refuses_what_is_no_capacity_factor(factors):
    with pytest.raises(ValueError, match=r"lie in \[0, 1\]"):
        OutputInterval.fit(factors, 30, 0.5)
