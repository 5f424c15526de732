"""Open Power System Data's time series. A column's name tells what it is, but not its unit."""

import re

from backtest.ingest.readers.layout import Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.timing.labels import Customs
from backtest.ingest.readers.units import MW, SHARE, parse_unit, price_per_mwh, split_header

_NAME = re.compile(r"([A-Z]{2}(?:_\w+?)?)_(?:load|price|solar|wind|hydro)", re.IGNORECASE)
_OWN_CURRENCY = ("GB", "PL", "RO", "BG", "UA")
"""These have had prices in other money than euros, and the file does not say when."""


def layout(sheet: Sheet) -> Layout | None:
    return (
        Layout("Open Power System Data", _label, Customs("UTC"), "point")
        if sheet.has("utc_timestamp")
        else None
    )


def _label(header: str, _: Keys) -> Label:
    found, name = _NAME.match(header), header.lower()
    if not found or split_header(header)[1]:
        return plain_label(header)
    area = found[1].upper()
    if "_price_" in name:
        unit = (
            price_per_mwh("GBP")
            if area[:2] == "GB"
            else parse_unit("per MWh")
            if area[:2] in _OWN_CURRENCY
            else price_per_mwh("EUR")
        )
    else:
        unit = (
            SHARE
            if name.endswith("_profile")
            else MW
            if re.search("_(?:load|generation|capacity)", name)
            else None
        )
    return Label(header, unit, header, area)
