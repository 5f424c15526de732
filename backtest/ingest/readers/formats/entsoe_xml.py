"""ENTSO-E's market documents: prices, forecasts, generation, load and imbalance prices."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

import numpy as np

from backtest.clock import HOUR_S, YEARS
from backtest.errors import InputError
from backtest.ingest.readers import limits
from backtest.ingest.readers.formats.entsoe import AREAS, COUPLED_QUARTER_HOURS_S, PRICE, in_sequence
from backtest.ingest.readers.numbers import LARGEST
from backtest.ingest.readers.raw_series import Label, RawSeries
from backtest.ingest.readers.sheets.typed import NoRowsError
from backtest.ingest.readers.table import Table, join_columns
from backtest.ingest.readers.units import MW, Unit, parse_unit
from uncertainty.arrays import Floats

_ROOTS = ("Publication_MarketDocument", "GL_MarketDocument", "Balancing_MarketDocument")
_REFUSAL = "Acknowledgement_MarketDocument"
_VALUES = ("price.amount", "quantity", "imbalance_Price.amount")
_PRODUCTION = {
    "B01": "Biomass",
    "B02": "Fossil Brown coal/Lignite",
    "B03": "Fossil Coal-derived gas",
    "B04": "Fossil Gas",
    "B05": "Fossil Hard coal",
    "B06": "Fossil Oil",
    "B07": "Fossil Oil shale",
    "B08": "Fossil Peat",
    "B09": "Geothermal",
    "B10": "Hydro Pumped Storage",
    "B11": "Hydro Run-of-river and poundage",
    "B12": "Hydro Water Reservoir",
    "B13": "Marine",
    "B14": "Nuclear",
    "B15": "Other renewable",
    "B16": "Solar",
    "B17": "Waste",
    "B18": "Wind Offshore",
    "B19": "Wind Onshore",
    "B20": "Other",
    "B25": "Energy storage",
}
_HORIZONS = {"A01": "Day-ahead", "A40": "Intraday", "A18": "Current", "A31": "Week-ahead", "A16": ""}
_IMBALANCE = {"A04": "+ Imbalance Price", "A05": "- Imbalance Price", "": "Imbalance Price"}
_ZONES = {code: zone for zone, code in AREAS.items()}


class RefusalError(InputError):
    """A document holds ENTSO-E's `reason` for sending no data."""

    def __init__(self, source: str, reason: str) -> None:
        super().__init__(
            f"{source} holds no data, but this reply from ENTSO-E: {reason:.300}\nDownload it again."
        )
        self.reason = reason


def read(text: str, source: str) -> Table:
    if "<!ENTITY" in text:
        raise InputError(
            f"{source} declares XML entities, which no market document needs.\nDownload it again."
        )
    tracks: list[RawSeries] = []
    count = 0
    try:
        for document, series in _time_series(text, source):
            for period in series.findall("Period"):
                tracks += (new := list(_tracks(document, series, period, source, count)))
                count += sum(len(track.values) for track in new)
    except InputError:
        raise
    except (ParseError, ValueError, OverflowError) as error:
        raise InputError(
            f"{source} is no whole ENTSO-E document: {error!s:.120}.\nDownload it again."
        ) from None
    if not tracks:
        raise NoRowsError(f"{source} holds no values.\nDownload it again, for a period that has some.")
    tracks = sorted(
        _with_areas(_auctions_apart(tracks)), key=lambda track: (track.label.secondary, track.label.name)
    )
    return Table(source, "ENTSO-E XML", "UTC", join_columns(tracks, source))


def _time_series(text: str, source: str) -> Iterator[tuple[Element, Element]]:
    """The document and each of its series, which is dropped once it is read."""
    parser: Any = XMLPullParser(("start", "end"))
    text, root = text.lstrip(), None
    for start in range(0, len(text), 1 << 20):
        parser.feed(text[start : start + (1 << 20)])
        for event, element in parser.read_events():
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                root = _checked(element, source) if root is None else root
            elif element.tag == "TimeSeries" and root is not None:
                yield root, element
                element.clear()
    parser.close()
    if root is not None and root.tag == _REFUSAL:
        raise RefusalError(source, " ".join(_text(reason, "text") for reason in root.iter("Reason")))


def _checked(root: Element, source: str) -> Element:
    if root.tag not in (*_ROOTS, _REFUSAL):
        raise InputError(
            f'{source} is XML of the kind "{root.tag:.60}", and only ENTSO-E\'s prices, forecasts, '
            "generation and load are read.\nExport the data as CSV."
        )
    return root


