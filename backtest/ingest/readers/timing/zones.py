"""Time zones as files name them, and the moments that local clock readings stand for."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np

from backtest.clock import DAY_S, zone_names
from backtest.ingest.readers.timing.stamps import FIRST, SECOND
from backtest.timeseries.wall_clock import Moments, Zone
from uncertainty.arrays import Ints

CENTRAL_EUROPE = "Europe/Brussels"

_WINTER = {"CET": CENTRAL_EUROPE, "MEZ": CENTRAL_EUROPE, "EET": "Europe/Athens", "WET": "Europe/Lisbon"}
_SUMMER = {
    "CEST": CENTRAL_EUROPE,
    "MESZ": CENTRAL_EUROPE,
    "EEST": "Europe/Athens",
    "WEST": "Europe/Lisbon",
    "BST": "Europe/London",
}
_TIME_WORDS = ("time", "hour", "date", "stamp", "zeit")
_WORD = re.compile(
    rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])|(?i:{'|'.join(f'(?<={word})' for word in _TIME_WORDS)}))"
    rf"(?i:(UTC|GMT|{'|'.join(_WINTER | _SUMMER)})(?: ?([-+]) ?(\d\d?)(?::?(\d\d)|\.(5|75)0?(?!\d))?)?)"
    rf"(?=[^a-z]|$|{'|'.join(_TIME_WORDS)})"
)
_PLAIN_WORD = re.compile(r"(?<=\w)(?<!in)[ _-](?:wet|west)\b(?!/)", re.IGNORECASE)
"""As in "Windpark West", which names no zone."""

_OFFSET = re.compile(r"(?<![a-z/])(?:UTC|GMT) ?[-+\u2212] ?\d+(?:[:.]\d+)?", re.IGNORECASE)
_PLACE = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Za-z_-]+)+(?:\+?\d+)?")


def is_summer(word: str) -> bool:
    return word.upper() in _SUMMER


def hints_at_zone(text: str) -> bool:
    """Whether a text has the look of naming a zone, known or not."""
    return bool(_WORD.search(_PLAIN_WORD.sub("", text)) or re.search(r"[\[(](?:[A-Z]{1,3}T|MSK)[\])]", text))


def zone_named(text: str) -> Zone | None:
    """The one zone that a text names, as in "Europe/Vienna", "MTU (CET/CEST)", "HourUTC" or "UTC+1"."""
    text = text.replace("\u2212", "-")
    if named := {place for place in _PLACE.findall(text) if place in zone_names()}:
        rest = _PLACE.sub("", text)
        alone = len(named) == 1 and not re.search("UTC|GMT", rest, re.IGNORECASE)
        return Zone.of(named.pop()) if alone else None
    words = [(word.upper(), *offset) for word, *offset in _WORD.findall(_PLAIN_WORD.sub("", text))]
    seasonal = {word for word, *_ in words} & {*_WINTER, *_SUMMER}
    places = {(_WINTER | _SUMMER)[word] for word in seasonal}
    universal = {tuple(offset) for word, *offset in words if word not in seasonal}
    if len(places) == 1 and (not universal or "BST" in seasonal):
        key = places.pop()
        name = "/".join(word for word, zone in (_WINTER | _SUMMER).items() if zone == key and word[0] != "M")
        return Zone(ZoneInfo(key), name, loose=not seasonal & {*_SUMMER})
    if places or len(universal) != 1:
        return None
    sign, hours, minutes, fraction = universal.pop()
    offset = dt.timedelta(hours=float(f"{hours or 0}.{fraction}"), minutes=int(minutes or 0))
    if offset > dt.timedelta(hours=14):
        return None
    return fixed_zone(-offset if sign == "-" else offset, loose=not sign and words[0][0] == "GMT")


def fixed_zone(offset: dt.timedelta, *, loose: bool = False) -> Zone:
    """The zone whose clocks are ahead of UTC by one offset all year."""
    timezone = dt.timezone(offset)
    return Zone(timezone, str(timezone), loose)


def offset_named(text: str) -> Zone | None:
    """The one offset like "UTC+1" in a text, whatever else that names."""
    zones = {zone_named(words) for words in _OFFSET.findall(text)}
    return zones.pop() if len(zones) == 1 else None


def without_offsets(text: str) -> str:
    return _OFFSET.sub("", text)


def folds_by_order(wall_s: Ints, moments: Moments, fold: Ints) -> Ints:
    """Settles which time round each row of a repeated hour is, where the rows' order shows it."""
    twice = moments.early_s != moments.late_s
    open_rows = np.flatnonzero(twice & (fold == 0))
    if not len(open_rows):
        return fold
    fold = fold.copy()
    days, changes = wall_s // DAY_S, np.unique(wall_s[open_rows] // DAY_S)
    near = np.flatnonzero(np.isin(days, [changes - 1, changes, changes + 1], kind="table"))
    for day in changes:
        rows_nearby = near[days[near] == day]  # the days themselves may come in another order
        if np.count_nonzero(~twice[rows_nearby]) < 2:
            rows_nearby = near[np.abs(days[near] - day) <= 1]
        trend = np.sign(np.diff(wall_s[rows_nearby[~twice[rows_nearby]]]))
        if (trend > 0).any() and (trend < 0).any():
            continue
        rows = rows_nearby[twice[rows_nearby]][:: -1 if (trend < 0).any() else 1]
        fold[rows] = np.where(fold[rows] > 0, fold[rows], _folds(wall_s[rows]))
    return fold


def _folds(wall_s: Ints) -> Ints:
    """The fold of each row of one repeated hour, oldest row first. It is 0 where their order shows none."""
    turns = np.flatnonzero(np.diff(wall_s) <= 0)
    if len(turns) == 1:
        return np.where(np.arange(len(wall_s)) > turns[0], SECOND, FIRST)
    if len(wall_s) % 2 == 0 and (wall_s[::2] == wall_s[1::2]).all() and (np.diff(wall_s[::2]) > 0).all():
        return np.tile([FIRST, SECOND], len(wall_s) // 2)  # sorted by label
    return np.zeros(len(wall_s), dtype=np.int64)
