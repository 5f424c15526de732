"""Energy-Charts, of Fraunhofer ISE. Prices are by bidding zone, and output is by country."""

import json
from collections.abc import Mapping, Sequence
from functools import partial

from backtest.clock import Calendar
from backtest.errors import DownloadError
from backtest.ingest.downloads.replies import ColumnPart, Reply, wind_parts
from backtest.ingest.downloads.service import Dataset, Kind, Pace, Request, Say, Service, TimeSpan, between
from backtest.ingest.readers.detect import read_content
from backtest.ingest.readers.formats.entsoe import AREAS
from backtest.ingest.readers.hints import Hints
from backtest.ingest.readers.sheets.typed import NoRowsError
from backtest.ingest.readers.table import Unread

_OPEN = "CC BY 4.0, credit Energy-Charts.info"
_PRIVATE = "for private and internal use only: no external or commercial use, of derived data either"
_OPEN_COUNTRIES = ("AT", "BE", "CH", "CZ", "FR", "HU", "NL", "PL", "SI")
_OPEN_PRICES = (*_OPEN_COUNTRIES, "DE-LU", "DE-AT-LU", "DK1", "DK2", "IT-North", "NO2", "SE4")
"""The bidding zones whose prices have an open licence."""

_MORE_ZONES = ("IT-Calabria", "IT-Centre-North", "IT-Centre-South", "IT-Sardinia", "IT-Sicily", "IT-South")
_LANDLOCKED = ("AT", "CH", "CZ", "HU", "SK")
_OUTPUT = {
    "wind_onshore": "Wind onshore",
    "wind_offshore": "Wind offshore",
    "solar": "Solar",
    "river": "Hydro Run-of-River",
}
_QUARTER_HOURS = "2025-09-30T22:00Z"
_SLICE_DAYS = 364


def _datasets(kind: Kind, zone: str) -> Sequence[Dataset]:
    return _price_datasets(zone) if kind == "price" else _country_datasets(kind, zone)


def _price_datasets(zone: str) -> list[Dataset]:
    """One for the auction's hours, and one for its quarter-hours."""
    licence = "CC BY 4.0, credit Bundesnetzagentur | SMARD.de" if zone in _OPEN_PRICES else _PRIVATE
    request, read = partial(_request, "/price", {"bzn": zone}), partial(_read, {"price": "price"})
    spans = between(end=_QUARTER_HOURS), between(_QUARTER_HOURS)
    return [Dataset("price", request, read, zone, licence, "D-1 13:00", _SLICE_DAYS, span) for span in spans]


def _country_datasets(kind: Kind, zone: str) -> list[Dataset]:
    """One for all the output of a zone's country, or one for each of its forecasts."""
    country = zone[:2]
    note = ""
    if zone != country:
        note = f"Output and forecasts are those of the country {country}, not of {zone}."
    columns = {c: name for c, name in _OUTPUT.items() if c != "wind_offshore" or country not in _LANDLOCKED}

    def dataset(name: str, published: str, columns: Mapping[str, str], **parameters: str) -> Dataset:
        request = partial(_request, f"/{name}", {"country": country.lower(), **parameters})
        read = partial(_read, columns)
        return Dataset(
            name, request, read, country, _OPEN, published, _SLICE_DAYS, columns=tuple(columns), note=note
        )

    if kind == "output":
        return [dataset("public_power", "end+2h", columns)]
    # The hour of issue is not known, so the forecast counts as one from after the gate.
    forecast = partial(dataset, "public_power_forecast", "D-1 18:00", forecast_type="day-ahead")
    return [
        forecast({f"{column}_forecast": f"{column}, day-ahead"}, production_type=column)
        for column in columns
        if column != "river"
    ]


def _request(path: str, parameters: Mapping[str, str], span: TimeSpan) -> Request:
    start, end = TimeSpan(span.start_s, span.end_s - 60).written("%Y-%m-%dT%H:%MZ")  # the end is included
    return Request(path, {**parameters, "start": start, "end": end})


def _read(columns: Mapping[str, str], reply: Reply, say: Say) -> Sequence[ColumnPart] | None:
    if reply.status != 200:
        return [] if reply.status == 404 else None
    try:
        table = read_content(reply.content, "The reply", Hints())
    except NoRowsError:
        return []
    by_name = {column.label.name.lower(): column for column in table.columns}
    if table.format != "Energy-Charts" or (len(columns) == 1 and not by_name.keys() & set(columns.values())):
        raise DownloadError(f"The reply holds other series than were asked for: {', '.join(by_name):.200}.")
    if json.loads(reply.content).get("deprecated"):
        say("Energy-Charts will retire this interface within six months. Look for a newer Wattfolio.")
    parts: list[ColumnPart] = []
    for column, name in columns.items():
        series = by_name.get(name.lower())
        if isinstance(series, Unread) and series.damaged:
            raise series.error
        raw = None if isinstance(series, Unread) else series
        if raw and column == "price":
            raw = raw.as_auction(Calendar("Europe/Brussels"))
        parts += wind_parts(column, raw)
    return parts


SERVICE = Service(
    name="energy-charts",
    publisher="Energy-Charts",
    url="https://api.energy-charts.info",
    zones=[*AREAS, *_MORE_ZONES],
    kinds=("price", "output", "forecast"),
    datasets=_datasets,
    pace=Pace(2, 60),
)
