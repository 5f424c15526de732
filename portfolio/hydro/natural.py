"""Run-of-river operation: the levels stay, and the turbines take the inflow as it comes."""

import numpy as np

from portfolio.hydro import routing
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.machines import Turbine
from portfolio.hydro.parts import AWAY, MW_PER_M_M3S
from portfolio.hydro.water import Setpoints
from uncertainty.arrays import Floats


def run_of_river_setpoints(horizon: Horizon) -> Setpoints:
    """The run-of-river flows. Turbines are loaded in merit order, and what none of them takes is spilled."""
    scheme, opening_hm3, zeros = horizon.scheme, horizon.water.volume_hm3, 0 * horizon.hours
    arriving_m3s, spill_m3s = {AWAY: zeros, **horizon.inflow_m3s}, {}
    unit_m3s = {name: np.zeros((len(zeros), machine.units)) for name, machine in scheme.machines.items()}
    merit_order = sorted(scheme.turbines, key=lambda n: (-scheme.best_mwh_per_hm3(n, opening_hm3), n))
    for name in scheme.order:
        bypass_m3s = scheme.reservoirs[name].bypass_m3s
        left_m3s = np.maximum(arriving_m3s[name] - bypass_m3s, 0)
        for turbine in (turbine for turbine in merit_order if scheme.turbines[turbine].source == name):
            room_m3s = left_m3s
            if turbine not in scheme.in_river(name):  # a diversion leaves the river its minimum flow
                room_m3s = left_m3s - (horizon.min_flow_m3s[name] - bypass_m3s).clip(0)
            if (pipe := scheme.penstock_of(turbine)) and pipe.max_flow_m3s is not None:
                piped_m3s = sum(unit_m3s[n].sum(axis=1) for n in pipe.machines)
                room_m3s = np.minimum(room_m3s, pipe.max_flow_m3s - piped_m3s)
            unit_m3s[turbine] = _unit_flows_m3s(scheme.turbines[turbine], room_m3s, horizon.units[turbine])
            left_m3s = left_m3s - unit_m3s[turbine].sum(axis=1)
        spill_m3s[name] = left_m3s.clip(0)
        for reach in (reach for reach in scheme.reaches if reach.source == name):
            spilled_m3s = spill_m3s[name] + bypass_m3s if reach == scheme.rivers[name] else zeros
            turbined_m3s = [unit_m3s[n].sum(axis=1) for n in scheme.reaches[reach] if n in unit_m3s]
            flow_m3s = sum(turbined_m3s, spilled_m3s)
            if reach in horizon.waves:
                flow_m3s = routing.arriving_m3s(reach, horizon.waves[reach], horizon.hours, flow_m3s)
            arriving_m3s[reach.to] = arriving_m3s[reach.to] + flow_m3s
    volume_hm3 = {name: zeros + hm3 for name, hm3 in opening_hm3.items()}
    return Setpoints(unit_m3s, dict.fromkeys(scheme.spillways, zeros), spill_m3s, volume_hm3)


def natural_mw(horizon: Horizon) -> Floats:
    """The power of the run-of-river flows, without friction."""
    scheme, unit_m3s, powers_mw = horizon.scheme, run_of_river_setpoints(horizon).unit_m3s, []
    for name, turbine in sorted(scheme.turbines.items()):
        head_m = scheme.head_m(name, horizon.water.volume_hm3)
        powers_mw.append(MW_PER_M_M3S * head_m * turbine.useful_m3s(unit_m3s[name]).sum(axis=1))
    return np.asarray(np.sum(powers_mw, axis=0))


def _unit_flows_m3s(turbine: Turbine, available_m3s: Floats, in_service: Floats) -> Floats:
    """Each unit's flow, with the number of equally loaded units that gives the highest power."""
    unit_m3s, best_useful_m3s = np.zeros((len(available_m3s), turbine.units)), 0 * available_m3s
    available_m3s = np.minimum(available_m3s, in_service * turbine.max_flow_m3s)
    for count in range(1, turbine.units + 1):
        even_m3s = available_m3s / count
        options = [np.where(even_m3s >= low, np.minimum(even_m3s, top), 0) for low, top in turbine.ranges_m3s]
        each_m3s = np.max(options, axis=0)
        useful_m3s = np.where(count <= np.ceil(in_service), count * turbine.useful_m3s(each_m3s), 0)
        is_better = useful_m3s > best_useful_m3s + 1e-10 * turbine.max_flow_m3s
        unit_m3s[is_better, :count] = each_m3s[is_better, None]
        best_useful_m3s = np.where(is_better, useful_m3s, best_useful_m3s)
    return unit_m3s
