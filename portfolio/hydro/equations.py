"""A scheme's Pyomo block. `parameters.py` gives the values of its parameters."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from portfolio.hydro import routing
from portfolio.hydro.machines import Machine, OperatingZone
from portfolio.hydro.parts import HM3_PER_M3S_HOUR, MW_PER_M_M3S, Penstock
from portfolio.hydro.scheme import Reach, Scheme
from portfolio.sizes import opening
from portfolio.solver.infeasibility import mark
from portfolio.solver.scale import declare_count

_FRICTION_POINTS = 21
_RELEASE_CHARGE = 2e-4
"""Per m³/s and hour, and no part of any profit. Among equal plans, it spills late and wastes nothing."""


class Detail(NamedTuple):
    """`merged` units run for any share of the time.

    With `classes`, so many steps in a row share one balance, and missing water can be had at a charge.
    """

    merged: bool = False
    classes: int = 0


def cut_count(scheme: Scheme) -> int:
    """The most planes that an `Ending` may have."""
    return 12 + 4 * len(scheme.reservoirs)


def zones_of(machine: Machine, detail: Detail) -> list[OperatingZone]:
    return [machine.merged_zone] if detail.merged else machine.zones


class Equations:
    """States a scheme on a block. `hours` are numbers, or with classes parameters."""

    def __init__(self, scheme: Scheme, block: pyo.Block, hours: Sequence[Any], detail: Detail) -> None:
        self._scheme, self._block, self._hours, self._detail = scheme, block, hours, detail
        self._steps, self._span = range(len(hours)), detail.classes or 1
        self._periods = range(len(hours) // self._span)
        self._costs: list[Any] = []
        # The months ahead charge less, or today's plan would spill to spare them that.
        self._release_charge = _RELEASE_CHARGE * (0.2 if detail.classes else 1)
        block.reservoir, block.machine = (
            pyo.Block(range(len(scheme.order))),
            pyo.Block(range(len(scheme.machines))),
        )
        block.penstock = pyo.Block(range(len(scheme.penstocks)))
        self._stores, self._machines = reservoir_blocks(scheme, block), machine_blocks(scheme, block)
        block.charge_per_hm3 = pyo.Param(mutable=True, initialize=0)
        for name in scheme.order:
            self._store(name)
        for name in scheme.machines:
            self._units(name)
            self._power(name)
        self._flow = {name: own.flow_m3s for name, own in self._machines.items()} | self._spillways()
        for name in scheme.order:
            self._balance(name)
            self._river(name)
        self._ending()
        self._grid([self._penstock(*pair) for pair in enumerate(sorted(scheme.penstocks.items()))])
        block.cost = pyo.Expression(expr=pyo.quicksum(self._costs))

    def _store(self, name: str) -> None:
        """least ≤ volume ≤ most, and 0 ≤ spill ≤ its limit. A weir without gates spills only when full."""
        b, own, key, steps = (
            self._stores[name],
            self._scheme.reservoirs[name],
            f"reservoirs.{name}",
            self._steps,
        )
        b.opening_hm3, b.most_spill_m3s = opening(self._block), pyo.Param(mutable=True, initialize=0)
        b.least_hm3, b.most_hm3 = (pyo.Param(self._periods, mutable=True, initialize=0) for _ in range(2))
        b.volume_hm3 = pyo.Var(self._periods, bounds=lambda b, p: (b.least_hm3[p], b.most_hm3[p]))
        b.spill_m3s = pyo.Var(steps, bounds=(0, b.most_spill_m3s))
        mark(self._block, f"{key}.min_hm3", "lower", b.volume_hm3)
        mark(self._block, f"{key}.max_hm3", "upper", b.volume_hm3)
        if own.max_spill_m3s is not None:
            mark(self._block, f"{key}.max_spill_m3s", "upper", b.spill_m3s)
        b.bypass_m3s = [0.0] * len(steps)
        if own.bypass_m3s:
            del b.bypass_m3s
            b.bypass_m3s = pyo.Var(steps, bounds=(own.bypass_m3s, own.bypass_m3s))
            mark(
                self._block,
                f"{key}.{'fish_pass_m3s' if own.fish_pass_m3s else 'lock_m3s'}",
                "lower",
                b.bypass_m3s,
            )
        if own.spill == "when-full" and not self._detail.merged:
            b.room_hm3 = pyo.Var(steps, bounds=(0, own.max_hm3))
            b.room = pyo.Constraint(steps, rule=lambda b, t: b.room_hm3[t] + b.volume_hm3[t] >= own.max_hm3)
            b.overflow = pyo.SOSConstraint(steps, rule=lambda b, t: [b.spill_m3s[t], b.room_hm3[t]], sos=1)
            mark(self._block, f"{key}.spill", "lower", b.room)
        self._costs += [
            self._release_charge * (1 - 0.5 * t / len(steps)) * self._hours[t] * b.spill_m3s[t] for t in steps
        ]

    def _units(self, name: str) -> None:
        """The weights of a zone's points add up to the units in it, and give their flow and useful flow."""
        b, own, steps = self._machines[name], self._scheme.machines[name], self._steps
        zones, counted = zones_of(own, self._detail), own.commits and not self._detail.merged
        domain = pyo.Integers if counted else pyo.Reals
        b.in_service = pyo.Param(steps, mutable=True, initialize=0)
        b.running = pyo.Var(steps, within=domain, bounds=lambda b, t: (0, b.in_service[t]))
        declare_count(b.running)
        mark(self._block, f"{self._scheme.key(name)}.units", "upper", b.running)
        b.zone = pyo.Block(range(len(zones)))
        for z, zone in zip(b.zone.values(), zones, strict=True):
            if len(zones) > 1:
                z.own = pyo.Var(steps, within=domain, bounds=(0, None))
                declare_count(z.own)
            _points(z, zone, steps, z.own if len(zones) > 1 else b.running, on_curve=counted)
        if len(zones) > 1:
            b.all_zones = pyo.Constraint(
                steps, rule=lambda b, t: b.running[t] == sum(z.own[t] for z in b.zone.values())
            )
        b.flow_m3s = [sum(z.flow_m3s[t] for z in b.zone.values()) for t in steps]
        b.useful_m3s = [sum(z.useful_m3s[t] for z in b.zone.values()) for t in steps]
        self._costs += [2 * self._release_charge * self._hours[t] * b.flow_m3s[t] for t in steps]
        if own.start_cost and counted:
            b.running_before = pyo.Param(mutable=True, initialize=0)
            b.starts = pyo.Var(steps, bounds=(0, None))
            declare_count(b.starts)
            b.starting = pyo.Constraint(
                steps,
                rule=lambda b, t: b.starts[t] >= b.running[t] - (b.running[t - 1] if t else b.running_before),
            )
            self._costs += [own.start_cost * b.starts[t] for t in steps]

    def _power(self, name: str) -> None:
        """power = 0.00981 × head × useful flow. A head that follows the levels is linearised at a plan."""
        b, own, steps = self._machines[name], self._scheme.machines[name], self._steps
        if own.head_m is not None:
            b.head_m = [own.head_m] * len(steps)
            b.power_mw = [MW_PER_M_M3S * own.head_m * b.useful_m3s[t] for t in steps]
        else:
            stores = [self._stores[reservoir] for reservoir, _ in self._scheme.levelled(name)]
            b.head_m, b.offset_mw = (pyo.Param(steps, mutable=True, initialize=0) for _ in range(2))
            b.mw_per_hm3 = pyo.Param(range(len(stores)), steps, mutable=True, initialize=0)
            b.power_mw = pyo.Var(steps)

            def linearised(b: pyo.Block, t: int) -> Any:
                p = t // self._span
                by_level_mw = sum(
                    b.mw_per_hm3[i, t] * (s.volume_hm3[p] + (s.volume_hm3[p - 1] if p else 0)) / 2
                    for i, s in enumerate(stores)
                )
                return (
                    b.power_mw[t] - MW_PER_M_M3S * b.head_m[t] * b.useful_m3s[t] - by_level_mw
                    == b.offset_mw[t]
                )

            b.linearised = pyo.Constraint(steps, rule=linearised)
        if own.cost_per_mwh:
            self._costs += [own.direction * own.cost_per_mwh * self._hours[t] * b.power_mw[t] for t in steps]

    def _spillways(self) -> dict[str, Any]:
        block, gates = self._block, sorted(self._scheme.spillways.items())
        block.gate_m3s = pyo.Var(
            range(len(gates)), self._steps, bounds=lambda _, g, t: (0, gates[g][1].max_flow_m3s)
        )
        flows = {name: {t: block.gate_m3s[g, t] for t in self._steps} for g, (name, _) in enumerate(gates)}
        for name, own in flows.items():
            mark(block, f"spillways.{name}.max_flow_m3s", "upper", own)
            self._costs += [0.5 * self._release_charge * self._hours[t] * own[t] for t in self._steps]
        return flows

    def _released_m3s(self, reach: Reach, t: int) -> Any:
        b = self._stores[reach.source]
        own_m3s = b.spill_m3s[t] + b.bypass_m3s[t] if reach == self._scheme.rivers[reach.source] else 0
        return own_m3s + sum(self._flow[name][t] for name in self._scheme.reaches[reach])

    def _shares(self, reach: Reach) -> list[dict[int, float]]:
        return (
            routing.shares(reach, tuple(self._hours)) if reach.delay_hours else [{t: 1} for t in self._steps]
        )

    def _balance(self, name: str) -> None:
        """volume − the volume before + hours × (releases − arrivals − what pumps add) = what is given"""
        b, scheme = self._stores[name], self._scheme
        arrivals = [(reach, self._shares(reach)) for reach in scheme.reaches if reach.to == name]
        leaving = [reach for reach in scheme.reaches if reach.source == name]
        pumps = {n: (p.to == name) - (p.source == name) for n, p in sorted(scheme.pumps.items())}
        b.given_hm3 = pyo.Param(self._periods, mutable=True, initialize=0)
        b.lack_hm3, b.excess_hm3 = (
            pyo.Var(self._periods if self._detail.classes else [], bounds=(0, None)) for _ in range(2)
        )

        def net_m3s(t: int) -> Any:
            arriving = (
                share * self._released_m3s(r, s) for r, own in arrivals for s, share in own[t].items()
            )
            pumped = (sign * self._flow[pump][t] for pump, sign in pumps.items() if sign)
            return sum(self._released_m3s(reach, t) for reach in leaving) - sum(arriving) - sum(pumped)

        def balance(b: pyo.Block, p: int) -> Any:
            steps = range(p * self._span, (p + 1) * self._span)
            change_hm3 = b.volume_hm3[p] - (b.volume_hm3[p - 1] if p else b.opening_hm3)
            slack_hm3 = b.excess_hm3[p] - b.lack_hm3[p] if self._detail.classes else 0
            left_hm3 = sum(HM3_PER_M3S_HOUR * self._hours[t] * net_m3s(t) for t in steps)
            return change_hm3 + left_hm3 + slack_hm3 == b.given_hm3[p]

        b.balance = pyo.Constraint(self._periods, rule=balance)
        self._costs += [
            3 * self._block.charge_per_hm3 * v for v in (*b.lack_hm3.values(), *b.excess_hm3.values())
        ]

    def _river(self, name: str) -> None:
        """least ≤ river ≤ most + flood, and −fall ≤ its change ≤ rise. A flood passes at a charge."""
        b, own, key, steps = (
            self._stores[name],
            self._scheme.reservoirs[name],
            f"reservoirs.{name}",
            self._steps,
        )
        outlets = self._scheme.in_river(name)
        river_m3s = [b.spill_m3s[t] + b.bypass_m3s[t] + sum(self._flow[n][t] for n in outlets) for t in steps]
        b.river_m3s = river_m3s
        if own.min_flow_m3s:
            b.least_m3s = pyo.Param(steps, mutable=True, initialize=0)
            b.min_flow = pyo.Constraint(steps, rule=lambda b, t: river_m3s[t] >= b.least_m3s[t])
            mark(self._block, f"{key}.min_flow_m3s", "lower", b.min_flow)
        if own.max_flow_m3s is not None:
            b.most_m3s, b.most_flood_m3s, b.flood_charge = (
                pyo.Param(steps, mutable=True, initialize=0) for _ in range(3)
            )
            b.flood_m3s = pyo.Var(steps, bounds=lambda b, t: (0, b.most_flood_m3s[t]))
            b.max_flow = pyo.Constraint(
                steps, rule=lambda b, t: river_m3s[t] - b.flood_m3s[t] <= b.most_m3s[t]
            )
            mark(self._block, f"{key}.max_flow_m3s", "upper", b.max_flow)
            self._costs += [b.flood_charge[t] * b.flood_m3s[t] for t in steps]
        if own.ramp_m3s_per_hour is not None:
            b.least_change_m3s, b.most_change_m3s = (
                pyo.Param(steps, mutable=True, initialize=0) for _ in range(2)
            )
            b.ramp = pyo.Constraint(
                steps,
                rule=lambda b, t: (
                    b.least_change_m3s[t],
                    river_m3s[t] - (river_m3s[t - 1] if t else 0),
                    b.most_change_m3s[t],
                ),
            )
            mark(self._block, f"{key}.ramp_m3s_per_hour", "both", b.ramp)

    def _ending(self) -> None:
        """worth ≤ constant + slope · (volume + transit) for each plane, and a miss of a target is charged."""
        block, cuts = self._block, range(cut_count(self._scheme))
        for name, b in self._stores.items():
            b.least_end_hm3, b.most_end_hm3, b.most_miss_hm3, b.above_charge, b.waves_left_hm3 = (
                pyo.Param(mutable=True, initialize=0) for _ in range(5)
            )
            b.above_hm3, b.below_hm3 = (pyo.Var(bounds=(0, b.most_miss_hm3)) for _ in range(2))
            closing_hm3 = b.volume_hm3[self._periods[-1]]
            b.target = pyo.Constraint(
                expr=(b.least_end_hm3, closing_hm3 - b.above_hm3 + b.below_hm3, b.most_end_hm3)
            )
            mark(block, f"reservoirs.{name}.end_hm3", "both", {self._steps[-1]: b.target})
            b.water_hm3 = pyo.Var()
            b.water = pyo.Constraint(
                expr=b.water_hm3 == closing_hm3 + self._transit_hm3(name) + b.waves_left_hm3
            )
            self._costs += [b.above_charge * b.above_hm3, block.charge_per_hm3 * b.below_hm3]
            if any(reach.to == name for reach in self._scheme.delayed):
                b.transit_target_hm3, b.transit_charge = (
                    pyo.Param(mutable=True, initialize=0) for _ in range(2)
                )
                b.more_hm3, b.less_hm3 = (pyo.Var(bounds=(0, None)) for _ in range(2))
                b.transit = pyo.Constraint(
                    expr=b.water_hm3 - closing_hm3 - b.more_hm3 + b.less_hm3 == b.transit_target_hm3
                )
                self._costs.append(b.transit_charge * (b.more_hm3 + b.less_hm3))
        block.constant = pyo.Param(cuts, mutable=True, initialize=0)
        block.slope = pyo.Param(cuts, range(len(self._stores)), mutable=True, initialize=0)
        block.worth = pyo.Var()
        block.planes = pyo.Constraint(
            cuts,
            rule=lambda m, k: (
                m.worth - sum(m.slope[k, r] * b.water_hm3 for r, b in m.reservoir.items()) <= m.constant[k]
            ),
        )
        self._costs.append(-block.worth)

    def _transit_hm3(self, name: str) -> Any:
        """What of this horizon's releases has not arrived when it ends."""
        terms = []
        for reach in (reach for reach in self._scheme.delayed if reach.to == name):
            left_h = list(self._hours)
            for t, shares in enumerate(self._shares(reach)):
                for s, share in shares.items():
                    left_h[s] -= share * self._hours[t]
            terms += [h * self._released_m3s(reach, s) for s, h in enumerate(left_h) if abs(h) > 1e-7]
        return HM3_PER_M3S_HOUR * sum(terms)

    def _penstock(self, number: int, named: tuple[str, Penstock]) -> Sequence[Any]:
        """|flow down − flow up| ≤ its limit. Returns the loss by friction, on a piecewise linear cubic."""
        (name, own), b, steps = named, self._block.penstock[number], self._steps
        machines = {n: self._scheme.machines[n] for n in own.machines}
        flow_m3s = [sum(m.direction * self._flow[n][t] for n, m in machines.items()) for t in steps]
        if (most_m3s := own.max_flow_m3s) is not None:
            b.limit = pyo.Constraint(steps, rule=lambda _, t: (-most_m3s, flow_m3s[t], most_m3s))
            mark(self._block, f"penstocks.{name}.max_flow_m3s", "both", b.limit)
        up_m3s, down_m3s = (sum(m.most_m3s for m in machines.values() if m.direction == d) for d in (-1, 1))
        if not (own.friction_s2_m5 and up_m3s + down_m3s):
            return [0] * len(steps)
        count = 5 if self._detail.merged else _FRICTION_POINTS
        points_m3s = np.union1d(
            np.linspace(-up_m3s, 0, 13 if count > 5 else 3), np.linspace(0, down_m3s, count)
        )
        _points(
            b,
            OperatingZone(points_m3s, own.loss_mw(points_m3s)),
            steps,
            [1] * len(steps),
            on_curve=not self._detail.merged,
        )
        b.carries = pyo.Constraint(steps, rule=lambda b, t: b.flow_m3s[t] == flow_m3s[t])
        return list(b.useful_m3s)

    def _grid(self, losses_mw: Sequence[Sequence[Any]]) -> None:
        """power = the machines' power − friction = export − import. No pump runs against its turbine."""
        block, scheme, steps, machines = self._block, self._scheme, self._steps, self._machines
        block.power_mw = pyo.Var(steps)
        block.net = pyo.Constraint(
            steps,
            rule=lambda b, t: (
                b.power_mw[t]
                == sum(m.power_mw[t] for m in machines.values()) - sum(mw[t] for mw in losses_mw)
            ),
        )
        if scheme.export_fee_per_mwh or scheme.import_fee_per_mwh:
            block.fed_mw, block.drawn_mw = (pyo.Var(steps, bounds=(0, None)) for _ in range(2))
            block.metered = pyo.Constraint(
                steps, rule=lambda b, t: b.fed_mw[t] - b.drawn_mw[t] == b.power_mw[t]
            )
            self._costs += [self._hours[t] * scheme.export_fee_per_mwh * block.fed_mw[t] for t in steps]
            self._costs += [self._hours[t] * scheme.import_fee_per_mwh * block.drawn_mw[t] for t in steps]
        pairs = [(machines[pump], machines[turbine]) for pump, turbine in scheme.opposed]
        sizes = [[max(scheme.machines[name].units, 1) for name in pair] for pair in scheme.opposed]
        block.takes_turns = pyo.Constraint(
            range(len(pairs)),
            steps,
            rule=lambda _, i, t: (
                sum(b.running[t] / units for b, units in zip(pairs[i], sizes[i], strict=True)) <= 1
            ),
        )
        for i, (_, turbine) in enumerate(scheme.opposed):
            mark(block, f"turbines.{turbine}.units", "upper", {t: block.takes_turns[i, t] for t in steps})
        if pairs and not self._detail.merged:
            block.one_way = pyo.SOSConstraint(
                range(len(pairs)), steps, rule=lambda _, i, t: [b.running[t] for b in pairs[i]], sos=1
            )


