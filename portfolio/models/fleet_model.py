"""Solves a model of a whole fleet, and turns the solution into a plan that the true plants can run."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.assets import Conditions, Operation
from portfolio.assets.hydro import terminal_value_of
from portfolio.fleet import Fleet
from portfolio.hydro import solution as hydro_solution
from portfolio.hydro.terminal_value import missed_hm3
from portfolio.hydro.water import Setpoints
from portfolio.models.linearization import OVERRUN_WEIGHT, add_magnitude, excesses_mwh, overrun_mwh
from portfolio.noise import tolerance_for
from portfolio.solver import CompiledModel, InfeasibleError, Solution, Solver, SolverError
from portfolio.solver.infeasibility import conflict
from portfolio.solver.program import NodeLimitError, Program
from uncertainty.arrays import Floats

_MISS_CHARGE_PER_MWH = 1e6
"""On a closing level that cannot be reached: more than any price, so a plan comes as near as it can."""
_REPORTED_MISS = 100
"""A missed end_hm3 is reported from so many times a scheme's noise."""
_BREACHES = None
"""The key of the output that holds the breaches, which no asset's name can equal."""

ByAsset = Mapping[str, Conditions]
"""Each asset's conditions, by its name."""


class HydroPlan(NamedTuple):
    """A scheme's flows, what the true plant makes of them, and if asked for its water values by reservoir."""

    setpoints: Setpoints
    operation: Operation
    value_per_hm3: Mapping[str, Floats]


class Plan(NamedTuple):
    """Each asset's power, the objective's value, and why the plan is second best, if it is."""

    power_mw: dict[str, Floats]
    value: float
    shortcoming: str | None
    hydro: Mapping[str, HydroPlan]


def add_objective(m: pyo.ConcreteModel, revenue: Any, fleet: Fleet) -> None:
    """Maximise revenue − cost − the penalty on a loose fleet's missed closing levels and site overruns."""
    m.missed_mwh = pyo.Expression(expr=sum(add_magnitude(m, "miss", excesses_mwh(fleet, m))))
    m.overrun_mwh = pyo.Expression(expr=overrun_mwh(m))
    charge = _charge(m.missed_mwh, m.overrun_mwh)
    m.profit = pyo.Objective(expr=revenue - m.cost - charge, sense=pyo.maximize)


def _charge(missed_mwh: Any, overrun_mwh: Any) -> Any:
    return _MISS_CHARGE_PER_MWH * (missed_mwh + OVERRUN_WEIGHT * overrun_mwh)


