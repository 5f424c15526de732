"""ENTSO-E's Transparency Platform. It needs a token."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from backtest.clock import HOUR_S
from backtest.errors import DownloadError, InputError
from backtest.ingest.downloads.replies import ColumnPart, Reply, wind_parts
from backtest.ingest.downloads.service import (
    Dataset,
    Key,
    Kind,
    Pace,
    Request,
    Say,
    Service,
    SpanTooLongError,
    TimeSpan,
)
from backtest.ingest.readers.detect import read_content
from backtest.ingest.readers.formats.entsoe import AREAS, COUPLED_QUARTER_HOURS_S, PRICE
from backtest.ingest.readers.formats.entsoe_xml import RefusalError
from backtest.ingest.readers.hints import Hints
from backtest.ingest.readers.raw_series import RawSeries
from backtest.ingest.readers.sheets.typed import NoRowsError
from backtest.ingest.readers.table import Unread

_SLICE_DAYS = 28
"""Some items allow a month to a request, and no month is shorter."""

_NO_DATA = "No matching data found"
_KEY = Key(
    "ENTSOE_TOKEN", "securityToken", "Register on its site, and ask transparency@entsoe.eu for access."
)
_TWO_AUCTIONS = ("AT", "DE-LU")
_RESERVED = "credit ENTSO-E; not on its list for free re-use, so its owners' rights apply"
_UNCONFIRMED = "credit ENTSO-E; free re-use is unconfirmed"
_OUTPUT = {"Wind Onshore": "wind_onshore", "Wind Offshore": "wind_offshore", "Solar": "solar"}
_COLUMNS: dict[Kind, Mapping[str, Sequence[str]]] = {
    "price": {PRICE: ["price"]},
    "imbalance": {
        "+ Imbalance Price": ["surplus_price"],
        "- Imbalance Price": ["shortfall_price"],
        "Imbalance Price": ["surplus_price", "shortfall_price"],
    },
    "output": {name: [column] for name, column in _OUTPUT.items()}
    | {"Hydro Run-of-river and poundage": ["river"]},
    "forecast": {f"{name}, Day-ahead": [f"{column}_forecast"] for name, column in _OUTPUT.items()},
}


def _datasets(kind: Kind, zone: str) -> Sequence[Dataset]:
    area = AREAS.get(zone, zone)
    prices = {"in_Domain": area, "out_Domain": area, "contract_MarketAgreement.type": "A01"}
    two_auctions = kind == "price" and area in map(AREAS.get, _TWO_AUCTIONS)
    if two_auctions:
        prices["classificationSequence_AttributeInstanceComponent.position"] = "1"
    document, parameters, licence, published = {
        "price": ("A44", prices, _RESERVED, "D-1 13:00"),
        "imbalance": ("A85", {"controlArea_Domain": area}, "CC BY 4.0, credit ENTSO-E", "end+24h"),
        "output": ("A75", {"processType": "A16", "in_Domain": area}, _RESERVED, "end+2h"),
        "forecast": ("A69", {"processType": "A01", "in_Domain": area}, _UNCONFIRMED, "D-1 18:00"),
    }[kind]
    request = partial(_request, {"documentType": document, **parameters})
    read = partial(_read, _COLUMNS[kind], two_auctions)
    columns = tuple(column for names in _COLUMNS[kind].values() for column in names)
    return [Dataset(document, request, read, zone, licence, published, _SLICE_DAYS, columns=columns)]


def _request(parameters: Mapping[str, str], span: TimeSpan) -> Request:
    start, end = span.written("%Y%m%d%H%M")
    return Request("/api", {**parameters, "periodStart": start, "periodEnd": end})


def _read(
    columns: Mapping[str, Sequence[str]], two_auctions: bool, reply: Reply, _: Say
) -> Sequence[ColumnPart] | None:
    """The parts in a reply. Its content decides, not its status: "no data" comes with 200 or an error."""
    try:
        table = read_content(reply.content, "The reply", Hints())
    except RefusalError as refusal:
        if _NO_DATA in refusal.reason:
            return []
        too_long = re.search(r"\bP\d+[DMY]\b|exceed|larger than|maximum", refusal.reason, re.IGNORECASE)
        raise (SpanTooLongError if too_long else DownloadError)(f"ENTSO-E says: {refusal.reason}") from None
    except InputError as error:
        if reply.status == 200 and not isinstance(error, NoRowsError):
            raise
        return [] if reply.status == 200 else None
    if reply.status != 200 or table.format != "ENTSO-E XML":
        return None
    parts: list[ColumnPart] = []
    for series in table.columns:
        for column in columns.get(series.label.name, ()):
            if isinstance(series, Unread):
                raise series.error
            parts += wind_parts(column, _coupled(series) if two_auctions else series)
    return parts


def _coupled(raw: RawSeries) -> RawSeries:
    """The coupled auction's prices. Before it had quarter-hours, changes within the hour are EXAA's."""
    finer = (raw.end_s - raw.start_s < HOUR_S) & (raw.start_s < COUPLED_QUARTER_HOURS_S)
    changes = (np.abs(np.diff(raw.values)) > 0) & (raw.start_s[1:] % HOUR_S != 0) & finer[1:]
    return raw.take(np.flatnonzero(~finer)) if changes.any() else raw


SERVICE = Service(
    name="entsoe",
    publisher="ENTSO-E",
    url="https://web-api.tp.entsoe.eu",
    zones=list(AREAS),
    kinds=tuple(_COLUMNS),
    datasets=_datasets,
    pace=Pace(6, 1),
    key=_KEY,
    zone_code=r"\d\dY[A-Z0-9-]{13}",
    no_data=_NO_DATA.encode(),
)
