"""The past months' prices and output, as a hedge sees them."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np

from backtest.clock import DAY_S, HOUR_S, Intervals, month_start
from backtest.errors import InputError, TooEarlyError
from backtest.hedging.deliverable import exported_mw, in_service
from backtest.study import StudySettings
from backtest.timeseries.history import History
from uncertainty.arrays import Floats, Ints
from uncertainty.month_scenarios import Months

_ByPlant = dict[str, Floats]


def whole_months(history: History, settings: StudySettings) -> list[dt.date]:
    """The months whose prices and output are known. The first may lack a day, as when data begins in UTC."""
    names, calendar = _series(settings), history.calendar
    first = month_start(calendar.local(max(map(history.first_s, names)) - DAY_S - 1).date(), 1)
    stop = month_start(calendar.local(min(history.now_s, *map(history.known_until_s, names))).date())
    return [month_start(first, n) for n in range(12 * (stop.year - first.year) + stop.month - first.month)]


def too_early(need: str, history: History, settings: StudySettings) -> TooEarlyError:
    """The error for a hedge that lacks history. It names the series that begins last."""
    late = max(_series(settings), key=history.first_s)
    begins = history.calendar.describe(history.first_s(late))
    return TooEarlyError(f'The hedge on {history.today} needs {need}, and "{late}" begins at {begins}.')


def observed(months: Sequence[dt.date], history: History, settings: StudySettings) -> Months:
    """The means of some whole months. Output is what the sites' connections would let through."""
    rows = []
    for month in months:
        edges_s, price, produced_mw = _month(month, history, settings)
        intervals = history.calendar.intervals(edges_s)
        weights = intervals.hours / intervals.hours.sum()
        output_mw = np.reshape(list(exported_mw(produced_mw, settings).values()), (-1, len(price)))
        mean_price = price @ weights
        captured_mw = output_mw @ (price * weights) / (mean_price if mean_price > 0 else np.nan)
        peak, other = (weights * hours / (weights @ hours) for hours in (intervals.peak, ~intervals.peak))
        rows.append((mean_price, price @ peak, output_mw @ weights, captured_mw, output_mw @ (peak - other)))
    return Months(*(np.array(column).T for column in zip(*rows, strict=True)))


def _month(month: dt.date, history: History, settings: StudySettings) -> tuple[Ints, Floats, _ByPlant]:
    """A past month's edges, its prices, and what each plant could produce."""
    calendar, first_s = history.calendar, max(map(history.first_s, _series(settings)))
    span_s = max(calendar.moment_s(month), first_s), calendar.moment_s(month_start(month, 1))
    edges_s, price = history.window(settings.market.price, *span_s)
    produced_mw = {
        name: plant.capacity_mw * history.means(plant.reference or plant.actual, edges_s[:-1], edges_s[1:])
        for name, plant in settings.hedged_plants.items()
    }
    return edges_s, price, produced_mw


def output_shares(intervals: Intervals, history: History, settings: StudySettings) -> _ByPlant:
    """For each plant and interval, what it exports under the planned outages, over what it usually does.

    That is its share in service, unless an export limit binds: of two plants that each fill their connection,
    the one that is left exports twice its usual half. That month of earlier years shows how often it binds.
    """
    shares = in_service(intervals, settings)
    limited_sites = [site for site in settings.sites.values() if site.export_mw is not None]
    limited = [name for name in shares if any(name in site.assets for site in limited_sites)]
    if all((shares[name] == 1).all() for name in limited):
        return shares
    month_numbers = history.calendar.month_of_year(intervals.start_s) + 1
    cases, case_of = np.unique([month_numbers, *shares.values()], axis=1, return_inverse=True)
    known = whole_months(history, settings)
    exported_shares = {name: share.copy() for name, share in shares.items()}
    for case, (month_number, *case_shares) in enumerate(cases.T):
        same = [month for month in known if month.month == month_number]
        usual_mwh = _exported_mwh(same, dict.fromkeys(shares, 1.0), history, settings)
        cut_mwh = _exported_mwh(same, dict(zip(shares, case_shares, strict=True)), history, settings)
        for name in limited:
            if usual_mwh[name]:
                exported_shares[name][case_of.ravel() == case] = cut_mwh[name] / usual_mwh[name]
    return exported_shares


def _exported_mwh(
    months: Sequence[dt.date], shares: Mapping[str, float], history: History, settings: StudySettings
) -> dict[str, float]:
    """What each plant would have exported in some past months, with these shares in service."""
    sums_mwh = dict.fromkeys(shares, 0.0)
    for month in months:
        edges_s, _, produced_mw = _month(month, history, settings)
        in_service_mw = {name: shares[name] * mw for name, mw in produced_mw.items()}
        for name, mw in exported_mw(in_service_mw, settings).items():
            sums_mwh[name] += float(mw @ np.diff(edges_s)) / HOUR_S
    return sums_mwh


def expected_mw(
    months: Sequence[dt.date], history: History, settings: StudySettings, *, by_price: bool
) -> Floats:
    """Each plant's mean output in those calendar months of earlier years, weighted `by_price` or not."""
    known, columns = whole_months(history, settings), []
    for month in months:
        same = [earlier for earlier in known if earlier.month == month.month]
        if not same:
            raise too_early(f"an earlier {month:%B}", history, settings)
        past = observed(same, history, settings)
        columns.append((captured_mw(past, same) if by_price else past.output_mw).mean(axis=1))
    return np.array(columns).T


def captured_mw(past: Months, months: Sequence[dt.date]) -> Floats:
    """The price-weighted output of past months. Refuses a month whose mean price is not positive."""
    for month, price in zip(months, past.price, strict=True):
        if price <= 0:
            fault = f"The mean price of {month:%Y-%m} is {price:g}, so output cannot be weighted by it"
            raise InputError(f'{fault}.\nSet hedge.method to "volume" or "robust".')
    return past.captured_mw


def _series(settings: StudySettings) -> list[str]:
    """The names of the series that a hedge reads."""
    outputs = [plant.reference or plant.actual for plant in settings.hedged_plants.values()]
    return [settings.market.price, *outputs]
