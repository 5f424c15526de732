"""The observations from which the robust method builds its uncertainty sets. None depends on α."""

import datetime as dt
from functools import partial
from typing import NamedTuple

import numpy as np

from backtest.clock import DAY_S, Intervals, add_days, month_start
from backtest.errors import InputError, TooEarlyError
from backtest.forecasting.caching import per_decision
from backtest.study import StudySettings
from backtest.timeseries.futures_quotes import Contract
from backtest.timeseries.history import History
from portfolio.assets import Renewable
from portfolio.assets.questions import traits
from portfolio.models.cvar import ClusterPrices
from uncertainty import HourClusters, PriceSet
from uncertainty.arrays import Floats, Ints
from uncertainty.persistence import persistence
from uncertainty.risk import ordered_tail_mean

YEAR_DAYS = 365
SOLAR_LAG_S = 2 * DAY_S


class WeeklyPrices(NamedTuple):
    """Hour clusters, and their mean prices with a row per week. `sets` caches the price set of each α."""

    clusters: HourClusters
    means: Floats
    sets: dict[float, PriceSet]

    def price_set(self, alpha: float) -> PriceSet:
        if alpha not in self.sets:
            self.sets[alpha] = PriceSet(self.means, alpha)
        return self.sets[alpha]


class RobustInputs(NamedTuple):
    """The observations behind one decision's sets, with capacity factors by plant.

    A plant has either a `forecast` for each interval, or a sorted `sample` whose tail bounds them all.
    """

    weeks: WeeklyPrices
    cluster: Ints
    forecast: dict[str, Floats]
    sample: dict[str, Floats]

    def prices(self, alpha: float) -> ClusterPrices:
        return ClusterPrices(self.weeks.price_set(alpha), self.cluster)

    def bound_mw(self, name: str, plant: Renewable, alpha: float) -> Floats:
        """The upper bound on a plant's plan: capacity × its forecast, or × the CVaR at α of its sample."""
        if name in self.forecast:
            return plant.capacity_mw * self.forecast[name]
        return np.full(len(self.cluster), plant.capacity_mw * ordered_tail_mean(self.sample[name], alpha))


