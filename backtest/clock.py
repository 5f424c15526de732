"""Time in one place: intervals in UTC seconds, and the market's local days, hours and holidays."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import holidays
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uncertainty.arrays import Bools, Floats, Ints

HOUR_S = 3600
DAY_S = 24 * HOUR_S
PEAK_HOURS = range(8, 20)
YEARS = range(1900, 2200)

zone_names = cache(available_timezones)


def check_zone(name: str) -> str:
    """Validates the name of a time zone. The error reads on from the name of a study key or a flag."""
    zones = zone_names()
    if name in zones:
        return name
    by_city = [zone for zone in sorted(zones) if zone.lower().rpartition("/")[2] == name.lower()]
    similar = by_city or get_close_matches(name, [zone for zone in zones if "/" in zone]) or ["Europe/Vienna"]
    raise ValueError(f'= "{name}" is no known time zone. Use a name like "{similar[0]}".')


def utc_index(moments_s: Ints) -> pd.DatetimeIndex:
    """Seconds since 1970 as UTC time stamps."""
    return pd.DatetimeIndex(moments_s.astype("datetime64[s]").astype("datetime64[us]"), tz="UTC", name="time")


def add_days(day: dt.date, days: int) -> dt.date:
    return day + dt.timedelta(days=days)


def month_start(day: dt.date, months_later: int = 0) -> dt.date:
    """The first day of the day's month, or of a month so many later."""
    year, month = divmod(12 * day.year + day.month - 1 + months_later, 12)
    return dt.date(year, month + 1, 1)


@cache
def public_holidays(code: str) -> holidays.HolidayBase:
    """The public holidays of a country ("AT") or of a region ("DE-BY")."""
    country, _, region = code.upper().partition("-")
    try:
        return holidays.country_holidays(country, subdiv=region or None)
    except NotImplementedError:
        way_out = 'Use a code like "AT" or "DE-BY".'
        raise ValueError(f'= "{code}" is no known country or region. {way_out}') from None


@dataclass(frozen=True, eq=False)
class Intervals:
    """Consecutive delivery intervals. Interval i runs from `edges_s[i]` to `edges_s[i + 1]`."""

    edges_s: Ints
    hour: Ints
    """The local hour of the day in which each interval starts, 0 to 23."""
    working: Bools
    """Whether it falls on a working day."""
    peak: Bools
    """Whether peak futures deliver in it: Monday to Friday, 08:00 to 20:00, holidays included."""

    def __post_init__(self) -> None:
        for array in (self.edges_s, self.hour, self.working, self.peak):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.hour)

    def __getitem__(self, rows: slice) -> "Intervals":
        first, stop, _ = rows.indices(len(self))
        return Intervals(self.edges_s[first : stop + 1], self.hour[rows], self.working[rows], self.peak[rows])

    @property
    def start_s(self) -> Ints:
        return self.edges_s[:-1]

    @property
    def end_s(self) -> Ints:
        return self.edges_s[1:]

    @cached_property
    def hours(self) -> Floats:
        """Each interval's length."""
        hours = (self.end_s - self.start_s) / HOUR_S
        hours.flags.writeable = False
        return hours

    @property
    def index(self) -> pd.DatetimeIndex:
        """Each interval's start, in UTC."""
        return utc_index(self.start_s)


class LocalTime(NamedTuple):
    """The local day, and the hour of that day, of some moments."""

    day: NDArray[np.datetime64]
    hour: Ints


class Calendar:
    """A market's time zone and public holidays."""

    def __init__(self, timezone: str, holiday_code: str | None = None) -> None:
        self.zone = ZoneInfo(timezone)
        self._holidays = public_holidays(holiday_code) if holiday_code else frozenset[dt.date]()

    def moment_s(self, day: dt.date, time: dt.time = dt.time.min) -> int:
        """When local clocks show this time on this day; by default, when the day begins."""
        return int(dt.datetime.combine(day, time, self.zone).timestamp())

    def local(self, moment_s: int) -> dt.datetime:
        return dt.datetime.fromtimestamp(moment_s, self.zone)

    def describe(self, moment_s: int) -> str:
        """A moment for a message, with its offset where local clocks show that time twice."""
        local = self.local(int(moment_s))
        repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        stamp = local.isoformat(" ", "minutes") if repeated else f"{local:%Y-%m-%d %H:%M}"
        return f"{stamp} {self.zone.key}"

    def is_holiday(self, day: dt.date) -> bool:
        return day in self._holidays

    def local_time(self, moments_s: Ints) -> LocalTime:
        """The local day and hour of each moment."""
        wall = utc_index(moments_s).tz_convert(self.zone).tz_localize(None).to_numpy()
        day = wall.astype("datetime64[D]")
        return LocalTime(day, (wall - day).astype("timedelta64[h]").astype(np.int64))

    def month_of_year(self, moments_s: Ints) -> Ints:
        """The local month of each moment, from 0 for January to 11."""
        return self.local_time(moments_s).day.astype("datetime64[M]").astype(np.int64) % 12

    def intervals(self, edges_s: Ints) -> Intervals:
        """The intervals between these edges, with their place in the local calendar."""
        day, hour = self.local_time(edges_s[:-1])
        days, day_of_interval = np.unique(day, return_inverse=True)
        holiday = np.array([date in self._holidays for date in days.tolist()])[day_of_interval]
        weekday = np.is_busday(day)
        peak = weekday & (hour >= PEAK_HOURS.start) & (hour < PEAK_HOURS.stop)
        return Intervals(edges_s, hour, weekday & ~holiday, peak)

    def hourly(self, first: dt.date, stop: dt.date) -> Intervals:
        """The hours of the local days from `first` up to, and without, `stop`."""
        start_s, end_s = self.moment_s(first), self.moment_s(stop)
        return self.intervals(np.append(np.arange(start_s, end_s, HOUR_S), end_s))

    def week_edges_s(self, stop: dt.date, weeks: int) -> Ints:
        """The edges of so many blocks of seven local days, the last of which ends as `stop` begins."""
        return np.array([self.moment_s(add_days(stop, 7 * week)) for week in range(-weeks, 1)])


def parse_day(value: object, *, last: bool) -> dt.date:
    """A day, or the first or last day of a month."""
    text = value.isoformat() if isinstance(value, dt.date) else str(value).strip()
    match = re.fullmatch(r"(\d{4})-(\d\d)(?:-(\d\d)(?:T00:00:00)?)?", text)
    with suppress(ValueError):
        if match and int(match[1]) in YEARS:
            day = dt.date(int(match[1]), int(match[2]), int(match[3] or 1))
            return add_days(month_start(day, 1), -1) if last and not match[3] else day
    raise ValueError(f'= "{text}" is neither a day nor a month. Write it like 2019-04-15 or 2019-04.')
