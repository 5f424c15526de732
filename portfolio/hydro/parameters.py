"""The values of a scheme's parameters for one solve."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from portfolio.hydro.equations import Detail, cut_count
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.parts import HM3_PER_M3S_HOUR, MW_PER_M_M3S
from portfolio.hydro.water import LinearizationPoint, Targets, TerminalValue
from uncertainty.arrays import Floats

_FLOOD_CHARGE_PER_MWH = 1e4
"""A penalty on the energy of water that passes a river's limit: above any price, so only a flood does."""
_ANY_FLOOD_M3S_PER_MW = 1e4


def parameters(
    horizon: Horizon, terminal_value: TerminalValue, point: LinearizationPoint | None, detail: Detail
) -> dict[str, ArrayLike]:
    """The value of each parameter of `Equations`, by name. Heads are linearised at the `point`."""
    scheme, targets = horizon.scheme, terminal_value.targets
    point = point or _natural_course(horizon, detail)
    cuts = np.arange(cut_count(scheme)).clip(max=len(terminal_value.constant) - 1)
    values: dict[str, ArrayLike] = {
        "charge_per_hm3": targets.charge_per_hm3 if targets else 0.0,
        "constant": terminal_value.constant[cuts],
        "slope": terminal_value.slope_per_hm3[cuts],
    }
    for r, name in enumerate(scheme.order):
        reservoir = _storage(horizon, name, point, detail) | _river(horizon, name, detail)
        reservoir |= _end_target(horizon, r, targets)
        values |= {f"reservoir[{r}].{key}": value for key, value in reservoir.items()}
    for m, name in enumerate(scheme.machines):
        machine = _machine(horizon, name, point, detail)
        values |= {f"machine[{m}].{key}": value for key, value in machine.items()}
    return values


def _natural_course(horizon: Horizon, detail: Detail) -> LinearizationPoint:
    """The first point of linearisation: the levels stay, and the turbines take the natural flow."""
    scheme, count = horizon.scheme, len(horizon.hours)
    useful_m3s = {name: np.zeros(count) for name in scheme.machines}
    left_m3s = dict(horizon.natural_m3s)
    for name, turbine in sorted(scheme.turbines.items()):
        flow_m3s = np.minimum(left_m3s[turbine.source], horizon.units[name] * turbine.max_flow_m3s)
        left_m3s[turbine.source] = left_m3s[turbine.source] - flow_m3s
        useful_m3s[name] = flow_m3s * turbine.useful_m3s(turbine.max_flow_m3s) / turbine.max_flow_m3s
    periods = count // (detail.classes or 1)
    volume_hm3 = {name: np.full(periods, hm3) for name, hm3 in horizon.water.volume_hm3.items()}
    return LinearizationPoint(volume_hm3, useful_m3s)


def mean_volumes_hm3(horizon: Horizon, closing_hm3: Mapping[str, Floats]) -> dict[str, Floats]:
    """The mean of each interval's opening and closing volumes, at which its head is taken."""
    opening_hm3 = horizon.water.volume_hm3
    return {name: (hm3 + np.append(opening_hm3[name], hm3[:-1])) / 2 for name, hm3 in closing_hm3.items()}


def _storage(horizon: Horizon, name: str, point: LinearizationPoint, detail: Detail) -> dict[str, ArrayLike]:
    """A reservoir's inflow, and its bounds on spill and volume, narrowed to the trust region."""
    scheme, reservoir = horizon.scheme, horizon.scheme.reservoirs[name]
    opening_hm3 = horizon.water.volume_hm3[name]
    leeway_hm3 = math.inf if point.leeway_hm3 is None else point.leeway_hm3[name]
    inflow_hm3 = HM3_PER_M3S_HOUR * horizon.hours * horizon.uncontrolled_m3s[name]
    max_spill_m3s = reservoir.max_spill_m3s
    if max_spill_m3s is None or detail.classes:  # all the water that there is, within the shortest interval
        flows_m3s = sum(float(np.abs(flow).max()) for flow in horizon.uncontrolled_m3s.values())
        flows_m3s += sum(machine.capacity_m3s for machine in scheme.machines.values())
        flows_m3s += sum(gate.max_flow_m3s for gate in scheme.spillways.values())
        gated = [other for other in scheme.reservoirs.values() if other.spill == "any-time" or detail.merged]
        shortest_h = max(float(horizon.hours.min()), 0.25)
        max_spill_m3s = 2 * flows_m3s + sum(other.max_hm3 for other in gated) / HM3_PER_M3S_HOUR / shortest_h
        max_spill_m3s = max(max_spill_m3s, float(horizon.min_flow_m3s[name].max()))
    return {
        "opening_hm3": opening_hm3,
        "max_spill_m3s": max_spill_m3s,
        "min_hm3": np.maximum(point.volume_hm3[name] - leeway_hm3, min(reservoir.min_hm3, opening_hm3)),
        "max_hm3": np.minimum(point.volume_hm3[name] + leeway_hm3, reservoir.max_hm3),
        "inflow_hm3": inflow_hm3.reshape(-1, detail.classes or 1).sum(axis=1),
    }


