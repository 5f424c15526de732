"""The values of a scheme's parameters for one solve."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from portfolio.hydro.equations import Detail, cut_count
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.parts import HM3_PER_M3S_HOUR, MW_PER_M_M3S
from portfolio.hydro.water import LinearizationPoint, TerminalValue
from uncertainty.arrays import Floats

_FLOOD_CHARGE_PER_MWH = 1e4
"""On the energy of water that passes a river's limit: more than it can earn, so only a flood does."""
_ANY_FLOOD_M3S_PER_MW = 1e4


def parameters(
    horizon: Horizon, ending: TerminalValue, around: LinearizationPoint | None, detail: Detail
) -> dict[str, ArrayLike]:
    scheme, around = horizon.scheme, around or natural_course(horizon, detail)
    cuts = np.arange(cut_count(scheme)).clip(max=len(ending.constant) - 1)
    values: dict[str, ArrayLike] = {
        "charge_per_hm3": ending.targets.charge_per_hm3 if ending.targets else 0.0,
        "constant": ending.constant[cuts],
        "slope": ending.slope_per_hm3[cuts],
    }
    for r, name in enumerate(scheme.order):
        own = _store(horizon, name, around, detail) | _river(horizon, name, detail) | _end(horizon, r, ending)
        values |= {f"reservoir[{r}].{key}": value for key, value in own.items()}
    for m, name in enumerate(scheme.machines):
        values |= {
            f"machine[{m}].{key}": value for key, value in _machine(horizon, name, around, detail).items()
        }
    return values


def natural_course(horizon: Horizon, detail: Detail) -> LinearizationPoint:
    """The levels stay, and the turbines take what comes."""
    scheme, count = horizon.scheme, len(horizon.hours)
    useful_m3s = {name: np.zeros(count) for name in scheme.machines}
    left_m3s = dict(horizon.natural_m3s)
    for name, turbine in sorted(scheme.turbines.items()):
        flow_m3s = np.minimum(left_m3s[turbine.source], horizon.units[name] * turbine.max_flow_m3s)
        left_m3s[turbine.source] = left_m3s[turbine.source] - flow_m3s
        useful_m3s[name] = flow_m3s * turbine.useful_m3s(turbine.max_flow_m3s) / turbine.max_flow_m3s
    periods = count // (detail.classes or 1)
    return LinearizationPoint(
        {name: np.full(periods, own) for name, own in horizon.water.volume_hm3.items()}, useful_m3s
    )


def mean_volumes_hm3(horizon: Horizon, closing_hm3: Mapping[str, Floats]) -> dict[str, Floats]:
    """An interval's head is that at the mean of its opening and closing volumes."""
    opening_hm3 = horizon.water.volume_hm3
    return {name: (own + np.append(opening_hm3[name], own[:-1])) / 2 for name, own in closing_hm3.items()}


def _store(horizon: Horizon, name: str, around: LinearizationPoint, detail: Detail) -> dict[str, ArrayLike]:
    scheme, own, opening_hm3 = horizon.scheme, horizon.scheme.reservoirs[name], horizon.water.volume_hm3[name]
    leeway_hm3 = math.inf if around.leeway_hm3 is None else around.leeway_hm3[name]
    given_hm3 = HM3_PER_M3S_HOUR * horizon.hours * horizon.given_m3s[name]
    most_m3s = own.max_spill_m3s
    if most_m3s is None or detail.classes:  # all the water that there is, within the shortest interval
        there_m3s = sum(float(np.abs(flow).max()) for flow in horizon.given_m3s.values())
        there_m3s += sum(machine.most_m3s for machine in scheme.machines.values())
        there_m3s += sum(gate.max_flow_m3s for gate in scheme.spillways.values())
        gated = [other for other in scheme.reservoirs.values() if other.spill == "any-time" or detail.merged]
        shortest_h = max(float(horizon.hours.min()), 0.25)
        most_m3s = 2 * there_m3s + sum(other.max_hm3 for other in gated) / HM3_PER_M3S_HOUR / shortest_h
        most_m3s = max(most_m3s, float(horizon.min_flow_m3s[name].max()))
    return {
        "opening_hm3": opening_hm3,
        "most_spill_m3s": most_m3s,
        "least_hm3": np.maximum(around.volume_hm3[name] - leeway_hm3, min(own.min_hm3, opening_hm3)),
        "most_hm3": np.minimum(around.volume_hm3[name] + leeway_hm3, own.max_hm3),
        "given_hm3": given_hm3.reshape(-1, detail.classes or 1).sum(axis=1),
    }


