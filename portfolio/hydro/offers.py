"""What a scheme can offer in an interval: the powers that it can run at, and their cost in water."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from portfolio.bid_curve import Curve, total
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.machines import lower_hull
from portfolio.hydro.parts import AWAY, HM3_PER_M3S_HOUR, MW_PER_M_M3S
from portfolio.hydro.scheme import Scheme
from uncertainty.arrays import Floats

_NOISE_SHARE = 1e-10


def value_curve(
    horizon: Horizon, value_per_hm3: Mapping[str, Floats], volume_hm3: Mapping[str, Floats]
) -> Curve:
    """Each step is priced at the water that it uses, with its costs and fees. Start costs are left out."""
    scheme, count = horizon.scheme, len(horizon.hours)
    starts_h = horizon.hours.cumsum() - horizon.hours
    values = {AWAY: np.zeros(count), **value_per_hm3}
    heads_m, worth = {}, {}
    for name in scheme.machines:
        above, below = scheme.ends(name)
        delay_h = scheme.outlets[name].delay_hours if name in scheme.turbines else 0
        arrival = starts_h.searchsorted(starts_h + delay_h + 1e-9, "right") - 1
        worth[name] = HM3_PER_M3S_HOUR * (values[above] - values[below][arrival])
        heads_m[name] = np.broadcast_to(scheme.head_m(name, volume_hm3), count)
    curves = []
    for station in _stations(scheme):
        rows = [
            _station_curve(horizon, t, [_Offer(n, heads_m[n][t], worth[n][t]) for n in station])
            for t in range(count)
        ]
        width = max(len(price) for price, _ in rows)
        curves.append(
            Curve(
                *(
                    np.array([np.pad(own, (0, width - len(own)), "edge") for own in part])
                    for part in zip(*rows, strict=True)
                )
            )
        )
    return total(curves)


def runnable_mw(horizon: Horizon, power_mw: Floats) -> Floats:
    """The nearest powers that the units can make at the opening heads. There is a row for each interval."""
    found, units = power_mw.copy(), np.array(list(horizon.units.values())).T
    for own in np.unique(units, axis=0):
        ranges_mw = _ranges_mw(horizon, dict(zip(horizon.units, own.tolist(), strict=True)))
        rows = (units == own).all(axis=1)
        clipped_mw = power_mw[rows][..., None].clip(*ranges_mw.T)
        nearest = np.abs(clipped_mw - power_mw[rows][..., None]).argmin(axis=-1)
        found[rows] = np.take_along_axis(clipped_mw, nearest[..., None], axis=-1)[..., 0]
    return found


class _Offer(NamedTuple):
    """A machine in one interval. `worth` is what an hour of 1 m³/s loses on its way down."""

    machine: str
    head_m: float
    worth: float


def _stations(scheme: Scheme) -> list[list[str]]:
    """The machines that share a penstock, or else their two reservoirs."""
    found: dict[object, list[str]] = {}
    for name in scheme.machines:
        found.setdefault(scheme.penstock_of(name) or scheme.ends(name), []).append(name)
    return list(found.values())


def _station_curve(horizon: Horizon, t: int, offers: list[_Offer]) -> tuple[Floats, Floats]:
    """The prices and powers at the corners of the lowest cost for each power."""
    scheme, pipe = horizon.scheme, horizon.scheme.penstock_of(offers[0].machine)
    sides = [
        _side(horizon, t, [own for own in offers if own.machine in group])
        for group in (scheme.pumps, scheme.turbines)
    ]
    flow_m3s, power_mw, cost = np.hstack([np.zeros((3, 1)), *sides])
    most_m3s = np.inf if pipe is None or pipe.max_flow_m3s is None else pipe.max_flow_m3s
    kept = np.abs(flow_m3s) <= most_m3s * (1 + _NOISE_SHARE)
    turbines = [own for own in offers if own.machine in scheme.turbines]
    source = scheme.turbines[turbines[0].machine].source if turbines else None
    if source and all(own.machine in scheme.in_river(source) for own in turbines):
        bypass_m3s = scheme.reservoirs[source].bypass_m3s
        kept &= flow_m3s <= max(horizon.max_flow_m3s[source][t] - bypass_m3s, 0) * (1 + _NOISE_SHARE)
        cost = cost - turbines[0].worth * flow_m3s.clip(
            0, max(horizon.min_flow_m3s[source][t] - bypass_m3s, 0)
        )
    power_mw = (power_mw - (pipe.loss_mw(flow_m3s) if pipe else 0))[kept]
    cost = cost[kept] + scheme.fees_per_hour(power_mw)
    corners = lower_hull(power_mw, cost)
    return np.append(-np.inf, np.diff(cost[corners]) / np.diff(power_mw[corners])), power_mw[corners]


def _side(horizon: Horizon, t: int, offers: list[_Offer]) -> Floats:
    """Flow, power and cost as turbines, or pumps, are loaded step by step, the best first."""
    parts = [np.zeros((3, 0))]
    for name, head_m, worth in offers:
        machine, units = horizon.scheme.machines[name], horizon.units[name][t]
        flow_m3s, useful_m3s = np.diff(machine.best_zone, prepend=0)
        power_mw = MW_PER_M_M3S * head_m * useful_m3s
        cost = machine.direction * (worth * flow_m3s + machine.cost_per_mwh * power_mw)
        steps = np.array([machine.direction * flow_m3s, power_mw, cost])[:, machine.direction * power_mw > 0]
        parts.append(np.repeat(steps, int(units), axis=1) if machine.commits else steps * units)
    steps = np.hstack(parts)
    steps = steps[:, steps[1] != 0]
    # Water that is worth nothing must not put a unit's later steps before its first.
    order = np.lexsort(
        (
            np.abs(steps[0] / steps[1]),
            (steps[2] / np.abs(steps[1])).clip(np.where(steps[1] > 0, 0, -np.inf)).round(9),
        )
    )
    return np.asarray(steps[:, order].cumsum(axis=1))


def _ranges_mw(horizon: Horizon, units: Mapping[str, float]) -> Floats:
    """A row for each range of the scheme's power. No station pumps and generates at once."""
    scheme, whole = horizon.scheme, np.zeros((1, 2, 2))
    for station in _stations(scheme):
        sides = []
        for group in (scheme.pumps, scheme.turbines):
            side = np.zeros((1, 2, 2))  # by range, its two ends, and their power and flow
            for name in (name for name in station if name in group):
                machine, mw_per_m3s = (
                    scheme.machines[name],
                    MW_PER_M_M3S * scheme.head_m(name, horizon.water.volume_hm3),
                )
                flow_m3s = np.array([(0, 0), *machine.ranges_m3s])
                one = np.stack([mw_per_m3s * machine.useful_m3s(flow_m3s), flow_m3s], axis=-1)
                for unit in [one] * int(units[name]) if machine.commits else [one * units[name]]:
                    side = _added(side, unit)
            if pipe := scheme.penstock_of(station[0]):
                side[..., 0] -= pipe.loss_mw(side[..., 1])
            sides.append(side)
        whole = _added(whole, np.vstack(sides))
    return whole[..., 0]


def _added(one: Floats, other: Floats) -> Floats:
    """Each range of one with each of the other. Those that overlap are joined."""
    sums = (one[:, None] + other).reshape(-1, 2, 2)
    sums = sums[sums[:, 0, 0].argsort(kind="stable")]
    joined, noise_mw = [sums[0]], _NOISE_SHARE * np.abs(sums[..., 0]).max()
    for own in sums[1:]:
        if own[0, 0] > joined[-1][1, 0] + noise_mw:
            joined.append(own)
        elif own[1, 0] > joined[-1][1, 0]:
            joined[-1] = np.array([joined[-1][0], own[1]])
    return np.array(joined)
