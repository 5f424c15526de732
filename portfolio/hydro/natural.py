"""A scheme that holds nothing back: its levels stay, and the turbines take what comes."""

import numpy as np

from portfolio.hydro import routing
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.machines import Turbine
from portfolio.hydro.parts import AWAY, MW_PER_M_M3S
from portfolio.hydro.water import Setpoints
from uncertainty.arrays import Floats


def passing(horizon: Horizon) -> Setpoints:
    """The best turbines come first, and what none of them takes is spilled."""
    scheme, zeros = horizon.scheme, 0 * horizon.hours
    arriving_m3s, spill_m3s = {AWAY: zeros, **horizon.inflow_m3s}, {}
    unit_m3s = {name: np.zeros((len(zeros), own.units)) for name, own in scheme.machines.items()}
    merit = sorted(scheme.turbines, key=lambda n: (-scheme.best_mwh_per_hm3(n, horizon.water.volume_hm3), n))
    for name in scheme.order:
        bypass_m3s = scheme.reservoirs[name].bypass_m3s
        left_m3s = np.maximum(arriving_m3s[name] - bypass_m3s, 0)
        for turbine in (turbine for turbine in merit if scheme.turbines[turbine].source == name):
            kept_m3s = (horizon.min_flow_m3s[name] - bypass_m3s).clip(0) * (
                turbine not in scheme.in_river(name)
            )
            room_m3s = left_m3s - kept_m3s
            if (pipe := scheme.penstock_of(turbine)) and pipe.max_flow_m3s is not None:
                room_m3s = np.minimum(
                    room_m3s, pipe.max_flow_m3s - sum(unit_m3s[n].sum(axis=1) for n in pipe.machines)
                )
            unit_m3s[turbine] = _split(scheme.turbines[turbine], room_m3s, horizon.units[turbine])
            left_m3s = left_m3s - unit_m3s[turbine].sum(axis=1)
        spill_m3s[name] = left_m3s.clip(0)
        for reach in (reach for reach in scheme.reaches if reach.source == name):
            flow_m3s = (spill_m3s[name] + bypass_m3s) * (reach == scheme.rivers[name])
            flow_m3s = sum(
                (unit_m3s[n].sum(axis=1) for n in scheme.reaches[reach] if n in unit_m3s), flow_m3s
            )
            if reach in horizon.waves:
                flow_m3s = routing.arriving_m3s(reach, horizon.waves[reach], horizon.hours, flow_m3s)
            arriving_m3s[reach.to] = arriving_m3s[reach.to] + flow_m3s
    return Setpoints(
        unit_m3s,
        dict.fromkeys(scheme.spillways, zeros),
        spill_m3s,
        {name: zeros + own for name, own in horizon.water.volume_hm3.items()},
    )


def natural_mw(horizon: Horizon) -> Floats:
    """The power of those flows, without friction."""
    scheme, unit_m3s = horizon.scheme, passing(horizon).unit_m3s
    powers_mw = [
        MW_PER_M_M3S
        * scheme.head_m(name, horizon.water.volume_hm3)
        * own.useful_m3s(unit_m3s[name]).sum(axis=1)
        for name, own in sorted(scheme.turbines.items())
    ]
    return np.asarray(np.sum(powers_mw, axis=0))


def _split(turbine: Turbine, most_m3s: Floats, in_service: Floats) -> Floats:
    """The units' flows: as many run alike as make the most of it."""
    best_m3s, best = np.zeros((len(most_m3s), turbine.units)), 0 * most_m3s
    most_m3s = np.minimum(most_m3s, in_service * turbine.max_flow_m3s)
    for count in range(1, turbine.units + 1):
        each_m3s = np.max(
            [
                np.where(most_m3s / count >= low, np.minimum(most_m3s / count, high), 0)
                for low, high in turbine.ranges_m3s
            ],
            axis=0,
        )
        useful_m3s = count * turbine.useful_m3s(each_m3s) * (count <= np.ceil(in_service))
        is_better = useful_m3s > best + 1e-10 * turbine.max_flow_m3s
        best_m3s[is_better, :count], best = each_m3s[is_better, None], np.where(is_better, useful_m3s, best)
    return best_m3s
