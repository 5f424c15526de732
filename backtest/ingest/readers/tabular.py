"""From a sheet of cells to its series. Every format that is a table passes through here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from backtest.errors import InputError
from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.counters import differenced
from backtest.ingest.readers.grouping import RowGroup, is_identifier, split_rows
from backtest.ingest.readers.hints import Hints, SettingNeededError
from backtest.ingest.readers.issue_times import split_off_issues, with_step_of
from backtest.ingest.readers.layout import PLAIN, Layout
from backtest.ingest.readers.numbers import Numbers, sole_mark
from backtest.ingest.readers.raw_series import Label, RawSeries
from backtest.ingest.readers.sheets.matrix import by_interval
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.table import Table, TableColumn, Unread, join_columns, unique_names
from backtest.ingest.readers.timing.columns import find_time_columns
from backtest.ingest.readers.timing.intervals import TimedRows, check_apart, coarser_steps, timed_rows
from backtest.ingest.readers.timing.labels import TimeLabels, read_labels
from backtest.ingest.readers.units_around import UnitsAround
from uncertainty.arrays import Floats


def read_sheet(sheet: Sheet, layout: Layout, hints: Hints) -> Table:
    """The series of a sheet: one for each column of numbers and, in a long table, each group of rows."""
    sheet = by_interval(sheet)
    issued_s = None
    if hints.issued is not None:
        sheet, issued_s = split_off_issues(sheet, layout, hints)
    times = find_time_columns(sheet.columns, hints.time_column or layout.times.column)
    surveys = [
        Numbers(column if column.header else replace(column, header=f"column {number}"), hints.decimal)
        for number, column in enumerate(sheet.columns, start=1)
        if column not in times.others and (column.header or not _is_padding(column))
    ]
    texts = [survey for survey in surveys if survey.is_text or is_identifier(survey.cells)]
    text_set = set(texts)
    numeric = [survey for survey in surveys if survey not in text_set]
    valued = reduce(np.logical_or, (s.present for s in numeric), np.zeros(len(times.when), dtype=np.bool_))
    labels = read_labels(times, valued, sheet, layout.times, hints)
    notes = [*sheet.notes, *layout.notes, *labels.notes]
    units = UnitsAround(sheet.title if layout.format == PLAIN else "", surveys, texts, notes)
    values = _values(numeric, layout, sheet, notes)
    columns: list[TableColumn] = []
    for group in split_rows(labels, [survey.cells for survey in texts], layout.own_keys, issued_s):
        rows = slice(None) if group.rows is None else group.rows
        group_labels = labels if group.rows is None else labels.take(group.rows)
        if issued_s is not None and group.rows is not None and len(group.rows) == 1:
            group_labels = with_step_of(group_labels, labels)
        timed = timed_rows(group_labels, valued[rows], notes) if valued[rows].any() else None
        for survey, numbers in zip(numeric, values, strict=True):
            label = _label(layout, survey.cells.header, group)
            if isinstance(numbers, InputError):
                columns.append(Unread(label, numbers, damaged=True))
            elif timed is None or np.isnan(numbers[rows]).all():
                fault = f'{sheet.source}: "{label.name}" has no values.\nAdd them, or use another series.'
                columns.append(Unread(label, InputError(fault), damaged=False))
            else:
                try:
                    label = units.complete(label, survey, rows)
                    raw = _raw_series(label, group_labels, timed, numbers[rows], notes)
                    if hints.readings == "cumulative":
                        raw = differenced(raw, read_at_end=_read_at_end(group_labels, hints))
                    raw = raw.converted()
                    if issued_s is not None:
                        raw = replace(raw, issued_s=np.full(len(raw.values), int(issued_s[rows][0])))
                    columns.append(raw)
                except InputError as error:
                    columns.append(Unread(label, error, damaged=True))
    columns = columns if issued_s is None else join_columns(columns, sheet.source)
    columns.sort(key=lambda column: column.label.secondary)
    columns += _text_columns(texts)
    notes = [f"{sheet.source}: {note}" for note in dict.fromkeys(notes)]
    return Table(sheet.source, layout.format, labels.zone, unique_names(columns), notes)


def _is_padding(column: Cells) -> bool:
    """Whether a column without a header is empty, or only numbers the rows."""
    last = len(column) - 1
    counted = last > 0 and column[0] in ("0", "1") and column[last] == str(int(column[0]) + last)
    return counted or bool(column.blank.all())


def _values(
    surveys: Sequence[Numbers], layout: Layout, sheet: Sheet, notes: list[str]
) -> list[Floats | InputError]:
    """Each column's numbers. What the other columns show of the decimal mark goes before what is usual."""
    shown = {mark for survey in surveys for mark in survey.marks}
    values: list[Floats | InputError] = []
    for survey in surveys:
        usual = sole_mark(shown, layout.decimal)
        if layout.two_decimals:
            usual = "point" if survey.has_commas else "comma"
        elif usual is None and sheet.decimal_points and "comma" not in shown and not survey.has_commas:
            usual = "point"
        try:
            values.append(survey.values(usual))
        except InputError as error:
            values.append(error)
            continue
        if len(survey.marks) > 1:
            header = survey.cells.header
            notes.append(f'"{header}" has decimal points in some cells, and decimal commas in others.')
    return values


def _label(layout: Layout, header: str, group: RowGroup) -> Label:
    """The label of a column within a group of rows, whose keys go in front of its name."""
    label = layout.label(header, group.keys)
    area = label.area or group.area.rpartition("|")[2]
    keys = [key.rpartition("|")[2] for key in group.telling]
    return label._replace(name=", ".join([*keys, label.name]), area=area)


def _raw_series(
    label: Label, labels: TimeLabels, timed: TimedRows, values: Floats, notes: list[str]
) -> RawSeries:
    """A column's values on the intervals of their rows, still in the file's unit."""
    known = ~np.isnan(values[timed.rows])
    if timed.overlaps.any():
        timed = timed.take(np.flatnonzero(known))
        check_apart(labels, timed)
    elif not known.all() and (coarser := coarser_steps(labels, timed, known)) is not timed:
        notes.append(f'"{label.name}" is filled in coarser steps than its table has, and is read at those.')
        timed = coarser
    if label.unit and label.unit.text == "%" and 0 < np.nanmax(values) <= 1:
        notes.append(f'"{label.name}" never passes 1 %. If its cells only show as per cent, drop the %.')
    return RawSeries(labels.source, label, timed.start_s, timed.end_s, values[timed.rows], timed.inferred)


def _read_at_end(labels: TimeLabels, hints: Hints) -> bool:
    """Whether a counter is read at its interval's end. A row that gives both times leaves that open."""
    if labels.end is None and labels.step_s is None:
        return labels.at_end
    if hints.stamps is None:
        raise SettingNeededError(
            f"{labels.source} does not say whether a counter is read at each interval's start or at its end.",
            "stamps",
            'Set {} to "start" or "end".',
        )
    return hints.stamps == "end"


def _text_columns(surveys: Sequence[Numbers]) -> Iterator[Unread]:
    """The columns of text, each with the error to raise if it is asked for as a series."""
    for survey in surveys:
        try:
            survey.values(None)
        except InputError as error:
            yield Unread(Label(survey.cells.header), error, damaged=False)
