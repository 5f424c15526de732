"""One program of the fast path: the plants' bids, the day-ahead fee and the tail, solved in rounds."""

from collections.abc import Collection, Mapping

import numpy as np

from portfolio.assets.base import magnitudes
from portfolio.models.first_stage.hinges import Decisions, Hinges, add_hinges
from portfolio.models.first_stage.store import StoreCurves
from portfolio.models.first_stage.tail import Tail
from portfolio.models.scenario_day import RUNGS, ScenarioDay
from portfolio.solver import Solver
from portfolio.solver.linear import Linear, ProgramBuilder, joined
from portfolio.solver.program import Rows
from portfolio.solver.scale import unit_for
from uncertainty.arrays import Floats


class Problem:
    """A program in the making, with the sum of the plants' `bids` and each scenario's `profit` so far.

    `guessed_profit` only says which scenarios to expect in the tail.
    """

    def __init__(self, day: ScenarioDay, guessed_profit: Floats) -> None:
        self._day = day
        sizes = [size for asset in day.fleet.assets.values() for size in magnitudes(asset)]
        self.builder = ProgramBuilder(unit_for(sizes))
        self.tail = Tail(self.builder, day.alpha, guessed_profit)
        nothing_mw = np.zeros((len(day.hours), len(day.tier_prices) + 1))
        self.bids = Decisions(Linear.of(nothing_mw), nothing_mw, nothing_mw, day.tier)
        self.profit = Linear.of(day.futures_profit)

    def add_plants(self, bids: Decisions, profit: Linear) -> None:
        power_mw, low_mw, high_mw, tier = self.bids
        self.bids = Decisions(power_mw + bids.power_mw, low_mw + bids.low_mw, high_mw + bids.high_mw, tier)
        self.profit += profit

    def add_fees(self, curves_mw: Mapping[str, Linear]) -> None:
        """The day-ahead fee on the bids plus the batteries' curves: |sold| = sold + 2 × max(−sold, 0)."""
        day = self._day
        if not day.fee_per_mwh:
            return
        nothing_mw = np.zeros((len(day.hours), RUNGS))
        limit_mw = sum((storage.limit_mw[:, None] for storage in day.storages.values()), nothing_mw)
        stores = Decisions(sum(curves_mw.values(), Linear.of(nothing_mw)), -limit_mw, limit_mw, day.rung)
        sold, fee = self.bids.plus(stores), day.fee_per_mwh * day.hours
        purchase = Hinges.single(np.zeros(day.price.shape), 2 * fee)
        self.profit -= (sold.power_mw[sold.cell] * fee).sum()
        self.profit -= add_hinges(self.builder, purchase, sold.negated(), self.tail.near)

    def solve(self, solver: Solver, stores: Collection[StoreCurves] = ()) -> Floats:
        """The variables' best values. The rows that a solution breaks are added until there are none.

        The rule against charging and discharging at once comes last, as its rows may cut off the optimum.
        """
        self.tail.maximise(self.profit)
        for store in stores:
            self.builder.require(*store.first_drift_rows(self.tail.counted))

        def completed(values: Floats) -> Floats:
            for store in stores:
                values = store.with_overshoots(values)
            return values

        def cuts(values: Floats) -> Rows | None:
            rows = self.tail.new_rows(self.profit, completed(values))
            for store in stores:
                rows += store.new_rows(values, self.tail.counted)
            if not rows:
                rows = [row for store in stores for row in store.new_either_or_rows(values)]
            return joined(rows) if rows else None

        return completed(solver.solve_with_cuts(self.builder.program(), cuts).values)
