"""A scheme's variables and constraints, on a Pyomo block. `parameters.py` gives the parameters' values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from portfolio.hydro import routing
from portfolio.hydro.parts import HM3_PER_M3S_HOUR, MW_PER_M_M3S
from portfolio.hydro.scheme import Reach, Scheme
from portfolio.sizes import opening
from portfolio.solver.infeasibility import mark
from portfolio.solver.parameters import parameter
from portfolio.solver.scale import declare_count
from uncertainty.arrays import Floats

_RELEASE_CHARGE = 2e-4
"""A tie-breaker per m³/s and hour, in no profit: of equal plans, one spills late and wastes nothing."""


class Detail(NamedTuple):
    """How coarsely a scheme is modelled.

    `merged` units have no commitment, and run for any share of the time. With price `classes`, so many steps
    in a row share one water balance, and missing water can be had at a charge.
    """

    merged: bool = False
    classes: int = 0


def cut_count(scheme: Scheme) -> int:
    """How many cuts a `TerminalValue` may have."""
    return 12 + 4 * len(scheme.reservoirs)


class Equations:
    """States a scheme on a block. `hours` are numbers, or with price classes parameters.

    `b` is the sub-block of a reservoir, machine or penstock. Flows are indexed by the step `t`, and volumes
    by the period `p`. Without price classes, a period is one step.
    """

    def __init__(self, scheme: Scheme, block: pyo.Block, hours: Sequence[Any], detail: Detail) -> None:
        self._scheme, self._block, self._hours, self._detail = scheme, block, hours, detail
        self._steps, self._period_steps = range(len(hours)), detail.classes or 1
        self._periods = range(len(hours) // self._period_steps)
        self._costs: list[Any] = []
        # The long-term model charges less, or today's plan would spill to spare it that.
        self._release_charge = _RELEASE_CHARGE * (0.2 if detail.classes else 1)
        block.reservoir = pyo.Block(range(len(scheme.order)))
        block.machine = pyo.Block(range(len(scheme.machines)))
        block.penstock = pyo.Block(range(len(scheme.penstocks)))
        self._reservoirs, self._machines = reservoir_blocks(scheme, block), machine_blocks(scheme, block)
        block.charge_per_hm3 = parameter()
        for name, b in self._reservoirs.items():
            self._storage(name, b)
        for name, b in self._machines.items():
            self._commitment(name, b)
            self._power(name, b)
        self._flow_m3s = {name: b.flow_m3s for name, b in self._machines.items()} | self._spillways()
        for name, b in self._reservoirs.items():
            self._water_balance(name, b)
            self._river(name, b)
        for name, b in self._reservoirs.items():
            self._end_target(name, b)
        self._terminal_value()
        self._net_power(
            [self._penstock(name, block.penstock[n]) for n, name in enumerate(sorted(scheme.penstocks))]
        )
        self._pump_or_generate()
        block.cost = pyo.Expression(expr=pyo.quicksum(self._costs))

    def _storage(self, name: str, b: pyo.Block) -> None:
        """min ≤ volume ≤ max, and 0 ≤ spill ≤ its limit. A weir without gates spills only when full."""
        reservoir, key, steps = self._scheme.reservoirs[name], f"reservoirs.{name}", self._steps
        b.opening_hm3, b.max_spill_m3s = opening(self._block), parameter()
        b.min_hm3, b.max_hm3 = parameter(self._periods), parameter(self._periods)
        b.volume_hm3 = pyo.Var(self._periods, bounds=lambda b, p: (b.min_hm3[p], b.max_hm3[p]))
        b.spill_m3s = pyo.Var(steps, bounds=(0, b.max_spill_m3s))
        mark(self._block, f"{key}.min_hm3", "lower", b.volume_hm3)
        mark(self._block, f"{key}.max_hm3", "upper", b.volume_hm3)
        if reservoir.max_spill_m3s is not None:
            mark(self._block, f"{key}.max_spill_m3s", "upper", b.spill_m3s)
        if reservoir.bypass_m3s:
            b.bypass_m3s = pyo.Var(steps, bounds=(reservoir.bypass_m3s, reservoir.bypass_m3s))
            mark(self._block, f"{key}.{reservoir.bypass_key}", "lower", b.bypass_m3s)
        else:
            b.bypass_m3s = [0.0] * len(steps)
        if reservoir.spill == "when-full" and not self._detail.merged:
            full_hm3 = reservoir.max_hm3
            b.room_hm3 = pyo.Var(steps, bounds=(0, full_hm3))
            b.room = pyo.Constraint(steps, rule=lambda b, t: b.room_hm3[t] + b.volume_hm3[t] >= full_hm3)
            b.overflow = pyo.SOSConstraint(steps, rule=lambda b, t: [b.spill_m3s[t], b.room_hm3[t]], sos=1)
            mark(self._block, f"{key}.spill", "lower", b.room)
        for t in steps:
            charge = self._release_charge * (1 - 0.5 * t / len(steps))
            self._costs.append(charge * self._hours[t] * b.spill_m3s[t])

    def _commitment(self, name: str, b: pyo.Block) -> None:
        """running = Σ units in each zone ≤ units in service, and starts ≥ running − running before."""
        machine, steps = self._scheme.machines[name], self._steps
        zones = [machine.merged_zone] if self._detail.merged else machine.zones
        is_integer = machine.commits and not self._detail.merged
        domain = pyo.Integers if is_integer else pyo.Reals
        b.in_service = parameter(steps)
        b.running = pyo.Var(steps, within=domain, bounds=lambda b, t: (0, b.in_service[t]))
        declare_count(b.running)
        mark(self._block, f"{self._scheme.key(name)}.units", "upper", b.running)
        b.zone = pyo.Block(range(len(zones)))
        for z, zone in zip(b.zone.values(), zones, strict=True):
            if len(zones) > 1:
                z.running = pyo.Var(steps, within=domain, bounds=(0, None))
                declare_count(z.running)
            z.units = list((z.running if len(zones) > 1 else b.running).values())
            z.flow_m3s, z.useful_m3s = _piecewise_linear(z, *zone, z.units, sos2=is_integer)
        if len(zones) > 1:
            b.all_zones = pyo.Constraint(
                steps, rule=lambda b, t: b.running[t] == sum(z.units[t] for z in b.zone.values())
            )
        b.flow_m3s = [sum(z.flow_m3s[t] for z in b.zone.values()) for t in steps]
        b.useful_m3s = [sum(z.useful_m3s[t] for z in b.zone.values()) for t in steps]
        self._costs += [2 * self._release_charge * self._hours[t] * b.flow_m3s[t] for t in steps]
        if machine.start_cost and is_integer:
            b.running_before = parameter()
            b.starts = pyo.Var(steps, bounds=(0, None))
            declare_count(b.starts)
            before = [b.running_before, *b.running.values()]
            b.starting = pyo.Constraint(steps, rule=lambda b, t: b.starts[t] >= b.running[t] - before[t])
            self._costs += [machine.start_cost * b.starts[t] for t in steps]

    def _power(self, name: str, b: pyo.Block) -> None:
        """power = 0.00981 × head × useful flow. A head that follows the levels is linearised at a plan."""
        machine, steps = self._scheme.machines[name], self._steps
        if machine.head_m is not None:
            b.head_m = [machine.head_m] * len(steps)
            b.power_mw = [MW_PER_M_M3S * machine.head_m * b.useful_m3s[t] for t in steps]
        else:
            volumes_hm3 = [self._reservoirs[r].volume_hm3 for r, _ in self._scheme.levelled(name)]
            b.head_m, b.offset_mw = parameter(steps), parameter(steps)
            b.mw_per_hm3 = parameter(range(len(volumes_hm3)), steps)
            b.power_mw = pyo.Var(steps)

            def linearised(b: pyo.Block, t: int) -> Any:
                p = t // self._period_steps
                by_flow_mw = MW_PER_M_M3S * b.head_m[t] * b.useful_m3s[t]
                by_level_mw = sum(
                    b.mw_per_hm3[i, t] * (volume_hm3[p] + (volume_hm3[p - 1] if p else 0)) / 2
                    for i, volume_hm3 in enumerate(volumes_hm3)
                )
                return b.power_mw[t] - by_flow_mw - by_level_mw == b.offset_mw[t]

            b.linearised = pyo.Constraint(steps, rule=linearised)
        if cost_per_mwh := machine.direction * machine.cost_per_mwh:
            self._costs += [cost_per_mwh * self._hours[t] * b.power_mw[t] for t in steps]

    def _spillways(self) -> dict[str, Any]:
        """0 ≤ flow ≤ its limit. Returns each spillway's flow by step."""
        block, steps, names = self._block, self._steps, sorted(self._scheme.spillways)
        limits_m3s = [self._scheme.spillways[name].max_flow_m3s for name in names]
        block.gate_m3s = pyo.Var(range(len(names)), steps, bounds=lambda _, g, t: (0, limits_m3s[g]))
        flows_m3s = {name: {t: block.gate_m3s[g, t] for t in steps} for g, name in enumerate(names)}
        for name, flow_m3s in flows_m3s.items():
            mark(block, f"spillways.{name}.max_flow_m3s", "upper", flow_m3s)
            self._costs += [0.5 * self._release_charge * self._hours[t] * flow_m3s[t] for t in steps]
        return flows_m3s

    def _released_m3s(self, reach: Reach, t: int) -> Any:
        """The flow into a reach: its turbines and spillways, and for a river the spill and the bypass."""
        b = self._reservoirs[reach.source]
        spilled_m3s = b.spill_m3s[t] + b.bypass_m3s[t] if reach == self._scheme.rivers[reach.source] else 0
        return spilled_m3s + sum(self._flow_m3s[name][t] for name in self._scheme.reaches[reach])

    def _routing(self, reach: Reach) -> list[dict[int, float]]:
        """For each step, the share of each step's release that arrives in it."""
        if reach.delay_hours:
            return routing.shares(reach, tuple(self._hours))
        return [{t: 1} for t in self._steps]

    def _water_balance(self, name: str, b: pyo.Block) -> None:
        """volume − volume before + hours × (releases − arrivals − pumped in) = uncontrolled inflow"""
        scheme = self._scheme
        incoming = {reach: self._routing(reach) for reach in scheme.reaches if reach.to == name}
        outgoing = [reach for reach in scheme.reaches if reach.source == name]
        pump_signs = {n: pump.sign_at(name) for n, pump in sorted(scheme.pumps.items())}
        b.inflow_hm3 = parameter(self._periods)
        soft_periods = self._periods if self._detail.classes else []
        b.lack_hm3 = pyo.Var(soft_periods, bounds=(0, None))
        b.excess_hm3 = pyo.Var(soft_periods, bounds=(0, None))

        def outflow_m3s(t: int) -> Any:
            arriving_m3s = sum(
                share * self._released_m3s(r, s) for r in incoming for s, share in incoming[r][t].items()
            )
            pumped_m3s = sum(sign * self._flow_m3s[pump][t] for pump, sign in pump_signs.items() if sign)
            return sum(self._released_m3s(reach, t) for reach in outgoing) - arriving_m3s - pumped_m3s

        def balance(b: pyo.Block, p: int) -> Any:
            steps = range(p * self._period_steps, (p + 1) * self._period_steps)
            change_hm3 = b.volume_hm3[p] - (b.volume_hm3[p - 1] if p else b.opening_hm3)
            slack_hm3 = b.excess_hm3[p] - b.lack_hm3[p] if self._detail.classes else 0
            outflow_hm3 = sum(HM3_PER_M3S_HOUR * self._hours[t] * outflow_m3s(t) for t in steps)
            return change_hm3 + outflow_hm3 + slack_hm3 == b.inflow_hm3[p]

        b.balance = pyo.Constraint(self._periods, rule=balance)
        for slack_hm3 in (*b.lack_hm3.values(), *b.excess_hm3.values()):
            self._costs.append(3 * self._block.charge_per_hm3 * slack_hm3)

    def _river(self, name: str, b: pyo.Block) -> None:
        """min ≤ river ≤ max + flood, and −fall ≤ its change ≤ rise. A flood passes at a charge."""
        reservoir, key, steps = self._scheme.reservoirs[name], f"reservoirs.{name}", self._steps
        outlets_m3s = [self._flow_m3s[outlet] for outlet in self._scheme.in_river(name)]
        b.river_m3s = [b.spill_m3s[t] + b.bypass_m3s[t] + sum(flow[t] for flow in outlets_m3s) for t in steps]
        if reservoir.min_flow_m3s:
            b.min_m3s = parameter(steps)
            b.min_flow = pyo.Constraint(steps, rule=lambda b, t: b.river_m3s[t] >= b.min_m3s[t])
            mark(self._block, f"{key}.min_flow_m3s", "lower", b.min_flow)
        if reservoir.max_flow_m3s is not None:
            b.max_m3s, b.max_flood_m3s, b.flood_charge = parameter(steps), parameter(steps), parameter(steps)
            b.flood_m3s = pyo.Var(steps, bounds=lambda b, t: (0, b.max_flood_m3s[t]))
            b.max_flow = pyo.Constraint(
                steps, rule=lambda b, t: b.river_m3s[t] - b.flood_m3s[t] <= b.max_m3s[t]
            )
            mark(self._block, f"{key}.max_flow_m3s", "upper", b.max_flow)
            self._costs += [b.flood_charge[t] * b.flood_m3s[t] for t in steps]
        if reservoir.ramp_m3s_per_hour is not None:
            b.min_change_m3s, b.max_change_m3s = parameter(steps), parameter(steps)
            change_m3s = [b.river_m3s[t] - (b.river_m3s[t - 1] if t else 0) for t in steps]
            b.ramp = pyo.Constraint(
                steps, rule=lambda b, t: (b.min_change_m3s[t], change_m3s[t], b.max_change_m3s[t])
            )
            mark(self._block, f"{key}.ramp_m3s_per_hour", "both", b.ramp)

    def _end_target(self, name: str, b: pyo.Block) -> None:
        """closing volume − above + below = target, and likewise the water in transit. A miss is charged."""
        b.min_end_hm3, b.max_end_hm3, b.max_miss_hm3 = parameter(), parameter(), parameter()
        b.above_charge, b.waves_left_hm3 = parameter(), parameter()
        b.above_hm3 = pyo.Var(bounds=(0, b.max_miss_hm3))
        b.below_hm3 = pyo.Var(bounds=(0, b.max_miss_hm3))
        closing_hm3 = b.volume_hm3[self._periods[-1]]
        b.target = pyo.Constraint(
            expr=(b.min_end_hm3, closing_hm3 - b.above_hm3 + b.below_hm3, b.max_end_hm3)
        )
        mark(self._block, f"reservoirs.{name}.end_hm3", "both", {self._steps[-1]: b.target})
        b.water_hm3 = pyo.Var()
        b.water = pyo.Constraint(expr=b.water_hm3 == closing_hm3 + self._transit_hm3(name) + b.waves_left_hm3)
        self._costs += [b.above_charge * b.above_hm3, self._block.charge_per_hm3 * b.below_hm3]
        if any(reach.to == name for reach in self._scheme.delayed):
            b.transit_target_hm3, b.transit_charge = parameter(), parameter()
            b.more_hm3, b.less_hm3 = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
            transit_hm3 = b.water_hm3 - closing_hm3
            b.transit = pyo.Constraint(expr=transit_hm3 - b.more_hm3 + b.less_hm3 == b.transit_target_hm3)
            self._costs.append(b.transit_charge * (b.more_hm3 + b.less_hm3))

    def _terminal_value(self) -> None:
        """terminal value ≤ constant + slope · (closing volumes + water in transit), for each cut."""
        block, cuts = self._block, range(cut_count(self._scheme))
        block.constant, block.slope = parameter(cuts), parameter(cuts, range(len(self._reservoirs)))
        block.terminal_value = pyo.Var()
        slope_terms = [sum(block.slope[k, r] * b.water_hm3 for r, b in block.reservoir.items()) for k in cuts]
        block.cuts = pyo.Constraint(
            cuts, rule=lambda m, k: m.terminal_value - slope_terms[k] <= m.constant[k]
        )
        self._costs.append(-block.terminal_value)

    def _transit_hm3(self, name: str) -> Any:
        """The volume of this horizon's releases that has not reached a reservoir when it ends."""
        terms = []
        for reach in (reach for reach in self._scheme.delayed if reach.to == name):
            left_h = list(self._hours)
            for t, shares in enumerate(self._routing(reach)):
                for s, share in shares.items():
                    left_h[s] -= share * self._hours[t]
            terms += [h * self._released_m3s(reach, s) for s, h in enumerate(left_h) if abs(h) > 1e-7]
        return HM3_PER_M3S_HOUR * sum(terms)

    def _penstock(self, name: str, b: pyo.Block) -> Sequence[Any]:
        """|flow down − flow up| ≤ its limit. Returns the friction loss in MW, on a piecewise linear cubic."""
        penstock, steps, merged = self._scheme.penstocks[name], self._steps, self._detail.merged
        machines = {n: self._scheme.machines[n] for n in penstock.machines}
        flow_m3s = [sum(m.direction * self._flow_m3s[n][t] for n, m in machines.items()) for t in steps]
        if (max_m3s := penstock.max_flow_m3s) is not None:
            b.limit = pyo.Constraint(steps, rule=lambda _, t: (-max_m3s, flow_m3s[t], max_m3s))
            mark(self._block, f"penstocks.{name}.max_flow_m3s", "both", b.limit)
        up_m3s = sum(machine.capacity_m3s for machine in machines.values() if machine.direction < 0)
        down_m3s = sum(machine.capacity_m3s for machine in machines.values() if machine.direction > 0)
        if not (penstock.friction_s2_m5 and up_m3s + down_m3s):
            return [0] * len(steps)
        up_points, down_points = (3, 5) if merged else (13, 21)
        points_m3s = np.union1d(np.linspace(-up_m3s, 0, up_points), np.linspace(0, down_m3s, down_points))
        points_mw = penstock.loss_mw(points_m3s)
        carried_m3s, loss_mw = _piecewise_linear(b, points_m3s, points_mw, [1] * len(steps), sos2=not merged)
        b.carries = pyo.Constraint(steps, rule=lambda _, t: carried_m3s[t] == flow_m3s[t])
        return loss_mw

    def _net_power(self, losses_mw: Sequence[Sequence[Any]]) -> None:
        """power = the machines' power − friction = export − import"""
        block, scheme, steps, machines = self._block, self._scheme, self._steps, self._machines.values()
        block.power_mw = pyo.Var(steps)
        net_mw = [sum(b.power_mw[t] for b in machines) - sum(mw[t] for mw in losses_mw) for t in steps]
        block.net = pyo.Constraint(steps, rule=lambda b, t: b.power_mw[t] == net_mw[t])
        if scheme.export_fee_per_mwh or scheme.import_fee_per_mwh:
            block.fed_mw, block.drawn_mw = pyo.Var(steps, bounds=(0, None)), pyo.Var(steps, bounds=(0, None))
            block.meter = pyo.Constraint(
                steps, rule=lambda b, t: b.fed_mw[t] - b.drawn_mw[t] == b.power_mw[t]
            )
            self._costs += [self._hours[t] * scheme.export_fee_per_mwh * block.fed_mw[t] for t in steps]
            self._costs += [self._hours[t] * scheme.import_fee_per_mwh * block.drawn_mw[t] for t in steps]

    def _pump_or_generate(self) -> None:
        """pumps running / units + turbines running / units ≤ 1. Unless merged, one of the two is 0."""
        block, steps, pairs = self._block, self._steps, self._scheme.opposed
        running = {name: b.running for name, b in self._machines.items()}
        units = {name: max(machine.units, 1) for name, machine in self._scheme.machines.items()}
        block.takes_turns = pyo.Constraint(
            range(len(pairs)),
            steps,
            rule=lambda _, i, t: sum(running[n][t] / units[n] for n in pairs[i]) <= 1,
        )
        for i, (_, turbine) in enumerate(pairs):
            mark(block, f"turbines.{turbine}.units", "upper", {t: block.takes_turns[i, t] for t in steps})
        if pairs and not self._detail.merged:
            block.one_way = pyo.SOSConstraint(
                range(len(pairs)), steps, rule=lambda _, i, t: [running[n][t] for n in pairs[i]], sos=1
            )


