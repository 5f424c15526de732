"""What a solved block says: the plan's flows, and where to linearise the heads next."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from portfolio.hydro.equations import machine_blocks, reservoir_blocks
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.parameters import mean_volumes_hm3
from portfolio.hydro.parts import MW_PER_M_M3S
from portfolio.hydro.scheme import Scheme
from portfolio.hydro.water import LinearizationPoint, Setpoints
from uncertainty.arrays import Floats

Readings = Mapping[Any, Floats]

_FREE_ROUNDS, _MOST_ROUNDS = 2, 30
_SHRINK = 0.4
_NOISE_M3S_PER_MW = 1e-10
_CLOSE_ENOUGH = 1e-5
"""The largest error of a machine's linearised power, as a share of its size."""


def outputs(scheme: Scheme, block: pyo.Block) -> dict[Any, list[Any]]:
    found: dict[Any, list[Any]] = {"gates": list(block.gate_m3s.values())}
    for name, b in reservoir_blocks(scheme, block).items():
        found |= {("volume", name): list(b.volume_hm3.values()), ("spill", name): list(b.spill_m3s.values())}
    for name, b in machine_blocks(scheme, block).items():
        found["units", name] = [units for z in b.zone.values() for units in z.units]
        found["flow", name] = [flow for z in b.zone.values() for flow in z.flow_m3s]
        if scheme.levelled(name):
            found |= {("useful", name): b.useful_m3s, ("power", name): list(b.power_mw.values())}
    return found


def balances(scheme: Scheme, block: pyo.Block) -> dict[str, list[Any]]:
    """The constraints whose duals are the water values, per hm³."""
    return {name: list(b.balance.values()) for name, b in reservoir_blocks(scheme, block).items()}


def revised(
    horizon: Horizon, around: LinearizationPoint | None, found: Readings
) -> LinearizationPoint | None:
    """None once the plan's power is that of its own heads. The volumes' leeway shrinks until it is."""
    scheme, rounds = horizon.scheme, 1 + (around.rounds if around else 0)
    useful_m3s = {name: found["useful", name] for name in scheme.machines if scheme.levelled(name)}
    volume_hm3 = {name: found["volume", name] for name in scheme.order}
    mean_hm3, errors = mean_volumes_hm3(horizon, volume_hm3), [0.0]
    for name, useful in useful_m3s.items():
        mw_per_m3s = MW_PER_M_M3S * scheme.head_m(name, mean_hm3)
        error_m3s = np.abs(useful - found["power", name] / mw_per_m3s).max()
        if scheme.machines[name].units:
            errors.append(error_m3s / scheme.machines[name].most_m3s)
    if max(errors) < _CLOSE_ENOUGH or rounds == _MOST_ROUNDS:
        return None
    leeway_hm3 = None
    if around is not None and rounds > _FREE_ROUNDS:
        moved_hm3 = {
            name: float(np.abs(own - around.volume_hm3[name]).max()) for name, own in volume_hm3.items()
        }
        leeway_hm3 = {name: _SHRINK * own + scheme.noise_hm3 for name, own in moved_hm3.items()}
    return LinearizationPoint(volume_hm3, useful_m3s, leeway_hm3, rounds)


def setpoints(horizon: Horizon, found: Readings) -> Setpoints:
    """The units in one zone share its flow equally, which is best on a concave curve."""
    scheme, count, unit_m3s = horizon.scheme, len(horizon.hours), {}
    for name, machine in scheme.machines.items():
        units, flow_m3s = (found[key, name].reshape(-1, count) for key in ("units", "flow"))
        units = units.round() if machine.commits else np.ceil(units - 1e-9)
        each_m3s = _without_noise(flow_m3s / np.maximum(units, 1), scheme)
        unit_m3s[name], taken = np.zeros((count, machine.units)), np.zeros(count)
        for zone, own, flow in reversed(list(zip(machine.zones, units, each_m3s, strict=True))):
            number = np.arange(machine.units) - taken[:, None]
            kept_m3s = flow.clip(zone.flow_m3s[0] * machine.commits, zone.flow_m3s[-1])
            unit_m3s[name] += ((number >= 0) & (number < own[:, None])) * kept_m3s[:, None]
            taken += own
    return Setpoints(
        unit_m3s,
        dict(zip(sorted(scheme.spillways), found["gates"].reshape(-1, count).clip(0), strict=True)),
        {name: _without_noise(found["spill", name], scheme) for name in scheme.order},
        {name: found["volume", name] for name in scheme.order},
    )


def _without_noise(flow_m3s: Floats, scheme: Scheme) -> Floats:
    return np.where(flow_m3s > _NOISE_M3S_PER_MW * scheme.size_mw, flow_m3s, 0.0)