def _tracks(
    document: Element, series: Element, period: Element, source: str, count: int
) -> Iterator[RawSeries]:
    """A track for each category of the period's points."""
    start_s, end_s = (_moment_s(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    step_s = _step_s(_text(period, "resolution"), source)
    if end_s <= start_s or (end_s - start_s) % step_s:
        raise ValueError(f"the period from {_text(period, 'timeInterval/start')} is no whole number of steps")
    curve = _text(series, "curveType") or "A01"
    if curve not in ("A01", "A03"):
        raise InputError(
            f"{source} has curve type {curve:.20}, and only A01 and A03 are read.\nExport it as CSV."
        )
    points: dict[str, list[Element]] = {}
    for point in period.findall("Point"):
        points.setdefault(_text(point, "imbalance_Price.category"), []).append(point)
    intervals = (end_s - start_s) // step_s
    limits.check_values(count + intervals * len(points), source)
    for category, members in points.items():
        edges_s = start_s + step_s * np.arange(intervals + 1)
        label = _label(document, series, category)
        track = RawSeries(
            source, label, edges_s[:-1], edges_s[1:], _values(members, intervals, holds=curve == "A03")
        )
        yield replace(track.converted(), provisional=_text(document, "docStatus/value") == "A01")


def _values(points: list[Element], intervals: int, *, holds: bool) -> Floats:
    """With curve type A03, a value `holds` until the next point or the period's end."""
    rows = np.array([int(_text(point, "position")) - 1 for point in points])
    if rows.min() < 0 or rows.max() >= intervals or len(np.unique(rows)) < len(rows):
        raise ValueError("a position lies outside its period, or comes twice")
    texts = (next(filter(None, (_text(point, tag) for tag in _VALUES)), "nan") for point in points)
    values = np.full(intervals, np.nan)
    values[rows] = [float(text.replace("_", "?")) for text in texts]
    if (np.abs(values) > LARGEST).any():
        raise ValueError("a value is not finite")
    if not holds:
        return values
    latest = np.zeros(intervals, dtype=np.int64)
    latest[rows] = rows
    return values[np.maximum.accumulate(latest)]


def _label(document: Element, series: Element, category: str) -> Label:
    domains = [
        child for parent in (series, document) for child in parent if child.tag.endswith("_Domain.mRID")
    ]
    code = (domains[0].text or "").strip() if domains else ""
    label = Label("", _unit(series), area=_ZONES.get(code, code))
    kind = _text(document, "type")
    if kind == "A85":
        return label._replace(name=_IMBALANCE.get(category, f"Imbalance Price {category}"))
    if kind == "A44":
        intraday = _text(series, "contract_MarketAgreement.type") not in ("", "A01")
        label = label._replace(name="Intraday Price" if intraday else PRICE, secondary=intraday)
        return in_sequence(label, _text(series, "classificationSequence_AttributeInstanceComponent.position"))
    production = _text(series, "MktPSRType/psrType")
    consumed = series.find("outBiddingZone_Domain.mRID") is not None and kind != "A65"
    parts = (
        _text(series, "MktPSRType/PowerSystemResources/name"),
        _PRODUCTION.get(production, production)
        or {"A65": "Load", "A71": "Generation"}.get(kind, f"Document {kind}"),
        "Consumption" if consumed else "",
        _HORIZONS.get(process := _text(document, "process.processType"), process),
    )
    return label._replace(name=", ".join(filter(None, parts)), secondary=consumed)


def _unit(series: Element) -> Unit | None:
    if currency := _text(series, "currency_Unit.name"):
        text = f"{currency}/{(_text(series, 'price_Measure_Unit.name') or 'MWH').replace('WH', 'Wh')}"
    else:
        text = _text(series, "quantity_Measure_Unit.name")
    unit = MW if text == "MAW" else parse_unit(text.replace("KWT", "kW"))
    if text and unit is None:
        raise ValueError(f'its unit "{text}" is unknown')
    return unit


def _auctions_apart(tracks: list[RawSeries]) -> Iterator[RawSeries]:
    """In older documents, which name no sequence, quarter-hours beside hours are the second auction."""
    prices = [(track, track.end_s[0] - track.start_s[0]) for track in tracks if track.label.name == PRICE]
    hourly = [track for track, step_s in prices if step_s == HOUR_S]
    finer = [
        track for track, step_s in prices if step_s < HOUR_S and track.start_s[0] < COUPLED_QUARTER_HOURS_S
    ]
    twins = {
        track.label.area
        for track in finer
        for other in hourly
        if other.start_s[0] <= track.start_s[0] < other.end_s[-1] and other.label == track.label
    }
    for track in tracks:
        second = track.label.area in twins and track in finer
        yield replace(track, label=in_sequence(track.label, "2")) if second else track


def _with_areas(tracks: Iterator[RawSeries]) -> list[RawSeries]:
    """Names each series' area, if the document has several."""
    listed = list(tracks)
    if len({track.label.area for track in listed}) == 1:
        return listed
    return [replace(t, label=t.label._replace(name=f"{t.label.area}, {t.label.name}")) for t in listed]


def _step_s(resolution: str, source: str) -> int:
    if found := re.fullmatch(r"PT([1-9]\d{0,2})([MH])", resolution):
        return int(found[1]) * (60 if found[2] == "M" else HOUR_S)
    raise InputError(
        f'{source} has the resolution "{resolution:.20}".\nUse data in steps of minutes or hours.'
    )


def _moment_s(text: str) -> int:
    moment = dt.datetime.fromisoformat(text)
    if moment.tzinfo is None or moment.year not in YEARS:
        raise ValueError(f'"{text}" is no time in UTC')
    return int(moment.timestamp())


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
