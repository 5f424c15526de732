"""When the values of a series become known."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

from backtest.clock import DAY_S, HOUR_S, Calendar, add_days
from portfolio.markets.base import DAY_MINUTES, GateRule

_UNIT_S = {"min": 60, "h": HOUR_S, "d": DAY_S}


@dataclass(frozen=True)
class AfterEnd:
    """Each value is known when its interval ends, plus a delay."""

    delay_s: int

    def known_until_s(self, now_s: int, calendar: Calendar) -> int:
        """An interval is known at `now_s` if it ends no later than this."""
        return now_s - self.delay_s


@dataclass(frozen=True)
class DaysBefore:
    """A whole local day is known at a local time, some days before it."""

    days: int
    time: dt.time

    def known_until_s(self, now_s: int, calendar: Calendar) -> int:
        """An interval is known at `now_s` if it ends no later than this."""
        today = calendar.local(now_s).date()
        published_today = now_s >= calendar.moment_s(today, self.time)
        return calendar.moment_s(add_days(today, self.days + published_today))

    def is_out_by(self, gate: GateRule) -> bool:
        """Whether a delivery day's values are known when that day's gate closes."""
        return (-self.days, 60 * self.time.hour + self.time.minute) <= (-gate.days_before, gate.minute)


Publication = AfterEnd | DaysBefore


def parse_publication(text: str) -> Publication:
    """Reads "end", "end+48h" (or min, or d) and "D-1 13:00"."""
    if match := re.fullmatch(r"end(?:\s*\+\s*(\d{1,4})\s*(min|h|d))?", text.strip()):
        return AfterEnd(int(match[1]) * _UNIT_S[match[2]] if match[1] else 0)
    if match := re.fullmatch(r"D\s*-\s*(\d{1,3})\s+([01]?\d|2[0-3]):([0-5]\d)", text.strip()):
        return DaysBefore(int(match[1]), dt.time(int(match[2]), int(match[3])))
    raise ValueError(f'= "{text}" is no publication rule. Write it like "end", "end+48h" or "D-1 13:00".')


def rule_at(minute: int) -> str:
    """A minute, counted from the start of the delivery day, as a publication rule. −720 is "D-1 12:00"."""
    days, minute = divmod(minute, DAY_MINUTES)
    return f"D-{-days} {minute // 60:02}:{minute % 60:02}"


def latest(texts: Sequence[str]) -> str:
    """Of some rules, the one by which a value is known last."""

    def lateness(text: str) -> tuple[int, dt.time]:
        rule = parse_publication(text)
        return (rule.delay_s + 1, dt.time.min) if isinstance(rule, AfterEnd) else (-rule.days, rule.time)

    return max(texts, key=lateness)


def from_central_europe(text: str, calendar: Calendar) -> str:
    """A rule by Central European clocks, as the market's clocks show it in winter."""
    if isinstance(rule := parse_publication(text), AfterEnd):
        return text
    day = dt.date(2024, 1, 15)
    local = calendar.local(Calendar("Europe/Brussels").moment_s(add_days(day, -rule.days), rule.time))
    return f"D-{max((day - local.date()).days, 0)} {local:%H:%M}"
