"""Plans a period window by window. Each ends on long-term water values, and the last on the targets."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from backtest.engine.solving import solving
from backtest.errors import join_reasons
from backtest.workflows.schedule.inputs import ScheduleInputs
from backtest.workflows.schedule.long_term import LongTermScenarios
from backtest.workflows.schedule.objectives import objective_of
from portfolio.assets import Conditions, Operation, State
from portfolio.assets.checks import delivered
from portfolio.assets.questions import within_day
from portfolio.delivery import breaches, closing_state
from portfolio.hydro.horizon import held_hm3
from portfolio.hydro.terminal_value import is_penalty, target_value
from portfolio.hydro.water import TerminalValue
from portfolio.hydro.water_values import FutureValue
from portfolio.models.deterministic import Quota, ReserveRequirement, Window, best_schedule
from portfolio.models.fleet_model import Plan
from portfolio.solver import InfeasibleError, Solver
from uncertainty.arrays import Floats

WHOLE_DAYS, WINDOW_DAYS = 31, 7
"""By default, a period up to the first is one window, and a longer one has windows of the second."""
_LAST_WINDOWS = 3
"""Fewer than so many are planned as one, which leaves room to meet the targets."""
_MAX_REFINEMENTS, _WORTH_TOLERANCE = 5, 1e-5


class PlannedWindow(NamedTuple):
    """The part of a window that is kept: all of it, or up to an unplanned outage."""

    rows: slice
    conditions: dict[str, Conditions]
    operations: dict[str, Operation]
    value_per_hm3: dict[str, dict[str, Floats]]
    fallback: str | None


class Planner:
    """The rolling horizon of one schedule. At an unplanned outage, the rest of a window is planned again."""

    def __init__(self, inputs: ScheduleInputs) -> None:
        self.inputs, self._fleet, self._objective = inputs, inputs.fleet, objective_of(inputs)
        self._long_term, self._row_count = LongTermScenarios(inputs, self._objective), len(inputs.price)
        with solving("The solver"):
            self._solver = Solver(inputs.settings.solver)
        self._transit_hm3 = {
            name: hydro.horizon(inputs.over_period(name)).natural_transit_hm3
            for name, hydro in self._fleet.hydros.items()
        }

    @property
    def stops(self) -> list[int]:
        """The rows at which the windows end. None ends within an energy target."""
        midnights, days = self.inputs.midnights, self.inputs.settings.schedule.window_days
        days = days or (WINDOW_DAYS if len(midnights) > WHOLE_DAYS else len(midnights))
        rows = midnights[days : max(len(midnights) - (_LAST_WINDOWS - 1) * days + 1, 0) : days]
        for quota in self.inputs.quotas.values():
            rows = [row for row in rows if not quota.first < row < quota.stop]
        return [*rows, self._row_count]

    def windows(self) -> Iterator[PlannedWindow]:
        """Plans each window from the states in which the one before has left the assets."""
        inputs, first = self.inputs, 0
        states = {name: asset.initial_state() for name, asset in self._fleet.assets.items()}
        done_mwh = dict.fromkeys(inputs.quotas, 0.0)
        for stop in self.stops:
            while first < stop:
                edges_s, calendar = inputs.intervals.edges_s[first:], inputs.data.calendar
                decision = f"The schedule from {calendar.describe(edges_s[0])}"
                if first:
                    decision += ", after what was planned before (a longer schedule.window_days sees further)"
                with solving(decision, (calendar, edges_s)):
                    plan = self._plan(slice(first, stop), states, done_mwh)
                    until = min([stop, *(row for row in inputs.outage_rows if row > first)])
                    window = self._kept(plan, slice(first, until), states)
                yield window
                for key, quota in inputs.quotas.items():
                    energy_mwh = window.operations[quota.asset].power_mw * inputs.intervals.hours[window.rows]
                    counted = slice(max(quota.first - first, 0), max(quota.stop - first, 0))
                    done_mwh[key] += float(energy_mwh[counted].sum())
                states, first = self._states_after(window), until

    def _plan(self, rows: slice, states: Mapping[str, State], done_mwh: Mapping[str, float]) -> Plan:
        """A window's best plan. `done_mwh` is what earlier windows have made toward each energy target."""
        problem = self._problem(rows, states, done_mwh)
        if rows.stop < self._row_count:
            return self._on_water_values(problem, rows, states)
        try:
            return self._solved(problem, self._targets(problem.conditions, strict=True))
        except InfeasibleError:
            if rows.start == 0:
                raise
        # What is past cannot be changed, so a missed target is charged and recorded.
        return self._solved(problem, self._targets(problem.conditions, strict=False))

    def _problem(self, rows: slice, states: Mapping[str, State], done_mwh: Mapping[str, float]) -> Window:
        inputs, quotas, requirements = self.inputs, {}, {}
        for key, (asset, first, stop, min_mwh, max_mwh) in inputs.quotas.items():
            if rows.start < stop <= rows.stop:
                left_mwh = min_mwh - done_mwh[key], max_mwh - done_mwh[key]
                quotas[key] = Quota(asset, max(first - rows.start, 0), stop - rows.start, *left_mwh)
        for name, reserve in inputs.reserves.items():
            requirements[name] = ReserveRequirement(*(values[rows] for values in reserve.requirement))
        return Window(
            self._fleet,
            inputs.intervals.hours[rows],
            inputs.conditions(rows, states, rows.start),
            self._objective.price[rows],
            inputs.settings.settlement.day_ahead_fee_per_mwh,
            requirements,
            quotas,
            {name: cap._replace(max_mw=cap.max_mw[rows]) for name, cap in self._objective.caps.items()},
        )

    def _on_water_values(self, problem: Window, rows: slice, states: Mapping[str, State]) -> Plan:
        """Solves, and refines the water's worth at the volumes where the plan ends, until it holds there."""
        hydros, targets, worths = self._fleet.hydros, self._targets(problem.conditions, strict=False), {}
        for name, hydro in hydros.items():
            paths = self._long_term.paths(name, rows, states)
            worths[name] = FutureValue(
                hydro.horizon(problem.conditions[name]), paths, targets[name], self._solver
            )
        for _ in range(_MAX_REFINEMENTS):
            plan = self._solved(problem, {name: worth.terminal_value for name, worth in worths.items()})
            refined = [
                worth.refine(held_hm3(hydros[name], water), _WORTH_TOLERANCE)
                for name, worth in worths.items()
                if (water := plan.hydro[name].operation.water)
            ]
            if not any(refined):
                break
        return plan

    def _targets(self, conditions: Mapping[str, Conditions], *, strict: bool) -> dict[str, TerminalValue]:
        """Each scheme's terminal value at the period's end. A `strict` target must be met, at any cost."""
        price, targets = self._objective.price, {}
        for name, hydro in self._fleet.hydros.items():
            horizon = hydro.horizon(conditions[name])
            targets[name] = target_value(horizon, price, transit_hm3=self._transit_hm3[name], strict=strict)
        return targets

    def _solved(self, problem: Window, terminal_values: Mapping[str, TerminalValue]) -> Plan:
        conditions = dict(problem.conditions)
        for name, terminal_value in terminal_values.items():
            conditions[name] = conditions[name]._replace(ending=terminal_value)
        with_values = self.inputs.settings.schedule.objective == "best"
        return best_schedule(problem._replace(conditions=conditions), self._solver, values=with_values)

    def _kept(self, plan: Plan, rows: slice, states: Mapping[str, State]) -> PlannedWindow:
        """What the assets do in the first `rows` of a plan, and the water values there."""
        conditions = self.inputs.conditions(rows, states, rows.start)
        count, operations = rows.stop - rows.start, {}
        for name, asset in self._fleet.assets.items():
            power_mw, hydro = plan.power_mw[name], plan.hydro.get(name)
            if hydro and count == len(power_mw):
                operations[name] = hydro.operation
            else:
                steered = conditions[name]._replace(setpoints=hydro.setpoints if hydro else None)
                operations[name] = delivered(name, asset, power_mw[:count], steered)
        reasons = [plan.shortcoming, *breaches(self._fleet, operations)]
        targets, value_per_hm3 = self._targets(conditions, strict=False), {}
        for name, hydro in plan.hydro.items():
            by_reservoir = {reservoir: values[:count] for reservoir, values in hydro.value_per_hm3.items()}
            if any(is_penalty(targets[name], values).any() for values in by_reservoir.values()):
                by_reservoir = {reservoir: np.full(count, np.nan) for reservoir in by_reservoir}
                reasons.append(
                    f'"{name}" has no water values: a target or a limit is out of reach, so it bids its plan'
                )
            value_per_hm3[name] = by_reservoir
        return PlannedWindow(rows, conditions, operations, value_per_hm3, join_reasons(*reasons))

    def _states_after(self, window: PlannedWindow) -> dict[str, State]:
        """A window that ends within a day also hands on what counts toward that day's limits."""
        states, conditions = {}, window.conditions
        for name, operation in window.operations.items():
            states[name] = closing_state(operation.power_mw, operation)
            if window.rows.stop not in self.inputs.midnights:
                states[name] = within_day(self._fleet.assets[name], states[name], operation, conditions[name])
        return states
