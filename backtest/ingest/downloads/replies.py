"""From a service's reply to series, each of which is a part of a column of the download."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from backtest.errors import DownloadError
from backtest.ingest.readers.hints import DecimalMark, Hints
from backtest.ingest.readers.layout import Customs, Layout
from backtest.ingest.readers.raw_series import Label, RawSeries
from backtest.ingest.readers.sheets.typed import is_records, read_lists
from backtest.ingest.readers.tabular import read_sheet
from backtest.ingest.readers.units import Unit

Records = Sequence[Mapping[str, Any]]


class Reply(NamedTuple):
    """An HTTP status and a body."""

    status: int
    content: bytes


class ColumnPart(NamedTuple):
    """Values for a column, if the reply has any. Parts with different names add up, as regions' wind does."""

    column: str
    raw: RawSeries | None
    name: str = ""


def json_records(content: bytes, key: str | None = None) -> Records:
    """The list of records that a reply is, or holds under a key."""
    try:
        records = json.loads(content) if key is None else json.loads(content)[key]
    except (ValueError, KeyError, TypeError, RecursionError):
        records = None
    if not is_records(records):
        raise DownloadError("The reply is no list of records.")
    return records


def field_series(
    records: Records, time: str, field: str, step_s: int, unit: Unit, decimal: DecimalMark = "point"
) -> RawSeries | None:
    """One field of some records whose times are in UTC, if it has a value in any."""
    if not records:
        return None
    for name in (time, field):
        if not any(name in record for record in records):
            raise DownloadError(f'The reply has no field "{name}": the service may have changed.')
    times, values = ([record.get(name) for record in records] for name in (time, field))
    customs = Customs("UTC", column="time", step_s=step_s)
    layout = Layout("download", lambda *_: Label(field, unit), customs, decimal)
    table = read_sheet(read_lists({"time": times, field: values}, "The reply"), layout, Hints())
    return None if all(value in (None, "") for value in values) else table.find(field)


def wind_parts(column: str, raw: RawSeries | None) -> Iterator[ColumnPart]:
    """A series, and for wind on land or at sea its part in all wind too."""
    yield ColumnPart(column, raw)
    for site in ("_onshore", "_offshore"):
        if site in column:
            yield ColumnPart(column.replace(site, ""), raw, column)
