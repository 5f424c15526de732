"""The publishers' formats, a file for each."""

import re
from dataclasses import replace
from typing import Any

from backtest.errors import InputError
from backtest.ingest.readers.formats import (
    apg,
    awattar,
    elia,
    ember,
    energinet,
    energy_charts,
    entsoe_csv_new,
    entsoe_csv_old,
    nordpool,
    opsd,
    renewables_ninja,
    smard,
)
from backtest.ingest.readers.layout import PLAIN, Layout
from backtest.ingest.readers.sheets.grid import cell_text
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.sheets.typed import is_records, read_lists, read_records

_FORMATS = (
    entsoe_csv_new,
    entsoe_csv_old,
    smard,
    apg,
    awattar,
    energinet,
    energy_charts,
    elia,
    renewables_ninja,
    opsd,
    nordpool,
    ember,
)
_TELLING_FIELD = re.compile(
    r"units?|einheit|uom|tz|.*time.?zone|zeitzone|(?:utc|gmt|tz|time.?zone).?offset.*", re.IGNORECASE
)


def layout_of(sheet: Sheet) -> Layout:
    """That of the first publisher who writes such a table, or else the layout that assumes nothing."""
    layouts = (publisher.layout(sheet) for publisher in _FORMATS)
    return next((layout for layout in layouts if isinstance(layout, Layout)), Layout(PLAIN))


def sheet_of_json(document: Any, source: str) -> Sheet:
    """The table in a JSON document: a publisher's own, a list of records, or a list for each column."""
    fields: list[list[str]] = []
    if isinstance(document, dict):
        for publisher in (energy_charts, renewables_ninja):
            if isinstance(sheet := publisher.sheet_of_json(document, source), Sheet):
                return sheet
        fields = _fields(document)
        lists = {name: value for name, value in document.items() if isinstance(value, list)}
        rows = [lists[name] for name in ("data", "records", "results") if name in lists]
        if not rows and len(lists) > 1:
            return replace(read_lists(lists, source), above=fields)
        document = next(iter(rows or lists.values()), None)
    if not is_records(document):
        raise InputError(f"{source} is JSON, and holds no list of records.\nName a file of time series.")
    return replace(read_records(document, source), above=fields)


def _fields(document: dict[str, Any]) -> list[list[str]]:
    """What a document, or an object in it, says of its table's unit and zone, as rows above that table."""
    objects = [document, *(value for value in document.values() if isinstance(value, dict))]
    return [
        [name, cell_text(value)]
        for fields in objects
        for name, value in fields.items()
        if _TELLING_FIELD.fullmatch(name) and isinstance(value, str | int | float)
    ]