def reservoir_blocks(scheme: Scheme, block: pyo.Block) -> dict[str, pyo.Block]:
    """Each reservoir's sub-block, by name."""
    return dict(zip(scheme.order, block.reservoir.values(), strict=True))


def machine_blocks(scheme: Scheme, block: pyo.Block) -> dict[str, pyo.Block]:
    """Each machine's sub-block, by name."""
    return dict(zip(scheme.machines, block.machine.values(), strict=True))


def _piecewise_linear(
    b: pyo.Block, x: Floats, y: Floats, units: Sequence[Any], *, sos2: bool
) -> tuple[list[Any], list[Any]]:
    """A curve in the λ formulation: Σ λᵢ = units. Returns Σ λᵢxᵢ and Σ λᵢyᵢ for each step.

    With `sos2`, only two neighbouring weights may be positive, so the result lies on the curve.
    """
    steps, points = range(len(units)), range(len(x))
    weights = [[count] for count in units]
    if len(points) > 1:
        b.weight = pyo.Var(steps, points, bounds=(0, None))
        declare_count(b.weight)
        weights = [[b.weight[t, i] for i in points] for t in steps]
        b.adds_up = pyo.Constraint(steps, rule=lambda _, t: sum(weights[t]) == units[t])
    if sos2 and len(points) > 2:
        positions = (1 + (x - x[0]) / (x[-1] - x[0])).tolist()  # Pyomo wants them > 0
        b.neighbours = pyo.SOSConstraint(steps, rule=lambda _, t: (weights[t], positions), sos=2)

    def weighted(values: list[float]) -> list[Any]:
        return [sum(value * weight for value, weight in zip(values, row, strict=True)) for row in weights]

    return weighted(x.tolist()), weighted(y.tolist())
