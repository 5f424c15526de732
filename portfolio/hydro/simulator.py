"""The non-linear physics of a scheme, simulated one interval at a time and without foresight."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from portfolio.hydro import routing
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.machines import Turbine
from portfolio.hydro.parts import HM3_PER_M3S_HOUR, MW_PER_M_M3S
from portfolio.hydro.scheme import Reach
from portfolio.settings import LARGEST


class Flows(NamedTuple):
    """The flows of one interval, and the planned volumes. `unit_m3s` lists each machine's running units."""

    unit_m3s: dict[str, list[float]]
    gate_m3s: dict[str, float]
    spill_m3s: dict[str, float]
    planned_hm3: dict[str, float]

    def through_m3s(self, name: str) -> float:
        """The flow through a machine or a spillway."""
        return self.gate_m3s[name] if name in self.gate_m3s else sum(self.unit_m3s[name])


class Step(NamedTuple):
    """A simulated interval: the flows that there was water for, and by study key how far limits broke."""

    flows: Flows
    released_m3s: dict[Reach, float]
    river_m3s: dict[str, float]
    volume_hm3: dict[str, float]
    machine_mw: dict[str, float]
    power_mw: float
    excess_m3s: dict[str, float]


class PlantSimulator:
    """Runs requested flows on a scheme's exact curves, heads and friction.

    An empty reservoir cuts its releases, and a full one stops its pumps and spills. A river that would pass
    a limit is held back, or made up by spill.
    """

    def __init__(self, horizon: Horizon) -> None:
        self.horizon, self.steps = horizon, list[Step]()
        self._scheme = scheme = horizon.scheme
        hours = tuple(horizon.hours.tolist())
        self._shares = {reach: routing.shares(reach, hours) for reach in scheme.delayed}
        self._in_river = {name: scheme.in_river(name) for name in scheme.order}
        self._ramps_m3s = {name: horizon.ramp_m3s(name) for name in scheme.order}
        self._max_m3s = {name: horizon.max_flow_m3s[name] + horizon.flood_m3s(name) for name in scheme.order}

    def attempt(self, asked: Flows) -> Step:
        """Simulates the next interval, which counts once it is appended to `steps`."""
        units = {name: self._in_service(name, flows_m3s) for name, flows_m3s in asked.unit_m3s.items()}
        while True:
            unit_m3s = {name: list(flows_m3s) for name, flows_m3s in units.items()}
            flows = Flows(unit_m3s, dict(asked.gate_m3s), dict(asked.spill_m3s), asked.planned_hm3)
            step = Step(flows, {}, {}, {}, {}, 0.0, {})
            for name in self._scheme.order:
                if pump := self._balance(name, step):
                    units[pump].pop()
                    break
            else:
                return self._with_power(step)

    def units(self, machine: str) -> float:
        """A machine's units in service in the next interval."""
        return float(self.horizon.units[machine][len(self.steps)])

    @property
    def _opening_hm3(self) -> Mapping[str, float]:
        return self.steps[-1].volume_hm3 if self.steps else self.horizon.water.volume_hm3

    @property
    def _rivers_before_m3s(self) -> Mapping[str, float]:
        return self.steps[-1].river_m3s if self.steps else self.horizon.river_before_m3s

    def _in_service(self, name: str, flows_m3s: list[float]) -> list[float]:
        """The units' flows after outages: whole units drop out, or without commitment all are derated."""
        machine = self._scheme.machines[name]
        if machine.commits:
            return flows_m3s[: int(self.units(name))]
        max_m3s = self.units(name) * machine.ranges_m3s[-1][1]
        if sum(flows_m3s) <= max_m3s:
            return flows_m3s
        return [max_m3s / sum(flows_m3s) * flow for flow in flows_m3s]

    def _balance(self, name: str, step: Step) -> str | None:
        """Fills in one reservoir's water balance, or returns a pump that has to stop a unit first."""
        scheme, reservoir, flows = self._scheme, self._scheme.reservoirs[name], step.flows
        hm3_per_m3s = HM3_PER_M3S_HOUR * float(self.horizon.hours[len(self.steps)])
        noise_m3s, planned_spill_m3s = scheme.noise_hm3 / hm3_per_m3s, flows.spill_m3s[name]
        signs = {n: pump.sign_at(name) for n, pump in sorted(scheme.pumps.items()) if flows.unit_m3s[n]}
        pumped_m3s = sum(sign * flows.through_m3s(pump) for pump, sign in signs.items())
        gross_hm3 = self._opening_hm3[name] + hm3_per_m3s * (self._arriving_m3s(name, step) + pumped_m3s)
        usable_m3s = (gross_hm3 - reservoir.min_hm3) / hm3_per_m3s
        outlets = [outlet for outlet, reach in scheme.outlets.items() if reach.source == name]
        max_spill_m3s = LARGEST if reservoir.max_spill_m3s is None else reservoir.max_spill_m3s
        gated_m3s = 0.0 if reservoir.spill == "when-full" else max_spill_m3s
        min_m3s, max_m3s = self._river_range_m3s(name)
        self._hold_back(name, flows, max_m3s, noise_m3s)

        def deficit_m3s() -> float:
            """The spill that would make up the river's minimum flow."""
            return max(min_m3s - self._unspilled_m3s(name, flows), 0.0)

        def spare_m3s() -> float:
            """The usable water that the bypass and the outlets leave."""
            return usable_m3s - reservoir.bypass_m3s - sum(map(flows.through_m3s, outlets))

        # Short of water: stop a pump that draws on it, or else cut outlets, those into the river last.
        if spare_m3s() - min(deficit_m3s(), gated_m3s) < -noise_m3s:
            if drawing := [pump for pump, sign in signs.items() if sign < 0]:
                return drawing[0]
            for outlet in sorted(outlets, key=lambda n: (n in self._in_river[name], n in scheme.turbines)):
                kept_m3s = 0.0 if outlet in self._in_river[name] else min(deficit_m3s(), gated_m3s)
                self._cut(outlet, flows, kept_m3s - spare_m3s())
        # A planned spill takes only water above the planned volume. What does not fit overflows.
        surplus_m3s = spare_m3s() - (flows.planned_hm3[name] - reservoir.min_hm3) / hm3_per_m3s + noise_m3s
        spill_m3s = min(planned_spill_m3s, surplus_m3s, max_m3s - self._unspilled_m3s(name, flows))
        spill_m3s = max(min(max(spill_m3s, deficit_m3s()), gated_m3s, spare_m3s() + noise_m3s / 2), 0.0)
        bypass_m3s = reservoir.bypass_m3s
        if spare_m3s() <= -noise_m3s:
            bypass_m3s = max(bypass_m3s + spare_m3s(), 0.0)
        volume_hm3 = gross_hm3 - hm3_per_m3s * (bypass_m3s + spill_m3s + sum(map(flows.through_m3s, outlets)))
        spill_m3s += max(volume_hm3 - reservoir.max_hm3, 0.0) / hm3_per_m3s
        overflows = volume_hm3 > reservoir.max_hm3 and spill_m3s > planned_spill_m3s + noise_m3s
        if overflows and (filling := [pump for pump, sign in signs.items() if sign > 0]):
            return filling[0]
        flows.spill_m3s[name], step.volume_hm3[name] = spill_m3s, min(volume_hm3, reservoir.max_hm3)
        self._release(name, step, bypass_m3s + spill_m3s)
        self._note_breaches(name, step, bypass_m3s, hm3_per_m3s)
        return None

    def _river_range_m3s(self, name: str) -> tuple[float, float]:
        """The lowest and the highest flow that its limits and its ramp leave to a river."""
        t, before_m3s = len(self.steps), self._rivers_before_m3s[name]
        fall_m3s, rise_m3s = self._ramps_m3s[name]
        max_m3s = min(self._max_m3s[name][t], before_m3s + rise_m3s[t])
        min_m3s = max(self.horizon.min_flow_m3s[name][t], min(before_m3s - fall_m3s[t], max_m3s))
        return float(min_m3s), float(max_m3s)

    def _unspilled_m3s(self, name: str, flows: Flows) -> float:
        """A river's flow without the spill."""
        return self._scheme.reservoirs[name].bypass_m3s + sum(map(flows.through_m3s, self._in_river[name]))

    def _hold_back(self, name: str, flows: Flows, max_m3s: float, noise_m3s: float) -> None:
        """Cuts spillways, and then turbines, until the river keeps its upper limit."""
        for outlet in sorted(self._in_river[name], key=lambda outlet: outlet in self._scheme.turbines):
            if (excess_m3s := self._unspilled_m3s(name, flows) - max_m3s) > noise_m3s:
                self._cut(outlet, flows, excess_m3s)

    def _release(self, name: str, step: Step, spilled_m3s: float) -> None:
        """Fills in the flows into a reservoir's river and canals. `spilled_m3s` includes the bypass."""
        step.river_m3s[name] = spilled_m3s + sum(map(step.flows.through_m3s, self._in_river[name]))
        for reach, outlets in self._scheme.reaches.items():
            if reach.source == name:
                step.released_m3s[reach] = float(sum(map(step.flows.through_m3s, outlets)))
        step.released_m3s[self._scheme.rivers[name]] += spilled_m3s

    def _note_breaches(self, name: str, step: Step, bypass_m3s: float, hm3_per_m3s: float) -> None:
        """Fills in how far the limits of a reservoir and its river are passed."""
        reservoir, t, river_m3s = self._scheme.reservoirs[name], len(self.steps), step.river_m3s[name]
        change_m3s = river_m3s - self._rivers_before_m3s[name]
        fall_m3s, rise_m3s = self._ramps_m3s[name]
        max_spill_m3s = math.inf if reservoir.max_spill_m3s is None else reservoir.max_spill_m3s
        excesses_m3s = {
            reservoir.bypass_key: reservoir.bypass_m3s - bypass_m3s,
            "min_hm3": (reservoir.min_hm3 - step.volume_hm3[name] - 2 * self._scheme.noise_hm3) / hm3_per_m3s,
            "min_flow_m3s": self.horizon.min_flow_m3s[name][t] - river_m3s,
            "max_flow_m3s": river_m3s - self._max_m3s[name][t],
            "max_spill_m3s": step.flows.spill_m3s[name] - max_spill_m3s,
            "ramp_m3s_per_hour": max(change_m3s - rise_m3s[t], -change_m3s - fall_m3s[t]),
        }
        for key, excess_m3s in excesses_m3s.items():
            if excess_m3s > 0:
                step.excess_m3s[f"reservoirs.{name}.{key}"] = excess_m3s

    def _arriving_m3s(self, name: str, step: Step) -> float:
        """A reservoir's inflow, with the releases from above that arrive in this interval."""
        t = len(self.steps)
        flow_m3s = float(self.horizon.uncontrolled_m3s[name][t])
        for reach in self._scheme.reaches:
            if reach.to == name:
                shares = self._shares[reach][t] if reach.delay_hours else {t: 1.0}
                flow_m3s += sum(
                    share * (self.steps[s] if s < t else step).released_m3s[reach]
                    for s, share in shares.items()
                )
        return flow_m3s

    def _cut(self, outlet: str, flows: Flows, by_m3s: float) -> None:
        """Lowers the flow through a spillway or a turbine."""
        if by_m3s <= 0:
            return
        max_m3s = flows.through_m3s(outlet) - by_m3s
        if outlet in flows.gate_m3s:
            flows.gate_m3s[outlet] = max(max_m3s, 0.0)
        else:
            turbine = self._scheme.turbines[outlet]
            flows.unit_m3s[outlet] = _throttled(turbine, flows.unit_m3s[outlet], max_m3s)

    def _with_power(self, step: Step) -> Step:
        """Completes a step with its power, at the heads of the interval's mean volumes and after friction."""
        scheme, flows, loss_mw = self._scheme, step.flows, 0.0
        mean_hm3 = {name: (hm3 + self._opening_hm3[name]) / 2 for name, hm3 in step.volume_hm3.items()}
        for name, machine in scheme.machines.items():
            step.machine_mw[name] = 0.0
            if unit_m3s := flows.unit_m3s[name]:
                useful_m3s = float(machine.useful_m3s(unit_m3s).sum())
                step.machine_mw[name] = MW_PER_M_M3S * float(scheme.head_m(name, mean_hm3)) * useful_m3s
        for name, pipe in scheme.penstocks.items():
            flow_m3s = abs(sum(scheme.machines[n].direction * flows.through_m3s(n) for n in pipe.machines))
            loss_mw += float(pipe.loss_mw(flow_m3s))
            if pipe.max_flow_m3s is not None and flow_m3s > pipe.max_flow_m3s:
                step.excess_m3s[f"penstocks.{name}.max_flow_m3s"] = flow_m3s - pipe.max_flow_m3s
        return step._replace(power_mw=sum(step.machine_mw.values()) - loss_mw)


def _throttled(turbine: Turbine, flows_m3s: list[float], max_m3s: float) -> list[float]:
    """The running units, turned down alike to a total of at most `max_m3s`. The last may have to stop."""
    while flows_m3s and max_m3s > 0:
        if sum(flows_m3s) <= max_m3s:
            return flows_m3s
        lows_m3s = [turbine.range_of(flow)[0] for flow in flows_m3s]
        if sum(lows_m3s) <= max_m3s:
            share = (max_m3s - sum(lows_m3s)) / (sum(flows_m3s) - sum(lows_m3s))
            return [low + share * (flow - low) for low, flow in zip(lows_m3s, flows_m3s, strict=True)]
        flows_m3s = flows_m3s[:-1]
    return []
