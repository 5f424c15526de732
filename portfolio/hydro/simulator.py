"""The true plant, one interval at a time: it knows nothing of those to come."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from portfolio.hydro import routing
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.machines import Turbine
from portfolio.hydro.parts import HM3_PER_M3S_HOUR, MW_PER_M_M3S
from portfolio.hydro.scheme import Reach
from portfolio.settings import LARGEST


class Order(NamedTuple):
    """The flows of one interval. `unit_m3s` lists each machine's running units."""

    unit_m3s: dict[str, list[float]]
    gate_m3s: dict[str, float]
    spill_m3s: dict[str, float]
    volume_hm3: dict[str, float]

    def flow_m3s(self, outlet: str) -> float:
        return self.gate_m3s[outlet] if outlet in self.gate_m3s else sum(self.unit_m3s[outlet])


class Step(NamedTuple):
    """What came of an order: the flows that there was water for, and by study key how far limits broke."""

    done: Order
    released_m3s: dict[Reach, float]
    river_m3s: dict[str, float]
    volume_hm3: dict[str, float]
    machine_mw: dict[str, float]
    power_mw: float
    excess_m3s: dict[str, float]


class Plant:
    """An empty reservoir cuts its releases, and a full one stops its pumps and spills.

    A river that would pass a limit is held back, or made up by spill.
    """

    def __init__(self, horizon: Horizon) -> None:
        self.horizon, self.steps = horizon, list[Step]()
        self._scheme = scheme = horizon.scheme
        hours = tuple(horizon.hours.tolist())
        self._shares = {reach: routing.shares(reach, hours) for reach in scheme.delayed}
        self._in_river = {name: scheme.in_river(name) for name in scheme.order}
        self._ramps_m3s = {name: horizon.ramp_m3s(name) for name in scheme.order}
        self._most_m3s = {name: horizon.max_flow_m3s[name] + horizon.flood_m3s(name) for name in scheme.order}

    def attempt(self, order: Order) -> Step:
        """The next interval, which counts once it is appended to `steps`."""
        units = {name: self._in_service(name, flows) for name, flows in order.unit_m3s.items()}
        while True:
            done = Order(
                {name: list(own) for name, own in units.items()},
                dict(order.gate_m3s),
                dict(order.spill_m3s),
                order.volume_hm3,
            )
            step = Step(done, {}, {}, {}, {}, 0.0, {})
            pump = next(filter(None, (self._balance(name, step) for name in self._scheme.order)), None)
            if pump is None:
                return self._with_power(step)
            units[pump].pop()

    @property
    def _opening_hm3(self) -> Mapping[str, float]:
        return self.steps[-1].volume_hm3 if self.steps else self.horizon.water.volume_hm3

    @property
    def _rivers_before_m3s(self) -> Mapping[str, float]:
        return self.steps[-1].river_m3s if self.steps else self.horizon.river_before_m3s

    def _in_service(self, name: str, flows_m3s: list[float]) -> list[float]:
        machine, units = self._scheme.machines[name], float(self.horizon.units[name][len(self.steps)])
        if machine.commits:
            return flows_m3s[: int(units)]
        most_m3s = units * machine.ranges_m3s[-1][1]
        if sum(flows_m3s) <= most_m3s:
            return flows_m3s
        return [most_m3s / sum(flows_m3s) * flow for flow in flows_m3s]

    def _balance(self, name: str, step: Step) -> str | None:
        """Fills in one reservoir's part of the step, or names a pump that has to stop first."""
        scheme, own, t, done = self._scheme, self._scheme.reservoirs[name], len(self.steps), step.done
        hm3_per_m3s, planned_m3s = HM3_PER_M3S_HOUR * float(self.horizon.hours[t]), done.spill_m3s[name]
        running = {pump: ends for pump, ends in sorted(scheme.pumps.items()) if done.unit_m3s[pump]}
        pumped_m3s = sum(((p.to == name) - (p.source == name)) * done.flow_m3s(n) for n, p in running.items())
        there_hm3 = self._opening_hm3[name] + hm3_per_m3s * (self._arriving_m3s(name, step) + pumped_m3s)
        budget_m3s, noise_m3s = (there_hm3 - own.min_hm3) / hm3_per_m3s, scheme.noise_hm3 / hm3_per_m3s
        outlets = [outlet for outlet, reach in scheme.outlets.items() if reach.source == name]
        gated_m3s = (
            0.0 if own.spill == "when-full" else LARGEST if own.max_spill_m3s is None else own.max_spill_m3s
        )

        least_m3s, most_m3s = self._river_range_m3s(name)
        self._hold_back(name, done, most_m3s, noise_m3s)

        def wanting_m3s() -> float:
            """The spill that would make up the least flow."""
            return max(least_m3s - self._unspilled_m3s(name, done), 0.0)

        def spare_m3s() -> float:
            return budget_m3s - own.bypass_m3s - sum(map(done.flow_m3s, outlets))

        if spare_m3s() - min(wanting_m3s(), gated_m3s) < -noise_m3s:
            if pump := next((pump for pump, ends in running.items() if ends.source == name), None):
                return pump
            for outlet in sorted(outlets, key=lambda n: (n in self._in_river[name], n in scheme.turbines)):
                kept_m3s = 0.0 if outlet in self._in_river[name] else min(wanting_m3s(), gated_m3s)
                self._cut(outlet, done, kept_m3s - spare_m3s())
        unneeded_m3s = spare_m3s() - (done.volume_hm3[name] - own.min_hm3) / hm3_per_m3s + noise_m3s
        asked_m3s = max(
            min(planned_m3s, unneeded_m3s, most_m3s - self._unspilled_m3s(name, done)), wanting_m3s()
        )
        spill_m3s = max(min(asked_m3s, gated_m3s, spare_m3s() + noise_m3s / 2), 0.0)
        bypass_m3s = own.bypass_m3s if spare_m3s() > -noise_m3s else max(own.bypass_m3s + spare_m3s(), 0.0)
        volume_hm3 = there_hm3 - hm3_per_m3s * (bypass_m3s + spill_m3s + sum(map(done.flow_m3s, outlets)))
        spill_m3s += max(volume_hm3 - own.max_hm3, 0.0) / hm3_per_m3s
        overflows = volume_hm3 > own.max_hm3 and spill_m3s > planned_m3s + noise_m3s
        if overflows and (pump := next((pump for pump, ends in running.items() if ends.to == name), None)):
            return pump
        done.spill_m3s[name], step.volume_hm3[name] = spill_m3s, min(volume_hm3, own.max_hm3)
        self._release(name, step, bypass_m3s)
        return None

    def _river_range_m3s(self, name: str) -> tuple[float, float]:
        """What its limits and its ramp leave to a river."""
        t, (fall_m3s, rise_m3s) = len(self.steps), self._ramps_m3s[name]
        before_m3s = self._rivers_before_m3s[name]
        most_m3s = min(self._most_m3s[name][t], before_m3s + rise_m3s[t])
        return float(max(self.horizon.min_flow_m3s[name][t], min(before_m3s - fall_m3s[t], most_m3s))), float(
            most_m3s
        )

    def _unspilled_m3s(self, name: str, done: Order) -> float:
        return self._scheme.reservoirs[name].bypass_m3s + sum(map(done.flow_m3s, self._in_river[name]))

    def _hold_back(self, name: str, done: Order, most_m3s: float, noise_m3s: float) -> None:
        for outlet in sorted(self._in_river[name], key=lambda own: own in self._scheme.turbines):
            if (excess_m3s := self._unspilled_m3s(name, done) - most_m3s) > noise_m3s:
                self._cut(outlet, done, excess_m3s)

    def _release(self, name: str, step: Step, bypass_m3s: float) -> None:
        scheme, done, own = self._scheme, step.done, self._scheme.reservoirs[name]
        past_m3s = bypass_m3s + done.spill_m3s[name]
        step.river_m3s[name] = past_m3s + sum(map(done.flow_m3s, self._in_river[name]))
        for reach, through in scheme.reaches.items():
            if reach.source == name:
                step.released_m3s[reach] = past_m3s * (reach == scheme.rivers[name]) + sum(
                    map(done.flow_m3s, through)
                )
        hm3_per_m3s = HM3_PER_M3S_HOUR * float(self.horizon.hours[len(self.steps)])
        short_m3s = {
            "fish_pass_m3s" if own.fish_pass_m3s else "lock_m3s": own.bypass_m3s - bypass_m3s,
            "min_hm3": (own.min_hm3 - step.volume_hm3[name] - 2 * scheme.noise_hm3) / hm3_per_m3s,
        }
        for key, excess_m3s in (*short_m3s.items(), *self._river_excess_m3s(name, step)):
            if excess_m3s > 0:
                step.excess_m3s[f"reservoirs.{name}.{key}"] = excess_m3s

    def _arriving_m3s(self, name: str, step: Step) -> float:
        t, flow_m3s = len(self.steps), float(self.horizon.given_m3s[name][len(self.steps)])
        for reach in self._scheme.reaches:
            if reach.to == name:
                shares = self._shares[reach][t] if reach.delay_hours else {t: 1.0}
                flow_m3s += sum(
                    share * (self.steps[s] if s < t else step).released_m3s[reach]
                    for s, share in shares.items()
                )
        return flow_m3s

    def _cut(self, outlet: str, done: Order, by_m3s: float) -> None:
        if by_m3s <= 0:
            return
        if outlet in done.gate_m3s:
            done.gate_m3s[outlet] = max(done.gate_m3s[outlet] - by_m3s, 0.0)
        else:
            flows_m3s = done.unit_m3s[outlet]
            done.unit_m3s[outlet] = within(self._scheme.turbines[outlet], flows_m3s, sum(flows_m3s) - by_m3s)

    def _river_excess_m3s(self, name: str, step: Step) -> Iterator[tuple[str, float]]:
        own, t, river_m3s = self._scheme.reservoirs[name], len(self.steps), step.river_m3s[name]
        yield "min_flow_m3s", self.horizon.min_flow_m3s[name][t] - river_m3s
        yield "max_flow_m3s", river_m3s - self._most_m3s[name][t]
        if own.max_spill_m3s is not None:
            yield "max_spill_m3s", step.done.spill_m3s[name] - own.max_spill_m3s
        change_m3s = river_m3s - self._rivers_before_m3s[name]
        fall_m3s, rise_m3s = self._ramps_m3s[name]
        yield "ramp_m3s_per_hour", max(change_m3s - rise_m3s[t], -change_m3s - fall_m3s[t])

    def _with_power(self, step: Step) -> Step:
        scheme, done, loss_mw = self._scheme, step.done, 0.0
        mean_hm3 = {name: (own + self._opening_hm3[name]) / 2 for name, own in step.volume_hm3.items()}
        for name, machine in scheme.machines.items():
            useful_m3s = float(machine.useful_m3s(flows).sum()) if (flows := done.unit_m3s[name]) else 0.0
            step.machine_mw[name] = (
                useful_m3s and MW_PER_M_M3S * float(scheme.head_m(name, mean_hm3)) * useful_m3s
            )
        for name, pipe in scheme.penstocks.items():
            flow_m3s = abs(sum(scheme.machines[n].direction * done.flow_m3s(n) for n in pipe.machines))
            loss_mw += float(pipe.loss_mw(flow_m3s))
            if pipe.max_flow_m3s is not None and flow_m3s > pipe.max_flow_m3s:
                step.excess_m3s[f"penstocks.{name}.max_flow_m3s"] = flow_m3s - pipe.max_flow_m3s
        return step._replace(power_mw=sum(step.machine_mw.values()) - loss_mw)


def within(turbine: Turbine, flows_m3s: list[float], most_m3s: float) -> list[float]:
    """Some running units, turned down alike until they take no more than so much. The last ones stop."""
    while flows_m3s:
        if 0 < most_m3s >= sum(flows_m3s):
            return flows_m3s
        lows_m3s = [turbine.range_of(flow)[0] for flow in flows_m3s]
        if 0 < most_m3s >= sum(lows_m3s):
            share = (most_m3s - sum(lows_m3s)) / (sum(flows_m3s) - sum(lows_m3s))
            return [low + share * (flow - low) for low, flow in zip(lows_m3s, flows_m3s, strict=True)]
        flows_m3s = flows_m3s[:-1]
    return []
