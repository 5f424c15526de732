"""Runs the true plant through a horizon, and holds its power where it is wanted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from portfolio.hydro import routing
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.simulator import Order, Plant, Step
from portfolio.hydro.water import Setpoints, Water
from portfolio.noise import decimals_for
from uncertainty.arrays import Floats

_CLOSE_SHARE = 1e-11
_LEAST_POWER_SHARE = 1e-5
"""Both are shares of the scheme's size."""
_WORTH_A_SWITCH = 0.01
"""No unit starts or stops for less than this share of the power."""
_NOISE_M3S_PER_MW = 1e-8
_BREACH_M3S_PER_MW = 1e-5
"""A limit is broken if it is passed by more than this, which the solver's tolerance cannot explain."""


class Record(NamedTuple):
    """The fields of an asset's `Operation`."""

    power_mw: Floats
    level_mwh: Floats
    water: Water
    details: dict[str, Floats]
    running_cost: Floats
    breach: str | None


def operate(horizon: Horizon, setpoints: Setpoints, least_mw: Floats, most_mw: Floats) -> Record:
    plant = Plant(horizon)
    for t in range(len(horizon.hours)):
        order = Order(
            {
                name: [flow for flow in own[t].tolist() if flow > 0]
                for name, own in setpoints.unit_m3s.items()
            },
            {name: float(own[t]) for name, own in setpoints.gate_m3s.items()},
            {name: float(own[t]) for name, own in setpoints.spill_m3s.items()},
            {name: float(own[t]) for name, own in setpoints.volume_hm3.items()},
        )
        plant.steps.append(_Governor(plant, order, float(least_mw[t]), float(most_mw[t])).step())
    return _record(horizon, plant.steps)


class _Governor:
    """Turns the running units up or down, and then starts or stops some. It breaks no limit to do so."""

    def __init__(self, plant: Plant, order: Order, least_mw: float, most_mw: float) -> None:
        self._plant, self._scheme, self._order = plant, plant.horizon.scheme, order
        self._first = plant.attempt(order)
        self._goal_mw = min(max(self._first.power_mw, least_mw), most_mw)
        self._in_service = {name: own[len(plant.steps)] for name, own in plant.horizon.units.items()}

    def step(self) -> Step:
        best = self._trimmed(self._first)
        least_mw = _LEAST_POWER_SHARE * self._scheme.size_mw
        small_mw = _WORTH_A_SWITCH * max(abs(self._goal_mw), abs(best.power_mw), least_mw)
        while self._miss_mw(best) > small_mw:
            options = (self._trimmed(self._attempt(units)) for units in self._switched(best))
            nearest = min(filter(self._is_safe, options), key=self._miss_mw, default=best)
            if self._miss_mw(nearest) > self._miss_mw(best) - small_mw:
                break
            best = nearest
        return best

    def _attempt(self, unit_m3s: dict[str, list[float]]) -> Step:
        return self._plant.attempt(self._order._replace(unit_m3s=unit_m3s))

    def _miss_mw(self, step: Step) -> float:
        return abs(step.power_mw - self._goal_mw)

    def _is_safe(self, step: Step) -> bool:
        noise_m3s = _NOISE_M3S_PER_MW * self._scheme.size_mw
        return all(
            own <= self._first.excess_m3s.get(key, 0) + noise_m3s for key, own in step.excess_m3s.items()
        )

    def _may_start(self, name: str, units: dict[str, list[float]]) -> bool:
        rivals = [other for pair in self._scheme.opposed if name in pair for other in pair if other != name]
        return len(units[name]) < self._in_service[name] and not any(units[other] for other in rivals)

    def _trimmed(self, step: Step) -> Step:
        """Every running turbine moves by one share of the way to the end of its range."""
        if self._miss_mw(step) < _CLOSE_SHARE * self._scheme.size_mw:
            return step
        from scipy.optimize import brentq  # slow to import

        is_up, units = step.power_mw < self._goal_mw, dict(step.done.unit_m3s)
        for name, turbine in self._scheme.turbines.items():
            while is_up and not turbine.commits and self._may_start(name, units):
                units[name] = [*units[name], 0.0]
        ends_m3s = {
            name: [self._scheme.machines[name].range_of(flow)[is_up] for flow in own]
            for name, own in units.items()
        }

        def moved(share: float) -> Step:
            flows = {name: zip(own, ends_m3s[name], strict=True) for name, own in units.items()}
            found = {name: [flow + share * (end - flow) for flow, end in own] for name, own in flows.items()}
            return self._attempt({name: [flow for flow in own if flow > 0] for name, own in found.items()})

        share, found = 1.0, moved(1.0)
        if (found.power_mw > self._goal_mw) == is_up:
            share = brentq(
                lambda own: moved(own).power_mw - self._goal_mw, 0, 1, xtol=1e-13, maxiter=20, disp=False
            )
            found = moved(share)
        if not self._is_safe(found) and self._is_safe(step):
            safe, found = 0.0, step
            for _ in range(8):
                if self._is_safe(between := moved(middle := (safe + share) / 2)):
                    safe, found = middle, between
                else:
                    share = middle
        return min(step, found, key=self._miss_mw)

    def _switched(self, step: Step) -> Iterator[dict[str, list[float]]]:
        """Each way to come nearer with one unit more or less."""
        units, direction = step.done.unit_m3s, 1 if step.power_mw < self._goal_mw else -1
        for name, machine in self._scheme.machines.items():
            if not machine.commits:
                continue
            if machine.direction != direction and units[name]:
                yield units | {name: units[name][:-1]}
            elif machine.direction == direction and self._may_start(name, units):
                for low_m3s, _ in machine.ranges_m3s:
                    yield units | {name: [*units[name], low_m3s]}


