"""A random market: its clock, its steps, and series that each have a course of their own."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

ZONES = [
    ("Europe/Vienna", None, "AT"),
    ("Europe/Berlin", None, "DE"),
    ("Europe/Madrid", None, "ES"),
    ("Europe/Helsinki", "Europe/Berlin", "FI"),
    ("Europe/Lisbon", "Europe/Madrid", "PT"),
    ("Europe/London", None, None),
    ("UTC", None, None),
    ("America/Chicago", None, "US"),
    ("Australia/Sydney", None, None),
    ("Asia/Kolkata", None, None),
]
"""The study's zone, the auction's, and the holidays."""

AWKWARD_DAYS = ["03-09", "03-30", "04-01", "04-06", "10-05", "10-26", "10-28", "11-02", "12-31", "02-28"]
"""Days of 2024 just before or after a clock change in one of the zones, or at the end of a month."""


def choice(random, options, weights=None):
    shares = None if weights is None else np.array(weights) / sum(weights)
    return options[random.choice(len(options), p=shares)]


def smooth_noise(random, count, span):
    """Noise of deviation 1 that drifts over about `span` steps."""
    knots = random.normal(size=count // span + 2)
    return np.interp(np.arange(count) / span, np.arange(len(knots)), knots) * 1.2


@dataclass
class Clock:
    """The delivery days, and the first day of the data. `zone` is the auction's."""

    zone: str
    first_data_day: dt.date
    days: list[dt.date]
    gate: str

    def midnight(self, day, days_later=0):
        return pd.Timestamp(day + dt.timedelta(days=days_later), tz=self.zone)

    def gate_of(self, day):
        return pd.Timestamp(f"{day - dt.timedelta(days=1)} {self.gate}", tz=self.zone)

    def index(self, minutes, from_day=None):
        """Intervals of so many minutes, and hours before `from_day`."""
        start, stop = self.midnight(self.first_data_day), self.midnight(self.days[-1], 2)
        change = start if from_day is None else self.midnight(from_day)
        hours = pd.date_range(start, change, freq="h")[:-1]
        return hours.append(pd.date_range(change, stop, freq=f"{minutes}min")[:-1]).tz_convert("UTC")


def prices(random, index, zone):
    """A level, a daily shape and noise. Some markets are negative for hours on end."""
    hour = index.tz_convert(zone).hour.to_numpy()
    shape = np.sin((hour - random.uniform(0, 24)) * np.pi / choice(random, [6, 12]))
    drift = 10 * smooth_noise(random, len(index), 200) + 25 * smooth_noise(random, len(index), 5)
    level, swing, noise = random.uniform(45, 90), random.uniform(10, 90), random.uniform(2, 25)
    values = level + swing * shape + drift + random.normal(0, noise, len(index))
    return pd.Series(values.round(2).clip(-140, 900), index)


def capacity_factors(random, index, zone, kind):
    count = len(index)
    if kind == "solar":
        sun = np.sin((index.tz_convert(zone).hour.to_numpy() - 6) * np.pi / 12).clip(0)
        values = sun * (0.6 + 0.3 * smooth_noise(random, count, 12))
    elif kind == "river":
        values = 0.5 + 0.15 * smooth_noise(random, count, 100)
    else:
        values = 0.4 + 0.3 * smooth_noise(random, count, 10) + random.normal(0, 0.04, count)
    return pd.Series(values.clip(0, 1).round(4), index)


def daily_amounts(random, index, zone, mean):
    """A load or an inflow: never below zero, with a daily peak."""
    hour = index.tz_convert(zone).hour.to_numpy()
    shape = 0.4 * np.sin((hour - random.uniform(0, 24)) * np.pi / 12)
    return pd.Series(mean * (1 + shape + 0.2 * smooth_noise(random, len(index), 8)).clip(0.05), index)


def quotes(random, clock):
    """Base and peak of every month and quarter up to a year ahead, on the last days of each month."""
    rows, level = [], 60.0
    for month in pd.date_range(clock.first_data_day, clock.days[-1], freq="MS"):
        level *= np.exp(random.normal(0, 0.08))
        for ahead in range(1, 13):
            start = month + pd.DateOffset(months=ahead)
            for months in [1, 3] if start.month % 3 == 1 else [1]:
                base = round(level * random.uniform(0.9, 1.1), 2)
                row = {"trade_date": month - pd.Timedelta(days=2), "delivery_start": start}
                row |= {"delivery_months": months}
                rows.append(row | {"product": "base", "price": base})
                rows.append(row | {"product": "peak", "price": round(base * random.uniform(1, 1.25), 2)})
    return pd.DataFrame(rows)
