"""The best plan at given prices, over any number of days, with duties beside the market."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.assets import Conditions
from portfolio.fleet import COMPILED_SHAPES, Fleet, shape_of
from portfolio.models.fleet_model import FleetModel, Plan, add_objective, solved
from portfolio.models.linearization import add_fees
from portfolio.solver import Solver
from portfolio.solver.infeasibility import mark
from uncertainty.arrays import Floats


class ReserveRequirement(NamedTuple):
    """What an asset must keep in reserve around its planned power, and for how long it must be able to."""

    up_mw: Floats
    down_mw: Floats
    up_hours: Floats
    down_hours: Floats


class Quota(NamedTuple):
    """The limits on an asset's net energy in the intervals from `first` up to `stop`."""

    asset: str
    first: int
    stop: int
    least_mwh: float
    most_mwh: float


class Cap(NamedTuple):
    """An asset's power above `most_mw` is charged."""

    most_mw: Floats
    charge_per_mwh: float


class Window(NamedTuple):
    """`bands` and `caps` are by asset, and `quotas` by the study key that a conflict names."""

    fleet: Fleet
    hours: Floats
    conditions: Mapping[str, Conditions]
    price: Floats
    fee_per_mwh: float
    bands: Mapping[str, ReserveRequirement]
    quotas: Mapping[str, Quota]
    caps: Mapping[str, Cap]


class _Shape(NamedTuple):
    hours: tuple[float, ...]
    fee_per_mwh: float
    banded: tuple[str, ...]
    quotas: tuple[tuple[str, Quota], ...]
    capped: tuple[str, ...]


def best_schedule(window: Window, solver: Solver, *, values: bool) -> Plan:
    """The most profitable plan, and with `values` its water values."""
    shape = _Shape(
        shape_of(window.hours),
        window.fee_per_mwh,
        tuple(window.bands),
        tuple(window.quotas.items()),
        tuple(window.caps),
    )
    market: dict[str, ArrayLike] = {"price": window.price}
    groups: dict[str, Mapping[str, ReserveRequirement | Cap]] = {"band": window.bands, "cap": window.caps}
    for group, entries in groups.items():
        for n, own in enumerate(entries.values()):
            market |= {f"{group}[{n}].{key}": value for key, value in own._asdict().items()}
    conditions = {name: own._replace(price=window.price) for name, own in window.conditions.items()}
    return solved(
        lambda fleet: _model(fleet, shape),
        window.fleet,
        conditions,
        market,
        solver,
        values=values,
        names_assets=bool(window.bands or window.quotas or window.caps),
    )


@lru_cache(COMPILED_SHAPES)
def _model(fleet: Fleet, shape: _Shape) -> FleetModel:
    return FleetModel(fleet, partial(_build, shape=shape))


def _build(fleet: Fleet, shape: _Shape) -> pyo.ConcreteModel:
    hours, m = shape.hours, fleet.model(shape.hours)
    blocks = fleet.blocks(m)
    m.price = pyo.Param(m.steps, mutable=True, initialize=0)
    _add_bands(m, fleet, shape.banded)
    m.quota = pyo.ConstraintList()
    for key, own in shape.quotas:
        energy_mwh = sum(hours[t] * blocks[own.asset].power_mw[t] for t in range(own.first, own.stop))
        mark(m, key, "both", {own.stop - 1: m.quota.add((own.least_mwh, energy_mwh, own.most_mwh))})
    m.cap = pyo.Block(range(len(shape.capped)))
    charges = sum(
        _capped(b, blocks[name], hours) for name, b in zip(shape.capped, m.cap.values(), strict=True)
    )
    fees = add_fees(m, list(m.power_mw.values()), hours, shape.fee_per_mwh)
    add_objective(m, sum(m.price[t] * hours[t] * m.power_mw[t] for t in m.steps) - fees - charges, fleet)
    return m


def _add_bands(m: pyo.ConcreteModel, fleet: Fleet, banded: Sequence[str]) -> None:
    """band ≤ kept ≤ the asset's room, and a connection carries all that is kept behind it"""
    m.band, m.room = pyo.Block(range(len(banded))), pyo.ConstraintList()
    blocks, bands = fleet.blocks(m), dict(zip(banded, m.band.values(), strict=True))
    for name, b in bands.items():
        for key in ReserveRequirement._fields:
            b.add_component(key, pyo.Param(m.steps, mutable=True, initialize=0))
        b.kept_up_mw, b.kept_down_mw = (
            pyo.Var(m.steps, bounds={t: (need[t], None) for t in m.steps}) for need in (b.up_mw, b.down_mw)
        )
        b.rules = pyo.ConstraintList()
        fleet.assets[name].hold(blocks[name], b)
        for kept_mw in (b.kept_up_mw, b.kept_down_mw):
            mark(m, f'the reserve of "{name}"', "lower", kept_mw)
    for site, b in zip(fleet.sites, m.site.values(), strict=True):
        held = [bands[name] for name in site.assets if name in bands]
        for key, sign, kept in (("export_mw", 1, "kept_up_mw"), ("import_mw", -1, "kept_down_mw")):
            if held and (limit_mw := getattr(site, key)) is not None:
                rows = {
                    t: m.room.add(
                        sign * b.power_mw[t] + sum(getattr(own, kept)[t] for own in held) <= limit_mw
                    )
                    for t in m.steps
                }
                mark(b, key, "upper", rows)


def _capped(b: pyo.Block, asset: pyo.Block, hours: Sequence[float]) -> pyo.Expression:
    steps = range(len(hours))
    b.most_mw, b.charge_per_mwh = (
        pyo.Param(steps, mutable=True, initialize=0),
        pyo.Param(mutable=True, initialize=0),
    )
    b.above_mw = pyo.Var(steps, bounds=(0, None))
    b.above = pyo.Constraint(steps, rule=lambda b, t: asset.power_mw[t] - b.above_mw[t] <= b.most_mw[t])
    return sum(b.charge_per_mwh * hours[t] * b.above_mw[t] for t in steps)
