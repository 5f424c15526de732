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

_FREE_ROUNDS, _MAX_ROUNDS = 2, 30
_SHRINK = 0.4
_NOISE_M3S_PER_MW = 1e-10
_CLOSE_ENOUGH = 1e-5
"""The largest error of a machine's linearised power, as a share of its size."""


def outputs(scheme: Scheme, block: pyo.Block) -> dict[Any, list[Any]]:
    """The expressions to read from a solution. Their values are the `Readings`, under the same keys."""
    outputs: dict[Any, list[Any]] = {"gates": list(block.gate_m3s.values())}
    for name, b in reservoir_blocks(scheme, block).items():
        outputs["volume", name] = list(b.volume_hm3.values())
        outputs["spill", name] = list(b.spill_m3s.values())
    for name, b in machine_blocks(scheme, block).items():
        outputs["units", name] = [units for z in b.zone.values() for units in z.units]
        outputs["flow", name] = [flow for z in b.zone.values() for flow in z.flow_m3s]
        if scheme.levelled(name):
            outputs |= {("useful", name): b.useful_m3s, ("power", name): list(b.power_mw.values())}
    return outputs


def balances(scheme: Scheme, block: pyo.Block) -> dict[str, list[Any]]:
    """The constraints whose duals are the water values, per hm³."""
    return {name: list(b.balance.values()) for name, b in reservoir_blocks(scheme, block).items()}


def revised(
    horizon: Horizon, point: LinearizationPoint | None, readings: Readings
) -> LinearizationPoint | None:
    """The next point of successive linearisation, or None once the plan's power agrees with its heads.

    After two free rounds, the trust region is 0.4 × the volumes' last move. Round 30 is the last.
    """
    scheme, rounds = horizon.scheme, 1 + (point.rounds if point else 0)
    useful_m3s = {name: readings["useful", name] for name in scheme.machines if scheme.levelled(name)}
    volume_hm3 = {name: readings["volume", name] for name in scheme.order}
    mean_hm3, errors = mean_volumes_hm3(horizon, volume_hm3), [0.0]
    for name in useful_m3s:
        mw_per_m3s = MW_PER_M_M3S * scheme.head_m(name, mean_hm3)
        error_m3s = np.abs(useful_m3s[name] - readings["power", name] / mw_per_m3s).max()
        if scheme.machines[name].units:
            errors.append(error_m3s / scheme.machines[name].capacity_m3s)
    if max(errors) < _CLOSE_ENOUGH or rounds == _MAX_ROUNDS:
        return None
    leeway_hm3 = None
    if point is not None and rounds > _FREE_ROUNDS:
        moves_hm3 = {r: float(np.abs(volume_hm3[r] - point.volume_hm3[r]).max()) for r in scheme.order}
        leeway_hm3 = {r: _SHRINK * moves_hm3[r] + scheme.noise_hm3 for r in scheme.order}
    return LinearizationPoint(volume_hm3, useful_m3s, leeway_hm3, rounds)


def setpoints(horizon: Horizon, readings: Readings) -> Setpoints:
    """A plan's flows by unit. The units in a zone share its flow equally, as is best on a concave curve."""
    scheme, count, unit_m3s = horizon.scheme, len(horizon.hours), {}
    for name, machine in scheme.machines.items():
        units = readings["units", name].reshape(-1, count)
        units = units.round() if machine.commits else np.ceil(units - 1e-9)
        each_m3s = _without_noise(readings["flow", name].reshape(-1, count) / np.maximum(units, 1), scheme)
        unit_m3s[name], taken = np.zeros((count, machine.units)), np.zeros(count)
        for zone, running, flow_m3s in reversed(list(zip(machine.zones, units, each_m3s, strict=True))):
            rank = np.arange(machine.units) - taken[:, None]
            kept_m3s = flow_m3s.clip(zone.flow_m3s[0] if machine.commits else 0.0, zone.flow_m3s[-1])
            unit_m3s[name] += np.where((rank >= 0) & (rank < running[:, None]), kept_m3s[:, None], 0.0)
            taken += running
    return Setpoints(
        unit_m3s,
        dict(zip(sorted(scheme.spillways), readings["gates"].reshape(-1, count).clip(0), strict=True)),
        {name: _without_noise(readings["spill", name], scheme) for name in scheme.order},
        {name: readings["volume", name] for name in scheme.order},
    )


def _without_noise(flow_m3s: Floats, scheme: Scheme) -> Floats:
    return np.where(flow_m3s > _NOISE_M3S_PER_MW * scheme.size_mw, flow_m3s, 0.0)
