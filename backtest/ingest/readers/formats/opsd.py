"""Open Power System Data's time series. A column's name tells what it is, but not its unit."""

import re

from backtest.ingest.readers.layout import Customs, Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.units import MW, SHARE, Unit, parse_unit, price_per_mwh, split_header

_NAME = re.compile(r"([A-Z]{2}(?:_\w+?)?)_(?:load|price|solar|wind|hydro)", re.IGNORECASE)
_OTHER_CURRENCY = ("GB", "PL", "RO", "BG", "UA")
"""These have had prices in other money than euros, and the file does not say when."""


def layout(sheet: Sheet) -> Layout | None:
    if not sheet.has("utc_timestamp"):
        return None
    return Layout("Open Power System Data", _label, Customs("UTC"), "point")


def _label(header: str, _: Keys) -> Label:
    match, name = _NAME.match(header), header.lower()
    if not match or split_header(header)[1]:
        return plain_label(header)
    area = match[1].upper()
    return Label(header, _unit(name, country=area[:2]), header, area)


def _unit(name: str, country: str) -> Unit | None:
    if "_price_" in name:
        if country == "GB":
            return price_per_mwh("GBP")
        return parse_unit("per MWh") if country in _OTHER_CURRENCY else price_per_mwh("EUR")
    if name.endswith("_profile"):
        return SHARE
    return MW if re.search("_(?:load|generation|capacity)", name) else None
