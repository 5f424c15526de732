"""Renewables.ninja's simulated output. The unit and the plant's size stand in the lines above the header."""

import json
import re
from typing import Any

from backtest.ingest.readers.layout import Customs, Keys, Layout
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.sheets.typed import is_records, read_records
from backtest.ingest.readers.units import SHARE, parse_unit

_NAME = "Renewables.ninja"
_NOTE = "Its output is simulated, not measured. Its licence, CC BY-NC 4.0, allows no commercial use."


def layout(sheet: Sheet) -> Layout | None:
    title = sheet.title
    if _NAME.lower() not in title.lower() or not sheet.has("time"):
        return None
    stated = re.search(r'electricity(?: in |"*: *"*)(\w+)', title)
    unit = parse_unit(stated[1] if stated else "kW")
    size = re.search(r'capacity"*: *"*(\d+(?:\.\d+)?)', title)
    capacity_mw = float(size[1]) / 1000 if size and float(size[1]) else None

    def label(header: str, _: Keys) -> Label:
        if header.lower() in ("electricity", "output"):
            return Label(header, unit, header, capacity_mw=capacity_mw)
        # A country's file has capacity factors. A site's may have its weather.
        national = not sheet.has("electricity|output") and "weather" not in title.lower()
        return Label(header, SHARE if national else None, header, secondary=not national)

    return Layout(_NAME, label, Customs("UTC", column=sheet.header("time")), "point", notes=[_NOTE])


def sheet_of_json(document: dict[str, Any], source: str) -> Sheet | None:
    data = document.get("data")
    if "metadata" not in document or not isinstance(data, dict) or not is_records(list(data.values())):
        return None
    records = [{"time": time} | row for time, row in data.items()]
    return read_records(records, source, f"{_NAME} {json.dumps(document['metadata'])}")
