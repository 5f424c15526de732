"""From the labels of some rows to their intervals in UTC."""

from typing import NamedTuple

import numpy as np

from backtest.clock import DAY_S, HOUR_S
from backtest.errors import InputError
from backtest.ingest.readers.cells import first_of
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.timing.forms import kind_of
from backtest.ingest.readers.timing.labels import Clock, TimeLabels
from backtest.ingest.readers.timing.stamps import SECOND
from backtest.ingest.readers.timing.steps import ROWS_AT_EDGE, infer_steps_s, stray_row
from backtest.ingest.readers.timing.zones import folds_by_order
from backtest.timeseries.wall_clock import moments_of
from uncertainty.arrays import Bools, Ints


class TimedRows(NamedTuple):
    """The rows that stand for an interval, in the order of time."""

    rows: Ints
    start_s: Ints
    end_s: Ints
    inferred: bool

    def take(self, places: Ints) -> "TimedRows":
        return TimedRows(self.rows[places], self.start_s[places], self.end_s[places], self.inferred)

    @property
    def overlaps(self) -> Bools:
        """Marks each interval that runs into the next."""
        return self.end_s[:-1] > self.start_s[1:]


class _Placed(NamedTuple):
    """Clock readings as moments, but for those that the clocks skip, or show twice with no sign of which."""

    moment_s: Ints
    skipped: Bools
    ambiguous: Bools


def timed_rows(labels: TimeLabels, valued: Bools, notes: list[str]) -> TimedRows:
    """The interval of each row. `valued` marks the rows that hold a value.

    A row without a value is left out if its time does not exist, is ambiguous, or has another row. Where the
    table gives the ends, intervals may overlap: series of different steps can share a table.
    """
    placed = _place_ends(labels.stamp, valued) if labels.at_end else _place(labels.stamp)
    moment_s, skipped, ambiguous = placed
    zone = labels.stamp.zone.name
    if (skipped & valued).any():
        row = labels.row(first_of(skipped & valued))
        fault = f"{labels.source}: {row} does not exist in {zone}: the clocks skip it."
        raise SettingNeededError(fault, "timezone", "Check {}, or give the times a UTC offset.")
    if (ambiguous & valued).any():
        row = labels.row(first_of(ambiguous & valued))
        fault = f"{labels.source}: {row} comes twice in {zone}, and the rows do not show which this is."
        advice = "Check {}. If it is right, give the hour both its rows, in order, or empty this one."
        raise SettingNeededError(fault, "timezone", advice)
    rows = np.flatnonzero(~(skipped | ambiguous))
    if (np.diff(moment_s[rows]) <= 0).any():
        rows = rows[np.lexsort((~valued[rows], moment_s[rows]))]
        rows = rows[valued[rows] | (np.diff(moment_s[rows], prepend=moment_s[rows[0]] - 1) != 0)]
    moment_s = moment_s[rows]
    if labels.step_s is not None:
        return TimedRows(rows, moment_s, moment_s + labels.step_s[rows], inferred=False)
    if labels.end is not None:
        return _with_ends(labels, labels.end.take(rows), rows, moment_s, valued[rows], notes)
    check_apart(labels, TimedRows(rows, moment_s, moment_s + 1, inferred=True))
    if not labels.at_end:
        return TimedRows(rows, moment_s, moment_s + _inferred_steps_s(labels, rows, moment_s), inferred=True)
    moment_s = moment_s + (moment_s % 60 == 59)
    step_s = _inferred_steps_s(labels, rows[::-1], -moment_s[::-1])[::-1]
    return TimedRows(rows, moment_s - step_s, moment_s, inferred=True)


def coarser_steps(labels: TimeLabels, timed: TimedRows, known: Bools) -> TimedRows:
    """The rows of a column that is filled in coarser steps than its table's, such as each hour."""
    filled = timed.take(np.flatnonzero(known))
    step_s = filled.end_s - filled.start_s
    if not timed.inferred or len(filled.rows) < ROWS_AT_EDGE or step_s.min() >= HOUR_S:
        return timed
    shown_s = infer_steps_s(-filled.end_s[::-1])[::-1] if labels.at_end else infer_steps_s(filled.start_s)
    edge_s = filled.end_s if labels.at_end else filled.start_s
    coarser = (shown_s > step_s) & (HOUR_S % shown_s == 0) & (edge_s % shown_s == 0)
    if np.count_nonzero(coarser) < ROWS_AT_EDGE:
        return timed
    step_s = np.where(coarser, shown_s, step_s)
    return (
        filled._replace(start_s=edge_s - step_s) if labels.at_end else filled._replace(end_s=edge_s + step_s)
    )


def check_apart(labels: TimeLabels, timed: TimedRows) -> None:
    """Refuses intervals that overlap."""
    if timed.overlaps.any():
        i = first_of(timed.overlaps)
        one, other = labels.row(timed.rows[i]), labels.row(timed.rows[i + 1])
        if timed.start_s[i] < timed.start_s[i + 1]:
            raise InputError(f"{labels.source}: {one} runs into {other}.\nCorrect its end.")
        if len(labels.cells) == 1 and kind_of(labels.cells[0][timed.rows[i]]) == "date":
            raise InputError(
                f"{labels.source}: {other} has the date of {one}, and no time of day.\n"
                'If a column numbers the hours, head it "hour".'
            )
        raise InputError(
            f"{labels.source} has a duplicate time: {other} repeats {one}.\n"
            "Remove one of them. If the times are local, give them their UTC offset or their zone."
        )


