"""Energy-Charts, of Fraunhofer ISE: the CSV of a chart, and the JSON of its interface."""

import re
from typing import Any

from backtest.errors import InputError
from backtest.ingest.readers.layout import Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.sheets.typed import read_lists, read_records
from backtest.ingest.readers.timing.labels import Customs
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
    units = {
        str(series.get("id")): series.get("unit") or unit for series in _records(document["series"], source)
    }
    rows = [
        {"timestamp": row.get("timestamp")}
        | {
            f"{name} [{units.get(name, unit)}]".removesuffix(" [None]"): value
            for name, value in values.items()
        }
        for row in _records(document["data"], source)
        for values in _records([row.get("values")], source)
    ]
    return read_records(rows, source, _NAME)


def _records(value: object, source: str) -> list[dict[str, Any]]:
    records = [] if value is None else value
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{source} is not laid out as {_NAME} writes it.\nDownload it again.")
    return records


def _label(header: str, _: Keys) -> Label:
    if not (found := re.fullmatch(_UNIT_ROW, header)):
        return plain_label(header)
    name = found[1]
    # All prices share one axis, "EUR/MWh, EUR/tCO2".
    return Label(
        name, None if "co2" in name.lower() else parse_unit(found[2]), header, secondary="EXAA" in name
    )