def _river(horizon: Horizon, name: str, detail: Detail) -> dict[str, ArrayLike]:
    """The limits on a river's flow and on its ramps."""
    reservoir, values = horizon.scheme.reservoirs[name], dict[str, ArrayLike]()
    if reservoir.min_flow_m3s:
        values["min_m3s"] = horizon.min_flow_m3s[name]
    if reservoir.max_flow_m3s is not None:
        mwh_per_m3s = HM3_PER_M3S_HOUR * horizon.hours * max(*horizon.scheme.mwh_per_hm3.values(), 1)
        any_flood_m3s = _ANY_FLOOD_M3S_PER_MW * horizon.scheme.size_mw if detail.classes else 0.0
        values["max_m3s"] = horizon.max_flow_m3s[name]
        values["max_flood_m3s"] = horizon.flood_m3s(name) + any_flood_m3s
        values["flood_charge"] = _FLOOD_CHARGE_PER_MWH * mwh_per_m3s
    if reservoir.ramp_m3s_per_hour is not None:
        fall_m3s, rise_m3s = horizon.ramp_m3s(name)
        before_m3s = np.where(np.arange(len(fall_m3s)) == 0, horizon.river_before_m3s[name], 0.0)
        values |= {"min_change_m3s": before_m3s - fall_m3s, "max_change_m3s": before_m3s + rise_m3s}
    return values


def _end_target(horizon: Horizon, r: int, targets: Targets | None) -> dict[str, ArrayLike]:
    """The end target of reservoir number `r`. Without one, the bounds are too wide to bind."""
    name = horizon.scheme.order[r]
    size_hm3 = horizon.scheme.reservoirs[name].max_hm3
    margin_hm3 = size_hm3 + HM3_PER_M3S_HOUR * horizon.scheme.size_mw
    arriving_m3s = horizon.uncontrolled_m3s[name] - horizon.inflow_m3s[name]
    if targets is not None and math.isnan(targets.volume_hm3[r]):
        targets = None
    charge = targets.charge_per_hm3 if targets else 0.0
    values: dict[str, ArrayLike] = {
        "min_end_hm3": targets.volume_hm3[r] if targets else -margin_hm3,
        "max_end_hm3": targets.volume_hm3[r] if targets else size_hm3,
        "max_miss_hm3": 2 * margin_hm3 if targets and not targets.strict else 0.0,
        "above_charge": 0.0 if targets and targets.floors else charge,
        "waves_left_hm3": horizon.transit_hm3[r] - HM3_PER_M3S_HOUR * horizon.hours @ arriving_m3s,
    }
    if any(reach.to == name for reach in horizon.scheme.delayed):
        values |= {"transit_target_hm3": targets.transit_hm3[r] if targets else 0.0, "transit_charge": charge}
    return values


def _machine(horizon: Horizon, name: str, point: LinearizationPoint, detail: Detail) -> dict[str, ArrayLike]:
    """A machine's units in service, and the first-order expansion of its power in the volumes."""
    scheme, span = horizon.scheme, detail.classes or 1
    values: dict[str, ArrayLike] = {"in_service": horizon.units[name]}
    if scheme.machines[name].start_cost and not detail.merged:
        values["running_before"] = (horizon.water.units_on or {}).get(name, 0)
    if levelled := scheme.levelled(name):
        mean_hm3 = {r: np.repeat(v, span) for r, v in mean_volumes_hm3(horizon, point.volume_hm3).items()}
        slopes = [
            sign * MW_PER_M_M3S * point.useful_m3s[name] * scheme.reservoirs[r].rise_m_per_hm3(mean_hm3[r])
            for r, sign in levelled
        ]
        is_first = np.arange(len(horizon.hours)) < span
        values["head_m"] = scheme.head_m(name, mean_hm3)
        values["mw_per_hm3"] = np.array(slopes)
        values["offset_mw"] = sum(
            slope * (is_first * horizon.water.volume_hm3[r] / 2 - mean_hm3[r])
            for slope, (r, _) in zip(slopes, levelled, strict=True)
        )
    return values
