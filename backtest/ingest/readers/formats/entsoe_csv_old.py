"""ENTSO-E's exports from before 2025: a column for each series, with its unit in square brackets."""

import re

from backtest.ingest.readers.layout import Customs, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet

_TIME = r"(?:MTU|Time|Imbalance settlement period|Balancing Time Unit)(?: \(.+\))?"
_AREA = re.compile(r"\s*[-/]?\s*\b[A-Z]{3}\|(.+)$", re.IGNORECASE)
_FORECAST = re.compile(r"Generation - (.+) (Day Ahead|Intraday|Current)", re.IGNORECASE)


def layout(sheet: Sheet) -> Layout | None:
    spans = re.search(r"\d - \d", " ".join(column[0] for column in sheet.columns[:2]))
    if not (spans and sheet.has(_TIME, r".*\[.+\].*")):
        return None
    areas = [match[1] for text in (*sheet.headers, sheet.title) if (match := _AREA.fullmatch(text))]
    customs = Customs("Europe/Brussels" if sheet.has(r".*\(CET\)") else None)
    return Layout("ENTSO-E CSV (old)", lambda header, _: _label(header, areas[0] if areas else ""), customs)


def _label(header: str, area: str) -> Label:
    if match := _AREA.search(header):
        area = match[1]
    label = plain_label(header[: match.start()] if match and match.start() else header)
    name = re.sub(" - Actual Aggregated", "", label.name, flags=re.IGNORECASE)
    name = re.sub(" - Actual Consumption", ", Consumption", name, flags=re.IGNORECASE)
    if forecast := _FORECAST.fullmatch(name):
        name = f"{forecast[1]}, {forecast[2].capitalize().replace(' ', '-')}"
    return label._replace(name=name, header=header, area=area)
