"""What a scheme can offer in an interval: the powers that it can run at, and their cost in water."""

from collections.abc import Mapping, Sequence
from functools import reduce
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
    """The scheme's marginal cost curve in each interval, at these water values and volumes.

    Each step is priced at the water that it uses, with its costs and fees. Start costs are left out.
    """
    scheme, count = horizon.scheme, len(horizon.hours)
    starts_h = horizon.hours.cumsum() - horizon.hours
    values = {AWAY: np.zeros(count), **value_per_hm3}
    heads_m, water_cost = {}, {}
    for name in scheme.machines:
        above, below = scheme.ends(name)
        delay_h = scheme.outlets[name].delay_hours if name in scheme.turbines else 0
        arrival = starts_h.searchsorted(starts_h + delay_h + 1e-9, "right") - 1
        water_cost[name] = HM3_PER_M3S_HOUR * (values[above] - values[below][arrival])
        heads_m[name] = np.broadcast_to(scheme.head_m(name, volume_hm3), count)
    curves = []
    for station in _stations(scheme):
        offers = [[_Offer(n, heads_m[n][t], water_cost[n][t]) for n in station] for t in range(count)]
        prices, powers_mw = zip(*(_station_curve(horizon, t, offers[t]) for t in range(count)), strict=True)
        curves.append(Curve(_padded(prices), _padded(powers_mw)))
    return total(curves)


def _padded(rows: Sequence[Floats]) -> Floats:
    """Rows of unequal length as one array. A short row repeats its last value."""
    width = max(map(len, rows))
    return np.array([np.pad(row, (0, width - len(row)), "edge") for row in rows])


def runnable_mw(horizon: Horizon, power_mw: Floats) -> Floats:
    """The nearest powers that the units can make at the opening heads. There is a row for each interval."""
    nearest_mw, units = power_mw.copy(), np.array(list(horizon.units.values())).T
    for in_service in np.unique(units, axis=0):
        ranges_mw = _ranges_mw(horizon, dict(zip(horizon.units, in_service.tolist(), strict=True)))
        rows = (units == in_service).all(axis=1)
        clipped_mw = power_mw[rows][..., None].clip(*ranges_mw.T)
        nearest = np.abs(clipped_mw - power_mw[rows][..., None]).argmin(axis=-1)
        nearest_mw[rows] = np.take_along_axis(clipped_mw, nearest[..., None], axis=-1)[..., 0]
    return nearest_mw


class _Offer(NamedTuple):
    """A machine in one interval. `water_cost` is the value that an hour of 1 m³/s loses on its way down."""

    machine: str
    head_m: float
    water_cost: float


def _stations(scheme: Scheme) -> list[list[str]]:
    """The machines in groups that share a penstock, or else their two reservoirs."""
    stations: dict[object, list[str]] = {}
    for name in scheme.machines:
        stations.setdefault(scheme.penstock_of(name) or scheme.ends(name), []).append(name)
    return list(stations.values())


def _station_curve(horizon: Horizon, t: int, offers: list[_Offer]) -> tuple[Floats, Floats]:
    """The marginal prices and the powers at the corners of a station's convex cost curve."""
    scheme, pipe = horizon.scheme, horizon.scheme.penstock_of(offers[0].machine)
    pumps = [offer for offer in offers if offer.machine in scheme.pumps]
    turbines = [offer for offer in offers if offer.machine in scheme.turbines]
    sides = _merit_order(horizon, t, pumps), _merit_order(horizon, t, turbines)
    flow_m3s, power_mw, cost = np.hstack([np.zeros((3, 1)), *sides])
    max_m3s = np.inf if pipe is None or pipe.max_flow_m3s is None else pipe.max_flow_m3s
    kept = np.abs(flow_m3s) <= max_m3s * (1 + _NOISE_SHARE)
    source = scheme.turbines[turbines[0].machine].source if turbines else None
    if source and all(offer.machine in scheme.in_river(source) for offer in turbines):
        bypass_m3s = scheme.reservoirs[source].bypass_m3s
        kept &= flow_m3s <= max(horizon.max_flow_m3s[source][t] - bypass_m3s, 0) * (1 + _NOISE_SHARE)
        must_pass_m3s = max(horizon.min_flow_m3s[source][t] - bypass_m3s, 0)  # that water is free
        cost = cost - turbines[0].water_cost * flow_m3s.clip(0, must_pass_m3s)
    power_mw = (power_mw - (pipe.loss_mw(flow_m3s) if pipe else 0))[kept]
    cost = cost[kept] + scheme.fees_per_hour(power_mw)
    corners = lower_hull(power_mw, cost)
    return np.append(-np.inf, np.diff(cost[corners]) / np.diff(power_mw[corners])), power_mw[corners]


