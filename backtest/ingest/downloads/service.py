"""What a service must say about itself. Each has a file beside this one."""

import datetime as dt
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from backtest.errors import DownloadError
from backtest.ingest.readers.hints import DecimalMark, Hints
from backtest.ingest.readers.layout import Layout
from backtest.ingest.readers.raw_series import Label, RawSeries
from backtest.ingest.readers.sheets.typed import read_lists
from backtest.ingest.readers.tabular import read_sheet
from backtest.ingest.readers.timing.labels import Customs
from backtest.ingest.readers.units import Unit

Kind = Literal["price", "imbalance", "output", "forecast"]
KINDS: tuple[Kind, ...] = ("price", "imbalance", "output", "forecast")


class Span(NamedTuple):
    """From a moment up to, and without, another."""

    start_s: int
    end_s: int

    def within(self, other: "Span") -> "Span":
        return Span(max(self.start_s, other.start_s), min(self.end_s, other.end_s))

    def written(self, layout: str) -> tuple[str, str]:
        """Both moments in UTC."""
        start, end = (format(dt.datetime.fromtimestamp(moment_s, dt.UTC), layout) for moment_s in self)
        return start, end


def between(start: str = "1900-01-01T00:00Z", end: str = "2200-01-01T00:00Z") -> Span:
    return Span(*(int(dt.datetime.fromisoformat(text).timestamp()) for text in (start, end)))


class Request(NamedTuple):
    path: str
    parameters: Mapping[str, str]


class Reply(NamedTuple):
    status: int
    content: bytes


class Part(NamedTuple):
    """Values for a column. Parts with different names add up, as the regions' wind does."""

    column: str
    track: RawSeries | None
    name: str = ""


class SpanTooLongError(DownloadError):
    """The service wants shorter requests."""


@dataclass(frozen=True)
class Dataset:
    """One address of a service, and what it holds.

    `read` gives nothing for a reply that says "no data", and `None` for a refusal. Where two datasets
    overlap, the one that is `superseded` gives way.
    """

    name: str
    request: Callable[[Span], Request]
    read: Callable[[Reply, Callable[[str], None]], Sequence[Part] | None]
    area: str
    licence: str
    published: str
    slice_days: int | None
    span: Span = between()  # noqa: RUF009 (a tuple)
    superseded: bool = False
    columns: tuple[str, ...] = ()
    """Those that a reply may lack without a word, and that a user should then hear of."""
    parts: int = 1
    """How many parts each of its columns should have."""
    note: str = ""


class Key(NamedTuple):
    """The environment's variable for a token, the request's parameter for it, and how to get one."""

    variable: str
    parameter: str
    advice: str


class Pace(NamedTuple):
    """So many requests to one address in so many seconds."""

    requests: int
    seconds: float


@dataclass(frozen=True)
class Service:
    """`zones` lists the zones' names, and `datasets` gives those for a kind of series in one of them."""

    name: str
    publisher: str
    url: str
    zones: Sequence[str]
    kinds: Sequence[Kind]
    datasets: Callable[[Kind, str], Sequence[Dataset]]
    pace: Pace
    key: Key | None = None
    zone_code: str = ""
    """The pattern of a code that may stand for a zone."""
    no_data: bytes | None = None
    """The words by which a reply with any status says that there is no data."""


Records = Sequence[Mapping[str, Any]]


def json_records(content: bytes, key: str | None = None) -> Records:
    """The list of records that a reply is, or holds under a key."""
    try:
        records = json.loads(content) if key is None else json.loads(content)[key]
    except (ValueError, KeyError, TypeError, RecursionError):
        records = None
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise DownloadError("The reply is no list of records.")
    return records


def field_track(
    records: Records, time: str, field: str, step_s: int, unit: Unit, decimal: DecimalMark = "point"
) -> RawSeries | None:
    """One field of some records whose times are in UTC, if it has a value in any."""
    if not records:
        return None
    for name in (time, field):
        if not any(name in record for record in records):
            raise DownloadError(f'The reply has no field "{name}": the service may have changed.')
    lists = {
        "time": [record.get(time) for record in records],
        field: [record.get(field) for record in records],
    }
    layout = Layout(
        "download", lambda *_: Label(field, unit), Customs("UTC", column="time", step_s=step_s), decimal
    )
    table = read_sheet(read_lists(lists, "The reply"), layout, Hints())
    empty = all(value in (None, "") for value in lists[field])
    return None if empty else table.find(field)


def wind_parts(column: str, track: RawSeries | None) -> Iterator[Part]:
    """A series, and for wind on land or at sea its part in all wind too."""
    yield Part(column, track)
    for site in ("_onshore", "_offshore"):
        if site in column:
            yield Part(column.replace(site, ""), track, column)
