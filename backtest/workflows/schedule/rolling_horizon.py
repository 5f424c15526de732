"""Plans a period window by window. Each ends on the year's water values, and the last on the targets."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from backtest.engine.solving import solving
from backtest.errors import in_words
from backtest.workflows.schedule.inputs import ScheduleInputs
from backtest.workflows.schedule.long_term import Year
from backtest.workflows.schedule.objectives import aim_of
from portfolio.assets import Conditions, Operation, State
from portfolio.assets.checks import delivered
from portfolio.assets.questions import within_day
from portfolio.delivery import breaches, closing_state
from portfolio.hydro.horizon import held_hm3
from portfolio.hydro.terminal_value import is_charge, own_ending
from portfolio.hydro.water import TerminalValue
from portfolio.hydro.water_values import WaterWorth
from portfolio.models.deterministic import ReserveRequirement, Window, best_schedule
from portfolio.models.fleet_model import Plan
from portfolio.solver import InfeasibleError, Solver
from uncertainty.arrays import Floats

WHOLE_DAYS, WINDOW_DAYS = 31, 7
"""By default, a period up to the first is one window, and a longer one has windows of the second."""
_LAST_WINDOWS = 3
"""Fewer than so many are planned as one, which leaves room to meet the targets."""
_MOST_REFINEMENTS, _WORTH_TOLERANCE = 5, 1e-5


class PlannedWindow(NamedTuple):
    """The part of a window that is kept: all of it, or up to an unplanned outage."""

    rows: slice
    conditions: dict[str, Conditions]
    operations: dict[str, Operation]
    value_per_hm3: dict[str, dict[str, Floats]]
    fallback: str | None


class Planner:
    def __init__(self, given: ScheduleInputs) -> None:
        self.given, self._fleet, self._aim = given, given.fleet, aim_of(given)
        self._year, self._count = Year(given, self._aim), len(given.price)
        with solving("The solver"):
            self._solver = Solver(given.settings.solver)
        self._initial = {name: asset.initial_state() for name, asset in self._fleet.assets.items()}
        opening = given.conditions(slice(0, self._count), self._initial)
        self._transit_hm3 = {
            name: own.horizon(opening[name]).natural_transit_hm3 for name, own in self._fleet.hydros.items()
        }

    @property
    def stops(self) -> list[int]:
        """The rows at which the windows end. None ends within an energy target."""
        midnights, days = self.given.midnights, self.given.settings.schedule.window_days
        days = days or (WINDOW_DAYS if len(midnights) > WHOLE_DAYS else len(midnights))
        rows = midnights[days : max(len(midnights) - (_LAST_WINDOWS - 1) * days + 1, 0) : days]
        quotas = self.given.quotas.values()
        return [*(row for row in rows if not any(own.first < row < own.stop for own in quotas)), self._count]

    def pieces(self) -> Iterator[PlannedWindow]:
        given, states, first = self.given, self._initial, 0
        done_mwh = dict.fromkeys(given.quotas, 0.0)
        for stop in self.stops:
            while first < stop:
                edges_s, calendar = given.intervals.edges_s[first:], given.market.calendar
                what = f"The schedule from {calendar.describe(edges_s[0])}"
                if first:
                    what += ", after what was planned before (a longer schedule.window_days sees further)"
                with solving(what, (calendar, edges_s)):
                    plan = self._plan(slice(first, stop), states, done_mwh)
                    until = min([stop, *(row for row in given.surprises if row > first)])
                    piece = self._kept(plan, slice(first, until), states)
                yield piece
                for key, quota in given.quotas.items():
                    energy_mwh = piece.operations[quota.asset].power_mw * given.intervals.hours[piece.rows]
                    done_mwh[key] += float(
                        energy_mwh[max(quota.first - first, 0) : max(quota.stop - first, 0)].sum()
                    )
                states, first = self._states_after(piece), piece.rows.stop

    def _plan(self, rows: slice, states: Mapping[str, State], done_mwh: Mapping[str, float]) -> Plan:
        faced = self.given.conditions(rows, states)
        if rows.stop < self._count:
            return self._toward_the_year(rows, faced, states, done_mwh)
        strict, loose = (
            {name: self._ending(name, faced[name], strict=own) for name in self._fleet.hydros}
            for own in (True, False)
        )
        if rows.start == 0:
            return self._solved(rows, faced, strict, done_mwh)
        with suppress(InfeasibleError):  # what is past cannot be changed, so a miss is recorded
            return self._solved(rows, faced, strict, done_mwh)
        return self._solved(rows, faced, loose, done_mwh)

    def _toward_the_year(
        self,
        rows: slice,
        faced: dict[str, Conditions],
        states: Mapping[str, State],
        done_mwh: Mapping[str, float],
    ) -> Plan:
        """The water's worth is refined where a plan ends, until it is right there."""
        worths = {
            name: WaterWorth(
                hydro.horizon(faced[name]),
                self._year.futures(name, rows.stop, rows.start, states),
                self._ending(name, faced[name], strict=False),
                self._solver,
            )
            for name, hydro in self._fleet.hydros.items()
        }
        for _ in range(_MOST_REFINEMENTS):
            plan = self._solved(rows, faced, {name: own.ending for name, own in worths.items()}, done_mwh)
            refined = [
                own.refine(held_hm3(self._fleet.hydros[name], water), _WORTH_TOLERANCE)
                for name, own in worths.items()
                if (water := plan.hydro[name].operation.water)
            ]
            if not any(refined):
                break
        return plan

    def _ending(self, name: str, own: Conditions, *, strict: bool) -> TerminalValue:
        return own_ending(
            self._fleet.hydros[name].horizon(own),
            self._aim.price,
            transit_hm3=self._transit_hm3[name],
            strict=strict,
        )

    def _solved(
        self,
        rows: slice,
        faced: dict[str, Conditions],
        endings: Mapping[str, TerminalValue],
        done_mwh: Mapping[str, float],
    ) -> Plan:
        given = self.given
        quotas = {
            key: own._replace(
                first=max(own.first - rows.start, 0),
                stop=own.stop - rows.start,
                least_mwh=own.least_mwh - done_mwh[key],
                most_mwh=own.most_mwh - done_mwh[key],
            )
            for key, own in given.quotas.items()
            if rows.start < own.stop <= rows.stop
        }
        window = Window(
            self._fleet,
            given.intervals.hours[rows],
            faced | {name: faced[name]._replace(ending=own) for name, own in endings.items()},
            self._aim.price[rows],
            given.settings.settlement.day_ahead_fee_per_mwh,
            {
                name: ReserveRequirement(*(values[rows] for values in own.band))
                for name, own in given.reserves.items()
            },
            quotas,
            {name: own._replace(most_mw=own.most_mw[rows]) for name, own in self._aim.caps.items()},
        )
        return best_schedule(window, self._solver, values=given.settings.schedule.objective == "best")

    def _kept(self, plan: Plan, rows: slice, states: Mapping[str, State]) -> PlannedWindow:
        faced, count, operations = self.given.conditions(rows, states), rows.stop - rows.start, {}
        for name, asset in self._fleet.assets.items():
            power_mw, hydro = plan.power_mw[name], plan.hydro.get(name)
            if hydro and count == len(power_mw):
                operations[name] = hydro.operation
            else:
                operations[name] = delivered(
                    name, asset, power_mw[:count], faced[name]._replace(setpoints=hydro and hydro.setpoints)
                )
        values = {
            name: {part: own[:count] for part, own in hydro.value_per_hm3.items()}
            for name, hydro in plan.hydro.items()
        }
        reasons = [plan.shortcoming, *breaches(self._fleet, operations)]
        for name, own in values.items():
            if any(
                is_charge(self._ending(name, faced[name], strict=False), part).any() for part in own.values()
            ):
                values[name] = {part: np.full(count, np.nan) for part in own}
                reasons.append(
                    f'"{name}" has no water values: a target or a limit is out of reach, so it bids its plan'
                )
        return PlannedWindow(rows, faced, operations, values, in_words(*reasons))

    def _states_after(self, piece: PlannedWindow) -> dict[str, State]:
        states = {name: closing_state(own.power_mw, own) for name, own in piece.operations.items()}
        if piece.rows.stop in self.given.midnights:
            return states
        return {
            name: within_day(asset, states[name], piece.operations[name], piece.conditions[name])
            for name, asset in self._fleet.assets.items()
        }
