"""Spinning reserve on a scheme's turbines."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from portfolio.hydro.equations import machine_blocks, reservoir_blocks
from portfolio.hydro.parts import HM3_PER_M3S_HOUR, MW_PER_M_M3S
from portfolio.hydro.scheme import Scheme

_UP, _DOWN = 0, 1
_Flows = Mapping[str, Any]


def hold(scheme: Scheme, block: pyo.Block, band: pyo.Block) -> None:
    """Shares the band among the turbines. A full call must keep every limit of their penstocks and rivers."""
    names, machines = sorted(scheme.turbines), machine_blocks(scheme, block)
    band.share_mw = pyo.Var(range(len(names)), (_UP, _DOWN), list(band.kept_up_mw), bounds=(0, None))
    m3s_per_mw = [_max_m3s_per_mw(scheme, name) for name in names]
    for t in band.kept_up_mw:
        for way, kept_mw in ((_UP, band.kept_up_mw[t]), (_DOWN, band.kept_down_mw[t])):
            band.rules.add(kept_mw <= sum(band.share_mw[n, way, t] for n in range(len(names))))
        for n, name in enumerate(names):
            for way, room_mw in enumerate(_headroom_mw(scheme, name, machines[name], t)):
                band.rules.add(band.share_mw[n, way, t] <= room_mw)
        up_m3s = {name: m3s_per_mw[n] * band.share_mw[n, _UP, t] for n, name in enumerate(names)}
        down_m3s = {name: m3s_per_mw[n] * band.share_mw[n, _DOWN, t] for n, name in enumerate(names)}
        for pipe in scheme.penstocks.values():
            called_m3s = [machines[n].flow_m3s[t] + up_m3s[n] for n in pipe.machines if n in up_m3s]
            if pipe.max_flow_m3s is not None and called_m3s:
                band.rules.add(sum(called_m3s) <= pipe.max_flow_m3s)
        for name, b in reservoir_blocks(scheme, block).items():
            for rule in _water_rules(scheme, name, b, band, t, up_m3s, down_m3s):
                band.rules.add(rule)


def min_spinning_mw(scheme: Scheme) -> float:
    """The scheme's lowest net power with a turbine running. Pumps that may run beside it do so."""
    turbines_mw = (
        MW_PER_M_M3S * scheme.head_range_m(name)[0] * float(turbine.useful_m3s(turbine.ranges_m3s[0][0]))
        for name, turbine in scheme.turbines.items()
    )
    blocked = {pump for pump, _ in scheme.opposed}
    pumps_mw = (
        MW_PER_M_M3S * scheme.head_range_m(name)[1] * pump.units * float(pump.useful_m3s(pump.flow_m3s))
        for name, pump in scheme.pumps.items()
        if name not in blocked
    )
    return min(turbines_mw) + sum(pumps_mw)


def _headroom_mw(scheme: Scheme, name: str, b: pyo.Block, t: int) -> tuple[Any, Any]:
    """How far a turbine can move up and down, without a start, a stop or a forbidden zone.

    Units without commitment are taken at their lowest head.
    """
    turbine, friction_m = scheme.turbines[name], _friction_m(scheme, name)
    head_m = b.head_m[t] if turbine.commits else scheme.head_range_m(name)[0]

    def change_mw(z: pyo.Block, to_m3s: float) -> Any:
        """The change of power if each unit of a zone goes to this flow."""
        units = z.units[t] if turbine.commits else b.in_service[t]
        more_useful_m3s = units * float(turbine.useful_m3s(to_m3s)) - z.useful_m3s[t]
        return MW_PER_M_M3S * (head_m * more_useful_m3s - friction_m * (units * to_m3s - z.flow_m3s[t]))

    up_mw, down_mw = 0, 0
    for zone, z in zip(turbine.zones, b.zone.values(), strict=True):
        low_m3s, high_m3s = turbine.range_of(float(zone.flow_m3s[0]))
        up_mw, down_mw = up_mw + change_mw(z, high_m3s), down_mw - change_mw(z, low_m3s)
    return up_mw, down_mw


def _friction_m(scheme: Scheme, name: str) -> float:
    """The marginal head loss in a turbine's penstock at full flow: 3 × friction × flow²."""
    if (pipe := scheme.penstock_of(name)) is None:
        return 0.0
    full_m3s = sum(scheme.turbines[n].capacity_m3s for n in pipe.machines if n in scheme.turbines)
    return 3 * pipe.friction_s2_m5 * full_m3s**2


def _max_m3s_per_mw(scheme: Scheme, name: str) -> float:
    """The flow that one more MW takes at worst: where a turbine's curve is flattest, at its lowest head."""
    turbine = scheme.turbines[name]
    slopes = [np.diff(zone.useful_m3s) / np.diff(zone.flow_m3s) for zone in turbine.zones]
    slope = np.concatenate([*slopes, turbine.useful_m3s([turbine.max_flow_m3s]) / turbine.max_flow_m3s]).min()
    net_head_m = float(slope) * scheme.head_range_m(name)[0] - _friction_m(scheme, name)
    return 1 / (MW_PER_M_M3S * max(net_head_m, 0.1))


def _water_rules(
    scheme: Scheme, name: str, b: pyo.Block, band: pyo.Block, t: int, up_m3s: _Flows, down_m3s: _Flows
) -> Iterator[Any]:
    """The limits of a reservoir and its river under a full call, which changes each turbine's flow so much.

    A call up needs the water. A call down needs room for it, unless the reservoir can spill that instead.
    """
    reservoir = scheme.reservoirs[name]
    turbines = [n for n, turbine in scheme.turbines.items() if turbine.source == name]
    if not turbines:
        return
    can_spill = reservoir.spill == "any-time" and reservoir.max_spill_m3s is None
    more_m3s, less_m3s = sum(up_m3s[n] for n in turbines), sum(down_m3s[n] for n in turbines)
    for volume_hm3 in (b.volume_hm3[t - 1] if t else b.opening_hm3, b.volume_hm3[t]):
        yield volume_hm3 - HM3_PER_M3S_HOUR * band.up_hours[t] * more_m3s >= reservoir.min_hm3
        if not can_spill:
            yield volume_hm3 + HM3_PER_M3S_HOUR * band.down_hours[t] * less_m3s <= reservoir.max_hm3
    if not (in_river := [n for n in turbines if n in scheme.in_river(name)]):
        return
    more_m3s, less_m3s = sum(up_m3s[n] for n in in_river), sum(down_m3s[n] for n in in_river)
    if reservoir.max_flow_m3s is not None:
        yield b.max_flow[t].body + more_m3s <= b.max_m3s[t]
    if reservoir.min_flow_m3s and not can_spill:
        yield b.river_m3s[t] - less_m3s >= b.min_m3s[t]
    if reservoir.ramp_m3s_per_hour is not None:
        yield b.ramp[t].body + more_m3s <= b.max_change_m3s[t]
        if not can_spill:
            yield b.ramp[t].body - less_m3s >= b.min_change_m3s[t]
