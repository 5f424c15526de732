import numpy as np
import pytest
from scipy import signal

from uncertainty.bootstrap import Bootstrap, mean, sharpe, std

TRIALS = 1000


def noise(kind, months, random):
    """With a mean of 0 and a standard deviation of 1."""
    if kind == "heavy tails":
        return random.standard_t(5, months) / np.sqrt(5 / 3)
    if kind == "overlap":
        return np.convolve(random.normal(size=months + 3), np.full(4, 0.5), "valid")
    memory = 0.3 if kind == "memory" else 0.0
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=months + 20))[20:]


@pytest.mark.parametrize(
    ("kind", "ratio"),
    [("normal", 0.5), ("normal", 2.5), ("heavy tails", 0.5), ("memory", 0.5), ("overlap", 0.5)],
)
def test_the_interval_covers_a_known_sharpe_ratio_at_36_months(kind, ratio):
    random = np.random.default_rng(0)
    estimates = [Bootstrap().interval(sharpe, 7 * (ratio + noise(kind, 36, random))) for _ in range(TRIALS)]
    assert 0.85 <= np.mean([low <= ratio <= high for _, low, high in estimates]) <= 0.95


def test_the_interval_covers_a_known_difference_between_runs_that_move_together():
    random, covered, widths = np.random.default_rng(0), [], []
    for _ in range(TRIALS):
        common, specific = random.normal(size=(2, 36))
        _, low, high = Bootstrap().interval(sharpe, 0.7 + common, 0.5 + 0.96 * common + 0.28 * specific)
        covered.append(low <= 0.2 <= high)
        widths.append(high - low)
    assert np.median(widths) < 0.3  # unpaired, it would be about 0.85
    assert 0.85 <= np.mean(covered) <= 0.95


def test_a_long_series_gives_the_textbook_intervals():
    series = np.random.default_rng(0).normal(1, 2, 1000)
    for statistic, error in ((mean, 2), (std, np.sqrt(2)), (sharpe, np.sqrt(1.125))):
        _, low, high = Bootstrap(block=1).interval(statistic, series)
        assert high - low == pytest.approx(2 * 1.645 * error / np.sqrt(1000), rel=0.12)


def test_it_is_seeded_and_gives_no_interval_on_five_months():
    series = np.random.default_rng(0).normal(size=12)
    assert Bootstrap().interval(mean, series) == Bootstrap().interval(mean, series)
    assert Bootstrap().interval(mean, series) != Bootstrap(seed=1).interval(mean, series)
    assert np.isnan(Bootstrap().interval(mean, series[:5]).low)
