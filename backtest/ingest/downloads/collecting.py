"""Gets one dataset's values for a span, in as many requests as that takes."""

import datetime as dt
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from backtest.clock import DAY_S, HOUR_S, Calendar
from backtest.errors import DownloadError, InputError
from backtest.ingest.downloads.cache import SETTLED_AFTER_S, Cache, CachedReply
from backtest.ingest.downloads.client import Client
from backtest.ingest.downloads.replies import ColumnPart, Reply, wind_parts
from backtest.ingest.downloads.service import Dataset, Say, SpanTooLongError, TimeSpan

_MARGIN_S = 2 * HOUR_S
"""A request for a remainder takes in so much more, since one row alone does not show its step."""


def slices(dataset: Dataset, wanted: TimeSpan, calendar: Calendar) -> list[TimeSpan]:
    """Spans of whole local days. They are cut on fixed days, so that other periods find them in the cache."""
    start_s, end_s = wanted.within(dataset.span)
    if start_s >= end_s:
        return []
    edges_s = {start_s, end_s}
    if dataset.slice_days:
        first, last = (calendar.local(moment_s).toordinal() for moment_s in (start_s, end_s))
        days = (dt.date.fromordinal(day) for day in range(first, last + 1) if day % dataset.slice_days == 0)
        edges_s |= {cut_s for cut_s in map(calendar.moment_s, days) if start_s < cut_s < end_s}
    return [TimeSpan(*pair) for pair in pairwise(sorted(edges_s))]


class Collector:
    """Gets replies from the cache or the service. `fetched_s` has when each dataset's oldest came."""

    def __init__(self, client: Client, cache: Cache, say: Say, *, refresh: bool) -> None:
        self._client, self._cache, self._say, self._refresh = client, cache, say, refresh
        self.fetched_s: dict[str, float] = {}

    def collect(self, dataset: Dataset, span: TimeSpan) -> Iterator[ColumnPart]:
        """The parts of a dataset's columns within a span.

        A service may cut a reply short unsaid, so what it lacks at either end is asked for again. A span that
        it finds too long is halved.
        """
        open_spans = [(span, span)]
        while open_spans:
            asked, wanted = open_spans.pop()
            try:
                parts = [_within(part, wanted, dataset) for part in self._ask(dataset, asked)]
            except SpanTooLongError:
                if (days := (wanted.end_s - wanted.start_s) // DAY_S) < 2:
                    raise
                middle_s = wanted.start_s + days // 2 * DAY_S
                halves = wanted._replace(start_s=middle_s), wanted._replace(end_s=middle_s)
                open_spans += [(_widened(half, 0), half) for half in halves]
                continue
            yield from parts
            if raw_series := [part.raw for part in parts if part.raw]:
                before = wanted._replace(end_s=min(int(raw.start_s[0]) for raw in raw_series))
                after = wanted._replace(start_s=max(int(raw.end_s[-1]) for raw in raw_series))
                rests = [rest for rest in (after, before) if rest.start_s < rest.end_s]
                open_spans += [(_widened(rest, _MARGIN_S).within(span), rest) for rest in rests]

    def _ask(self, dataset: Dataset, span: TimeSpan) -> list[ColumnPart]:
        """The parts in the reply to one request, after an empty one for each column that is expected."""
        request = dataset.request(span)
        if not self._refresh and (cached := self._cache.get(request)):
            parts = self._read(dataset, Reply(200, cached.content), span) if cached.content else []
        else:
            reply, now_s = self._client.get(request), time.time()
            parts = self._read(dataset, reply, span)
            raw_series = [_within(part, span, dataset).raw for part in parts if part.raw]
            covered_s = [(raw.end_s - raw.start_s).sum() if raw else 0 for raw in raw_series]
            whole = bool(raw_series) and bool(min(covered_s) >= span.end_s - span.start_s)
            settled = whole and now_s > span.end_s + SETTLED_AFTER_S
            cached = CachedReply(reply.content if raw_series else b"", now_s, settled)
            self._cache.put(request, cached)
        oldest_s = self.fetched_s.get(dataset.name, cached.fetched_s)
        self.fetched_s[dataset.name] = min(cached.fetched_s, oldest_s)
        return [*(part for column in dataset.columns for part in wind_parts(column, None)), *parts]

    def _read(self, dataset: Dataset, reply: Reply, span: TimeSpan) -> list[ColumnPart]:
        """The parts in a reply. A refusal or a fault is raised as a `DownloadError`, without the token."""
        kind, fault = DownloadError, ""
        try:
            if (parts := dataset.read(reply, self._say)) is not None:
                return list(parts)
        except (InputError, DownloadError) as error:
            fault = str(error).splitlines()[0]
            kind = SpanTooLongError if isinstance(error, SpanTooLongError) else kind
        text = self._client.redact(reply.content[:20_000].decode(errors="replace"))
        fault = fault or f"The reply is {reply.status}: {' '.join(re.sub('<[^>]*>', ' ', text).split()):.300}"
        start, end = span.written("%Y-%m-%d %H:%M")
        # Raised out here, so that no earlier error with the token in it is chained to this one.
        raise kind(self._client.redact(f"{dataset.name} from {start} to {end} UTC has failed. {fault}"))


def _widened(span: TimeSpan, margin_s: int) -> TimeSpan:
    """The span widened to whole hours, which every service takes, and by a margin."""
    return TimeSpan(span.start_s // HOUR_S * HOUR_S - margin_s, -(-span.end_s // HOUR_S) * HOUR_S + margin_s)


def _within(part: ColumnPart, span: TimeSpan, dataset: Dataset) -> ColumnPart:
    """The part cut to a span, since some services send whole days, or the interval at the end too."""
    if part.raw is None:
        return part
    known = part.raw.known()
    rows = np.flatnonzero((known.start_s >= span.start_s) & (known.start_s < span.end_s))
    provisional = known.provisional or dataset.superseded
    raw = replace(known.take(rows), source=dataset.name, provisional=provisional)
    return part._replace(raw=raw if len(rows) else None)
