"""Ember's wholesale prices. Only the hourly ones are a series of intervals."""

from backtest.errors import InputError
from backtest.ingest.readers.layout import Layout
from backtest.ingest.readers.sheets.sheet import Sheet


def layout(sheet: Sheet) -> Layout | None:
    if not sheet.has("Country", "ISO3 Code", r"Price \(.+\)"):
        return None
    if sheet.has("Date"):
        raise InputError(
            f"{sheet.source} is no series of intervals: it holds Ember's monthly or daily average prices.\n"
            "Use prices in steps of an hour or less. wattfolio fetch downloads them."
        )
    return Layout("Ember")
