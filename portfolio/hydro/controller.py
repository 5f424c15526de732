"""Real-time control: simulates a scheme through a horizon, and keeps its power within a requested range."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from portfolio.hydro import routing
from portfolio.hydro.horizon import Horizon
from portfolio.hydro.simulator import Flows, PlantSimulator, Step
from portfolio.hydro.water import Setpoints, Water
from portfolio.noise import decimals_for
from uncertainty.arrays import Floats

_CLOSE_SHARE = 1e-11
_MIN_POWER_SHARE = 1e-5
"""Both are shares of the scheme's size."""
_WORTH_A_SWITCH = 0.01
"""No unit starts or stops for less than this share of the power."""
_NOISE_M3S_PER_MW = 1e-8
_BREACH_M3S_PER_MW = 1e-5
"""A limit is broken if it is passed by more than this, which the solver's tolerance cannot explain."""


class SimulatedOperation(NamedTuple):
    """The fields of an asset's `Operation`."""

    power_mw: Floats
    level_mwh: Floats
    water: Water
    details: dict[str, Floats]
    running_cost: Floats
    breach: str | None


def operate(horizon: Horizon, setpoints: Setpoints, min_mw: Floats, max_mw: Floats) -> SimulatedOperation:
    """Runs the setpoints interval by interval, and leaves them only to keep the power within its range."""
    plant = PlantSimulator(horizon)
    for t in range(len(horizon.hours)):
        planned = Flows(
            {name: _running(unit_m3s[t].tolist()) for name, unit_m3s in setpoints.unit_m3s.items()},
            {name: float(gate_m3s[t]) for name, gate_m3s in setpoints.gate_m3s.items()},
            {name: float(spill_m3s[t]) for name, spill_m3s in setpoints.spill_m3s.items()},
            {name: float(volume_hm3[t]) for name, volume_hm3 in setpoints.volume_hm3.items()},
        )
        plant.steps.append(_Governor(plant, planned, float(min_mw[t]), float(max_mw[t])).step())
    return _operation(horizon, plant.steps)


def _running(flows_m3s: Iterable[float]) -> list[float]:
    return [flow for flow in flows_m3s if flow > 0]


class _Governor:
    """Controls one interval: it turns the running units up or down, and then starts or stops some.

    It breaks no limit further than the planned flows would.
    """

    def __init__(self, plant: PlantSimulator, planned: Flows, min_mw: float, max_mw: float) -> None:
        self._plant, self._scheme, self._planned = plant, plant.horizon.scheme, planned
        self._as_planned = plant.attempt(planned)
        self._goal_mw = min(max(self._as_planned.power_mw, min_mw), max_mw)

    def step(self) -> Step:
        """The outcome nearest to the goal, by a greedy search that switches one unit at a time."""
        best = self._trimmed(self._as_planned)
        floor_mw = _MIN_POWER_SHARE * self._scheme.size_mw
        deadband_mw = _WORTH_A_SWITCH * max(abs(self._goal_mw), abs(best.power_mw), floor_mw)
        while self._miss_mw(best) > deadband_mw:
            options = (self._trimmed(self._attempt(units)) for units in self._switched(best))
            nearest = min(filter(self._is_safe, options), key=self._miss_mw, default=best)
            if self._miss_mw(nearest) > self._miss_mw(best) - deadband_mw:
                break
            best = nearest
        return best

    def _attempt(self, unit_m3s: dict[str, list[float]]) -> Step:
        return self._plant.attempt(self._planned._replace(unit_m3s=unit_m3s))

    def _miss_mw(self, step: Step) -> float:
        return abs(step.power_mw - self._goal_mw)

    def _is_safe(self, step: Step) -> bool:
        """Whether no limit is passed by more than with the planned flows."""
        noise_m3s, allowed_m3s = _NOISE_M3S_PER_MW * self._scheme.size_mw, self._as_planned.excess_m3s
        return all(excess <= allowed_m3s.get(key, 0) + noise_m3s for key, excess in step.excess_m3s.items())

    def _may_start(self, name: str, units: dict[str, list[float]]) -> bool:
        """Whether a machine has an idle unit in service, and nothing runs against it."""
        rivals = [other for pair in self._scheme.opposed if name in pair for other in pair if other != name]
        return len(units[name]) < self._plant.units(name) and not any(units[other] for other in rivals)

    def _trimmed(self, step: Step) -> Step:
        """Moves every running turbine by one common share of the way to the end of its operating range.

        Brent's method finds the share that meets the goal. If that is unsafe, bisection takes it back.
        """
        if self._miss_mw(step) < _CLOSE_SHARE * self._scheme.size_mw:
            return step
        from scipy.optimize import brentq  # slow to import

        is_up, units = step.power_mw < self._goal_mw, dict(step.flows.unit_m3s)
        for name, turbine in self._scheme.turbines.items():
            while is_up and not turbine.commits and self._may_start(name, units):
                units[name] = [*units[name], 0.0]
        paths_m3s = {
            name: [(flow, self._scheme.machines[name].range_of(flow)[is_up]) for flow in flows_m3s]
            for name, flows_m3s in units.items()
        }

        def moved(share: float) -> Step:
            unit_m3s = {
                name: _running(flow + share * (end - flow) for flow, end in paths)
                for name, paths in paths_m3s.items()
            }
            return self._attempt(unit_m3s)

        share, trimmed = 1.0, moved(1.0)
        if (trimmed.power_mw > self._goal_mw) == is_up:
            share = brentq(
                lambda x: moved(x).power_mw - self._goal_mw, 0, 1, xtol=1e-13, maxiter=20, disp=False
            )
            trimmed = moved(share)
        if not self._is_safe(trimmed) and self._is_safe(step):
            safe_share, trimmed = 0.0, step
            for _ in range(8):
                middle = (safe_share + share) / 2
                if self._is_safe(candidate := moved(middle)):
                    safe_share, trimmed = middle, candidate
                else:
                    share = middle
        return min(step, trimmed, key=self._miss_mw)

    def _switched(self, step: Step) -> Iterator[dict[str, list[float]]]:
        """The units' flows for each start or stop of one unit that moves the power toward the goal."""
        units = step.flows.unit_m3s
        direction = 1 if step.power_mw < self._goal_mw else -1
        for name, machine in self._scheme.machines.items():
            if not machine.commits:
                continue
            if machine.direction != direction and units[name]:
                yield units | {name: units[name][:-1]}
            elif machine.direction == direction and self._may_start(name, units):
                for low_m3s, _ in machine.ranges_m3s:
                    yield units | {name: [*units[name], low_m3s]}


