"""What ENTSO-E's formats share, so that a series has one name in all of them."""

import datetime as dt

from backtest.ingest.readers.raw_series import Label

PRICE = "Day-ahead Price"

COUPLED_QUARTER_HOURS_S = int(dt.datetime(2025, 9, 30, 22, tzinfo=dt.UTC).timestamp())
"""When the coupled auction went from hours to quarter-hours."""

AREAS = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-AT-LU": "10Y1001A1001A63L",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "IT-North": "10Y1001A1001A73I",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
}
"""The code of each bidding zone."""


def in_sequence(label: Label, sequence: str) -> Label:
    """The label of an auction's price, by the auction's sequence number.

    Sequence 1 is the coupled auction. Any other is a separate one, such as EXAA's, and is named so.
    """
    number = "".join(filter(str.isdigit, sequence)).lstrip("0")
    if number in ("", "1"):
        return label
    return label._replace(name=f"{label.name}, Sequence {number}", header="", secondary=True)
