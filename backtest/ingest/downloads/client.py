"""Asks a service politely, tries again where that can help, and keeps its token out of sight."""

import datetime as dt
import email.utils
import logging
import time
from collections import defaultdict
from contextlib import ExitStack
from typing import NamedTuple, Self
from urllib.parse import quote, quote_plus

import httpx

from backtest.errors import DownloadError, InputError
from backtest.ingest.downloads.replies import Reply
from backtest.ingest.downloads.service import Request, Say, Service
from backtest.ingest.readers import limits

TRIES = 5
LONGEST_WAIT_S = 900
"""ENTSO-E bans for ten minutes. A longer wait, such as for Elia's daily quota, is left to the user."""

RESUME = "What has arrived is kept: without --refresh, the same command goes on from there."

_SHORTEST_TOKEN = 12  # a shorter text could be part of the data
_TIMEOUT = httpx.Timeout(310, connect=20)  # ENTSO-E works on a request for up to 300 s
_LOGGERS = ("httpx", *(f"httpcore.{part}" for part in ("connection", "http11", "http2", "proxy", "socks")))


class _Fault(NamedTuple):
    """A failure that may pass, and the wait that the service asks for."""

    words: str
    wait_s: float | None = None


class Client:
    """The HTTP connection to one service. `say` is told of every wait that a user would notice."""

    def __init__(self, service: Service, url: str, token: str | None, say: Say) -> None:
        self._service, self._url, self._token, self._say = service, url, token, say
        self._sent_s: defaultdict[str, list[float]] = defaultdict(list)
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        for name in _LOGGERS:  # they log each address, and ENTSO-E's token is part of it
            logging.getLogger(name).addFilter(self._redact_record)
            self._stack.callback(logging.getLogger(name).removeFilter, self._redact_record)
        http = httpx.Client(timeout=_TIMEOUT, headers={"User-Agent": "wattfolio"})
        self._http = self._stack.enter_context(http)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def redact(self, text: str) -> str:
        """The text without the token, whether as it is or as an address spells it."""
        if token := self._token:
            for form in (token, quote(token, safe=""), quote_plus(token), quote(token)):
                text = text.replace(form, "[token]")
        return text

    def get(self, request: Request) -> Reply:
        """A reply that another try would not change."""
        publisher = self._service.publisher
        for attempt in range(1, TRIES + 1):
            self._keep_pace(request.path)
            outcome = self._try(request)
            if isinstance(outcome, Reply):
                return outcome
            fault, asked_s = outcome
            wait_s = asked_s if asked_s is not None else 2.0**attempt
            if wait_s > LONGEST_WAIT_S:
                wait = f"asks for a wait of {wait_s / 60:.0f} minutes"
                raise DownloadError(f"{publisher} {fault}, and {wait}.\n{RESUME}")
            if attempt < TRIES:
                self._say(f"{publisher} {fault}. Waiting {wait_s:.0f} s before try {attempt + 1} of {TRIES}.")
                time.sleep(wait_s)
        raise DownloadError(f"{publisher} {fault}, in each of {TRIES} tries.\nTry again later. {RESUME}")

    def _try(self, request: Request) -> Reply | _Fault:
        """Sends a request once. No error of httpx gets out, since each holds the address with the token."""
        publisher, key, no_data = self._service.publisher, self._service.key, self._service.no_data
        parameters = {**request.parameters, **({key.parameter: self._token} if key else {})}
        try:
            with self._http.stream("GET", self._url + request.path, params=parameters) as response:
                content = _content(response, publisher)
        except httpx.HTTPError as error:
            cause = self.redact(str(error).rstrip(".") or type(error).__name__)
            return _Fault(f"could not be reached ({cause})")
        status, headers = response.status_code, response.headers
        if status == httpx.codes.TOO_MANY_REQUESTS:
            wait_s = _wait_s(headers.get("Retry-After") or headers.get("X-RateLimit-Reset", ""))
            return _Fault("has had too many requests (429)", 60.0 if wait_s is None else wait_s)
        if response.is_server_error and not (no_data and no_data in content):
            return _Fault(f"has failed ({status})", _wait_s(headers.get("Retry-After", "")))
        if key and status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            raise InputError(f"{publisher} does not accept the token ({status}).\nCheck {key.variable}.")
        if response.has_redirect_location:  # not followed: it could carry the token elsewhere
            content = f"It points to {headers['Location'].partition('?')[0]}.".encode()
        # A message that quotes the reply could otherwise hold half of the token.
        if self._token and len(self._token) >= _SHORTEST_TOKEN:
            content = content.replace(self._token.encode(), b"[token]")
        return Reply(status, content)

    def _keep_pace(self, path: str) -> None:
        """Waits until the service's pace allows another request to this path."""
        requests, seconds = self._service.pace
        sent_s = self._sent_s[path]
        wait_s = sent_s[-requests] + seconds - time.monotonic() if len(sent_s) >= requests else 0
        if wait_s > 10:
            pace = f"{self._service.publisher} allows {requests} requests in {seconds:g} s."
            self._say(f"{pace} Waiting {wait_s:.0f} s.")
        if wait_s > 0:
            time.sleep(wait_s)
        sent_s.append(time.monotonic())

    def _redact_record(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self.redact(record.getMessage()), ()
        return True


def _content(response: httpx.Response, publisher: str) -> bytes:
    content = bytearray()
    for chunk in response.iter_bytes():
        content += chunk
        limits.check_bytes(len(content), f"A reply of {publisher}")
    return bytes(content)


def _wait_s(text: str) -> float | None:
    """The wait that a header asks for. Retry-After holds seconds or a date, and Elia names a moment."""
    if text.isascii() and text.replace(".", "", 1).isdigit():
        seconds = float(text)
        return max(seconds - time.time(), 1) if seconds > 1e9 else seconds
    for parse in (email.utils.parsedate_to_datetime, dt.datetime.fromisoformat):
        try:
            moment = parse(text)
        except ValueError:
            continue
        return max(moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp() - time.time(), 1)
    return None
