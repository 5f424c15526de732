import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import backtest
from backtest.clock import Calendar
from backtest.ingest.readers.hints import Hints
from backtest.ingest.readers.loading import Loader
from backtest.timeseries.series import Origin
from tests.support import ZONE, local, times


def minutes(index, auction=False):
    """Each interval's length, negative in a gap."""
    calendar = Calendar(ZONE)
    track = Loader("").pandas(pd.Series(1.0, index), "it", Hints()).table.find("value")
    series = (track.as_auction(calendar) if auction else track).series(Origin("it", "it", calendar))
    return (np.diff(series.edges_s) // 60 * np.where(series.missing, -1, 1)).tolist()


HOURS, QUARTERS = times("2025-09-30", "2025-10-01"), times("2025-10-01", "2025-10-02", "15min")


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (HOURS.append(QUARTERS), [60] * 24 + [15] * 96),
        (QUARTERS.append(HOURS + pd.Timedelta(days=2)), [15] * 96 + [60] * 24),
        (HOURS.append(QUARTERS[:4]), [60] * 24 + [15] * 4),
        (HOURS.delete(5), [60] * 5 + [-60] + [60] * 18),
        (HOURS.delete([1, 3]), [60, -60, 60, -60] + [60] * 20),
        (QUARTERS.delete([1, 2, 3]), [15, -15, -15, -15] + [15] * 92),
        (
            HOURS.delete(5).append(QUARTERS.delete([5, 6, 7])),
            [60] * 5 + [-60] + [60] * 18 + [15] * 5 + [-15] * 3 + [15] * 88,
        ),
        (HOURS.append(QUARTERS.delete(0)), [60] * 24 + [-15] + [15] * 95),
    ],
)
def test_a_missing_row_is_a_gap_and_never_a_longer_interval(index, expected):
    assert minutes(index) == expected


@pytest.mark.parametrize(
    ("freq", "strays"),
    [
        ("h", ["06-05 10:30"]),
        ("h", ["06-05 10:01"]),
        ("h", ["06-05 10:15"]),
        ("h", ["06-05 10:45"]),
        ("h", ["06-01 02:30"]),
        ("h", ["06-09 23:30"]),
        ("h", ["06-05 10:30", "06-06 08:30"]),
        ("15min", ["06-05 10:05"]),
        ("15min", ["06-05 10:25"]),
    ],
)
def test_a_stray_row_is_named_and_changes_no_step(freq, strays):
    index = times("2024-06-01", "2024-06-10", freq).union([local(f"2024-{stray}") for stray in strays])
    in_utc = local(f"2024-{strays[0]}").tz_convert("UTC")
    with pytest.raises(backtest.InputError, match=f"{in_utc:%Y-%m-%d %H:%M}:00Z.* is off the steps"):
        minutes(index)


def test_an_auction_has_one_step_all_day():
    index = HOURS.append(QUARTERS.delete([1, 2, 3]))
    assert minutes(index, auction=True) == [60] * 24 + [15, -15, -15, -15] + [15] * 92


@given(st.sets(st.integers(2, 93), max_size=30))
def test_any_missing_quarter_hours_are_found(missing):
    assert minutes(QUARTERS.delete(sorted(missing))) == [-15 if i in missing else 15 for i in range(96)]


def test_a_series_may_be_indexed_by_intervals():
    edges = pd.DatetimeIndex(["2024-06-03 00:00Z", "2024-06-03 01:00Z", "2024-06-03 01:15Z"])
    assert minutes(pd.IntervalIndex.from_breaks(edges)) == [60, 15]
