"""What a service must say about itself. Each has a file beside this one."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from backtest.errors import DownloadError
from backtest.ingest.downloads.replies import ColumnPart, Reply

Kind = Literal["price", "imbalance", "output", "forecast"]
KINDS: tuple[Kind, ...] = ("price", "imbalance", "output", "forecast")

Say = Callable[[str], None]
"""Tells the user a line, of a wait or of missing data."""


class TimeSpan(NamedTuple):
    """From a moment up to, and without, another."""

    start_s: int
    end_s: int

    def within(self, other: "TimeSpan") -> "TimeSpan":
        return TimeSpan(max(self.start_s, other.start_s), min(self.end_s, other.end_s))

    def written(self, layout: str) -> tuple[str, str]:
        """Both moments in UTC."""
        start, end = (format(dt.datetime.fromtimestamp(moment_s, dt.UTC), layout) for moment_s in self)
        return start, end


def between(start: str = "1900-01-01T00:00Z", end: str = "2200-01-01T00:00Z") -> TimeSpan:
    """The span between two ISO times. One that is left out is open."""
    return TimeSpan(*(int(dt.datetime.fromisoformat(text).timestamp()) for text in (start, end)))


class Request(NamedTuple):
    """A GET request, without the service's address and token."""

    path: str
    parameters: Mapping[str, str]


class SpanTooLongError(DownloadError):
    """The service wants shorter requests."""


@dataclass(frozen=True)
class Dataset:
    """One address of a service, and what it holds.

    `read` gives nothing for a reply that says "no data", and `None` for a refusal. Where two datasets
    overlap, the one that is `superseded` gives way.
    """

    name: str
    request: Callable[[TimeSpan], Request]
    read: Callable[[Reply, Say], Sequence[ColumnPart] | None]
    area: str
    licence: str
    published: str
    slice_days: int | None
    span: TimeSpan = between()  # noqa: RUF009 (a tuple)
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
    """A publisher's web service. `datasets` gives those for a kind of series in one of its `zones`."""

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
