"""Energinet's Energi Data Service, for Denmark."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from backtest.clock import HOUR_S
from backtest.ingest.downloads.replies import ColumnPart, Reply, field_series, json_records, wind_parts
from backtest.ingest.downloads.service import Dataset, Kind, Pace, Request, Say, Service, TimeSpan, between
from backtest.ingest.readers.units import MW, price_per_mwh

_QUARTER_S = HOUR_S // 4
_FORECASTS = {"Solar": "solar_forecast", "Onshore Wind": "wind_forecast", "Offshore Wind": "wind_forecast"}
"""The forecast counts small parks at sea as onshore, and the output does not. Only the sums match."""

_PUBLISHED = {"price": "D-1 14:00", "imbalance": "end+24h", "output": "end+1h", "forecast": "D-1 18:00"}


class _EnerginetTable(NamedTuple):
    """One of Energinet's datasets. `time` and `fields` name its records' time and each column's value."""

    name: str
    time: str
    step_s: int
    fields: Mapping[str, str]
    span: TimeSpan = between()
    slice_days: int | None = 182
    superseded: bool = False


_BEFORE_QUARTERS, _SINCE_QUARTERS = between(end="2025-09-30T22:00Z"), between("2025-09-30T22:00Z")
# The older dataset's last hour covers the quarter before the newer one begins.
_OLD_IMBALANCE, _NEW_IMBALANCE = between(end="2025-03-04T12:00Z"), between("2025-03-04T11:15Z")
_SPOT, _DAY_AHEAD = {"price": "SpotPriceEUR"}, {"price": "DayAheadPriceEUR"}
_IMBALANCE = {"imbalance": "ImbalancePriceEUR"}
_OUTPUT = {"wind_onshore": "OnshoreWindPower", "wind_offshore": "OffshoreWindPower", "solar": "SolarPower"}

# The two retired datasets are not sliced: Elspotprices allows only one request in five minutes.
_TABLES: dict[Kind, Sequence[_EnerginetTable]] = {
    "price": (
        _EnerginetTable("Elspotprices", "HourUTC", HOUR_S, _SPOT, _BEFORE_QUARTERS, slice_days=None),
        _EnerginetTable("DayAheadPrices", "TimeUTC", _QUARTER_S, _DAY_AHEAD, _SINCE_QUARTERS),
    ),
    "imbalance": (
        _EnerginetTable(
            "RegulatingBalancePowerdata",
            "HourUTC",
            HOUR_S,
            _IMBALANCE,
            _OLD_IMBALANCE,
            slice_days=None,
            superseded=True,
        ),
        _EnerginetTable("ImbalancePrice", "TimeUTC", _QUARTER_S, _IMBALANCE, _NEW_IMBALANCE),
    ),
    "output": (_EnerginetTable("GenerationProdTypeExchange", "TimeUTC", HOUR_S, _OUTPUT),),
    "forecast": (_EnerginetTable("Forecasts_Hour", "HourUTC", HOUR_S, {}),),
}


def _datasets(kind: Kind, zone: str) -> Sequence[Dataset]:
    return [
        Dataset(
            name=table.name,
            request=partial(_request, table, zone),
            read=partial(_read, table, kind, zone),
            area=zone,
            licence="CC BY 4.0, credit Energinet (www.energidataservice.dk)",
            published=_PUBLISHED[kind],
            slice_days=table.slice_days,
            span=table.span,
            superseded=table.superseded,
        )
        for table in _TABLES[kind]
    ]


def _request(table: _EnerginetTable, zone: str, span: TimeSpan) -> Request:
    start, end = span.written("%Y-%m-%dT%H:%M")
    area = json.dumps({"PriceArea": [zone]}, separators=(",", ":"))
    parameters = {"start": start, "end": end, "timezone": "UTC", "filter": area, "limit": "0"}
    return Request(f"/dataset/{table.name}", parameters)


def _read(table: _EnerginetTable, kind: Kind, zone: str, reply: Reply, _: Say) -> Sequence[ColumnPart] | None:
    if reply.status != 200:
        return None
    records = json_records(reply.content, "records")
    records = [record for record in records if record.get("PriceArea", zone) == zone]
    parts: list[ColumnPart] = []
    if kind == "forecast":
        for name, column in _FORECASTS.items():
            of_type = [record for record in records if record.get("ForecastType") == name]
            raw = field_series(of_type, table.time, "ForecastDayAhead", table.step_s, MW)
            parts.append(ColumnPart(column, raw, name))
    unit = MW if kind == "output" else price_per_mwh("EUR")
    for column, field in table.fields.items():
        parts += wind_parts(column, field_series(records, table.time, field, table.step_s, unit))
    return parts


SERVICE = Service(
    name="energinet",
    publisher="Energinet",
    url="https://api.energidataservice.dk",
    zones=("DK1", "DK2"),
    kinds=tuple(_TABLES),
    datasets=_datasets,
    pace=Pace(3, 10),
)
