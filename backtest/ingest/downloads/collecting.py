"""Gets one dataset's values for a span, in as many requests as that takes."""

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from backtest.clock import DAY_S, HOUR_S, Calendar
from backtest.errors import DownloadError, InputError
from backtest.ingest.downloads.cache import SETTLED_AFTER_S, Cache, Kept
from backtest.ingest.downloads.client import Client
from backtest.ingest.downloads.service import Dataset, Part, Reply, Span, SpanTooLongError, wind_parts

_MARGIN_S = 2 * HOUR_S
"""A request for a remainder takes in so much more, since one row alone does not show its step."""


def slices(dataset: Dataset, wanted: Span, calendar: Calendar) -> list[Span]:
    """Spans of whole local days. They are cut on fixed days, so that other periods find them in the cache."""
    start_s, end_s = wanted.within(dataset.span)
    if start_s >= end_s:
        return []
    first, last = (calendar.local(moment_s).date() for moment_s in (start_s, end_s))
    days = range(first.toordinal(), last.toordinal() + 1) if dataset.slice_days else ()
    cuts_s = [
        calendar.moment_s(first.fromordinal(day)) for day in days if day % (dataset.slice_days or 1) == 0
    ]
    return [
        Span(*pair)
        for pair in pairwise(sorted({start_s, end_s, *(s for s in cuts_s if start_s < s < end_s)}))
    ]


class Collector:
    """`fetched_s` has, for each dataset, when its oldest reply came."""

    def __init__(self, client: Client, cache: Cache, say: Callable[[str], None], *, refresh: bool) -> None:
        self._client, self._cache, self._say, self._refresh = client, cache, say, refresh
        self.fetched_s: dict[str, float] = {}

    def collect(self, dataset: Dataset, span: Span) -> Iterator[Part]:
        """A service may cut a reply short unsaid, so what it lacks at either end is asked for again."""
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
            if tracks := [part.track for part in parts if part.track]:
                before = wanted._replace(end_s=min(int(track.start_s[0]) for track in tracks))
                after = wanted._replace(start_s=max(int(track.end_s[-1]) for track in tracks))
                rests = [rest for rest in (after, before) if rest.start_s < rest.end_s]
                open_spans += [(_widened(rest, _MARGIN_S).within(span), rest) for rest in rests]

    def _ask(self, dataset: Dataset, span: Span) -> list[Part]:
        request = dataset.request(span)
        if not self._refresh and (kept := self._cache.get(request)):
            parts = self._read(dataset, Reply(200, kept.content), span) if kept.content else []
        else:
            reply, now_s = self._client.get(request), time.time()
            parts = self._read(dataset, reply, span)
            tracks = [_within(part, span, dataset).track for part in parts if part.track]
            whole = [t and (t.end_s - t.start_s).sum() >= span.end_s - span.start_s for t in tracks]
            settled = bool(whole) and all(whole) and now_s > span.end_s + SETTLED_AFTER_S
            self._cache.put(request, kept := Kept(reply.content if tracks else b"", now_s, settled))
        self.fetched_s[dataset.name] = min(kept.fetched_s, self.fetched_s.get(dataset.name, kept.fetched_s))
        return [*(part for column in dataset.columns for part in wind_parts(column, None)), *parts]

    def _read(self, dataset: Dataset, reply: Reply, span: Span) -> list[Part]:
        kind, fault = DownloadError, ""
        try:
            parts = dataset.read(reply, self._say)
        except (InputError, DownloadError) as error:
            parts, fault = None, str(error).splitlines()[0]
            kind = SpanTooLongError if isinstance(error, SpanTooLongError) else kind
        if parts is not None:
            return list(parts)
        text = self._client.redact(reply.content[:20_000].decode(errors="replace"))
        fault = fault or f"The reply is {reply.status}: {' '.join(re.sub('<[^>]*>', ' ', text).split()):.300}"
        start, end = span.written("%Y-%m-%d %H:%M")
        # Raised out here, so that no earlier error with the token in it is chained to this one.
        raise kind(self._client.redact(f"{dataset.name} from {start} to {end} UTC has failed. {fault}"))


def _widened(span: Span, margin_s: int) -> Span:
    """To whole hours, which every service takes."""
    return Span(span.start_s // HOUR_S * HOUR_S - margin_s, -(-span.end_s // HOUR_S) * HOUR_S + margin_s)


def _within(part: Part, span: Span, dataset: Dataset) -> Part:
    """Some services send whole days, or the interval at the end too."""
    if part.track is None:
        return part
    known = part.track.known()
    rows = np.flatnonzero((known.start_s >= span.start_s) & (known.start_s < span.end_s))
    track = replace(
        known.take(rows), source=dataset.name, provisional=known.provisional or dataset.superseded
    )
    return part._replace(track=track if len(rows) else None)
