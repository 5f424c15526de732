"""Hydro dispatch: from the power that a hydro scheme has sold to the flows of its units."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.assets import Conditions, Hydro
from portfolio.assets.hydro import terminal_value_of
from portfolio.fleet import COMPILED_SHAPES, Fleet, shape_of
from portfolio.hydro.offers import value_curve
from portfolio.models.fleet_model import FleetModel, Plan, add_objective, solved
from portfolio.models.linearization import add_magnitude
from portfolio.solver import Solver
from portfolio.solver.parameters import parameter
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
    """Plans each scheme's flows from its real state on the `expected` inflow, so without foresight.

    One that balances is also asked for what the fleet lacks of `sold_mw`, interval by interval.
    """
    aim_mw, conditions, shortcomings = dict(asked_mw), dict(real), []
    forecast = {name: expected[name]._replace(state=real[name].state) for name in fleet.hydros}
    for name, hydro in fleet.hydros.items():
        plan = _tracking_plan(name, hydro, asked_mw[name], forecast[name], solver)
        is_near = np.abs(plan.power_mw[name] - asked_mw[name]) <= _NOISE_SHARE * np.abs(asked_mw[name])
        aim_mw[name] = np.where(is_near, asked_mw[name], plan.power_mw[name])
        conditions[name] = real[name]._replace(setpoints=plan.hydro[name].setpoints)
        if plan.shortcoming:
            shortcomings.append(f'the flows of "{name}": {plan.shortcoming}')
    actual_mw = {n: np.minimum(aim_mw[n], plant.available_mw(real[n])) for n, plant in fleet.plants.items()}
    actual_mw |= {name: -load.drawn_mw(real[name]) for name, load in fleet.loads.items()}
    for name, hydro in fleet.hydros.items():
        if hydro.balance_within_per_mwh is not None:
            lacking_mw = sold_mw - sum((aim_mw | actual_mw).values())
            low_mw, high_mw = _balancing_range_mw(hydro, forecast[name], price, hydro.balance_within_per_mwh)
            down_mw, up_mw = (low_mw - aim_mw[name]).clip(max=0), (high_mw - aim_mw[name]).clip(0)
            aim_mw[name] = aim_mw[name] + lacking_mw.clip(down_mw, up_mw)
    return Dispatch(aim_mw, conditions, "; ".join(shortcomings) or None)


def _tracking_plan(name: str, hydro: Hydro, sold_mw: Floats, expected: Conditions, solver: Solver) -> Plan:
    """The flows that come nearest to the power, and of those the ones that leave the water worth the most."""
    hours, terminal_value = expected.hours, terminal_value_of(expected)
    mwh_per_hm3 = max(min(filter(None, hydro.mwh_per_hm3.values()), default=1.0), 1.0)
    miss_charge_per_hm3 = terminal_value.targets.charge_per_hm3 if terminal_value.targets else 0
    value_per_hm3 = np.abs(terminal_value.slope_per_hm3).max() + miss_charge_per_hm3
    charge_per_mwh = 5 * value_per_hm3 / mwh_per_hm3 + 1e3
    # The solver's gap is relative, so it needs a sum to be relative to.
    stake = charge_per_mwh * np.abs(sold_mw) @ hours
    market: dict[str, ArrayLike] = {"sold_mw": sold_mw, "charge_per_mwh": charge_per_mwh, "stake": stake}
    model_of = partial(_model, hours=shape_of(hours))
    return solved(model_of, Fleet({name: hydro}), {name: expected}, market, solver)


def _balancing_range_mw(
    hydro: Hydro, expected: Conditions, price: Floats, margin: float
) -> tuple[Floats, Floats]:
    """The power on its marginal cost curve at price − margin, and at price + margin."""
    horizon, ones = hydro.horizon(expected), np.ones(len(price))
    slopes = terminal_value_of(expected).slope_at(horizon.water_hm3)
    value_per_hm3 = {name: slope * ones for name, slope in zip(hydro.order, slopes, strict=True)}
    volume_hm3 = {name: hm3 * ones for name, hm3 in horizon.water.volume_hm3.items()}
    curve = value_curve(horizon, value_per_hm3, volume_hm3)
    return curve.at(price - margin), curve.at(price + margin)


def _tracking(fleet: Fleet, hours: tuple[float, ...]) -> pyo.ConcreteModel:
    """Maximise stake − charge × Σ hours × |power − sold| − cost. The cost counts the terminal value."""
    m = fleet.model(hours)
    m.sold_mw, m.charge_per_mwh, m.stake = parameter(m.steps), parameter(), parameter()
    off_mw = add_magnitude(m, "off", [m.power_mw[t] - m.sold_mw[t] for t in m.steps])
    add_objective(m, m.stake - sum(m.charge_per_mwh * hours[t] * off_mw[t] for t in m.steps), fleet)
    return m


@lru_cache(COMPILED_SHAPES)
def _model(fleet: Fleet, hours: tuple[float, ...]) -> FleetModel:
    return FleetModel(fleet, partial(_tracking, hours=hours))
