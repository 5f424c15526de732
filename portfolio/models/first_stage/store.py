"""A battery's curves: a plan for each interval's middle prices, and the steps up and down from it."""

import numpy as np

from portfolio.assets.storage import Storage
from portfolio.models.scenario_day import DRIFT_CHARGE, RUNGS, SLOPE_CHARGE, ScenarioDay
from portfolio.solver.linear import Linear, ProgramBuilder
from portfolio.solver.program import Rows
from uncertainty.arrays import Bools, Floats, Ints

_STEPS = np.array([[0, 1], [1, 1], [1, 1], [2, 2], [2, 3]])
_SIGNS = np.array([[-1, -1], [-1, 0], [0, 0], [1, 0], [1, 1]])
"""For each rung, which of the curve's four steps lie between it and the middle rung, and to which side."""
_FIRST_DRIFT_ROWS = 50
_CUTS_PER_STRETCH = 3
_STRETCHES = 12
"""A round adds the worst few breaches of the level's limits in each of so many stretches of the day."""
_NOISE = 1e-6
"""In the program's unit."""


class StoreCurves:
    """One battery in the program. `power_mw` has a row of rungs for each interval.

    A step up charges less or discharges more. Most steps stay at zero, so they cost the solver little.
    The mean level over the scenarios keeps its limits from the start, and a scenario's own by `new_rows`.
    No row is given twice, so the rounds end whatever the solver's tolerance.
    """

    def __init__(self, builder: ProgramBuilder, storage: Storage, day: ScenarioDay) -> None:
        self._storage, self._hours, self._noise = storage, day.hours, _NOISE * builder.unit
        self._cell = np.arange(len(day.hours)), day.rung
        self._share = (day.rung[..., None] == np.arange(RUNGS)).mean(axis=0)
        self._kept = storage.kept_shares(day.hours)
        self._add_curves(builder)
        miss_mwh, rise_mw = self._add_mean_level(builder), self.power_mw[:, -1] - self.power_mw[:, 0]
        self.charges = (rise_mw * (SLOPE_CHARGE * day.spread * day.hours)).sum() + miss_mwh * day.breach_price
        builder.maximise(-self.charges)

        scenarios = len(day.price)
        self._has_drift_row = np.full(scenarios, storage.closing_mwh is None)
        self._has_level_row = np.zeros(day.price.shape, dtype=np.bool_)
        self._has_cycle_row = np.zeros(scenarios, dtype=np.bool_)
        self._has_side_row = np.zeros(self._share.shape, dtype=np.bool_)
        self._overshoot_mwh = builder.variables(0, np.where(self._has_drift_row, 0, np.inf))
        self.profit = self._profit(day)

    def _add_curves(self, builder: ProgramBuilder) -> None:
        """The charge and the discharge on each rung, and the energy that they move.

        The middle rungs' closing level is a variable, so that a scenario's needs only the steps. That keeps
        the rows sparse.
        """
        storage, hours = self._storage, self._hours[:, None]
        middle_charge_mw, stepped_charge_mw = _add_side(builder, storage.limit_mw, direction=-1)
        middle_discharge_mw, stepped_discharge_mw = _add_side(builder, storage.limit_mw, direction=1)
        self._charge_mw = middle_charge_mw + stepped_charge_mw
        self._discharge_mw = middle_discharge_mw + stepped_discharge_mw
        self.power_mw = self._discharge_mw - self._charge_mw
        self._drawn_mwh = self._discharge_mw * (hours / storage.discharge_efficiency)
        middle_mwh: Linear = storage.stored_mw(middle_charge_mw, middle_discharge_mw) * hours
        self._stepped_mwh: Linear = storage.stored_mw(stepped_charge_mw, stepped_discharge_mw) * hours
        self._stored_mwh = middle_mwh + self._stepped_mwh
        self._middle_closing_mwh = builder.variables(-np.inf, np.inf)
        closing_mwh = (middle_mwh[:, 0] * self._kept[-1]).sum() + storage.idle_levels_mwh(self._hours)[-1]
        builder.require((closing_mwh - self._middle_closing_mwh).between(0, 0))

    def _add_mean_level(self, builder: ProgramBuilder) -> Linear:
        """The energy balance of the scenarios' mean. Returns by how much that misses `closing_mwh`."""
        storage, intervals = self._storage, np.arange(len(self._hours))
        usable_mwh = builder.variables(0, np.full(len(intervals), storage.usable_mwh))
        is_first = intervals == 0
        before_mwh = usable_mwh[intervals - 1] * ~is_first + is_first * storage.opening_usable_mwh
        mean_stored_mwh = (self._stored_mwh * self._share).sum()
        kept = storage.kept_per_hour**self._hours
        builder.require((usable_mwh - before_mwh * kept - mean_stored_mwh).between(0, 0))
        if np.isfinite(storage.daily_mwh):
            builder.require((self._drawn_mwh * self._share).sum().sum().between(upper=storage.daily_mwh))
        if storage.closing_mwh is None:
            return Linear.of(0)
        miss_mwh = builder.variables(0, [np.inf, np.inf])
        closing_mwh = storage.min_mwh + usable_mwh[-1] + miss_mwh[0] - miss_mwh[1]
        builder.require(closing_mwh.between(storage.closing_mwh, storage.closing_mwh))
        return miss_mwh.sum()

    def _profit(self, day: ScenarioDay) -> Linear:
        """Each scenario's trades, less their costs, and the worth of the level at which it closes.

        A level above `closing_mwh` counts at the day's mean price, and a miss to either side is charged:
        |excess| = 2 × overshoot − excess, with overshoot = max(excess, 0).
        """
        storage, hours = self._storage, self._hours
        drift_price = DRIFT_CHARGE * day.spread
        closing_value = np.full(len(day.price), storage.end_value_per_mwh)
        reference_mwh = storage.opening_mwh
        if storage.closing_mwh is not None:
            closing_value, reference_mwh = day.mean_price + drift_price, storage.closing_mwh
        holding_cost = storage.holding_cost_per_mwh * hours
        stored_value = closing_value[:, None] * self._kept[-1] - holding_cost @ self._kept
        buying = stored_value * storage.charge_efficiency - day.price - storage.charge_cost_per_mwh
        selling = day.price - storage.discharge_cost_per_mwh - stored_value / storage.discharge_efficiency
        trades = self._charge_mw[self._cell] * (hours * buying)
        trades += self._discharge_mw[self._cell] * (hours * selling)
        idle_mwh = storage.idle_levels_mwh(hours)
        idle_profit = closing_value * (idle_mwh[-1] - reference_mwh) - holding_cost @ idle_mwh
        profit: Linear = trades.sum() + idle_profit - self._overshoot_mwh * (2 * drift_price)
        return profit

    def first_drift_rows(self, scenarios: Bools) -> list[Rows]:
        """The overshoot's rows for the first of some scenarios. Those keep most steps at zero."""
        return self._drift_rows(scenarios & (scenarios.cumsum() <= _FIRST_DRIFT_ROWS))

    def _drift_rows(self, scenarios: Bools) -> list[Rows]:
        """overshoot ≥ closing level − closing_mwh, for those of some scenarios that lack it."""
        lacking = np.flatnonzero(scenarios & ~self._has_drift_row)
        if not len(lacking) or self._storage.closing_mwh is None:
            return []
        self._has_drift_row[lacking] = True
        intervals, rung = self._cell
        stepped_mwh = (self._stepped_mwh[intervals, rung[lacking]] * self._kept[-1]).sum()
        closing_mwh = self._middle_closing_mwh + stepped_mwh
        return [(closing_mwh - self._overshoot_mwh[lacking]).between(upper=self._storage.closing_mwh)]

    def with_overshoots(self, values: Floats) -> Floats:
        """A solution with each scenario's true overshoot, also where no row has asked for it."""
        if self._storage.closing_mwh is None:
            return values
        excess_mwh = self._levels_mwh(values)[:, -1] - self._storage.closing_mwh
        completed = values.copy()
        completed[self._overshoot_mwh.columns[:, 0]] = np.maximum(excess_mwh, 0)
        return completed

    def new_rows(self, values: Floats, counted: Bools) -> list[Rows]:
        """The limits on level and cycles that a solution breaks, and the `counted` scenarios' overshoots."""
        storage, levels_mwh = self._storage, self._levels_mwh(values)
        cuts = self._drift_rows(counted & (levels_mwh[:, -1] > (storage.closing_mwh or 0) + self._noise))
        beyond_mwh = np.maximum(levels_mwh - storage.max_mwh, storage.min_mwh - levels_mwh)
        scenario, interval = _worst_peaks(np.floor(beyond_mwh / self._noise) * ~self._has_level_row)
        self._has_level_row[scenario, interval] = True
        if len(scenario):
            cuts.append(self._level_mwh(scenario, interval).between(storage.min_mwh, storage.max_mwh))
        is_overused = self._drawn_mwh.at(values)[self._cell].sum(axis=1) > storage.daily_mwh + self._noise
        is_overused &= ~self._has_cycle_row
        self._has_cycle_row |= is_overused
        if is_overused.any():
            intervals, rung = self._cell
            cuts.append(self._drawn_mwh[intervals, rung[is_overused]].sum().between(upper=storage.daily_mwh))
        return cuts

    def new_either_or_rows(self, values: Floats) -> list[Rows]:
        """Where a rung charges and discharges at once, the smaller of the two is held at zero."""
        charge, discharge = (
            np.floor(side_mw.at(values) / self._noise) for side_mw in (self._charge_mw, self._discharge_mw)
        )
        is_both = (np.minimum(charge, discharge) > 0) & (self._share > 0) & ~self._has_side_row
        self._has_side_row |= is_both
        if not is_both.any():
            return []
        smaller_mw = self._charge_mw * (charge <= discharge) + self._discharge_mw * (charge > discharge)
        return [smaller_mw[is_both].between(upper=0)]

    def _level_mwh(self, scenario: Ints, interval: Ints) -> Linear:
        """The level of each of some scenarios, at the end of an interval of its own."""
        intervals, rung = self._cell
        stored_mwh: Linear = (self._stored_mwh[intervals, rung[scenario]] * self._kept[interval]).sum()
        return stored_mwh + Linear.of(self._storage.idle_levels_mwh(self._hours)[interval])

    def _levels_mwh(self, values: Floats) -> Floats:
        return self._storage.levels_mwh(self._stored_mwh.at(values)[self._cell], self._hours)


