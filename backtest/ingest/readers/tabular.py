"""From a sheet of cells to its series. Every format that is a table passes through here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from backtest.errors import InputError
from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.counters import differenced
from backtest.ingest.readers.grouping import Group, is_identifier, split_rows
from backtest.ingest.readers.hints import Hints, SettingNeededError
from backtest.ingest.readers.issue_times import issued_at, split_off_issues, with_step_of
from backtest.ingest.readers.layout import PLAIN, Layout
from backtest.ingest.readers.numbers import Numbers
from backtest.ingest.readers.raw_series import Label, RawSeries
from backtest.ingest.readers.sheets.matrix import by_interval
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.table import Table, Unread, join_columns, unique_names
from backtest.ingest.readers.timing.columns import find_time_columns
from backtest.ingest.readers.timing.intervals import Timed, check_apart, own_steps, timed_rows
from backtest.ingest.readers.timing.labels import Labels, read_labels
from backtest.ingest.readers.units_around import UnitsAround
from uncertainty.arrays import Floats


def read_sheet(sheet: Sheet, layout: Layout, hints: Hints) -> Table:
    sheet = by_interval(sheet)
    sheet, issued_s = (sheet, None) if hints.issued is None else split_off_issues(sheet, layout, hints)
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
    columns: list[RawSeries | Unread] = []
    for group in split_rows(labels, [survey.cells for survey in texts], layout.own_keys, issued_s):
        rows = slice(None) if group.rows is None else group.rows
        own = labels if group.rows is None else labels.take(group.rows)
        if issued_s is not None and group.rows is not None and len(group.rows) == 1:
            own = with_step_of(own, labels)
        timed = timed_rows(own, valued[rows], notes) if valued[rows].any() else None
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
                    track = _track(label, own, timed, numbers[rows], notes)
                    if hints.readings == "cumulative":
                        track = differenced(track, read_at_end=_read_at_end(own, hints))
                    track = track.converted()
                    columns.append(track if issued_s is None else issued_at(track, int(issued_s[rows][0])))
                except InputError as error:
                    columns.append(Unread(label, error, damaged=True))
    columns = columns if issued_s is None else join_columns(columns, sheet.source)
    columns.sort(key=lambda column: column.label.secondary)
    columns += _text_columns(texts)
    notes = [f"{sheet.source}: {note}" for note in dict.fromkeys(notes)]
    return Table(sheet.source, layout.format, labels.zone, unique_names(columns), notes)


def _is_padding(column: Cells) -> bool:
    """Whether a column without a header is empty, or only numbers the rows."""
    counted = (
        len(column) > 1
        and column[0] in ("0", "1")
        and column[len(column) - 1] == str(int(column[0]) + len(column) - 1)
    )
    return counted or bool(column.blank.all())


def _values(
    surveys: Sequence[Numbers],
    layout: Layout,
    sheet: Sheet,
    notes: list[str],
) -> list[Floats | InputError]:
    """Each column's numbers. What the other columns show of the decimal mark goes before what is usual."""
    shown = {mark for survey in surveys for mark in survey.marks}
    values: list[Floats | InputError] = []
    for survey in surveys:
        usual = layout.decimal if not shown else next(iter(shown)) if len(shown) == 1 else None
        if layout.two_decimals:
            usual = "point" if survey.has_commas else "comma"
        elif usual is None and sheet.decimal_points and "comma" not in shown and not survey.has_commas:
            usual = "point"
        try:
            values.append(survey.values(usual))
        except InputError as error:
            values.append(error)
        else:
            if len(survey.marks) > 1:
                notes.append(
                    f'"{survey.cells.header}" has decimal points in some cells, and decimal commas in others.'
                )
    return values


def _label(layout: Layout, header: str, group: Group) -> Label:
    label = layout.label(header, group.keys)
    area = label.area or group.area.rpartition("|")[2]
    if not group.telling:
        return label._replace(area=area)
    keys = [key.rpartition("|")[2] for key in group.telling]
    return label._replace(name=", ".join([*keys, label.name]), area=area)


def _track(label: Label, labels: Labels, timed: Timed, values: Floats, notes: list[str]) -> RawSeries:
    known = ~np.isnan(values[timed.rows])
    if timed.overlaps.any():
        timed = timed.take(np.flatnonzero(known))
        check_apart(labels, timed)
    elif not known.all() and (coarser := own_steps(labels, timed, known)) is not timed:
        notes.append(f'"{label.name}" is filled in coarser steps than its table has, and is read at those.')
        timed = coarser
    if label.unit and label.unit.text == "%" and 0 < np.nanmax(values) <= 1:
        notes.append(f'"{label.name}" never passes 1 %. If its cells only show as per cent, drop the %.')
    return RawSeries(labels.source, label, timed.start_s, timed.end_s, values[timed.rows], timed.inferred)


def _read_at_end(labels: Labels, hints: Hints) -> bool:
    """A counter is read at its row's time. A row that gives a whole interval has two."""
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
    for survey in surveys:
        try:
            survey.values(None)
        except InputError as error:
            yield Unread(Label(survey.cells.header), error, damaged=False)