def _river(horizon: Horizon, name: str, detail: Detail) -> dict[str, ArrayLike]:
    own, values = horizon.scheme.reservoirs[name], dict[str, ArrayLike]()
    if own.min_flow_m3s:
        values["least_m3s"] = horizon.min_flow_m3s[name]
    if own.max_flow_m3s is not None:
        mwh_per_m3s = HM3_PER_M3S_HOUR * horizon.hours * max(*horizon.scheme.mwh_per_hm3.values(), 1)
        any_flood_m3s = _ANY_FLOOD_M3S_PER_MW * horizon.scheme.size_mw if detail.classes else 0.0
        values |= {
            "most_m3s": horizon.max_flow_m3s[name],
            "most_flood_m3s": horizon.flood_m3s(name) + any_flood_m3s,
            "flood_charge": _FLOOD_CHARGE_PER_MWH * mwh_per_m3s,
        }
    if own.ramp_m3s_per_hour is not None:
        fall_m3s, rise_m3s = horizon.ramp_m3s(name)
        before_m3s = horizon.river_before_m3s[name] * (np.arange(len(fall_m3s)) == 0)
        values |= {"least_change_m3s": before_m3s - fall_m3s, "most_change_m3s": before_m3s + rise_m3s}
    return values


def _end(horizon: Horizon, r: int, ending: TerminalValue) -> dict[str, ArrayLike]:
    name, targets = horizon.scheme.order[r], ending.targets
    size_hm3 = horizon.scheme.reservoirs[name].max_hm3
    margin_hm3 = size_hm3 + HM3_PER_M3S_HOUR * horizon.scheme.size_mw
    arrived_hm3 = HM3_PER_M3S_HOUR * horizon.hours @ (horizon.given_m3s[name] - horizon.inflow_m3s[name])
    if targets is not None and math.isnan(targets.volume_hm3[r]):
        targets = None
    charge = targets.charge_per_hm3 if targets else 0.0
    values: dict[str, ArrayLike] = {
        "least_end_hm3": targets.volume_hm3[r] if targets else -margin_hm3,
        "most_end_hm3": targets.volume_hm3[r] if targets else size_hm3,
        "most_miss_hm3": 2 * margin_hm3 if targets and not targets.strict else 0.0,
        "above_charge": 0.0 if targets and targets.floors else charge,
        "waves_left_hm3": horizon.transit_hm3[r] - arrived_hm3,
    }
    if any(reach.to == name for reach in horizon.scheme.delayed):
        values |= {"transit_target_hm3": targets.transit_hm3[r] if targets else 0.0, "transit_charge": charge}
    return values


def _machine(horizon: Horizon, name: str, around: LinearizationPoint, detail: Detail) -> dict[str, ArrayLike]:
    scheme, own, span = horizon.scheme, horizon.scheme.machines[name], detail.classes or 1
    values: dict[str, ArrayLike] = {"in_service": horizon.units[name]}
    if own.start_cost and not detail.merged:
        values["running_before"] = (horizon.water.units_on or {}).get(name, 0)
    if levelled := scheme.levelled(name):
        mean_hm3 = {r: np.repeat(v, span) for r, v in mean_volumes_hm3(horizon, around.volume_hm3).items()}
        slopes = [
            sign * MW_PER_M_M3S * around.useful_m3s[name] * scheme.reservoirs[r].rise_m_per_hm3(mean_hm3[r])
            for r, sign in levelled
        ]
        is_first = np.arange(len(horizon.hours)) < span
        offset_mw = sum(
            slope * (is_first * horizon.water.volume_hm3[r] / 2 - mean_hm3[r])
            for slope, (r, _) in zip(slopes, levelled, strict=True)
        )
        values |= {
            "head_m": scheme.head_m(name, mean_hm3),
            "mw_per_hm3": np.array(slopes),
            "offset_mw": offset_mw,
        }
    return values
