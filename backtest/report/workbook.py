"""A result's tables as a workbook, in which text is never a formula or a link."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from backtest.report import headline, provenance, text_tables
from backtest.report.content import content_of
from backtest.results import BaseResult

SHEET_ROWS = 1_048_575
"""The rows that a sheet holds under its header. A longer table goes on over further sheets."""
_FIRST = ("summary", "monthly", "trades", "stress", "forecasts")


def write_workbook(result: BaseResult, file: Path) -> None:
    """Writes a sheet for each of the result's tables, and the sheet "about" with the report's sentences."""
    content, record = content_of(result), result.record
    view = content.view
    names = [name for name in dict.fromkeys([*_FIRST, *result.files]) if name in result.files]
    about = [result.title, headline.subtitle(view), *content.sentences, *record["assumptions"]]
    about += [*text_tables.repairs(record), provenance.versions(record)]
    try:
        with Workbook(file, {"constant_memory": True, "nan_inf_to_errors": True}) as book:
            for name in names:
                by_run = (_with_clock(view.rows(run, name), run.case["timezone"]) for run in view.runs)
                _write_table(book, name, by_run if name in ("intervals", "bids") else [getattr(result, name)])
            _write_table(book, "about", [pd.DataFrame({"about": about})])
    except FileCreateError as error:
        raise OSError(str(error)) from error


def _with_clock(rows: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """The rows with `market_time`, `time_utc` and any `end_utc`. A cell has no zone: its header says it."""
    times = {name: pd.DatetimeIndex(rows[name]) for name in ("time", "end") if name in rows}
    table = rows.assign(**{name: time.tz_localize(None) for name, time in times.items()})
    market_time = times["time"].tz_convert(timezone).tz_localize(None)
    table.insert(list(rows).index("time"), "market_time", market_time)
    return table.rename(columns={name: f"{name}_utc" for name in times})


def _write_table(book: Any, name: str, chunks: Iterable[pd.DataFrame]) -> None:
    """Writes a table that comes in chunks of rows, on as many sheets as it takes."""
    bold, clock = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
    rows = ((chunk.columns, row) for chunk in chunks for row in chunk.itertuples(index=False, name=None))
    for count, (headers, values) in enumerate(rows):
        sheets, row = divmod(count, SHEET_ROWS)
        if not row:
            sheet = book.add_worksheet(f"{name} {sheets + 1}" if sheets else name)
            _write_headers(sheet, map(str, headers), bold)
        for column, value in enumerate(values):
            if isinstance(value, str):
                _write_text(sheet, row + 1, column, value)
            elif isinstance(value, bool):
                sheet.write_boolean(row + 1, column, value)
            elif isinstance(value, pd.Timestamp):
                sheet.write_datetime(row + 1, column, value, clock)
            elif not pd.isna(value):
                sheet.write_number(row + 1, column, value)


def _write_headers(sheet: Any, headers: Iterable[str], look: Any) -> None:
    for column, header in enumerate(headers):
        width = 17 if "time" in header or "utc" in header else max(len(header) + 2, 12)
        sheet.set_column(column, column, width)
        _write_text(sheet, 0, column, header, look)
    sheet.freeze_panes(1, 0)


def _write_text(sheet: Any, row: int, column: int, text: str, *look: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass that on as XML
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *look)
    else:
        sheet.write_string(row, column, text, *look)