def reservoir_blocks(scheme: Scheme, block: pyo.Block) -> dict[str, pyo.Block]:
    return dict(zip(scheme.order, block.reservoir.values(), strict=True))


def machine_blocks(scheme: Scheme, block: pyo.Block) -> dict[str, pyo.Block]:
    return dict(zip(scheme.machines, block.machine.values(), strict=True))


def _points(
    b: pyo.Block,
    zone: OperatingZone,
    steps: range,
    total: Mapping[int, Any] | Sequence[Any],
    *,
    on_curve: bool,
) -> None:
    """Weights on a curve's points that add up to a `total`, and the two coordinates that they give."""
    flows, values = zone.flow_m3s.tolist(), zone.useful_m3s.tolist()
    points = range(len(flows))
    weights = [[total[t]] for t in steps]
    if len(points) > 1:
        b.weight = pyo.Var(steps, points, bounds=(0, None))
        declare_count(b.weight)
        weights = [[b.weight[t, i] for i in points] for t in steps]
        b.adds_up = pyo.Constraint(steps, rule=lambda _, t: sum(weights[t]) == total[t])
    if on_curve and len(points) > 2:
        positions = [1 + (flow - flows[0]) / (flows[-1] - flows[0]) for flow in flows]  # Pyomo wants them > 0
        b.neighbours = pyo.SOSConstraint(steps, rule=lambda _, t: (weights[t], positions), sos=2)
    b.units = [total[t] for t in steps]
    b.flow_m3s, b.useful_m3s = (
        [sum(x * weight for x, weight in zip(own, weights[t], strict=True)) for t in steps]
        for own in (flows, values)
    )
