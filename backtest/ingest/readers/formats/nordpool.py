"""Nord Pool's Elspot tables, with the unit in the title, and the exports of its data portal."""

import re

from backtest.ingest.readers.layout import Customs, Layout, plain_label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.units import parse_unit

_CUSTOMS = Customs("Europe/Oslo", "day-first")
_TITLE = re.compile(r"(?:Elspot|Regulating|Consumption|Production|Wind).* in (\S+)", re.IGNORECASE)


def layout(sheet: Sheet) -> Layout | None:
    if sheet.has(r"Delivery Start \(.+\)", r"Delivery End \(.+\)"):
        return Layout("Nord Pool", times=_CUSTOMS, decimal="point")
    title = _TITLE.match(sheet.title)
    if not title or not sheet.has("Hours"):
        return None
    unit = parse_unit(title[1])
    return Layout("Nord Pool", lambda header, _: plain_label(header, unit), _CUSTOMS)
