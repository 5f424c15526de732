"""Energy-Charts, of Fraunhofer ISE. Prices are by bidding zone, and output is by country."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from backtest.clock import Calendar
from backtest.errors import DownloadError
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
    wind_parts,
)
from backtest.ingest.readers.detect import read_content
from backtest.ingest.readers.formats.entsoe import AREAS
from backtest.ingest.readers.hints import Hints
from backtest.ingest.readers.sheets.typed import NoRowsError
from backtest.ingest.readers.table import Unread

_OPEN = "CC BY 4.0, credit Energy-Charts.info"
_OPEN_PRICES = (
    "AT",
    "BE",
    "CH",
    "CZ",
    "DE-LU",
    "DE-AT-LU",
    "DK1",
    "DK2",
    "FR",
    "HU",
    "IT-North",
    "NL",
    "NO2",
    "PL",
    "SE4",
    "SI",
)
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
    country = zone[:2]
    if kind == "price":
        licence = "CC BY 4.0, credit Bundesnetzagentur | SMARD.de"
        if zone not in _OPEN_PRICES:
            licence = (
                "for private and internal use only: no external or commercial use, of derived data either"
            )
        request, read = partial(_request, "/price", {"bzn": zone}), partial(_read, {"price": "price"})
        spans = between(end=_QUARTER_HOURS), between(_QUARTER_HOURS)
        return [
            Dataset("price", request, read, zone, licence, "D-1 13:00", _SLICE_DAYS, span) for span in spans
        ]
    note = (
        f"Output and forecasts are those of the country {country}, not of {zone}." if zone != country else ""
    )
    columns = {c: name for c, name in _OUTPUT.items() if c != "wind_offshore" or country not in _LANDLOCKED}
    if kind == "output":
        request = partial(_request, "/public_power", {"country": country.lower()})
        return [
            Dataset(
                "public_power",
                request,
                partial(_read, columns),
                country,
                _OPEN,
                "end+2h",
                _SLICE_DAYS,
                columns=tuple(columns),
                note=note,
            )
        ]
    # The hour of issue is not known, so the forecast counts as one from after the gate.
    asked = {"country": country.lower(), "forecast_type": "day-ahead"}
    return [
        Dataset(
            "public_power_forecast",
            partial(_request, "/public_power_forecast", asked | {"production_type": column}),
            partial(_read, {f"{column}_forecast": f"{column}, day-ahead"}),
            country,
            _OPEN,
            "D-1 18:00",
            _SLICE_DAYS,
            columns=(f"{column}_forecast",),
            note=note,
        )
        for column in columns
        if column != "river"
    ]


def _request(path: str, parameters: Mapping[str, str], span: Span) -> Request:
    start, end = Span(span.start_s, span.end_s - 60).written("%Y-%m-%dT%H:%MZ")  # the end is included
    return Request(path, {**parameters, "start": start, "end": end})


def _read(columns: Mapping[str, str], reply: Reply, say: Callable[[str], None]) -> Sequence[Part] | None:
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
    parts: list[Part] = []
    for column, name in columns.items():
        found = by_name.get(name.lower())
        if isinstance(found, Unread) and found.damaged:
            raise found.error
        track = None if isinstance(found, Unread) else found
        parts += wind_parts(
            column, track.as_auction(Calendar("Europe/Brussels")) if track and column == "price" else track
        )
    return parts


SERVICE = Service(
    "energy-charts",
    "Energy-Charts",
    "https://api.energy-charts.info",
    [*AREAS, *_MORE_ZONES],
    ("price", "output", "forecast"),
    _datasets,
    Pace(2, 60),
)