def _merit_order(horizon: Horizon, t: int, offers: list[_Offer]) -> Floats:
    """Rows of cumulative flow, power and cost as turbines, or pumps, are loaded with the best step first."""
    stacks = [np.zeros((3, 0))]
    for name, head_m, water_cost in offers:
        machine, units = horizon.scheme.machines[name], horizon.units[name][t]
        flow_m3s, useful_m3s = np.diff(machine.envelope, prepend=0)
        power_mw = MW_PER_M_M3S * head_m * useful_m3s
        cost = machine.direction * (water_cost * flow_m3s + machine.cost_per_mwh * power_mw)
        steps = np.array([machine.direction * flow_m3s, power_mw, cost])[:, machine.direction * power_mw > 0]
        stacks.append(np.repeat(steps, int(units), axis=1) if machine.commits else steps * units)
    steps = np.hstack(stacks)
    flow_m3s, power_mw, cost = steps = steps[:, steps[1] != 0]
    # Water that is worth nothing must not put a unit's later steps before its first.
    cost_per_mwh = (cost / np.abs(power_mw)).clip(np.where(power_mw > 0, 0, -np.inf)).round(9)
    order = np.lexsort((np.abs(flow_m3s / power_mw), cost_per_mwh))
    return np.asarray(steps[:, order].cumsum(axis=1))


def _ranges_mw(horizon: Horizon, units: Mapping[str, float]) -> Floats:
    """A (low, high) row for each range of the scheme's power. No station pumps and generates at once."""
    scheme, ranges = horizon.scheme, np.zeros((1, 2, 2))
    for station in _stations(scheme):
        sides = []
        for group in (scheme.pumps, scheme.turbines):
            side = np.zeros((1, 2, 2))  # by range, its two ends, and their power and flow
            for name in (name for name in station if name in group):
                machine = scheme.machines[name]
                mw_per_m3s = MW_PER_M_M3S * scheme.head_m(name, horizon.water.volume_hm3)
                flow_m3s = np.array([(0, 0), *machine.ranges_m3s])
                unit = np.stack([mw_per_m3s * machine.useful_m3s(flow_m3s), flow_m3s], axis=-1)
                summands = [unit] * int(units[name]) if machine.commits else [unit * units[name]]
                side = reduce(_minkowski_sum, summands, side)
            if pipe := scheme.penstock_of(station[0]):
                side[..., 0] -= pipe.loss_mw(side[..., 1])
            sides.append(side)
        ranges = _minkowski_sum(ranges, np.vstack(sides))
    return ranges[..., 0]


def _minkowski_sum(first: Floats, second: Floats) -> Floats:
    """Each range of the first plus each of the second. Those that overlap in power are joined."""
    sums = (first[:, None] + second).reshape(-1, 2, 2)
    sums = sums[sums[:, 0, 0].argsort(kind="stable")]
    joined, noise_mw = [sums[0]], _NOISE_SHARE * np.abs(sums[..., 0]).max()
    for ends in sums[1:]:
        if ends[0, 0] > joined[-1][1, 0] + noise_mw:
            joined.append(ends)
        elif ends[1, 0] > joined[-1][1, 0]:
            joined[-1] = np.array([joined[-1][0], ends[1]])
    return np.array(joined)