class FleetModel:
    """A compiled model with `add_objective`. It is built once more only to explain why it has no solution."""

    def __init__(self, fleet: Fleet, build: Callable[[Fleet], pyo.ConcreteModel]) -> None:
        self._fleet, self._build = fleet, build
        model = build(fleet)
        blocks = fleet.blocks(model)
        outputs: dict[Any, Any] = {**fleet.outputs(model), _BREACHES: [model.missed_mwh, model.overrun_mwh]}
        balances: dict[Any, Any] = {}
        for name, scheme in fleet.hydros.items():
            outputs |= _filed_under(name, hydro_solution.outputs(scheme, blocks[name]))
            balances |= _filed_under(name, hydro_solution.balances(scheme, blocks[name]))
        self._compiled = CompiledModel(model, outputs, balances)

    def plan(
        self, conditions: ByAsset, market: Mapping[str, ArrayLike], solver: Solver, *, values: bool = False
    ) -> Plan:
        """The best plan, with water values if `values`. `market` has the parameters that are no asset's."""
        program_at = partial(self._program, market=market)
        solution, last_round = solver.solve_in_rounds(program_at, self._revised, conditions)
        outputs = self._compiled.read(solution.values)
        power_mw = {name: outputs[name] for name in self._fleet.assets}
        missed_mwh, beyond_mwh = outputs[_BREACHES].tolist()
        noise_mwh = tolerance_for(self._fleet.smallest_size, 1e-9)
        reasons = []
        if missed_mwh > noise_mwh:
            reasons.append(f"the closing level cannot be reached, by {missed_mwh:.3g} MWh")
        if beyond_mwh > noise_mwh:
            reasons.append(f"the plan passes a site's limit, by {beyond_mwh:.3g} MWh")
        duals, hydro = {}, {}
        if values and self._fleet.hydros:
            free = {name: _without_leeway(last_round[name]) for name in last_round}
            duals = self._compiled.read_duals(solver.relaxed(program_at(free)))
        for name, scheme in self._fleet.hydros.items():
            setpoints = hydro_solution.setpoints(scheme.horizon(conditions[name]), _of(name, outputs))
            at_setpoints = conditions[name]._replace(setpoints=setpoints)
            operation = scheme.operate(at_setpoints, *self._range_mw(name, power_mw))
            hydro[name] = HydroPlan(setpoints, operation, _of(name, duals))
            power_mw[name] = operation.power_mw
            closing_hm3 = np.array([outputs[name, ("volume", r)][-1] for r in scheme.order])
            misses_hm3 = missed_hm3(terminal_value_of(conditions[name]), closing_hm3)
            for reservoir, miss_hm3 in zip(scheme.order, misses_hm3, strict=True):
                if miss_hm3 > _REPORTED_MISS * scheme.noise_hm3:
                    reasons.append(f'"{reservoir}" ends {miss_hm3:.3g} hm³ off its end_hm3')
        shortcoming = "; ".join(filter(None, [*reasons, solution.shortcoming])) or None
        return Plan(power_mw, solution.objective + _charge(missed_mwh, beyond_mwh), shortcoming, hydro)

    def conflict(self, conditions: ByAsset, market: Mapping[str, ArrayLike], solver: Solver) -> SolverError:
        """The error that names the limits which leave the model without a solution."""
        model = self._build(self._fleet)
        return conflict(model, self._program(conditions, market), self._fleet.limits(model), solver)

    def _program(self, conditions: ByAsset, market: Mapping[str, ArrayLike]) -> Program:
        return self._compiled.program({**self._fleet.parameters(conditions), **market})

    def _revised(self, conditions: ByAsset, solution: Solution) -> ByAsset | None:
        """The conditions with each head linearised at the solution, or None if all are close enough."""
        if not self._fleet.hydros:
            return None
        outputs = self._compiled.read(solution.values)
        revised = {}
        for name, scheme in self._fleet.hydros.items():
            before = conditions[name]
            linearization = hydro_solution.revised(scheme.horizon(before), before.around, _of(name, outputs))
            if linearization:
                revised[name] = before._replace(around=linearization)
        return {**conditions, **revised} if revised else None

    def _range_mw(self, name: str, power_mw: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """The power that its site leaves to an asset. True curves lie a little above the planned ones."""
        site = self._fleet.site_of(name)
        zeros = 0 * power_mw[name]
        if site is None:
            return zeros - np.inf, zeros + np.inf
        beside_mw = sum((power_mw[other] for other in site.assets if other != name), zeros)
        return site.limits_mw[0] - beside_mw, site.limits_mw[1] - beside_mw


def solved(
    model_of: Callable[[Fleet], FleetModel],
    fleet: Fleet,
    conditions: ByAsset,
    market: Mapping[str, ArrayLike],
    solver: Solver,
    *,
    values: bool = False,
    names_assets: bool = False,
) -> Plan:
    """The best plan of a fleet, or of the loosened fleet if that has none.

    After an outage or a calm day, a store may be unable to reach its closing level. It then comes as near as
    it can. So it does where branching cannot tell in time whether the level can be reached.
    Twins keep their own blocks if the model `names_assets`, as one with a duty for one of them does.
    """

    def nearest(seated: ByAsset) -> Plan:
        try:
            return model_of(fleet).plan(seated, market, solver, values=values)
        except (InfeasibleError, NodeLimitError):
            loose = model_of(fleet.loosened())
        try:
            return loose.plan(seated, market, solver, values=values)
        except InfeasibleError:
            raise loose.conflict(conditions, market, solver) from None

    if names_assets or not fleet.has_twins:
        return nearest(conditions)
    seats = fleet.seats(conditions)
    plan = nearest({seat: conditions[name] for seat, name in seats.items()})
    return plan._replace(
        power_mw=fleet.evened({seats[seat]: mw for seat, mw in plan.power_mw.items()}, conditions),
        hydro={seats[seat]: flows for seat, flows in plan.hydro.items()},
    )


def _without_leeway(conditions: Conditions) -> Conditions:
    """The conditions without the trust region on a scheme's volumes, which would distort its water values."""
    if conditions.around is None:
        return conditions
    return conditions._replace(around=conditions.around._replace(leeway_hm3=None))


def _filed_under(asset: str, entries: Mapping[Any, Any]) -> dict[Any, Any]:
    return {(asset, key): entry for key, entry in entries.items()}


def _of(asset: str, outputs: Mapping[Any, Floats]) -> dict[Any, Floats]:
    """The outputs that are filed under an asset, by their own keys."""
    return {key[1]: values for key, values in outputs.items() if isinstance(key, tuple) and key[0] == asset}
