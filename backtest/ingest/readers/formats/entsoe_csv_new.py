"""ENTSO-E's exports since 2025, and its file library: a row for each area, sequence and type."""

import re

from backtest.ingest.readers.formats.entsoe import in_sequence
from backtest.ingest.readers.layout import Customs, Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet

_KEYS = ("sequence", "production type", "productiontype")
_SEQUENCE_COLUMN = r"(?:Sequence )+(\d+)"


def layout(sheet: Sheet) -> Layout | None:
    if sheet.has(r"DateTime(?: ?\(UTC\))?", "AreaCode", "ResolutionCode"):
        customs = Customs("UTC", step_s=sheet.resolution_s())
        return Layout("ENTSO-E file library", _label, customs, "point", _KEYS)
    site = sheet.has(r"(?:MTU|ISP|Imbalance settlement period) ?\(.+\)", r".+\([^()]*MWh?\)")
    if site or sheet.has(_SEQUENCE_COLUMN) or sheet.has("Sequence", "Day-ahead Price.*"):
        return Layout("ENTSO-E CSV (new)", _label, Customs(dates="day-first"), "point", _KEYS)
    return None


def _label(header: str, keys: Keys) -> Label:
    label = plain_label(header)
    if match := re.fullmatch(_SEQUENCE_COLUMN, label.name, re.IGNORECASE):  # a column for each, in a workbook
        return label._replace(secondary=match[1] != "1")
    if kind := keys.get("production type") or keys.get("productiontype"):
        generation = re.fullmatch(r"(?:Actual ?)?Generation(?: ?Output)?", label.name, re.IGNORECASE)
        label = label._replace(name=kind if generation else f"{kind}, {label.name}")
    label = label._replace(name=label.name.replace("pondage", "poundage"))  # as the other formats spell it
    if label.name.lower().startswith("intraday price"):
        label = label._replace(secondary=True)
    return in_sequence(label, keys.get("sequence", ""))
