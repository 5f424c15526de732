"""Elia's open data, with labels or with field names, as CSV or JSON. No header has a unit."""

import re

from backtest.ingest.readers.layout import Customs, Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.units import MW, price_per_mwh

_PRICE = re.compile("price|alpha", re.IGNORECASE)
_POWER = re.compile(
    r"measured|forecast|p[19]0|confidence|capacity|volume|system ?imbalance|^ace$|control error|total ?load",
    re.IGNORECASE,
)
_KEYS = ("offshoreonshore", "offshore/onshore", "region", "gridconnectiontype", "grid connection type")


def layout(sheet: Sheet) -> Layout | None:
    if not sheet.has("datetime", "resolution ?code"):
        return None
    customs = Customs(column=sheet.header("datetime"), step_s=sheet.resolution_s())
    return Layout("Elia", _label, customs, "point", _KEYS)


def _label(header: str, keys: Keys) -> Label:
    """The series named by its part of the country. Wind's parts add up; solar has all Belgium as well."""
    unit = MW if _POWER.search(header) else None
    label = plain_label(header, price_per_mwh("EUR") if _PRICE.search(header) else unit)
    return label._replace(name=", ".join([*filter(None, map(keys.get, _KEYS)), label.name]))
