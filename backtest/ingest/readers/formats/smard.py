"""SMARD, of the Bundesnetzagentur, in German and English. Output is energy per interval."""

import re

from backtest.ingest.readers.layout import Customs, Keys, Layout, plain_label
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.sheets.sheet import Sheet

_RESOLUTION = r" ?(?:Originalauflösung|Berechnete Auflösung|(?:Original|Calculated) resolution)\w*"
_SERIES = (
    r"(?:Deutschland|Germany|DE/AT/LU|Österreich|Austria"
    r"|Biomass|Wind o|Photovolta|.*Netzlast|grid load|Residual)"
    r".*\[(?:MWh|(?:€|Euro)/MWh)\]"
)


def layout(sheet: Sheet) -> Layout | None:
    # Anyone may head a table with "Datum;Uhrzeit", so the series must be SMARD's too.
    is_smard = sheet.has(f".*\\]{_RESOLUTION}") or sheet.has(_SERIES) or "smard" in sheet.title.lower()
    spans = sheet.has("Datum von", "Datum bis", r".*\[.+\].*")
    times = ("Start date|Datum von",), ("Datum", "Uhrzeit|Anfang"), ("Date", "Time of day|Start")
    if spans or (is_smard and any(sheet.has(*headers) for headers in times)):
        return Layout("SMARD", _label, Customs("Europe/Berlin", sure=is_smard), two_decimals=is_smard)
    return None


def _label(header: str, _: Keys) -> Label:
    return plain_label(re.sub(f"{_RESOLUTION}$", "", header, flags=re.IGNORECASE))._replace(header=header)
