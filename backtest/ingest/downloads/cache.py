"""Keeps replies, so that a download goes on where it stopped and is not repeated."""

import gzip
import hashlib
import json
import time
import zlib
from pathlib import Path
from typing import NamedTuple

from backtest.clock import DAY_S, HOUR_S
from backtest.ingest.downloads.service import Request
from backtest.util.files import check_writable, written_whole

SETTLED_AFTER_S = 60 * DAY_S
"""By then most revisions are in. A whole reply that came so long after its span is kept for good."""

FRESH_FOR_S = HOUR_S
"""Any other reply serves only to resume."""


class CachedReply(NamedTuple):
    """A reply's `content`, empty if it had no data, when it came, and whether it is kept for good."""

    content: bytes
    fetched_s: float
    settled: bool


class Cache:
    """A file for each request. Neither its name nor its content holds a token."""

    def __init__(self, folder: Path, url: str) -> None:
        self._folder, self._url = folder, url
        check_writable(folder / "reply")

    def get(self, request: Request) -> CachedReply | None:
        try:
            head, _, content = gzip.decompress(self._file(request).read_bytes()).partition(b"\n")
            cached = CachedReply(content, **json.loads(head))
            return cached if cached.settled or 0 <= time.time() - cached.fetched_s < FRESH_FOR_S else None
        except (OSError, EOFError, zlib.error, ValueError, TypeError):  # absent or damaged: ask again
            return None

    def put(self, request: Request, cached: CachedReply) -> None:
        head = json.dumps({"fetched_s": cached.fetched_s, "settled": cached.settled}).encode()
        with written_whole(self._file(request)) as scratch:
            scratch.write_bytes(gzip.compress(head + b"\n" + cached.content, compresslevel=3))

    def _file(self, request: Request) -> Path:
        key = json.dumps([self._url, request.path, dict(request.parameters)], sort_keys=True)
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.gz"
