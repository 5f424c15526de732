"""Steps through a backtest's events, and keeps the ledger of the run."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from backtest.engine.backtest import Backtest
from backtest.engine.book import DayPlan, Deal, Page, PositionBook
from backtest.engine.delivery import DeliveredDay
from backtest.engine.events import Delivery
from backtest.engine.ledger import derived_columns, forecast_columns, opening_columns
from backtest.engine.metering import Metering
from backtest.engine.settlement import Settlement
from backtest.engine.state import Alphas, DeskState
from backtest.errors import join_reasons
from backtest.inputs.actuals import Actuals
from backtest.strategies.perfect_foresight import PerfectForesight
from backtest.strategies.registry import Strategies
from portfolio.assets.columns import AssetColumns
from portfolio.assets.ramping import ramp_limited
from portfolio.hydro.horizon import held_hm3
from portfolio.markets import DAY_AHEAD
from portfolio.markets.auction import Points
from uncertainty.arrays import Floats

_SETTLED_AT_ONCE_DAYS = 92
"""No row of the ledger depends on another, so settling many days costs hardly more than settling one."""

OnDay = Callable[[], None]
"""Called when a delivery day is done."""


@dataclass
class Run:
    """A run's ledger by column, and what its strategies decided, planned and fell back on.

    `orders` has the days whose order is more than the ledger's `day_ahead_mw` at any price. `water_hm3` is
    what each scheme's reservoirs hold at the end, and the ceiling's `value_per_hm3` what that is worth.
    """

    ledger: dict[str, Floats] = field(default_factory=dict)
    orders: dict[dt.date, Points] = field(default_factory=dict)
    deals: list[Deal] = field(default_factory=list)
    planned_values: dict[dt.date, float | None] = field(default_factory=dict)
    fallbacks: dict[dt.date, str] = field(default_factory=dict)
    water_hm3: dict[str, Floats] = field(default_factory=dict)
    value_per_hm3: dict[str, Floats] = field(default_factory=dict)


def simulate(backtest: Backtest, alphas: Alphas, on_day: OnDay = lambda: None) -> Run:
    """One run of a backtest."""
    strategies = backtest.desk.strategies.for_run(backtest.actuals)
    return Simulator(backtest, strategies, alphas, backtest.actuals).run(on_day)


def perfect_foresight(backtest: Backtest, on_day: OnDay = lambda: None) -> Run:
    """The ceiling: the method `perfect` in the day-ahead market alone, with a ledger of its own columns."""
    actuals = Actuals.of(backtest.data, backtest.timeline.intervals, finely=False)
    perfect = PerfectForesight(backtest.settings, backtest.desk.solver, actuals)
    run = Simulator(backtest, Strategies(None, perfect), 1.0, actuals, day_ahead_only=True).run(on_day)
    ledger = {f"ceiling_{name}": run.ledger[name] for name in ("day_ahead_value", "output_value")}
    run.ledger = {"ceiling": run.ledger["profit"], **ledger}
    run.value_per_hm3 = perfect.water.closing_values_per_hm3()
    return run


class Simulator:
    """One run: the desk takes each gate and publication, and each day that ends is delivered and settled."""

    def __init__(
        self,
        backtest: Backtest,
        strategies: Strategies,
        alphas: Alphas,
        actuals: Actuals,
        *,
        day_ahead_only: bool = False,
    ) -> None:
        self._backtest, self._desk, self._actuals = backtest, backtest.desk, actuals
        settings = backtest.settings
        self._book = PositionBook(settings, with_contracts=not day_ahead_only)
        self._metering = Metering(backtest, actuals, self._book, foresight=strategies.foresight)
        self._state = DeskState(strategies, alphas, self._book, self._metering.opening_states)
        self._markets = self._desk.markets([DAY_AHEAD] if day_ahead_only else self._desk.spot_markets)
        self._settlement = Settlement(settings, self._markets)
        self._ramped = ramp_limited(settings.assets_by_name)
        self._run = Run(deals=self._book.deals)
        self._unsettled: list[tuple[Page, DeliveredDay]] = []
        self._assumed: dict[str, Floats] = {}
        """The ledger's columns for what the bids assumed."""

    def run(self, on_day: OnDay = lambda: None) -> Run:
        backtest, run = self._backtest, self._run
        for event in backtest.events:
            if isinstance(event, Delivery):
                self._deliver(self._book.pages.pop(event.day.date))
                on_day()
            elif event.market in self._markets:
                self._desk.step(event, self._state)
        self._settle()
        run.ledger |= self._assumed
        run.ledger |= derived_columns(run.ledger, backtest.timeline.intervals.hours, backtest.settings)
        for name, scheme in backtest.settings.hydros.items():
            if water := self._metering.states[name].water:
                run.water_hm3[name] = held_hm3(scheme, water)
        return run

    def _deliver(self, page: Page) -> None:
        """Delivers a day, records what its bids assumed, and queues it for settlement."""
        run, date, bids = self._run, page.day.date, page.plan.bids
        delivered = self._metering.deliver(page)
        if self._unsettled:
            is_another_position = page.position.forward != self._unsettled[0][0].position.forward
            if is_another_position or len(self._unsettled) == _SETTLED_AT_ONCE_DAYS:
                self._settle()
        self._unsettled.append((page, delivered))
        self._enter(self._assumed, page.day.rows, self._assumptions(page.plan))
        if (curve := page.orders[DAY_AHEAD].curve) is not None:
            run.orders[date] = self._backtest.settings.auction.points(curve)
        run.planned_values[date] = bids.planned_value
        if fallback := join_reasons(bids.fallback, delivered.fallback):
            run.fallbacks[date] = fallback

    def _assumptions(self, plan: DayPlan) -> dict[str, Floats]:
        columns = forecast_columns(plan.bids)
        if self._metering.is_estimated:
            columns |= opening_columns(plan.states)
        for name, asset in self._ramped.items():
            opening_mw = asset.ramps_from_mw(plan.states[name])
            columns[AssetColumns.of(name).opening_power] = np.array(opening_mw, dtype=np.float64)
        if isinstance(self._state.alphas, Mapping):
            columns["chosen_alpha"] = np.array(plan.alpha)
        return columns

    def _settle(self) -> None:
        pages, days = zip(*self._unsettled, strict=True)
        rows = slice(pages[0].day.rows.start, pages[-1].day.rows.stop)
        intervals, actuals = self._backtest.timeline.intervals[rows], self._actuals.part(rows)
        self._enter(self._run.ledger, rows, self._settlement.ledger_rows(days, intervals, actuals))
        self._unsettled = []

    def _enter(self, ledger: dict[str, Floats], rows: slice, columns: Mapping[str, Floats]) -> None:
        for column, values in columns.items():
            if column not in ledger:
                ledger[column] = np.full(len(self._backtest.timeline.intervals), np.nan)
            ledger[column][rows] = values
