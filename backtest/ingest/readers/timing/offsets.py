"""A fixed UTC offset that the rows above a table state in a field."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from backtest.clock import HOUR_S
from backtest.ingest.readers.timing.zones import fixed_zone
from backtest.timeseries.wall_clock import Zone

_FIELD = (
    r"(?:(?:utc|gmt|tz|time[ _-]?zone|zeitzonen?)[ _-]?(?:offset|versatz|abweichung|differenz)"
    r"|(?:offset|versatz|abweichung|differenz|difference)[ _](?:to|from|zur?|von)[ _](?:utc|gmt))"
)
_ZONE_FIELD = r"(?<!local[ _])(?:time[ _-]?zone|zeitzone|tz)"
_SCALE = r"s|secs?|seconds|sekunden|min|mins|minutes|minuten|h|hrs?|hours?|stunden?"
_NAME = rf"(?:(?P<offset>{_FIELD})|{_ZONE_FIELD})(?:[ _(\[]*(?:in[ _])?(?P<scale>{_SCALE})(?![a-z])[)\]]?)?"
_VALUE = (
    r"(?P<base>(?:utc|gmt) ?)?(?P<sign>[-+]?) ?(?P<number>\d+(?:[.,]\d+)?)(?::(?P<minutes>\d\d)(?::00)?)?"
    rf"(?: ?(?P<unit>{_SCALE})(?![a-z]))?(?![\w:/]|\s\d00\b|[.,]\d)"
)
_NAME_ALONE = re.compile(rf"\W*{_NAME}\W*", re.IGNORECASE)
_STATEMENT = re.compile(rf"""(?<![a-z]){_NAME}(?:[\s:="']|\bis\b|\bof\b)*{_VALUE}""", re.IGNORECASE)
_SECOND_OFFSET = re.compile(
    r".{0,20}(?:winter|summer|sommer|dst).{0,20}[-+]\d|.{0,20}[-+]\d.{0,20}(?:summer|sommer|dst)",
    re.IGNORECASE,
)
_LARGEST_S = 14 * HOUR_S


class StatedOffset(NamedTuple):
    """The file's words, and the zone that they mean. That is None where they mean no one valid offset."""

    words: str
    zone: Zone | None


def stated_offset(above: Sequence[Sequence[str]]) -> StatedOffset | None:
    """What fields like "UTC offset: +01:00", "utc_offset_seconds" or "Time Zone, -7" say."""
    offsets_s: dict[int | None, str] = {}
    for line in _lines([[cell.replace("\u2212", "-") for cell in row] for row in above]):
        match = _STATEMENT.search(line)
        if match is None:
            if re.search(_FIELD, line, re.IGNORECASE):
                offsets_s[None] = line
        elif _SECOND_OFFSET.match(line, match.end()):
            offsets_s[None] = line
        elif match["offset"] or not match["base"]:  # "Time zone: UTC+1" is read as any zone's name is
            offsets_s[_offset_s(match)] = match[0]
    if not offsets_s:
        return None
    words, offset_s = " and ".join(offsets_s.values()), next(iter(offsets_s))
    if len(offsets_s) > 1 or offset_s is None:
        return StatedOffset(words, None)
    return StatedOffset(words, fixed_zone(dt.timedelta(seconds=offset_s)))


def _lines(above: Sequence[Sequence[str]]) -> Iterator[str]:
    """Each row as a line. A row of names over rows of values gives a line for each name and value."""
    for number, row in enumerate(above):
        names = [column for column, cell in enumerate(row) if _NAME_ALONE.fullmatch(cell)]
        line = " ".join(filter(None, row))
        if not names or _STATEMENT.search(line):
            yield line
            continue
        for column in names:
            cells = [lower[column] if column < len(lower) else "" for lower in above[number + 1 :]]
            values = list(takewhile(_is_value, cells))
            for value in values or [""]:
                yield f"{row[column]} {value}"


def _is_value(cell: str) -> bool:
    return re.fullmatch(_VALUE, cell, re.IGNORECASE) is not None


def _offset_s(match: re.Match[str]) -> int | None:
    """The offset that a statement gives, if it is a valid one.

    A number without a unit is hours up to 14, hhmm if it reads as that, or else seconds.
    """
    digits, scale = match["number"], (match["unit"] or match["scale"] or "").lower()
    number = float(digits.replace(",", "."))
    if match["minutes"]:
        size_s = number * HOUR_S + int(match["minutes"]) * 60
    elif scale.startswith("m"):
        size_s = number * 60
    elif scale:
        size_s = number * (HOUR_S if scale.startswith(("h", "st")) else 1)
    elif number <= 14:
        size_s = number * HOUR_S
    elif re.fullmatch(r"(?:0\d|1[0-4])(?:00|30|45)", digits):
        size_s = int(digits[:2]) * HOUR_S + int(digits[2:]) * 60
    elif number >= HOUR_S and match["offset"]:
        size_s = number
    else:
        return None  # minutes, perhaps, which JavaScript counts westwards
    if size_s > _LARGEST_S or size_s % (15 * 60):
        return None
    return int(-size_s if match["sign"] == "-" else size_s)
