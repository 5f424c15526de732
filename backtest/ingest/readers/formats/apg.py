"""Austrian Power Grid, in German and English. The repeated autumn hour is 2A, and then 2B."""

from backtest.ingest.readers.layout import Customs, Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet


def layout(sheet: Sheet) -> Layout | None:
    if sheet.has(r"Zeit von \[.+\]", r"Zeit bis \[.+\]"):
        return Layout("APG", _label, Customs("Europe/Vienna"), "comma")
    if sheet.has(r"Time from \[.+\]", r"Time to \[.+\]"):
        return Layout("APG", _label, Customs("Europe/Vienna"), "point")
    return None


def _label(header: str, _: Keys) -> Label:
    """The coupled auction's price is "MC Auktion". EXAA's and the reference price only accompany it."""
    return plain_label(header)._replace(secondary="exaa" in header.lower() or "referen" in header.lower())
