"""The rolling engine: takes each decision at its moment, with the history of that moment, and settles it."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from backtest.engine.backtest import Backtest
from backtest.engine.clearing import DayAheadOrder, Delivery
from backtest.engine.day_ahead_gate import DayAheadGate
from backtest.engine.forward_gate import Deal
from backtest.engine.ledger import derived_columns, forecast_columns, opening_columns
from backtest.engine.settlement import settle
from backtest.errors import in_words
from backtest.hedging.positions import ForwardPosition, Holdings
from backtest.inputs.actuals import Actuals
from backtest.inputs.outages import shares_in_service
from backtest.inputs.timeline import DaySlot, TrancheSlot
from backtest.strategies import Bidder, Hedger
from backtest.strategies.perfect_foresight import PerfectForesight
from portfolio.assets import State
from portfolio.assets.columns import AssetColumns
from portfolio.assets.questions import traits
from portfolio.assets.ramping import ramp_limited
from portfolio.bid_curve import Curve, as_curve
from portfolio.hydro.horizon import held_hm3
from portfolio.markets.auction import Points
from uncertainty.arrays import Floats

_SETTLED_AT_ONCE_DAYS = 92

OnDay = Callable[[], None]
"""Called when a delivery day is done."""

Alphas = float | Mapping[int, float]
"""One risk level for a whole run, or one for each decision's moment."""


def alpha_at(alphas: Alphas, moment_s: int) -> float:
    return alphas[moment_s] if isinstance(alphas, Mapping) else alphas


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


def simulate(case: Backtest, alphas: Alphas, on_day: OnDay | None = None) -> Run:
    """One run of a case."""
    hedger, bidder = case.strategies()
    return Simulator(case, alphas, case.actuals).trade(hedger, bidder, on_day)


def perfect_foresight(case: Backtest, on_day: OnDay | None = None) -> Run:
    """The ceiling: the method `perfect` with nothing sold ahead. Its ledger has the ceiling's columns."""
    actuals = Actuals.of(case.market, case.timeline.intervals, finely=False)
    perfect = PerfectForesight(case.settings, case.decider.solver, actuals)
    run = Simulator(case, 1.0, actuals, foresight=True).trade(None, perfect, on_day)
    values = derived_columns(run.ledger, case.timeline.intervals.hours, case.settings.hedged_plants)
    parts = {f"ceiling_{name}": values[name] for name in ("day_ahead_value", "output_value")}
    ledger, worth = {"ceiling": run.ledger["profit"], **parts}, perfect.water.closing_values_per_hm3()
    return Run(ledger, fallbacks=run.fallbacks, water_hm3=run.water_hm3, value_per_hm3=worth)


def monthly_profit(case: Backtest, run: Run) -> Floats:
    return np.array([run.ledger["profit"][rows].sum() for rows in case.timeline.months.values()])


