"""From a day's position to what the assets really do. docs/method.md describes each rule."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from backtest.engine.book import Page
from backtest.engine.solving import solving
from backtest.errors import join_reasons
from backtest.inputs.actuals import Actuals
from backtest.inputs.market_data import MarketData
from portfolio.assets import Conditions, Operation, State
from portfolio.delivery import breaches, closing_state, deliver
from portfolio.markets.day_ahead import DayAhead
from portfolio.markets.position import Position
from portfolio.models.hydro_dispatch import dispatch
from portfolio.pooling import pooled_plan_mw
from portfolio.solver import Solver
from uncertainty.arrays import Bools, Floats


class DeliveredDay(NamedTuple):
    """A day's position and its assets' operations, by imbalance interval, and anything that went wrong."""

    position: Position
    operations: Mapping[str, Operation]
    fallback: str | None = None

    def closing_states(self) -> dict[str, State]:
        planned_mw = self.position.planned_mw
        return {
            name: closing_state(planned_mw[name], operation) for name, operation in self.operations.items()
        }


class Dispatcher:
    """Tells each asset what to do, given the position, the bids' rule for plants and the imbalance rule."""

    def __init__(self, data: MarketData, day_ahead: DayAhead, solver: Solver) -> None:
        self._calendar, self._day_ahead, self._solver = data.calendar, day_ahead, solver
        self._fleet, self._rules = data.settings.fleet, data.settings.settlement
        self._lowest_prices = self._fleet.lowest_prices(self._rules.day_ahead_fee_per_mwh)

    def deliver(self, page: Page, actuals: Actuals, states: Mapping[str, State]) -> DeliveredDay:
        """The day under these actuals, from the states in which it begins."""
        fleet, conditions, shortcoming = self._fleet, actuals.assets.conditions(states), None
        position = page.position.mapped(actuals.spread) if actuals.is_finer else page.position
        with solving(f"The delivery of {page.day.date}", (self._calendar, actuals.edges_s)):
            asked_mw, supplying = self._asked(page, position, actuals, conditions)
            if fleet.hydros:
                expected = {
                    name: actuals.spread_conditions(page.plan.expected[name]) for name in fleet.hydros
                }
                asked_mw, conditions, shortcoming = dispatch(
                    fleet, asked_mw, position.sold_mw, actuals.price, expected, conditions, self._solver
                )
            operations = deliver(fleet, asked_mw, conditions, supplying)
        return DeliveredDay(position, operations, join_reasons(shortcoming, *breaches(fleet, operations)))

    def _asked(
        self, page: Page, position: Position, actuals: Actuals, conditions: Mapping[str, Conditions]
    ) -> tuple[Mapping[str, Floats], Mapping[str, Bools]]:
        """The power that each asset is asked for, and where a plant runs for its own site beyond that."""
        running, planned_mw, price = page.plan.bids.running, position.planned_mw, actuals.price
        if running == "plan":
            return planned_mw, {}
        supplying, available_mw = self._day_ahead.supplying(price), actuals.assets.available_mw
        if self._rules.rule == "shortfall":
            pooled_mw = pooled_plan_mw(self._fleet, position.sold_mw, planned_mw, conditions, supplying)
            return {**planned_mw, **pooled_mw}, {}
        if running == "always":
            return {**planned_mw, **available_mw}, supplying
        return self._by_price(position, available_mw, price), supplying

    def _by_price(
        self, position: Position, available_mw: Mapping[str, Floats], price: Floats
    ) -> dict[str, Floats]:
        """A plant runs fully where the day-ahead price pays, and elsewhere for its firm sales alone."""
        asked_mw = dict(position.planned_mw)
        for name, lowest_price in self._lowest_prices.items():
            asked_mw[name] = available_mw[name] * (price >= lowest_price)
        for name, break_even in self._fleet.break_even_prices(
            asked_mw, self._rules.day_ahead_fee_per_mwh
        ).items():
            asked_mw[name] = asked_mw[name] * (price >= break_even)
        for name in position.firm_mw.keys() & available_mw.keys():
            asked_mw[name] = np.maximum(
                asked_mw[name], np.minimum(position.firm_mw[name], available_mw[name])
            )
        return asked_mw
