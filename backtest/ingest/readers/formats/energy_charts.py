"""Energy-Charts, of Fraunhofer ISE: the CSV of a chart, and the JSON of its interface."""

import re
from typing import Any

from backtest.errors import InputError
from backtest.ingest.readers.layout import Customs, Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.sheets.typed import is_records, read_lists, read_records
from backtest.ingest.readers.units import parse_unit

_NAME = "Energy-Charts"
_UNIT_ROW = r"(.+), [^,(]+ \(([^,()]+)(?:, [^()]+)?\)"  # "Solar, Power (MW)": the header and the row under it


def layout(sheet: Sheet) -> Layout | None:
    if sheet.title == _NAME:
        return Layout(_NAME)
    if sheet.has(r"(?:Datum|Date) \(.+\)", _UNIT_ROW):
        # The header names the zone of the day of the download. Only a row's own offset holds.
        return Layout(_NAME, _label, Customs(zone_in_header=False), "point")
    return None


def sheet_of_json(document: dict[str, Any], source: str) -> Sheet | None:
    """The table in a reply: a list for each series, or a record for each time. None for other JSON."""
    unit = document.get("unit")
    if "unix_seconds" in document:
        lists = {"unix_seconds": document["unix_seconds"] or []}
        if "price" in document:
            lists[f"price [{unit or 'EUR/MWh'}]"] = document["price"] or []
        if "forecast_values" in document:
            name = f"{document.get('production_type', 'output')}, {document.get('forecast_type', 'forecast')}"
            lists[f"{name} [MW]"] = document["forecast_values"] or []
        for series in _records(document.get("production_types"), source):
            name = str(series.get("name"))
            lists[f"{name} [{'%' if 'share' in name.lower() else 'MW'}]"] = series.get("data")
        return read_lists(lists, source, _NAME) if len(lists) > 1 else None
    if not {"series", "data"} <= document.keys():
        return None
    listed = _records(document["series"], source)
    units = {str(series.get("id")): series.get("unit") or unit for series in listed}
    rows = []
    for row in _records(document["data"], source):
        (values,) = _records([row.get("values")], source)
        titled = {
            f"{name} [{units.get(name, unit)}]".removesuffix(" [None]"): values[name] for name in values
        }
        rows.append({"timestamp": row.get("timestamp")} | titled)
    return read_records(rows, source, _NAME)


def _records(value: object, source: str) -> list[dict[str, Any]]:
    records = [] if value is None else value
    if not is_records(records):
        raise InputError(f"{source} is not laid out as {_NAME} writes it.\nDownload it again.")
    return records


def _label(header: str, _: Keys) -> Label:
    if not (match := re.fullmatch(_UNIT_ROW, header)):
        return plain_label(header)
    name = match[1]
    # All prices share one axis, "EUR/MWh, EUR/tCO2".
    unit = None if "co2" in name.lower() else parse_unit(match[2])
    return Label(name, unit, header, secondary="EXAA" in name)
