"""What a user asks to download, checked before any request."""

import datetime as dt
import os
import re
import time
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlsplit

from backtest.clock import Calendar, add_days, parse_day
from backtest.errors import InputError
from backtest.ingest.downloads import elia, energinet, energy_charts, entsoe
from backtest.ingest.downloads.service import KINDS, Kind, Service, TimeSpan
from portfolio.settings import suggest

SERVICES = {s.name: s for s in (energy_charts.SERVICE, energinet.SERVICE, elia.SERVICE, entsoe.SERVICE)}

_EASTERN = ("BG", "EE", "FI", "GR", "LT", "LV", "RO")
_TIME_ZONES = {"PT": "Europe/Lisbon"} | dict.fromkeys(_EASTERN, "Europe/Athens")
"""The bidding zones whose days are not Central European."""


class Download(NamedTuple):
    """A download as a user has asked for it, checked.

    `span` is the period up to tomorrow at the latest, and `days` names all of it for a message.
    """

    service: Service
    zone: str
    kinds: list[Kind]
    calendar: Calendar
    span: TimeSpan
    days: str


def check_download(
    service: str, zone: str, start: str | dt.date, end: str | dt.date, series: str | Sequence[str] | None
) -> Download:
    key = str(service).lower().replace("entso-e", "entsoe")
    if key not in SERVICES:
        raise InputError(f'"{service}" is no service. {suggest(key, SERVICES)}')
    zone = _zone(SERVICES[key], zone)
    calendar = Calendar(_TIME_ZONES.get(zone, "Europe/Brussels"))
    try:
        first, last = parse_day(start, last=False), parse_day(end, last=True)
    except ValueError as error:
        raise InputError(str(error).removeprefix("= ")) from None
    if last < first:
        raise InputError(f"The period ends on {last}, before it begins on {first}.\nPut the first day first.")
    tomorrow = add_days(calendar.local(int(time.time())).date(), 1)
    span = TimeSpan(calendar.moment_s(first), calendar.moment_s(add_days(min(last, tomorrow), 1)))
    return Download(SERVICES[key], zone, _kinds(SERVICES[key], series), calendar, span, f"{first} to {last}")


def check_url(url: str) -> str:
    """The address of a service, without a slash at its end."""
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.query
    except (ValueError, AttributeError):
        valid = False
    if not valid or not re.fullmatch(r"[!-~]+", url):
        raise InputError("The address is no URL.\nWrite it like https://host/path, without a query.")
    return url.rstrip("/")


def read_token(service: Service) -> str | None:
    """The service's token from the environment, if it needs one."""
    if service.key is None:
        return None
    if not (token := os.environ.get(service.key.variable, "").strip()):
        fault = f"{service.publisher} needs a token, and the environment has no {service.key.variable}."
        raise InputError(f"{fault}\n{service.key.advice}")
    return token


def _zone(service: Service, name: str) -> str:
    zones = {zone.upper(): zone for zone in service.zones}
    key = str(name).upper().replace("_", "-")
    if key in zones or (service.zone_code and re.fullmatch(service.zone_code, key)):
        return zones.get(key, key)
    raise InputError(f'{service.publisher} has no zone "{name}". {suggest(key, service.zones)}')


def _kinds(service: Service, series: str | Sequence[str] | None) -> list[Kind]:
    names = [series] if isinstance(series, str) else series
    if names is None:
        names = service.kinds
    for name in names or [""]:
        if name not in service.kinds:
            others = [other.name for other in SERVICES.values() if name in other.kinds]
            advice = f"Ask {' or '.join(others)}." if others else suggest(str(name), service.kinds)
            raise InputError(f'{service.publisher} has no series "{name}". {advice}')
    return [kind for kind in KINDS if kind in names]
