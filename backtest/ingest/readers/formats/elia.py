"""Elia's open data, with labels or with field names, as CSV or JSON. No header has a unit."""

import re

from backtest.ingest.readers.layout import Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.timing.labels import Customs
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
    time = next(header for header in sheet.headers if header.lower() == "datetime")
    return Layout("Elia", _label, Customs(column=time, step_s=sheet.resolution_s()), "point", _KEYS)


def _label(header: str, keys: Keys) -> Label:
    """Wind comes in parts that add up. Solar has all Belgium beside its regions."""
    label = plain_label(
        header, price_per_mwh("EUR") if _PRICE.search(header) else MW if _POWER.search(header) else None
    )
    return label._replace(name=", ".join([*filter(None, map(keys.get, _KEYS)), label.name]))
