"""Energinet's Energi Data Service, as CSV or JSON. A unit ends a column's name, or goes without saying."""

import re

from backtest.ingest.readers.layout import Customs, Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.units import MW, price_per_mwh

_TIME = r"(?:Hour|Time|Minutes\d+)"
_POWER = re.compile(
    r"Forecast.*|.*Power|.*Load|Biomass|Fossil.*|Waste|OtherRenewable|Exchange.*|GrossCon", re.IGNORECASE
)


def layout(sheet: Sheet) -> Layout | None:
    if not (sheet.has(f"{_TIME}UTC", f"{_TIME}DK|PriceArea") or sheet.has(f"{_TIME}DK", "PriceArea")):
        return None
    customs = Customs("Europe/Copenhagen", column=sheet.header(f"{_TIME}UTC"))
    return Layout("Energinet", _label, customs, own_keys=["forecasttype"])


def _label(header: str, keys: Keys) -> Label:
    if currency := re.search("(EUR|DKK)$", header, re.IGNORECASE):
        label = Label(header, price_per_mwh(currency[1].upper()), header)
    else:
        label = plain_label(header, MW if _POWER.fullmatch(header) else None)
    return label._replace(name=", ".join(filter(None, [keys.get("forecasttype"), label.name])))
