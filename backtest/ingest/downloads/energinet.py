"""Energinet's Energi Data Service, for Denmark."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from backtest.clock import HOUR_S
from backtest.ingest.downloads.service import (
    Dataset,
    Kind,
    Pace,
    Part,
    Reply,
    Request,
    Service,
    Span,
    between,
    field_track,
    json_records,
    wind_parts,
)
from backtest.ingest.readers.units import MW, price_per_mwh

_QUARTER_S = HOUR_S // 4
_FORECASTS = {"Solar": "solar_forecast", "Onshore Wind": "wind_forecast", "Offshore Wind": "wind_forecast"}
"""The forecast counts small parks at sea as onshore, and the output does not. Only the sums match."""

_PUBLISHED = {"price": "D-1 14:00", "imbalance": "end+24h", "output": "end+1h", "forecast": "D-1 18:00"}


class _Table(NamedTuple):
    name: str
    time: str
    step_s: int
    fields: Mapping[str, str]
    span: Span = between()
    slice_days: int | None = 182
    superseded: bool = False


_TABLES: dict[Kind, Sequence[_Table]] = {
    "price": (
        # This one allows a request every five minutes, so it is asked once.
        _Table(
            "Elspotprices",
            "HourUTC",
            HOUR_S,
            {"price": "SpotPriceEUR"},
            between(end="2025-09-30T22:00Z"),
            None,
        ),
        _Table(
            "DayAheadPrices",
            "TimeUTC",
            _QUARTER_S,
            {"price": "DayAheadPriceEUR"},
            between("2025-09-30T22:00Z"),
        ),
    ),
    "imbalance": (
        # It is retired too. Its last hour covers the quarter before the newer one begins.
        _Table(
            "RegulatingBalancePowerdata",
            "HourUTC",
            HOUR_S,
            {"imbalance": "ImbalancePriceEUR"},
            between(end="2025-03-04T12:00Z"),
            None,
            superseded=True,
        ),
        _Table(
            "ImbalancePrice",
            "TimeUTC",
            _QUARTER_S,
            {"imbalance": "ImbalancePriceEUR"},
            between("2025-03-04T11:15Z"),
        ),
    ),
    "output": (
        _Table(
            "GenerationProdTypeExchange",
            "TimeUTC",
            HOUR_S,
            {"wind_onshore": "OnshoreWindPower", "wind_offshore": "OffshoreWindPower", "solar": "SolarPower"},
        ),
    ),
    "forecast": (_Table("Forecasts_Hour", "HourUTC", HOUR_S, {}),),
}


def _datasets(kind: Kind, zone: str) -> Sequence[Dataset]:
    licence = "CC BY 4.0, credit Energinet (www.energidataservice.dk)"
    return [
        Dataset(
            table.name,
            partial(_request, table, zone),
            partial(_read, table, kind, zone),
            zone,
            licence,
            _PUBLISHED[kind],
            table.slice_days,
            table.span,
            table.superseded,
        )
        for table in _TABLES[kind]
    ]


def _request(table: _Table, zone: str, span: Span) -> Request:
    start, end = span.written("%Y-%m-%dT%H:%M")
    area = json.dumps({"PriceArea": [zone]}, separators=(",", ":"))
    return Request(
        f"/dataset/{table.name}",
        {"start": start, "end": end, "timezone": "UTC", "filter": area, "limit": "0"},
    )


def _read(
    table: _Table, kind: Kind, zone: str, reply: Reply, _: Callable[[str], None]
) -> Sequence[Part] | None:
    if reply.status != 200:
        return None
    records = [
        record for record in json_records(reply.content, "records") if record.get("PriceArea", zone) == zone
    ]
    if kind == "forecast":
        of_type = {
            name: [record for record in records if record.get("ForecastType") == name] for name in _FORECASTS
        }
        return [
            Part(column, field_track(of_type[name], table.time, "ForecastDayAhead", table.step_s, MW), name)
            for name, column in _FORECASTS.items()
        ]
    unit = MW if kind == "output" else price_per_mwh("EUR")
    tracks = {
        column: field_track(records, table.time, field, table.step_s, unit)
        for column, field in table.fields.items()
    }
    return [part for column, track in tracks.items() for part in wind_parts(column, track)]


SERVICE = Service(
    "energinet",
    "Energinet",
    "https://api.energidataservice.dk",
    ("DK1", "DK2"),
    tuple(_TABLES),
    _datasets,
    Pace(3, 10),
)
