"""The past months' prices and output, as a hedge sees them."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from backtest.clock import DAY_S, month_start
from backtest.errors import InputError, TooEarlyError
from backtest.history import History
from backtest.study import StudySettings
from uncertainty.arrays import Floats
from uncertainty.months import Months


def whole_months(history: History, settings: StudySettings) -> list[dt.date]:
    """The months whose prices and output are known. The first may lack a day, as when data begins in UTC."""
    names, calendar = _series(settings), history.calendar
    first = month_start(calendar.local(max(map(history.first_s, names)) - DAY_S - 1).date(), 1)
    stop = month_start(calendar.local(min(history.now_s, *map(history.known_until_s, names))).date())
    return [month_start(first, n) for n in range(12 * (stop.year - first.year) + stop.month - first.month)]


def too_early(need: str, history: History, settings: StudySettings) -> TooEarlyError:
    late = max(_series(settings), key=history.first_s)
    begins = history.calendar.describe(history.first_s(late))
    return TooEarlyError(f'The hedge on {history.today} needs {need}, and "{late}" begins at {begins}.')


def observed(months: Sequence[dt.date], history: History, settings: StudySettings) -> Months:
    """The means of some whole months. Output is what the sites' connections would let through."""
    calendar, first_s = history.calendar, max(map(history.first_s, _series(settings)))
    rows = []
    for month in months:
        span_s = max(calendar.moment_s(month), first_s), calendar.moment_s(month_start(month, 1))
        edges_s, price = history.window(settings.market.price, *span_s)
        intervals = calendar.intervals(edges_s)
        weights = intervals.hours / intervals.hours.sum()
        output_mw = _exported_mw(
            {
                name: plant.capacity_mw
                * history.means(plant.reference or plant.actual, edges_s[:-1], edges_s[1:])
                for name, plant in settings.hedged_plants.items()
            },
            settings,
        ).reshape(-1, len(price))
        mean_price = price @ weights
        captured_mw = output_mw @ (price * weights) / (mean_price if mean_price > 0 else np.nan)
        peak, other = (weights * part / (weights @ part) for part in (intervals.peak, ~intervals.peak))
        rows.append((mean_price, price @ peak, output_mw @ weights, captured_mw, output_mw @ (peak - other)))
    return Months(*(np.array(column).T for column in zip(*rows, strict=True)))


def expected_mw(
    months: Sequence[dt.date], history: History, settings: StudySettings, *, by_price: bool
) -> Floats:
    """For each plant and month, the mean over that calendar month of all earlier years."""
    known, columns = whole_months(history, settings), []
    for month in months:
        same = [past for past in known if past.month == month.month]
        if not same:
            raise too_early(f"an earlier {month:%B}", history, settings)
        seen = observed(same, history, settings)
        columns.append((captured_mw(seen, same) if by_price else seen.output_mw).mean(axis=1))
    return np.array(columns).T


def captured_mw(seen: Months, months: Sequence[dt.date]) -> Floats:
    for n in np.flatnonzero(seen.price <= 0)[:1]:
        raise InputError(
            f"The mean price of {months[n]:%Y-%m} is {seen.price[n]:g}, so output cannot be weighted by it.\n"
            'Set hedge.method to "volume" or "robust".'
        )
    return seen.captured_mw


def _exported_mw(output_mw: dict[str, Floats], settings: StudySettings) -> Floats:
    for site in settings.sites.values():
        names = [name for name in site.assets if name in output_mw]
        if names and site.export_mw is not None:
            share = site.export_mw / np.maximum(sum(output_mw[name] for name in names), site.export_mw or 1)
            output_mw |= {name: share * output_mw[name] for name in names}
    return np.array(list(output_mw.values()))


def _series(settings: StudySettings) -> list[str]:
    return [
        settings.market.price,
        *(plant.reference or plant.actual for plant in settings.hedged_plants.values()),
    ]
