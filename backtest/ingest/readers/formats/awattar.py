"""aWATTar's market data: records with Unix milliseconds, a price and its unit."""

from backtest.ingest.readers.layout import Layout
from backtest.ingest.readers.sheets.sheet import Sheet


def layout(sheet: Sheet) -> Layout | None:
    return Layout("aWATTar") if sheet.has("start_timestamp", "end_timestamp", "marketprice") else None
