"""A table with a row for each day and a column for each hour, turned into one with a row for each hour."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.numbers import Numbers
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.timing.columns import kind_of_column
from backtest.ingest.readers.timing.forms import kind_of
from backtest.ingest.readers.timing.numbered import NUMBER
from backtest.ingest.readers.units import split_header

MIN_COLUMNS = 23


def by_interval(sheet: Sheet) -> Sheet:
    """The sheet with a row for each interval: as it is, unless its headers are the times of a day."""
    kinds = [kind_of_column(column) for column in sheet.columns] if len(sheet.columns) > MIN_COLUMNS else []
    if "date" not in kinds or "moment" in kinds or "time" in kinds:
        return sheet
    names = {column: split_header(column.header) for column in sheet.columns}
    clocks = [column for column, (name, _) in names.items() if kind_of(name) == "time"]
    hours = max(clocks, [column for column, (name, _) in names.items() if NUMBER.fullmatch(name)], key=len)
    corner = sheet.columns[kinds.index("date")]
    units = {unit.text for column in (corner, *hours) if (unit := names[column][1])}
    if len(hours) < MIN_COLUMNS or len(units) > 1:
        return sheet
    rest = [column for column in sheet.columns if column not in hours]
    summaries = [column for column in rest if not kind_of_column(column) and _holds_numbers(column)]
    days, count = len(hours[0]), len(hours)
    day, hour = np.divmod(np.arange(days * count), count)
    cell = hour * days + day
    stored = np.concatenate([np.full(days, np.nan) if c.stored is None else c.stored for c in hours])
    rows = hours[0].rows.take(day)
    header = f"value [{units.pop()}]" if units else "value"
    values = Cells(header, pa.concat_arrays([column.text for column in hours]).take(cell), rows, stored[cell])
    # The headers list a whole day, so their count tells the length. Under 96, the first days may be hours.
    period = "half-hour" if 46 <= count <= 52 else "interval"
    if count <= 26:
        period = "hour"
    labels = Cells(period, pa.array([names[column][0] for column in hours]).take(hour), rows)
    # An ordinary day leaves the second column of the repeated hour empty.
    filled = np.flatnonzero(Numbers(values).present)
    columns = [*(column.take(day) for column in rest if column not in summaries), labels, values]
    if len(filled):
        columns = [column.take(filled) for column in columns]
    notes = list(sheet.notes)
    if summaries:
        notes.append(f"Left out, as no interval of the day: {', '.join(c.header for c in summaries)}.")
    return replace(sheet, columns=columns, notes=notes)


def _holds_numbers(column: Cells) -> bool:
    numbers = Numbers(column)
    return bool(numbers.present.any()) and not numbers.is_text
