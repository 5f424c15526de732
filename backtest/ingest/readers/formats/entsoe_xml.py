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

_AGAIN = "Download it again."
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
        fault = f"{source} holds no data, but this reply from ENTSO-E: {reason:.300}"
        super().__init__(f"{fault}\n{_AGAIN}")
        self.reason = reason


def read(text: str, source: str) -> Table:
    """The series of a market document. `RefusalError` is raised for an acknowledgement without data."""
    if "<!ENTITY" in text:
        raise InputError(f"{source} declares XML entities, which no market document needs.\n{_AGAIN}")
    raw_series: list[RawSeries] = []
    count = 0
    try:
        for document, series in _time_series(text, source):
            for period in series.findall("Period"):
                for raw in _period_series(document, series, period, source, count):
                    raw_series.append(raw)
                    count += len(raw.values)
    except InputError:
        raise
    except (ParseError, ValueError, OverflowError) as error:
        raise InputError(f"{source} is no whole ENTSO-E document: {error!s:.120}.\n{_AGAIN}") from None
    if not raw_series:
        raise NoRowsError(f"{source} holds no values.\nDownload it again, for a period that has some.")
    raw_series = _with_areas(list(_auctions_apart(raw_series)))
    raw_series.sort(key=lambda raw: (raw.label.secondary, raw.label.name))
    return Table(source, "ENTSO-E XML", "UTC", join_columns(raw_series, source))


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


def _period_series(
    document: Element, series: Element, period: Element, source: str, count: int
) -> Iterator[RawSeries]:
    """A series for each category of the period's points. `count` values have been read before."""
    start_s, end_s = (_moment_s(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    step_s = _step_s(_text(period, "resolution"), source)
    if end_s <= start_s or (end_s - start_s) % step_s:
        raise ValueError(f"the period from {_text(period, 'timeInterval/start')} is no whole number of steps")
    curve = _text(series, "curveType") or "A01"
    if curve not in ("A01", "A03"):
        fault = f"{source} has curve type {curve:.20}, and only A01 and A03 are read."
        raise InputError(f"{fault}\nExport it as CSV.")
    points: dict[str, list[Element]] = {}
    for point in period.findall("Point"):
        points.setdefault(_text(point, "imbalance_Price.category"), []).append(point)
    intervals = (end_s - start_s) // step_s
    limits.check_values(count + intervals * len(points), source)
    for category, members in points.items():
        edges_s = start_s + step_s * np.arange(intervals + 1)
        label = _label(document, series, category)
        values = _values(members, intervals, holds=curve == "A03")
        raw = RawSeries(source, label, edges_s[:-1], edges_s[1:], values)
        yield replace(raw.converted(), provisional=_text(document, "docStatus/value") == "A01")


def _values(points: list[Element], intervals: int, *, holds: bool) -> Floats:
    """The value of each interval. With curve type A03, one `holds` until the next point or the end."""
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
    domains = [child for child in (*series, *document) if child.tag.endswith("_Domain.mRID")]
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
    words = (
        _text(series, "MktPSRType/PowerSystemResources/name"),
        _PRODUCTION.get(production, production)
        or {"A65": "Load", "A71": "Generation"}.get(kind, f"Document {kind}"),
        "Consumption" if consumed else "",
        _HORIZONS.get(process := _text(document, "process.processType"), process),
    )
    return label._replace(name=", ".join(filter(None, words)), secondary=consumed)


def _unit(series: Element) -> Unit | None:
    if currency := _text(series, "currency_Unit.name"):
        text = f"{currency}/{(_text(series, 'price_Measure_Unit.name') or 'MWH').replace('WH', 'Wh')}"
    else:
        text = _text(series, "quantity_Measure_Unit.name")
    unit = MW if text == "MAW" else parse_unit(text.replace("KWT", "kW"))
    if text and unit is None:
        raise ValueError(f'its unit "{text}" is unknown')
    return unit


def _auctions_apart(raw_series: list[RawSeries]) -> Iterator[RawSeries]:
    """In older documents, which name no sequence, quarter-hours beside hours are the second auction."""
    prices = [raw for raw in raw_series if raw.label.name == PRICE]
    steps_s = {raw: raw.end_s[0] - raw.start_s[0] for raw in prices}
    hourly = [raw for raw in prices if steps_s[raw] == HOUR_S]
    finer = [raw for raw in prices if steps_s[raw] < HOUR_S and raw.start_s[0] < COUPLED_QUARTER_HOURS_S]
    twins = {
        raw.label.area
        for raw in finer
        for other in hourly
        if other.start_s[0] <= raw.start_s[0] < other.end_s[-1] and other.label == raw.label
    }
    for raw in raw_series:
        second = raw.label.area in twins and raw in finer
        yield replace(raw, label=in_sequence(raw.label, "2")) if second else raw


def _with_areas(raw_series: list[RawSeries]) -> list[RawSeries]:
    """Names each series' area, if the document has several."""
    if len({raw.label.area for raw in raw_series}) == 1:
        return raw_series
    labels = (raw.label._replace(name=f"{raw.label.area}, {raw.label.name}") for raw in raw_series)
    return [replace(raw, label=label) for raw, label in zip(raw_series, labels, strict=True)]


def _step_s(resolution: str, source: str) -> int:
    if match := re.fullmatch(r"PT([1-9]\d{0,2})([MH])", resolution):
        return int(match[1]) * (60 if match[2] == "M" else HOUR_S)
    fault = f'{source} has the resolution "{resolution:.20}".'
    raise InputError(f"{fault}\nUse data in steps of minutes or hours.")


def _moment_s(text: str) -> int:
    moment = dt.datetime.fromisoformat(text)
    if moment.tzinfo is None or moment.year not in YEARS:
        raise ValueError(f'"{text}" is no time in UTC')
    return int(moment.timestamp())


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
