"""The ways to write a date, a time of day and a span, recognised in a cell's shape."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from backtest.ingest.readers.cells import shape_of

UNIX_TIME = re.compile(r"1[0-8][0-9]{8}(?:[0-9]{3})?(?:\.0)?")
"""Seconds or milliseconds since 1970, up to 2030. No date without marks begins so."""

MONTH_NAMES = (
    "jan(?:uary?)?|jän(?:ner)?",
    "feb(?:ruary?)?",
    "mar(?:ch)?|märz?|mrz",
    "apr(?:il)?",
    "ma[yi]",
    "jun[ei]?",
    "jul[yi]?",
    "aug(?:ust)?",
    "sep(?:t|tember)?",
    "o[ck]t(?:ober)?",
    "nov(?:ember)?",
    "de[cz](?:ember)?",
)
_MONTH = f"(?P<month_name>{'|'.join(MONTH_NAMES)})"
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}\.?,?\s+)?"
_DATES = [
    re.compile(_WEEKDAY + pattern + "(?!0)", re.IGNORECASE)
    for pattern in (
        r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
        r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?(?P<year>0000|00)",
        rf"(?P<day>00?)\.?[-\s]?{_MONTH}\.?[-,\s]*(?P<year>0000|00)",
        rf"{_MONTH}\.?\s(?P<day>00?)(?:st|nd|rd|th)?,?\s(?P<year>0000)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?:[T_ ]?(?P<hour>00)(?:(?P<minute>00)(?P<sec>00)?)?(?!:))?",
    )
]
_CLOCK = (
    r"(?P<hour>00?)(?P<fold>[AB])?(?:{mark}(?P<minute>00)(?:{mark}(?P<sec>00)(?:[.,](?P<fraction>0{{1,9}}))?)?"
    r"|(?=\s*[AP]\.?M))(?:\s*(?P<half>[AP])\.?M\.?|\s*(?:Uhr|h)\b|\s?(?P<late_fold>[AB])\b)?"
)
_TIME = re.compile(_CLOCK.format(mark=":"), re.IGNORECASE)
_TIME_AFTER_DATE = re.compile(r"(?:T|_|,?\s+)" + _CLOCK.format(mark="[:.]"), re.IGNORECASE)
_HOUR_AFTER_DATE = re.compile(r"[T ](?P<hour>00?)(?=$|-00$)")
_BARE_HOUR = re.compile(r"(?P<hour>00?)(?P<fold>[AB])?(?:\s*(?:Uhr|h))?", re.IGNORECASE)
_OFFSET = re.compile(
    r" ?(?:Z|(?:UTC|GMT)?(?P<sign>[-+])(?P<offset_hour>00?)(?::?(?P<offset_minute>00))?)"
    r"(?:\[[\w/]+\])?(?=$|[\s/])",
    re.IGNORECASE,
)
_ZONE = re.compile(r"\s*\(?(?P<zone>(?!to\b|bis\b)[A-Z]{3,}(?:/[A-Z_]+)*)\)?(?=$|\s)", re.IGNORECASE)
_UNTIL = re.compile(r"\s*(?:[-\u2013\u2014/]|to|bis)\s*", re.IGNORECASE)


class Form(NamedTuple):
    """One moment as it is written: where the digits of each field stand, and what else it says."""

    spans: dict[str, tuple[int, int]]
    words: dict[str, str]
    has_offset: bool

    @property
    def has_date(self) -> bool:
        return "year" in self.spans

    @property
    def has_time(self) -> bool:
        return "hour" in self.spans

    @property
    def month(self) -> int:
        """The month, if it is written as a word, or else 0."""
        return month_number(self.words.get("month_name", ""))


def month_number(name: str) -> int:
    """1 to 12 for a month's name in English or German, and 0 for any other text."""
    return next((n for n, month in enumerate(MONTH_NAMES, 1) if re.fullmatch(month, name, re.IGNORECASE)), 0)


@lru_cache(maxsize=4096)
def forms_of(shape: str) -> tuple[Form, ...]:
    """The one moment or the two ends of a span that a shape holds, or nothing."""
    if len(shape) > 100:
        return ()
    for bare_hours in (False, True):
        start, at = _scan(shape, 0, bare_hours)
        if start and at == len(shape) and not bare_hours:
            return (start,)
        if start and (until := _UNTIL.match(shape, at)):
            end, at = _scan(shape, until.end(), bare_hours)
            if end and at == len(shape) and start.has_time and start.has_date >= end.has_date:
                return start, end
    return ()


def kind_of(text: str) -> Literal["moment", "date", "time", "digits"] | None:
    """What a cell looks like. "digits" may be a date without marks, Unix time, or just a number."""
    shape = shape_of(text.strip())
    if re.fullmatch(r"0{8,14}(?:\.0)?", shape):
        return "digits"
    if not (forms := forms_of(shape)):
        return None
    if not forms[0].has_date:
        return "time"
    return "moment" if forms[0].has_time else "date"


def _scan(shape: str, at: int, bare_hours: bool) -> tuple[Form | None, int]:
    """The moment that begins at a place in a shape, if one does, and the place after it."""
    matches = []

    def step(*patterns: re.Pattern[str]) -> bool:
        nonlocal at
        match = next(filter(None, (pattern.match(shape, at) for pattern in patterns)), None)
        if match:
            matches.append(match)
            at = match.end()
        return match is not None

    dated = not bare_hours and step(*_DATES)
    timed = dated and matches[0].groupdict().get("hour") is not None
    if not timed:
        times = [_TIME_AFTER_DATE, _HOUR_AFTER_DATE] if dated else [_TIME]
        timed = step(_BARE_HOUR) if bare_hours else step(*times)
    if not (dated or timed):
        return None, at
    # Without a date, 00:00-01:00 is a span.
    has_offset = timed and (dated or shape[at:].lstrip()[:1] in "+Z") and step(_OFFSET)
    if timed and not has_offset:
        step(_ZONE)
    groups = [(name, text, match) for match in matches for name, text in match.groupdict().items() if text]
    spans = {name: match.span(name) for name, text, match in groups if text[0] == "0"}
    return Form(spans, {name: text for name, text, _ in groups if text[0] != "0"}, has_offset), at
