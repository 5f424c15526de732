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

LEAST_COLUMNS = 23


def by_interval(sheet: Sheet) -> Sheet:
    """The sheet as it is, unless its headers are the times of a day."""
    kinds = [kind_of_column(column) for column in sheet.columns] if len(sheet.columns) > LEAST_COLUMNS else []
    if "date" not in kinds or "moment" in kinds or "time" in kinds:
        return sheet
    names = {column: split_header(column.header) for column in sheet.columns}
    clocks = [column for column, (name, _) in names.items() if kind_of(name) == "time"]
    hours = max(clocks, [column for column, (name, _) in names.items() if NUMBER.fullmatch(name)], key=len)
    corner = sheet.columns[kinds.index("date")]
    units = {unit.text for column in (corner, *hours) if (unit := names[column][1])}
    if len(hours) < LEAST_COLUMNS or len(units) > 1:
        return sheet
    rest = [column for column in sheet.columns if column not in hours]
    summaries = [
        c for c in rest if not kind_of_column(c) and (n := Numbers(c)).present.any() and not n.is_text
    ]
    days, count = len(hours[0]), len(hours)
    day, hour = np.divmod(np.arange(days * count), count)
    cell = hour * days + day
    stored = np.concatenate([np.full(days, np.nan) if c.stored is None else c.stored for c in hours])
    rows = hours[0].rows.take(day)
    values = Cells(
        f"value [{units.pop()}]" if units else "value",
        pa.concat_arrays([column.text for column in hours]).take(cell),
        rows,
        stored[cell],
    )
    # The headers list a whole day, so their count tells the length. Under 96, the first days may be hours.
    period = "hour" if count <= 26 else "half-hour" if 46 <= count <= 52 else "interval"
    labels = Cells(period, pa.array([names[column][0] for column in hours]).take(hour), rows)
    # An ordinary day leaves the second column of the repeated hour empty.
    filled = np.flatnonzero(Numbers(values).present)
    columns = [*(column.take(day) for column in rest if column not in summaries), labels, values]
    notes = (
        [f"Left out, as no interval of the day: {', '.join(c.header for c in summaries)}."]
        if summaries
        else []
    )
    return replace(
        sheet,
        columns=[c.take(filled) for c in columns] if len(filled) else columns,
        notes=[*sheet.notes, *notes],
    )
