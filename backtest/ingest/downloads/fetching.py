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
from backtest.ingest.downloads.columns import FetchedColumn, assemble
from backtest.ingest.downloads.replies import ColumnPart
from backtest.ingest.downloads.request import check_download, check_url, read_token
from backtest.ingest.downloads.service import Dataset, Kind, Say, Service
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
    say: Say | None = None,
) -> pd.DataFrame:
    """Downloads a bidding zone's prices, output and forecasts as a tidy table.

    Replies are cached, so a download that was cut short goes on where it stopped. Gaps are not filled.

    Parameters
    ----------
    service : str
        "energy-charts", "energinet", "elia" or "entsoe". The last needs a token in the environment
        variable ENTSOE_TOKEN.
    zone : str
        The bidding zone, like "AT", "DE-LU" or "DK1".
    start, end : str or datetime.date
        The first and the last local day, both included. A month like "2024-06" stands for all its days.
    out : str or path, optional
        A CSV file to write the table to, with the record of its sources beside it. By default none is
        written.
    series : str or list of str, optional
        Some of "price", "imbalance", "output" and "forecast". By default, all that the service has.
    cache : str or path, optional
        The folder for replies. By default, "wattfolio" in the user's cache folder.
    refresh : bool, default False
        Whether to ask again for replies that are in the cache.
    url : str, optional
        An address to ask in place of the service's own, such as a mirror's.
    progress : callable, optional
        Called before each slice of the period, with the number of slices done and the number in all.
    say : callable, optional
        Called with a line for each wait and for missing data. By default those are warnings.

    Returns
    -------
    pandas.DataFrame
        A tidy table like that of `convert`, with each series' source under `attrs["sources"]`.

    Raises
    ------
    InputError
        If an argument or the token is wrong, or the service has no data at all, or none for one of `series`.
    DownloadError
        If the service cannot be reached, refuses, or sends what cannot be read.

    Examples
    --------
    A year of Austrian prices, from the network:

    >>> import wattfolio
    >>> wattfolio.fetch("energy-charts", "AT", "2024-01", "2024-12", series="price")  # doctest: +SKIP

    The arguments are checked before any request:

    >>> try:
    ...     wattfolio.fetch("elia", "BE", "2024-01", "2024-12", series="price")
    ... except wattfolio.InputError as error:
    ...     print(error)
    Elia has no series "price". Ask energy-charts or energinet or entsoe.
    """
    download = check_download(service, zone, start, end, series)
    url = check_url(url or download.service.url)
    token = read_token(download.service)
    say = _once(say or _warn)
    path = None if out is None else csv_path(out)
    folder = platformdirs.user_cache_path("wattfolio") if cache is None else user_path(cache)
    plan = [
        (kind, dataset, span)
        for kind in download.kinds
        for dataset in download.service.datasets(kind, download.zone)
        for span in slices(dataset, download.span, download.calendar)
    ]
    collected: dict[Kind, list[tuple[Dataset, ColumnPart]]] = {kind: [] for kind in download.kinds}
    with Client(download.service, url, token, say) as client:
        collector = Collector(client, Cache(folder / download.service.name, url), say, refresh=refresh)
        for done, (kind, dataset, span) in enumerate(plan):
            if progress:
                progress(done, len(plan))
            collected[kind] += [(dataset, part) for part in collector.collect(dataset, span)]
    if empty := [kind for kind in download.kinds if not any(part.raw for _, part in collected[kind])]:
        lacking = " or ".join(empty)
        absent = (
            f"{download.service.publisher} has no {lacking} data for {download.zone} from {download.days}."
        )
        if series is not None or empty == download.kinds:
            raise InputError(f"{absent}\nCheck the zone and the period. Nothing is written.")
        say(absent)
    columns: list[FetchedColumn] = []
    for kind in download.kinds:
        if kind not in empty:
            columns += assemble(collected[kind], download, say)
    sources = {c.raw.label.name: _source(download.service, c, collector.fetched_s) for c in columns}
    frame = tidy_frame([column.raw for column in columns])
    if path is not None:
        write_tidy(frame, path, sources)
    frame.attrs["sources"] = {name: source.model_dump() for name, source in sources.items()}
    return frame


def _source(service: Service, column: FetchedColumn, fetched_s: dict[str, float]) -> Source:
    """The record of where a column comes from."""
    names = list(dict.fromkeys(dataset.name for dataset in column.datasets))
    first = column.datasets[0]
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


def _once(say: Say) -> Say:
    """Says nothing twice, but for each wait."""
    said: set[str] = set()

    def say_once(line: str) -> None:
        if line not in said or "Waiting" in line:
            say(line)
        said.add(line)

    return say_once
