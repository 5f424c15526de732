"""The days that a page offers, within a limit on its size."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from backtest.report.day_charts import Arrays, DayCharts
from backtest.report.style import Chart
from backtest.report.view_model import ReportView

MAX_BYTES = 3_500_000
"""The days' budget. Plotly's script takes nearly 5 MB, and the page should pass any mail server."""
_PLACE_BYTES, _MIN_RUN_BYTES = 8, 120

_Values = tuple[Any, ...]
_as_json = json.JSONEncoder(separators=(",", ":")).encode


class OfferedDays(NamedTuple):
    """The days that a page offers, of the `total` that the runs cover, and each charted run's `frames`.

    `offered[day][run][name]` is the place of that array in the `pool`, which holds equal arrays only once.
    """

    offered: dict[str, list[dict[str, int] | None]]
    pool: list[list[Any]]
    total: int
    frames: list[dict[str, Chart]]


class _DayArrays:
    """One day's arrays for each run so far, and about how many bytes they take on the page."""

    def __init__(self) -> None:
        self.runs: list[dict[str, _Values]] = []
        self.size_bytes = 0
        self._distinct: dict[_Values, _Values] = {}

    def add(self, arrays: Arrays) -> None:
        entry = {}
        for name, array in arrays.items():
            values = tuple(array)
            if (shared := self._distinct.get(values)) is None:
                shared = self._distinct[values] = values
                self.size_bytes += len(_as_json(array))
            self.size_bytes += len(name) + _PLACE_BYTES
            entry[name] = shared
        self.runs.append(entry)


def offered_days(view: ReportView) -> OfferedDays:
    """The days of most interest that fit into about `MAX_BYTES`.

    It goes run by run, so that one ledger is in memory, and drops the last days as the others grow.
    """
    days = {day: _DayArrays() for day in _by_interest(view)}
    total, frames = len(days), []
    for number, run in enumerate(view.charted, start=1):
        charts = DayCharts(view.ledger(run), view.rows(run, "bids"))
        frames.append(charts.frames)
        size_bytes = 0
        for day, day_arrays in list(days.items()):
            if size_bytes > MAX_BYTES:
                del days[day]
                continue
            day_arrays.add(charts.arrays(day) or {})
            # Each run that is still to come will take at least the places of its arrays.
            size_bytes += day_arrays.size_bytes + (len(view.charted) - number) * _MIN_RUN_BYTES
    places: dict[_Values, int] = {}

    def pooled(arrays: dict[str, _Values]) -> dict[str, int] | None:
        return {name: places.setdefault(values, len(places)) for name, values in arrays.items()} or None

    offered = {day: [pooled(arrays) for arrays in days[day].runs] for day in sorted(days)}
    return OfferedDays(offered, list(map(list, places)), total, frames)


def _by_interest(view: ReportView) -> Iterator[str]:
    """The runs' worst and best days, and then all others, at ever finer spacing."""
    runs = [view.profits[run.row] for run in (view.pick, *view.charted)]
    yield from (run.worst_day for run in runs)
    yield from (run.days[int(run.daily.argmax())] for run in runs)
    days = sorted({day for run in runs for day in run.days})
    for power in reversed(range(len(days).bit_length())):
        yield from days[:: 2**power]
