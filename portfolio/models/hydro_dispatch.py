"""From the power that a hydro scheme has sold to the flows of its units."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.assets import Conditions, Hydro
from portfolio.assets.hydro import ending_of
from portfolio.fleet import COMPILED_SHAPES, Fleet, shape_of
from portfolio.hydro.offers import value_curve
from portfolio.models.fleet_model import FleetModel, Plan, add_objective, solved
from portfolio.models.linearization import add_magnitude
from portfolio.solver import Solver
from uncertainty.arrays import Floats

_NOISE_SHARE = 0.005
"""A plan this near to what is sold differs only as its curves do from the true ones."""


class Dispatch(NamedTuple):
    """The power that each asset is to aim at, its conditions with any setpoints, and any shortcoming."""

    asked_mw: dict[str, Floats]
    conditions: dict[str, Conditions]
    shortcoming: str | None


def dispatch(
    fleet: Fleet,
    asked_mw: Mapping[str, Floats],
    sold_mw: Floats,
    price: Floats,
    expected: Mapping[str, Conditions],
    real: Mapping[str, Conditions],
    solver: Solver,
) -> Dispatch:
    """Plans each scheme's flows from its real state on the `expected` inflow, so with nothing foreseen.

    One that balances is also asked for what the fleet lacks of `sold_mw`, interval by interval.
    """
    aim_mw, conditions, shortcomings = dict(asked_mw), dict(real), []
    faced = {name: expected[name]._replace(state=real[name].state) for name in fleet.hydros}
    for name, hydro in fleet.hydros.items():
        plan = _nearest(name, hydro, asked_mw[name], faced[name], solver)
        is_near = np.abs(plan.power_mw[name] - asked_mw[name]) <= _NOISE_SHARE * np.abs(asked_mw[name])
        aim_mw[name] = np.where(is_near, asked_mw[name], plan.power_mw[name])
        conditions[name] = real[name]._replace(setpoints=plan.hydro[name].setpoints)
        shortcomings += [f'the flows of "{name}": {plan.shortcoming}'] if plan.shortcoming else []
    possible_mw = {
        name: np.minimum(aim_mw[name], plant.available_mw(real[name])) for name, plant in fleet.plants.items()
    }
    possible_mw |= {name: -load.drawn_mw(real[name]) for name, load in fleet.loads.items()}
    for name, hydro in fleet.hydros.items():
        if hydro.balance_within_per_mwh is not None:
            lacking_mw = sold_mw - sum((aim_mw | possible_mw).values())
            low_mw, high_mw = _worth_mw(hydro, faced[name], price, hydro.balance_within_per_mwh)
            aim_mw[name] = aim_mw[name] + lacking_mw.clip(
                (low_mw - aim_mw[name]).clip(max=0), (high_mw - aim_mw[name]).clip(0)
            )
    return Dispatch(aim_mw, conditions, "; ".join(shortcomings) or None)


def _nearest(name: str, hydro: Hydro, sold_mw: Floats, expected: Conditions, solver: Solver) -> Plan:
    """The flows that come nearest to the power, and of those the ones that leave the water worth the most."""
    hours, ending = expected.hours, ending_of(expected)
    mwh_per_hm3 = max(min(filter(None, hydro.mwh_per_hm3.values()), default=1.0), 1.0)
    value_per_hm3 = np.abs(ending.slope_per_hm3).max() + (
        ending.targets.charge_per_hm3 if ending.targets else 0
    )
    charge_per_mwh = 5 * value_per_hm3 / mwh_per_hm3 + 1e3
    # The solver's gap is relative, so it needs a sum to be relative to.
    stake = charge_per_mwh * np.abs(sold_mw) @ hours
    market: dict[str, ArrayLike] = {"sold_mw": sold_mw, "charge_per_mwh": charge_per_mwh, "stake": stake}
    return solved(
        lambda fleet: _model(fleet, shape_of(hours)), Fleet({name: hydro}), {name: expected}, market, solver
    )


def _worth_mw(hydro: Hydro, expected: Conditions, price: Floats, within: float) -> tuple[Floats, Floats]:
    """The power that its water is worth at prices so much lower, and higher."""
    horizon, ones = hydro.horizon(expected), np.ones(len(price))
    values = dict(
        zip(hydro.order, ending_of(expected).slope_at(horizon.water_hm3)[:, None] * ones, strict=True)
    )
    curve = value_curve(horizon, values, {name: own * ones for name, own in horizon.water.volume_hm3.items()})
    return curve.at(price - within), curve.at(price + within)


def _tracking(fleet: Fleet, hours: tuple[float, ...]) -> pyo.ConcreteModel:
    m = fleet.model(hours)
    m.sold_mw = pyo.Param(m.steps, mutable=True, initialize=0)
    m.charge_per_mwh, m.stake = (pyo.Param(mutable=True, initialize=0) for _ in range(2))
    off_mw = add_magnitude(m, "off", [m.power_mw[t] - m.sold_mw[t] for t in m.steps])
    add_objective(m, m.stake - sum(m.charge_per_mwh * hours[t] * off_mw[t] for t in m.steps), fleet)
    return m


@lru_cache(COMPILED_SHAPES)
def _model(fleet: Fleet, hours: tuple[float, ...]) -> FleetModel:
    return FleetModel(fleet, partial(_tracking, hours=hours))
