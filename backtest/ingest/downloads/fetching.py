"""One download: from a service, a zone and a period to a tidy table and the record of its sources."""

import datetime as dt
import warnings
from collections.abc import Callable, Sequence
from os import PathLike

import pandas as pd
import platformdirs

from backtest.errors import InputError
from backtest.ingest.datafiles.tidy import csv_path, tidy_frame, write_tidy
from backtest.ingest.downloads.cache import Cache
from backtest.ingest.downloads.client import Client
from backtest.ingest.downloads.collecting import Collector, slices
from backtest.ingest.downloads.columns import Column, assemble
from backtest.ingest.downloads.request import check_order, check_url, read_token
from backtest.ingest.downloads.service import Dataset, Kind, Part, Service
from backtest.ingest.readers.provenance import Source
from backtest.util.files import user_path


def fetch(
    service: str,
    zone: str,
    start: str | dt.date,
    end: str | dt.date,
    *,
    out: str | PathLike[str] | None = None,
    series: str | Sequence[str] | None = None,
    cache: str | PathLike[str] | None = None,
    refresh: bool = False,
    url: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    say: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Downloads a zone's series for the local days or months from `start` to `end`, both included.

    `service` is "energy-charts", "energinet", "elia" or "entsoe". `series` lists some of "price",
    "imbalance", "output" and "forecast", and is by default all that the service has. The result is a tidy
    table like that of `convert`, with each series' source under `attrs["sources"]`, and is written to `out`
    if that is given. `say` is told of waits and of missing data; by default those are warnings.
    """
    order = check_order(service, zone, start, end, series)
    url, token, say = check_url(url or order.service.url), read_token(order.service), _once(say or _warn)
    path = None if out is None else csv_path(out)
    folder = platformdirs.user_cache_path("wattfolio") if cache is None else user_path(cache)
    plan = [
        (kind, dataset, span)
        for kind in order.kinds
        for dataset in order.service.datasets(kind, order.zone)
        for span in slices(dataset, order.span, order.calendar)
    ]
    found: dict[Kind, list[tuple[Dataset, Part]]] = {kind: [] for kind in order.kinds}
    with Client(order.service, url, token, say) as client:
        collector = Collector(client, Cache(folder / order.service.name, url), say, refresh=refresh)
        for done, (kind, dataset, span) in enumerate(plan):
            if progress:
                progress(done, len(plan))
            found[kind] += [(dataset, part) for part in collector.collect(dataset, span)]
    if empty := [kind for kind in order.kinds if not any(part.track for _, part in found[kind])]:
        lacking = " or ".join(empty)
        absent = f"{order.service.publisher} has no {lacking} data for {order.zone} from {order.days}."
        if series is not None or empty == order.kinds:
            raise InputError(f"{absent}\nCheck the zone and the period. Nothing is written.")
        say(absent)
    columns = [c for kind in order.kinds if kind not in empty for c in assemble(found[kind], order, say)]
    sources = {c.track.label.name: _source(order.service, c, collector.fetched_s) for c in columns}
    frame = tidy_frame([column.track for column in columns])
    if path is not None:
        write_tidy(frame, path, sources)
    frame.attrs["sources"] = {name: source.model_dump() for name, source in sources.items()}
    return frame


def _source(service: Service, column: Column, fetched_s: dict[str, float]) -> Source:
    names, first = list(dict.fromkeys(dataset.name for dataset in column.datasets)), column.datasets[0]
    fetched = dt.datetime.fromtimestamp(min(fetched_s[name] for name in names), dt.UTC)
    return Source(
        publisher=service.publisher,
        datasets=names,
        area=first.area,
        licence=first.licence,
        published=first.published,
        fetched=f"{fetched:%Y-%m-%dT%H:%M:%SZ}",
        notes=column.notes,
    )


def _warn(line: str) -> None:
    warnings.warn(line, stacklevel=2)


def _once(say: Callable[[str], None]) -> Callable[[str], None]:
    """Says nothing twice, but for each wait."""
    said: set[str] = set()

    def say_once(line: str) -> None:
        if line not in said or "Waiting" in line:
            say(line)
        said.add(line)

    return say_once