def _operation(horizon: Horizon, steps: list[Step]) -> SimulatedOperation:
    """The steps as columns, with the cost of starts and energy."""
    scheme, hours, details = horizon.scheme, horizon.hours, dict[str, Floats]()
    volume_hm3 = {name: np.array([step.volume_hm3[name] for step in steps]) for name in scheme.order}
    for name in scheme.order:
        details[f"{name}.volume_hm3"] = volume_hm3[name]
        if scheme.reservoirs[name].level_m:
            details[f"{name}.level_m"] = scheme.reservoirs[name].level_at(volume_hm3[name])
        details[f"{name}.inflow_m3s"] = horizon.inflow_m3s[name]
        details[f"{name}.spill_m3s"] = np.array([step.flows.spill_m3s[name] for step in steps])
        details[f"{name}.river_m3s"] = np.array([step.river_m3s[name] for step in steps])
    for name in [*scheme.machines, *sorted(scheme.spillways)]:
        details[f"{name}.flow_m3s"] = np.array([float(step.flows.through_m3s(name)) for step in steps])
    running_cost, units_before = 0 * hours, horizon.water.units_on or {}
    for name, machine in scheme.machines.items():
        idle_m3s = [0.0] * machine.units
        unit_m3s = np.array([(step.flows.unit_m3s[name] + idle_m3s)[: machine.units] for step in steps])
        details[f"{name}.power_mw"] = power_mw = np.array([step.machine_mw[name] for step in steps])
        if machine.units > 1:
            details |= {f"{name}.unit_{unit + 1}_m3s": unit_m3s[:, unit] for unit in range(machine.units)}
        starts = np.diff((unit_m3s > 0).sum(axis=1), prepend=units_before.get(name, 0)).clip(0)
        energy_cost = machine.cost_per_mwh * np.abs(power_mw) * hours
        running_cost = running_cost + machine.start_cost * starts + energy_cost
    power_mw = np.array([step.power_mw for step in steps])
    # Rounding keeps the solver's noise out of the tables.
    details = {key: column.round(decimals_for(scheme.size_mw, 9)) + 0.0 for key, column in details.items()}
    level_mwh = scheme.stored_mwh(volume_hm3).round(decimals_for(scheme.size_mw, 6)) + 0.0
    breach = _breach(steps, _BREACH_M3S_PER_MW * scheme.size_mw)
    return SimulatedOperation(power_mw, level_mwh, _end_state(horizon, steps), details, running_cost, breach)


def _end_state(horizon: Horizon, steps: list[Step]) -> Water:
    last, waves = steps[-1], {}
    for reach, wave in horizon.waves.items():
        released_m3s = np.array([step.released_m3s[reach] for step in steps])
        waves[reach] = routing.wave_after(reach, wave, horizon.hours, released_m3s)
    units_on = {name: len(flows_m3s) for name, flows_m3s in last.flows.unit_m3s.items()}
    return Water(last.volume_hm3, waves, last.river_m3s, units_on)


def _breach(steps: list[Step], allowed_m3s: float) -> str | None:
    """Each broken limit with its largest excess, in words."""
    worst_m3s: dict[str, float] = {}
    for step in steps:
        for key, excess_m3s in step.excess_m3s.items():
            if excess_m3s > allowed_m3s:
                worst_m3s[key] = max(worst_m3s.get(key, 0.0), excess_m3s)
    return ", ".join(f"{key} by {excess_m3s:.3g} m³/s" for key, excess_m3s in worst_m3s.items()) or None
