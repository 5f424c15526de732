"""Ranks a sweep's forecasts of the same outcomes, and tests whether each differs from the best."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from backtest.inputs.timeline import Timeline
from backtest.parallel.checkpoints import Checkpoint, Spool, TaskOutput
from backtest.results.lazy_table import typed_table
from uncertainty.arrays import Floats, Ints
from uncertainty.forecast_comparison import against_the_best, diebold_mariano

DAILY_ERRORS = "daily_errors"
"""The table of a run's checkpoint that has a `DailyErrors` for each row of its table "forecasts"."""
_DIGITS = 9
"""Forecasts that agree to so many digits of the largest outcome are one and the same."""


class DailyErrors(NamedTuple):
    """A forecast's MAE on each day that has it. `outcomes` and `values` are hashes, which tell rivals."""

    outcomes: str
    values: str
    mae: Floats

    @classmethod
    def of(cls, point: Floats, actual: Floats, timeline: Timeline) -> "DailyErrors":
        intervals, error = timeline.intervals, np.abs(actual - point)
        is_known, firsts = ~np.isnan(error), [day.rows.start for day in timeline.days]
        hours = np.add.reduceat(intervals.hours * is_known, firsts)
        summed = np.add.reduceat(intervals.hours * np.nan_to_num(error), firsts)
        outcomes = _hash(intervals.start_s[is_known], intervals.end_s[is_known], actual[is_known])
        size = np.abs(actual[is_known]).max(initial=0.0) or 1.0
        values = _hash((point[is_known] / size).round(_DIGITS))
        return cls(outcomes, values, summed[hours > 0] / hours[hours > 0])


def daily_errors_table(rows: Sequence[DailyErrors]) -> pa.Table:
    schema = pa.schema({"outcomes": pa.string(), "values": pa.string(), "mae": pa.list_(pa.float64())})
    return pa.Table.from_pylist([row._asdict() for row in rows], schema)


class _Entrant(NamedTuple):
    """One of the distinct forecasts of some outcomes, and its rows: each a run and a row of its table."""

    mae: float
    places: list[tuple[int, int]]


def forecast_ranks(runs: Sequence[TaskOutput], spool: Spool) -> list[TaskOutput] | None:
    """For each run, the columns that its table "forecasts" gains. None if no forecast has a rival.

    Only two forecasts' daily errors are in memory at a time.
    """
    contests = [entrants for entrants in _by_outcomes(runs) if len(entrants) > 1]
    if not contests:
        return None
    cells: dict[tuple[int, int], Sequence[float | None]] = {}
    for number, entrants in enumerate(contests, start=1):
        for entrant, rank, p_value in _ranked(entrants, runs):
            cells |= dict.fromkeys(entrant.places, (number, rank, p_value))
    kinds = dict.fromkeys(("comparison", "rank", "p_value"), float)
    ranks: list[TaskOutput] = []
    for number, run in enumerate(runs):
        rows = [cells.get((number, row), [None] * len(kinds)) for row in range(len(run.table("forecasts")))]
        ranks.append(spool.keep(Checkpoint({"forecasts": typed_table(rows, kinds)}, {})))
    return ranks


def _by_outcomes(runs: Sequence[TaskOutput]) -> list[list[_Entrant]]:
    """The distinct forecasts of each quantity that has the same intervals and the same outcomes."""
    groups: dict[tuple[str, str, str], dict[str, _Entrant]] = {}
    for number, run in enumerate(runs):
        hashes = run.table(DAILY_ERRORS).select(["outcomes", "values"]).to_pylist()
        for row, scores in enumerate(run.table("forecasts").to_pylist()):
            entrants = groups.setdefault((scores["forecast"], scores["unit"], hashes[row]["outcomes"]), {})
            entrants.setdefault(hashes[row]["values"], _Entrant(scores["mae"], [])).places.append(
                (number, row)
            )
    return [list(entrants.values()) for entrants in groups.values()]


def _ranked(
    entrants: Sequence[_Entrant], runs: Sequence[TaskOutput]
) -> Iterator[tuple[_Entrant, int, float | None]]:
    """Each forecast with its rank by MAE, and its p-value against the best. Equal errors share a rank."""

    def daily_mae(entrant: _Entrant) -> Floats:
        number, row = entrant.places[0]
        return np.array(runs[number].table(DAILY_ERRORS)["mae"][row].as_py())

    best, *others = sorted(entrants, key=lambda entrant: entrant.mae)
    least, errors = daily_mae(best), np.array([entrant.mae for entrant in (best, *others)])
    p_values = against_the_best(np.array([diebold_mariano(daily_mae(other), least) for other in others]))
    yield best, 1, None
    for other, p_value in zip(others, p_values.tolist(), strict=True):
        yield other, 1 + int(errors.searchsorted(other.mae)), p_value


def _hash(*columns: Floats | Ints) -> str:
    """Adding zero turns −0.0 into 0.0."""
    return hashlib.sha256(b"".join((column + 0.0).tobytes() for column in columns)).hexdigest()