def _add_side(builder: ProgramBuilder, limit_mw: Floats, direction: int) -> tuple[Linear, Linear]:
    """The charge or the discharge on the middle rung, and what each rung adds. The sum keeps to the limit."""
    limit_mw = limit_mw[:, None]
    middle_mw, steps_mw = builder.variables(0, limit_mw), builder.variables(0, np.tile(limit_mw, RUNGS - 1))
    stepped_mw = (steps_mw[:, _STEPS] * (direction * _SIGNS)).sum()
    builder.require((middle_mw + stepped_mw[:, [0, -1]]).between(0, limit_mw))
    return middle_mw, stepped_mw


def _worst_peaks(breach: Floats) -> tuple[Ints, Ints]:
    """The scenarios and intervals of the highest peaks above zero, a few in each stretch of the day."""
    around = np.pad(breach, ((0, 0), (1, 1)))
    scenario, interval = np.nonzero((breach > np.maximum(around[:, :-2], 0)) & (breach >= around[:, 2:]))
    stretch = interval * _STRETCHES // breach.shape[1]
    order = np.lexsort((-breach[scenario, interval], stretch))
    place = np.arange(len(order)) - stretch[order].searchsorted(stretch[order])
    worst = order[place < _CUTS_PER_STRETCH]
    return scenario[worst], interval[worst]