class Simulator:
    """The books of a run in progress: the futures sold, each asset's state, and the ledger so far."""

    def __init__(self, case: Backtest, alphas: Alphas, actuals: Actuals, *, foresight: bool = False) -> None:
        self.run = Run()
        self._case, self._alphas, self._actuals = case, alphas, actuals
        self._decider: DayAheadGate = case.decider
        self._holdings = Holdings(case.settings, with_contracts=not foresight)
        self._states = case.decider.initial_states()
        settings = case.settings
        follows_series = any(
            isinstance(setting.given, str) and setting.quantity != "flow"
            for name, asset in settings.assets.items()
            if name not in settings.loads
            for setting in asset.varying.values()
        )
        # Only then can a store's level depend on something that is not known at the gate.
        self._unsure = not (foresight or case.foresight) and (
            any(site.import_mw is not None for site in settings.sites.values())
            or any(not outage.planned for outage in settings.outages)
            or any(traits(asset).balances_portfolio for asset in settings.assets.values())
            or follows_series
            or bool(settings.loads and settings.sites)
        )
        self._ramped = ramp_limited(dict(sorted(settings.assets.items())))
        self._unsettled: list[tuple[DaySlot, ForwardPosition, Delivery]] = []
        self._beside: dict[str, Floats] = {}
        """The ledger's columns that settlement does not give."""
        self._past: list[tuple[DaySlot, DayAheadOrder, Mapping[str, State]]] = []

    def trade(self, hedger: Hedger | None, bidder: Bidder, on_day: OnDay | None) -> Run:
        for slot in self._case.timeline.decisions():
            if isinstance(slot, DaySlot):
                self.trade_day(slot, bidder)
                if on_day:
                    on_day()
            elif hedger:
                self.trade_futures(slot, hedger)
        self._settle()
        self.run.ledger |= self._beside
        for name, hydro in self._case.settings.hydros.items():
            if water := self._states[name].water:
                self.run.water_hm3[name] = held_hm3(hydro, water)
        return self.run

    def trade_futures(self, slot: TrancheSlot, hedger: Hedger) -> None:
        alpha = alpha_at(self._alphas, slot.decision_s)
        self.run.deals.append(self._case.trader.trade(slot, hedger, alpha, self._holdings))

    def trade_day(self, slot: DaySlot, bidder: Bidder) -> None:
        """Bids at the gate, and delivers."""
        run, alpha = self.run, alpha_at(self._alphas, slot.decision_s)
        states = self._expected_states(slot.decision_s) if self._unsure else self._states
        cover = self._holdings.cover(slot.date)
        bids, position = self._decider.bid(slot, bidder, alpha, cover, states)
        columns = forecast_columns(bids.price_forecast, bids.output_forecasts_mw)
        if self._unsure:
            self._past.append((slot, position, self._states))
            columns |= opening_columns(states)
        for name, asset in self._ramped.items():
            opening_mw = asset.ramps_from_mw(states[name])
            columns[AssetColumns.of(name).opening_power] = np.array(opening_mw, dtype=np.float64)
        if isinstance(self._alphas, Mapping):
            columns["chosen_alpha"] = np.array(alpha)
        self._enter(self._beside, slot.rows, columns)
        delivery = self._decider.deliver(slot.date, position, self._actuals.part(slot.rows), self._states)
        self._states = delivery.closing_states()
        if self._unsettled and (
            cover != self._unsettled[0][1] or len(self._unsettled) == _SETTLED_AT_ONCE_DAYS
        ):
            self._settle()
        self._unsettled.append((slot, cover, delivery))
        if position.order is not None:
            run.orders[slot.date] = self._case.settings.auction.points(position.order)
        run.planned_values[slot.date] = bids.planned_value
        if bids.fallback or delivery.fallback:
            run.fallbacks[slot.date] = str(in_words(bids.fallback, delivery.fallback))

    def _settle(self) -> None:
        slots, covers, days = zip(*self._unsettled, strict=True)
        rows, case = slice(slots[0].rows.start, slots[-1].rows.stop), self._case
        columns = settle(
            days, case.timeline.intervals[rows], covers[0], self._actuals.part(rows), case.settings
        )
        self._enter(self.run.ledger, rows, columns)
        self._unsettled = []

    def _enter(self, ledger: dict[str, Floats], rows: slice, columns: Mapping[str, Floats]) -> None:
        for column, values in columns.items():
            if column not in ledger:
                ledger[column] = np.full(len(self._case.timeline.intervals), np.nan)
            ledger[column][rows] = values

    def _expected_states(self, gate_s: int) -> Mapping[str, State]:
        """Where the assets will stand at midnight, if from the last thing known on all goes as offered."""
        settings, history = self._case.settings, self._case.market.history(gate_s)
        known_s = min([gate_s, *map(history.known_until_s, settings.measured)])
        self._past = [day for day in self._past if day[0].intervals.edges_s[-1] > known_s]
        states = self._past[0][2] if self._past else self._states
        for slot, position, _ in self._past:
            real = self._actuals.part(slot.rows)
            known = real.edges_s[1:] <= known_s
            planned = shares_in_service(settings, real.edges_s, planned_only=True)
            offers: dict[str, Curve] = {name: as_curve(position.offers[name]) for name in real.available_mw}
            expected = real._replace(
                available_mw={
                    name: np.where(known, power_mw, real.spread(offers[name].power_mw[:, -1]))
                    for name, power_mw in real.available_mw.items()
                },
                in_service={
                    name: np.where(known, share, planned.get(name, 1.0))
                    for name, share in real.in_service.items()
                },
                profiles={
                    name: {
                        key: np.where(known, own, real.spread(position.expected[name].profiles[key]))
                        for key, own in profiles.items()
                    }
                    for name, profiles in real.profiles.items()
                },
            )
            states = self._decider.deliver(slot.date, position, expected, states).closing_states()
        return states
