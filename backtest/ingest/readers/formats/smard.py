"""SMARD, of the Bundesnetzagentur, in German and English. Output is energy per interval."""

import re

from backtest.ingest.readers.layout import Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.timing.labels import Customs

_RESOLUTION = r" ?(?:Originalauflösung|Berechnete Auflösung|(?:Original|Calculated) resolution)\w*"
_SERIES = (
    r"(?:Deutschland|Germany|DE/AT/LU|Österreich|Austria"
    r"|Biomass|Wind o|Photovolta|.*Netzlast|grid load|Residual)"
    r".*\[(?:MWh|(?:€|Euro)/MWh)\]"
)


def layout(sheet: Sheet) -> Layout | None:
    # Anyone may head a table with "Datum;Uhrzeit", so the series must be SMARD's too.
    own_series = sheet.has(f".*\\]{_RESOLUTION}") or sheet.has(_SERIES) or "smard" in sheet.title.lower()
    spans = sheet.has("Datum von", "Datum bis", r".*\[.+\].*")
    times = ("Start date|Datum von",), ("Datum", "Uhrzeit|Anfang"), ("Date", "Time of day|Start")
    if spans or (own_series and any(sheet.has(*headers) for headers in times)):
        return Layout("SMARD", _label, Customs("Europe/Berlin", sure=own_series), two_decimals=own_series)
    return None


def _label(header: str, _: Keys) -> Label:
    return plain_label(re.sub(f"{_RESOLUTION}$", "", header, flags=re.IGNORECASE))._replace(header=header)
