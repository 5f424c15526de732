"""A table of forecasts in which a column says when each row was issued."""

from dataclasses import replace

import numpy as np

from backtest.ingest.readers.hints import Hints
from backtest.ingest.readers.layout import Layout
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.timing.columns import TimeColumns, column_named, kind_of_column
from backtest.ingest.readers.timing.labels import TimeLabels, read_labels
from backtest.timeseries.wall_clock import moments_of
from uncertainty.arrays import Ints


def split_off_issues(sheet: Sheet, layout: Layout, hints: Hints) -> tuple[Sheet, Ints]:
    """The sheet without that column, and its moments. One that the clocks show twice counts as the later."""
    time_columns = [column for column in sheet.columns if kind_of_column(column)]
    column = column_named(time_columns, str(hints.issued), sheet.source, "issued")
    only_dates = [len(shape) <= len("2024-06-03") and shape != "0" * 10 for shape in column.shapes.texts]
    column.refuse(column.by_shape(only_dates), "has no time of day.\nAdd the hour of issue.")
    customs = layout.times._replace(column=None, step_s=None)
    as_written = hints.model_copy(update={"stamps": "start"})
    all_rows = np.ones(len(column), dtype=np.bool_)
    clock = read_labels(TimeColumns(column), all_rows, sheet, customs, as_written).stamp
    rest = replace(sheet, columns=[other for other in sheet.columns if other is not column])
    return rest, moments_of(clock.wall_s, clock.zone).late_s


def with_step_of(one_row: TimeLabels, table: TimeLabels) -> TimeLabels:
    """The labels of an issue of one row, which shows no step, with the finest step of its table."""
    steps_s = np.diff(np.unique(table.stamp.wall_s))
    if one_row.end is not None or one_row.step_s is not None or one_row.at_end or not len(steps_s):
        return one_row
    return replace(one_row, step_s=steps_s.min(keepdims=True))