class SetEstimator:
    """Reads each decision's `RobustInputs` once, for all the runs of a study.

    A plant with a daily cycle, such as solar, gets a persistence forecast, and any other a sample.
    """

    def __init__(self, settings: StudySettings) -> None:
        self._price = settings.market.price
        self._uncertainty = settings.uncertainty
        self._calendar = settings.market.calendar()
        self._diurnal: dict[str, str] = {}
        self._sampled: dict[str, str] = {}
        for name, plant in settings.hedged_plants.items():
            sources = self._diurnal if traits(plant).is_diurnal else self._sampled
            sources[name] = plant.reference or plant.actual
        self._plants = list(settings.plants)
        self._week_edges_s: dict[dt.date, Ints] = {}
        self._weeks: dict[dt.date, tuple[Floats, WeeklyPrices]] = {}

    @per_decision
    def month(self, contract: Contract, intervals: Intervals, history: History) -> RobustInputs:
        """Prices of the weeks up to the decision, and the output of a year before delivery."""
        year_s = YEAR_DAYS * DAY_S
        forecast = self._persistence(intervals, history, lag_s=year_s, cycle_s=year_s)
        sample = {
            name: np.sort(self._weekly_output(series, contract, history))
            for name, series in self._sampled.items()
        }
        weeks = self._weekly_prices(history.today, history)
        return RobustInputs(weeks, weeks.clusters.label(intervals.hour, intervals.working), forecast, sample)

    @per_decision
    def day(self, date: dt.date, intervals: Intervals, history: History) -> RobustInputs:
        """Prices of the weeks before the delivery month, and the latest output."""
        forecast = self._persistence(intervals, history, lag_s=SOLAR_LAG_S, cycle_s=DAY_S)
        sample = {
            name: np.sort(_last_day(series, intervals, history))
            for name, series in self._sampled.items()
            if name in self._plants
        }
        weeks = self._weekly_prices(month_start(date), history)
        return RobustInputs(weeks, weeks.clusters.label(intervals.hour, intervals.working), forecast, sample)

    def _persistence(
        self, intervals: Intervals, history: History, lag_s: int, cycle_s: int
    ) -> dict[str, Floats]:
        """Each diurnal plant's output of `lag_s` before, or of whole cycles more if that is not yet known."""
        spans_s, forecasts = (intervals.start_s, intervals.end_s), {}
        for name, series in self._diurnal.items():
            means, known_s = partial(history.means, series), history.known_until_s(series)
            forecasts[name] = persistence(
                means, *spans_s, known_until_s=known_s, lag_s=lag_s, cycle_s=cycle_s
            )
        return forecasts

    def _weekly_output(self, series: str, contract: Contract, history: History) -> Floats:
        """Weekly means up to 365 days before delivery ends, or whole years more if not yet known."""
        stop = add_days(contract.stop, -YEAR_DAYS)
        while self._calendar.moment_s(stop) > history.known_until_s(series):
            stop = add_days(stop, -YEAR_DAYS)
        contract_weeks = 13 * (contract.months // 3)  # all of a quarter's or a year's seasons count
        edges_s = self._calendar.week_edges_s(stop, max(self._uncertainty.weeks, contract_weeks))
        return history.means(series, edges_s[:-1], edges_s[1:])

    def _weekly_prices(self, stop: dt.date, history: History) -> WeeklyPrices:
        """The cluster means of the weeks that end as the day `stop` begins."""
        if stop not in self._week_edges_s:
            self._week_edges_s[stop] = self._calendar.week_edges_s(stop, self._uncertainty.weeks)
        week_edges_s = self._week_edges_s[stop]
        edges_s, prices = history.window(self._price, int(week_edges_s[0]), int(week_edges_s[-1]))
        # The same weeks can read differently at a later gate, once a filled gap has closed.
        if stop not in self._weeks or not np.array_equal(self._weeks[stop][0], prices):
            intervals = self._calendar.intervals(edges_s)
            clusters = self._clusters(intervals, prices, history)
            week = week_edges_s.searchsorted(intervals.start_s, side="right") - 1
            cluster = clusters.label(intervals.hour, intervals.working)
            means = clusters.block_means(prices, cluster, week, intervals.hours)
            self._weeks[stop] = prices, WeeklyPrices(clusters, means, {})
        return self._weeks[stop][1]

    def _clusters(self, intervals: Intervals, prices: Floats, history: History) -> HourClusters:
        """The clusters of the study's `cluster_period`, or else those of the decision's own weeks."""
        if self._uncertainty.cluster_period:
            first, last = self._uncertainty.cluster_period
            end_s = self._calendar.moment_s(add_days(last, 1))
            if end_s > history.now_s:
                raise TooEarlyError(
                    f"uncertainty.cluster_period ends with {last}, after the decision of "
                    f"{self._calendar.describe(history.now_s)}.",
                    remedy="end uncertainty.cluster_period earlier",
                )
            try:
                edges_s, prices = history.window(self._price, self._calendar.moment_s(first), end_s)
            except TooEarlyError as error:
                raise InputError(f"{error}\nMove uncertainty.cluster_period, or leave it out.") from None
            intervals = self._calendar.intervals(edges_s)
        return HourClusters.fit(prices, intervals.hour, self._uncertainty.clusters, intervals.hours)


def _last_day(series: str, products: Intervals, history: History) -> Floats:
    """The last 24 hours that are known, in the steps of the auction's products: those are what is settled."""
    step_s, until_s = int((products.end_s - products.start_s).min()), history.known_until_s(series)
    until_s -= (until_s - int(products.edges_s[0])) % step_s
    end_s = np.arange(until_s, until_s - DAY_S, -step_s)
    return history.means(series, end_s - step_s, end_s)
