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
from portfolio.solver.parameters import add_parameters, parameter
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
    min_mwh: float
    max_mwh: float


class Cap(NamedTuple):
    """A soft limit on an asset's power: each MWh above `max_mw` costs `charge_per_mwh`."""

    max_mw: Floats
    charge_per_mwh: float


class Window(NamedTuple):
    """A horizon to plan at known prices, with its duties.

    `bands` and `caps` are by asset, and `quotas` by the study key that a conflict names.
    """

    fleet: Fleet
    hours: Floats
    conditions: Mapping[str, Conditions]
    price: Floats
    fee_per_mwh: float
    bands: Mapping[str, ReserveRequirement]
    quotas: Mapping[str, Quota]
    caps: Mapping[str, Cap]


class _Shape(NamedTuple):
    """All of a window that its compiled model depends on, beside the fleet."""

    hours: tuple[float, ...]
    fee_per_mwh: float
    banded: tuple[str, ...]
    quotas: tuple[tuple[str, Quota], ...]
    capped: tuple[str, ...]


def best_schedule(window: Window, solver: Solver, *, values: bool) -> Plan:
    """The most profitable plan, and with `values` its water values."""
    bands, quotas, caps = window.bands, window.quotas, window.caps
    hours = shape_of(window.hours)
    shape = _Shape(hours, window.fee_per_mwh, tuple(bands), tuple(quotas.items()), tuple(caps))
    market: dict[str, ArrayLike] = {"price": window.price}
    for n, band in enumerate(bands.values()):
        market |= {f"band[{n}].{key}": value for key, value in band._asdict().items()}
    for n, cap in enumerate(caps.values()):
        market |= {f"cap[{n}].{key}": value for key, value in cap._asdict().items()}
    priced = {name: conditions._replace(price=window.price) for name, conditions in window.conditions.items()}
    model_of = partial(_model, shape=shape)
    has_duties = bool(bands or quotas or caps)
    return solved(model_of, window.fleet, priced, market, solver, values=values, names_assets=has_duties)


@lru_cache(COMPILED_SHAPES)
def _model(fleet: Fleet, shape: _Shape) -> FleetModel:
    return FleetModel(fleet, partial(_build, shape=shape))


def _build(fleet: Fleet, shape: _Shape) -> pyo.ConcreteModel:
    """Maximise Σ price × hours × power − fees − the caps' charges − cost, within the bands and quotas."""
    hours = shape.hours
    m = fleet.model(hours)
    blocks = fleet.blocks(m)
    m.price = parameter(m.steps)
    _add_bands(m, fleet, shape.banded)
    m.quota = pyo.ConstraintList()
    for key, quota in shape.quotas:
        energy_mwh = sum(hours[t] * blocks[quota.asset].power_mw[t] for t in range(quota.first, quota.stop))
        mark(m, key, "both", {quota.stop - 1: m.quota.add((quota.min_mwh, energy_mwh, quota.max_mwh))})
    m.cap = pyo.Block(range(len(shape.capped)))
    charges = sum(_add_cap(m.cap[n], blocks[name], hours) for n, name in enumerate(shape.capped))
    fees = add_fees(m, list(m.power_mw.values()), hours, shape.fee_per_mwh)
    add_objective(m, sum(m.price[t] * hours[t] * m.power_mw[t] for t in m.steps) - fees - charges, fleet)
    return m


def _add_bands(m: pyo.ConcreteModel, fleet: Fleet, banded: Sequence[str]) -> None:
    """requirement ≤ reserve kept ≤ the asset's headroom, and a connection carries all reserve behind it"""
    m.band, m.room = pyo.Block(range(len(banded))), pyo.ConstraintList()
    blocks, bands = fleet.blocks(m), dict(zip(banded, m.band.values(), strict=True))
    for name, band in bands.items():
        add_parameters(band, ReserveRequirement._fields, m.steps)
        band.kept_up_mw = pyo.Var(m.steps, bounds=lambda b, t: (b.up_mw[t], None))
        band.kept_down_mw = pyo.Var(m.steps, bounds=lambda b, t: (b.down_mw[t], None))
        band.rules = pyo.ConstraintList()
        fleet.assets[name].hold(blocks[name], band)
        for kept_mw in (band.kept_up_mw, band.kept_down_mw):
            mark(m, f'the reserve of "{name}"', "lower", kept_mw)
    for site, b in zip(fleet.sites, m.site.values(), strict=True):
        for key, sign, direction in (("export_mw", 1, "kept_up_mw"), ("import_mw", -1, "kept_down_mw")):
            reserves_mw = [getattr(bands[name], direction) for name in site.assets if name in bands]
            if reserves_mw and (limit_mw := getattr(site, key)) is not None:
                flow_mw = [sign * b.power_mw[t] + sum(mw[t] for mw in reserves_mw) for t in m.steps]
                mark(b, key, "upper", {t: m.room.add(flow_mw[t] <= limit_mw) for t in m.steps})


def _add_cap(b: pyo.Block, asset: pyo.Block, hours: Sequence[float]) -> pyo.Expression:
    """power − above ≤ the cap. Returns the charge on what is above it."""
    steps = range(len(hours))
    b.max_mw = parameter(steps)
    b.charge_per_mwh = parameter()
    b.above_mw = pyo.Var(steps, bounds=(0, None))
    b.above = pyo.Constraint(steps, rule=lambda b, t: asset.power_mw[t] - b.above_mw[t] <= b.max_mw[t])
    return sum(b.charge_per_mwh * hours[t] * b.above_mw[t] for t in steps)
