"""Elia's open data, for Belgium. It has no day-ahead prices."""

import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from backtest.clock import Calendar
from backtest.ingest.downloads.replies import ColumnPart, Reply, field_series, json_records
from backtest.ingest.downloads.service import Dataset, Kind, Pace, Request, Say, Service, TimeSpan, between
from backtest.ingest.readers.hints import DecimalMark
from backtest.ingest.readers.units import MW, price_per_mwh

_STEP_S = 900
_FORECAST = "dayahead11hforecast"
"""Of Elia's forecasts, only this one comes before the gate."""

_WIND_PARTS = 5
_WIND_KEYS = ("offshoreonshore", "region", "gridconnectiontype")
_PUBLISHED = {"imbalance": "end+24h", "output": "end+2h", "forecast": "D-1 11:00"}
_ONE_PRICE = dict.fromkeys(("surplus_price", "shortfall_price"), "imbalanceprice")
_TWO_PRICES = {"surplus_price": "positiveimbalanceprice", "shortfall_price": "negativeimbalanceprice"}
_BELGIUM = {"region": "Belgium"}
_BELGIAN_TOTAL = _BELGIUM | {"gridconnectiontype": "Total"}

# Solar moved to a new dataset on 2026-10-26, at an hour that is not known. Both are asked for that day.
_OLD_SOLAR, _NEW_SOLAR = between(end="2026-10-26T23:00Z"), between("2026-10-25T23:00Z")


class _EliaTable(NamedTuple):
    """One of Elia's datasets. `fields` has the field of its records for each column.

    `only` picks the rows of the whole country. Without it, the rows of one time are parts to add up.
    """

    name: str
    fields: Mapping[str, str]
    span: TimeSpan = between()
    only: Mapping[str, str] | None = None
    decimal: DecimalMark = "point"
    live: bool = False
    """Whether it has today and later, which the others get a day late."""


_TABLES: dict[Kind, Sequence[_EliaTable]] = {
    "imbalance": (
        _EliaTable("ods047", _TWO_PRICES, between(end="2024-05-21T22:00Z")),
        _EliaTable("ods134", _ONE_PRICE, between("2024-05-21T22:00Z")),
        _EliaTable("ods162", _ONE_PRICE, live=True),
    ),
    "output": (
        _EliaTable("ods031", {"wind": "measured"}),
        _EliaTable("ods032", {"solar": "measured"}, _OLD_SOLAR, _BELGIUM),
        _EliaTable("ods209", {"solar": "measured_upscaled"}, _NEW_SOLAR, _BELGIAN_TOTAL, "comma"),
    ),
    "forecast": (
        _EliaTable("ods031", {"wind_forecast": _FORECAST}),
        _EliaTable("ods086", {"wind_forecast": _FORECAST}, live=True),
        _EliaTable("ods032", {"solar_forecast": _FORECAST}, _OLD_SOLAR, _BELGIUM),
        _EliaTable("ods209", {"solar_forecast": _FORECAST}, _NEW_SOLAR, _BELGIAN_TOTAL),
        _EliaTable("ods210", {"solar_forecast": _FORECAST}, _NEW_SOLAR, _BELGIAN_TOTAL, live=True),
    ),
}


def _datasets(kind: Kind, zone: str) -> Sequence[Dataset]:
    calendar = Calendar("Europe/Brussels")
    from_today = between()._replace(start_s=calendar.moment_s(calendar.local(int(time.time())).date()))
    return [
        Dataset(
            name=table.name,
            request=partial(_request, table),
            read=partial(_read, table, kind),
            area=zone,
            licence="Elia Open Data Licence, reported as CC BY 4.0",
            published=_PUBLISHED[kind],
            slice_days=91,
            span=table.span.within(from_today) if table.live else table.span,
            superseded=table.live or table.span == _OLD_SOLAR,
            columns=() if _is_wind(table) else tuple(table.fields),
            parts=_WIND_PARTS if _is_wind(table) else 1,
        )
        for table in _TABLES[kind]
    ]


def _is_wind(table: _EliaTable) -> bool:
    return any(column.startswith("wind") for column in table.fields)


def _request(table: _EliaTable, span: TimeSpan) -> Request:
    start, end = span.written("%Y-%m-%dT%H:%M:%SZ")
    terms = [f"datetime >= date'{start}'", f"datetime < date'{end}'"]
    terms += [f'{field} = "{value}"' for field, value in (table.only or {}).items()]
    path = f"/api/explore/v2.1/catalog/datasets/{table.name}/exports/json"
    return Request(path, {"where": " AND ".join(terms), "order_by": "datetime", "timezone": "UTC"})


def _read(table: _EliaTable, kind: Kind, reply: Reply, _: Say) -> Sequence[ColumnPart] | None:
    if reply.status != 200:
        return None
    groups: dict[str, list[Mapping[str, object]]] = {}
    for record in json_records(reply.content):
        if all(record.get(field) == value for field, value in (table.only or {}).items()):
            keys = [] if table.only else [str(record[key]).title() for key in _WIND_KEYS if record.get(key)]
            groups.setdefault(" ".join(keys), []).append(record)
    unit = price_per_mwh("EUR") if kind == "imbalance" else MW
    return [
        ColumnPart(column, field_series(records, "datetime", field, _STEP_S, unit, table.decimal), name)
        for column, field in table.fields.items()
        for name, records in groups.items()
    ]


SERVICE = Service("elia", "Elia", "https://opendata.elia.be", ("BE",), tuple(_TABLES), _datasets, Pace(5, 1))