def _place(clock: Clock) -> _Placed:
    moments = moments_of(clock.wall_s, clock.zone)
    fold = folds_by_order(clock.wall_s, moments, clock.fold)
    ambiguous = (moments.early_s != moments.late_s) & (fold == 0)
    return _Placed(np.where(fold == SECOND, moments.late_s, moments.early_s), moments.skipped, ambiguous)


def _place_ends(clock: Clock, valued: Bools) -> _Placed:
    """The moments of end stamps. One at a clock change may be in the old time or in the new."""
    old = _place(clock._replace(wall_s=clock.wall_s - 1))
    readings = [_place(clock), old._replace(moment_s=old.moment_s + 1)]

    def faults(placed: _Placed) -> int:
        repeats = np.count_nonzero(np.diff(np.sort(placed.moment_s[valued])) == 0)
        return int(np.count_nonzero((placed.skipped | placed.ambiguous) & valued) + repeats)

    return min(readings, key=faults)


def _with_ends(
    labels: TimeLabels, end: Clock, rows: Ints, start_s: Ints, valued: Bools, notes: list[str]
) -> TimedRows:
    """The intervals of rows that give their ends."""
    if not len(rows):
        return TimedRows(rows, start_s, start_s, inferred=False)
    # Beside a clock change, an end may be written in the old time or in the new: the nearest reading holds.
    early_s, late_s, _ = moments_of(end.wall_s, end.zone)
    step_s = np.where(early_s > start_s, early_s, late_s) - start_s
    if end.zone == labels.stamp.zone:
        shown_s = end.wall_s - labels.stamp.wall_s[rows]
        nearer = (shown_s > 0) & (shown_s <= HOUR_S) & ((shown_s < step_s) | (step_s <= 0))
        step_s = np.where(nearer, shown_s, step_s)
    step_s += np.where(step_s % 60 == 59, 1, np.where((step_s + 60) % (15 * 60) == 0, 60, 0))  # until 00:59
    wrong = np.flatnonzero(step_s <= 0)
    if len(wrong) and len(step_s) > 1:
        # SMARD dates the end of the last interval before summer time a day early.
        usual_s = step_s[np.where(wrong > 0, wrong - 1, 1)]
        before_s, after_s = (labels.stamp.zone.offsets_s(start_s[wrong] + later) for later in (0, usual_s))
        for i, length_s in zip(wrong[before_s != after_s], usual_s[before_s != after_s], strict=True):
            step_s[i] = length_s
            row = labels.row(rows[i])
            notes.append(f"At the clock change, {row} has a wrong end. It gets its neighbour's length.")
    if (backwards := (step_s <= 0) & valued).any():
        row = labels.row(rows[first_of(backwards)])
        raise InputError(f"{labels.source}: {row} does not end after it starts.\nCorrect its end.")
    if (too_long := (step_s > DAY_S / 2) & valued).any() and np.median(step_s) <= HOUR_S:
        i = first_of(too_long)
        fault = f"{labels.source}: {labels.row(rows[i])} lasts {step_s[i] / HOUR_S:,g} hours"
        raise InputError(f"{fault}, and the other rows an hour or less.\nCorrect its end.")
    return TimedRows(rows, start_s, start_s + step_s, inferred=False).take(np.flatnonzero(step_s > 0))


def _inferred_steps_s(labels: TimeLabels, rows: Ints, start_s: Ints) -> Ints:
    """Each row's step, from the distances between the starts. Irregular ones are refused."""
    source, add_ends = labels.source, 'add a column "end"'
    if len(start_s) < 2:
        fault = f"{source} has one row for a series, so its step is unknown."
        raise InputError(f"{fault}\nAdd rows, or {add_ends}.")
    distance_s = np.diff(start_s)
    if HOUR_S % distance_s[0] == 0 and (distance_s == distance_s[0]).all():
        return np.full(len(start_s), distance_s[0])
    step_s = infer_steps_s(start_s)
    if step_s.min() > DAY_S + HOUR_S:
        raise InputError(
            f"{source} is no series of intervals: its rows lie {step_s.min() / DAY_S:.0f} or more days "
            "apart, as weekly or monthly averages do.\nUse data in steps of an hour or less."
        )
    fits = (HOUR_S % step_s == 0) | (step_s % HOUR_S == 0)
    if (misfits := ~fits[:-1] & (distance_s == step_s[:-1])).any():
        i = first_of(misfits)
        raise InputError(
            f"{source}: the {step_s[i] / 60:g} minutes from {labels.row(rows[i])} to the next are no step "
            f"that fits the hour.\nCorrect the times, or {add_ends}."
        )
    if (stray := stray_row(start_s, step_s)) is not None:
        fault = f"{source}: {labels.row(rows[stray])} is off the steps of the rows around it."
        raise InputError(f"{fault}\nCorrect its time, remove it, or {add_ends}.")
    gap_step_s = np.minimum(step_s[:-1], step_s[1:])
    if (off_step_s := (distance_s - step_s[:-1]) % gap_step_s).any():
        i = first_of(off_step_s)
        raise InputError(
            f"{source}: {labels.row(rows[i + 1])} is off the {gap_step_s[i] / 60:g}-minute steps of the rows "
            "beside it.\nCorrect its time."
        )
    return step_s
