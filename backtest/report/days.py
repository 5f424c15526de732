"""The days that a page offers, within a limit on its size."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from backtest.report.day_charts import Arrays, DayCharts
from backtest.report.style import Chart
from backtest.report.view_model import Runs

MOST_BYTES = 3_500_000
"""Plotly's own script takes nearly 5 MB, and the page should pass any mail server."""
_PLACE_BYTES, _LEAST_RUN_BYTES = 8, 120

_Values = tuple[Any, ...]
_as_json = json.JSONEncoder(separators=(",", ":")).encode


class Days(NamedTuple):
    """For each day and run, the place of each of its arrays in the `pool`, where runs share equal ones."""

    offered: dict[str, list[dict[str, int] | None]]
    pool: list[list[Any]]
    total: int
    frames: list[dict[str, Chart]]


class _Day:
    def __init__(self) -> None:
        self.runs: list[dict[str, _Values] | None] = []
        self.size = 0
        self._seen: dict[_Values, _Values] = {}

    def add(self, arrays: Arrays | None) -> None:
        entry = {}
        for name, values in (arrays or {}).items():
            if (seen := self._seen.get(own := tuple(values))) is None:
                seen = self._seen[own] = own
                self.size += len(_as_json(values))
            self.size += len(name) + _PLACE_BYTES
            entry[name] = seen
        self.runs.append(entry or None)


def offered_days(reading: Runs) -> Days:
    """Run by run, so that one ledger is in memory. The days of least interest go as the others grow."""
    days = {day: _Day() for day in _by_interest(reading)}
    total, frames = len(days), []
    for number, run in enumerate(reading.charted, start=1):
        charts, size = DayCharts(reading.ledger(run), reading.rows(run, "bids")), 0
        frames.append(charts.frames)
        for day, own in list(days.items()):
            if size > MOST_BYTES:
                del days[day]
                continue
            own.add(charts.arrays(day))
            # Each run that is still to come will take at least the places of its arrays.
            size += own.size + (len(reading.charted) - number) * _LEAST_RUN_BYTES
    places: dict[_Values, int] = {}
    offered = {
        day: [
            None
            if entry is None
            else {name: places.setdefault(values, len(places)) for name, values in entry.items()}
            for entry in own.runs
        ]
        for day, own in sorted(days.items())
    }
    return Days(offered, list(map(list, places)), total, frames)


def _by_interest(reading: Runs) -> Iterator[str]:
    """The runs' worst and best days, and then all others, at ever finer spacing."""
    runs = [reading.profits[run.row] for run in (reading.pick, *reading.charted)]
    yield from (run.worst_day for run in runs)
    yield from (run.days[int(run.daily.argmax())] for run in runs)
    days = sorted({day for run in runs for day in run.days})
    for power in reversed(range(len(days).bit_length())):
        yield from days[:: 2**power]