def _record(horizon: Horizon, steps: list[Step]) -> Record:
    scheme, hours, details = horizon.scheme, horizon.hours, dict[str, Floats]()
    volume_hm3 = {name: np.array([step.volume_hm3[name] for step in steps]) for name in scheme.order}
    for name in scheme.order:
        details[f"{name}.volume_hm3"] = volume_hm3[name]
        if scheme.reservoirs[name].level_m:
            details[f"{name}.level_m"] = scheme.reservoirs[name].level_at(volume_hm3[name])
        details[f"{name}.inflow_m3s"] = horizon.inflow_m3s[name]
        details[f"{name}.spill_m3s"] = np.array([step.done.spill_m3s[name] for step in steps])
        details[f"{name}.river_m3s"] = np.array([step.river_m3s[name] for step in steps])
    for name in [*scheme.machines, *sorted(scheme.spillways)]:
        details[f"{name}.flow_m3s"] = np.array([step.done.flow_m3s(name) for step in steps], dtype=np.float64)
    running_cost = 0 * hours
    for name, machine in scheme.machines.items():
        flows_m3s = np.array(
            [[*step.done.unit_m3s[name], *[0.0] * machine.units][: machine.units] for step in steps]
        )
        details[f"{name}.power_mw"] = power_mw = np.array([step.machine_mw[name] for step in steps])
        for unit in range(machine.units if machine.units > 1 else 0):
            details[f"{name}.unit_{unit + 1}_m3s"] = flows_m3s[:, unit]
        starts = np.diff(
            (flows_m3s > 0).sum(axis=1), prepend=(horizon.water.units_on or {}).get(name, 0)
        ).clip(0)
        running_cost = (
            running_cost + machine.start_cost * starts + machine.cost_per_mwh * np.abs(power_mw) * hours
        )
    waves = {
        reach: routing.wave_after(reach, wave, hours, np.array([step.released_m3s[reach] for step in steps]))
        for reach, wave in horizon.waves.items()
    }
    last = steps[-1]
    water = Water(
        last.volume_hm3, waves, last.river_m3s, {name: len(own) for name, own in last.done.unit_m3s.items()}
    )
    power_mw = np.array([step.power_mw for step in steps])
    # Rounding keeps the solver's noise out of the tables.
    details = {key: own.round(decimals_for(scheme.size_mw, 9)) + 0.0 for key, own in details.items()}
    level_mwh = scheme.stored_mwh(volume_hm3).round(decimals_for(scheme.size_mw, 6)) + 0.0
    breach = _breach(steps, _BREACH_M3S_PER_MW * scheme.size_mw)
    return Record(power_mw, level_mwh, water, details, running_cost, breach)


def _breach(steps: list[Step], allowed_m3s: float) -> str | None:
    worst_m3s: dict[str, float] = {}
    for step in steps:
        for key, excess_m3s in step.excess_m3s.items():
            if excess_m3s > allowed_m3s:
                worst_m3s[key] = max(worst_m3s.get(key, 0.0), excess_m3s)
    return ", ".join(f"{key} by {own:.3g} m³/s" for key, own in worst_m3s.items()) or None
