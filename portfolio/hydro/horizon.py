"""A scheme's inputs over one horizon, as arrays. The optimisation and the simulator both start from here."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from portfolio.hydro import routing
from portfolio.hydro.scheme import Reach, Scheme
from portfolio.hydro.water import Water, Wave
from portfolio.profiles import ProfileSetting, Quantity, per_interval
from portfolio.settings import LARGEST
from uncertainty.arrays import Floats

WHOLE_UNIT = 0.025
"""So near to a whole number of units counts as it, as with 0.66 of three."""


def profiles_of(scheme: Scheme) -> dict[str, tuple[ProfileSetting | None, Quantity]]:
    """The settings that may vary in time, by study key, each with its kind of quantity."""
    quantities: dict[str, Quantity] = {"inflow_m3s": "inflow", "min_flow_m3s": "flow", "max_flow_m3s": "flow"}
    return {
        f"reservoirs.{name}.{key}": (getattr(reservoir, key), quantity)
        for name, reservoir in sorted(scheme.reservoirs.items())
        for key, quantity in quantities.items()
    }


def service_key(machine: str) -> str:
    """The key of the profile that holds a machine's availability: the share of its units in service."""
    return f"in_service.{machine}"


def held_hm3(scheme: Scheme, water: Water) -> Floats:
    """Each reservoir's volume, plus the water in transit to it."""
    volume_hm3 = np.array([water.volume_hm3[name] for name in scheme.order])
    return np.asarray(volume_hm3 + _transit_hm3(scheme, water.waves or {}))


def _transit_hm3(scheme: Scheme, waves: Mapping[Reach, Wave]) -> Floats:
    """The water in transit to each reservoir."""
    transit_hm3 = dict.fromkeys(scheme.order, 0.0)
    for reach, wave in waves.items():
        transit_hm3[reach.to] += routing.transit_hm3(reach, wave)
    return np.array(list(transit_hm3.values()))


class Horizon:
    """A scheme with its opening `water`, and its inflows, flow limits and outages in each interval."""

    def __init__(self, scheme: Scheme, hours: Floats, water: Water, profiles: Mapping[str, Floats]) -> None:
        self.scheme, self.hours, self.water, self.profiles = scheme, hours, water, profiles
        self.inflow_m3s = {name: self._profile(name, "inflow_m3s") for name in scheme.order}
        self.min_flow_m3s = {name: self._profile(name, "min_flow_m3s") for name in scheme.order}
        self.max_flow_m3s = {name: self._profile(name, "max_flow_m3s") for name in scheme.order}

    @cached_property
    def units(self) -> dict[str, Floats]:
        """Each machine's units in service. With unit commitment, they are rounded down to whole ones."""
        in_service = {}
        for name, machine in self.scheme.machines.items():
            units = machine.units * self.profiles.get(service_key(name), np.ones(len(self.hours)))
            in_service[name] = np.floor(units + WHOLE_UNIT) if machine.commits else units
        return in_service

    @cached_property
    def river_before_m3s(self) -> Mapping[str, float]:
        """Each river's flow just before the horizon. If unknown: `start_flow_m3s`, or the steady flow."""
        if self.water.river_m3s is not None:
            return self.water.river_m3s
        river_m3s: dict[str, float] = {}
        for name in self.scheme.order:
            start_m3s = self.scheme.reservoirs[name].start_flow_m3s
            above_m3s = sum(flow for other, flow in river_m3s.items() if self.scheme.rivers[other].to == name)
            steady_m3s = max(float(self.inflow_m3s[name][0]) + above_m3s, 0.0)
            river_m3s[name] = steady_m3s if start_m3s is None else start_m3s
        return river_m3s

    @cached_property
    def waves(self) -> Mapping[Reach, Wave]:
        """The water in transit at the start. If unknown, rivers have run steadily and canals are empty."""
        if self.water.waves is not None:
            return self.water.waves
        rivers = self.scheme.rivers.values()
        return {
            reach: routing.steady(reach, self.river_before_m3s[reach.source] if reach in rivers else 0.0)
            for reach in self.scheme.delayed
        }

    @cached_property
    def transit_hm3(self) -> Floats:
        """The water in transit to each reservoir when the horizon begins."""
        return _transit_hm3(self.scheme, self.waves)

    @property
    def water_hm3(self) -> Floats:
        """Each reservoir's opening volume, plus the water in transit to it."""
        return held_hm3(self.scheme, self.water._replace(waves=self.waves))

    @cached_property
    def uncontrolled_m3s(self) -> dict[str, Floats]:
        """What flows into each reservoir whatever the plan: its inflow, and earlier releases from above."""
        flow_m3s = dict(self.inflow_m3s)
        for reach, wave in self.waves.items():
            flow_m3s[reach.to] = flow_m3s[reach.to] + routing.arriving_m3s(reach, wave, self.hours)
        return flow_m3s

    @cached_property
    def natural_m3s(self) -> dict[str, Floats]:
        """Each river's natural flow: what it would carry if no reservoir held anything back."""
        flow_m3s = dict(self.inflow_m3s)
        for name in self.scheme.order:
            river = self.scheme.rivers[name]
            arriving_m3s = flow_m3s[name] = np.maximum(flow_m3s[name], 0)
            if river in self.waves:
                no_wedge = river._replace(wedge=False)
                arriving_m3s = routing.arriving_m3s(no_wedge, self.waves[river], self.hours, arriving_m3s)
            if river.to in flow_m3s:
                flow_m3s[river.to] = flow_m3s[river.to] + arriving_m3s
        return flow_m3s

    @cached_property
    def natural_transit_hm3(self) -> Floats:
        """The water that the natural flows would leave in transit to each reservoir when the horizon ends."""
        rivers, waves = self.scheme.rivers.values(), {}
        for reach, wave in self.waves.items():
            released_m3s = self.natural_m3s[reach.source] if reach in rivers else np.zeros(len(self.hours))
            waves[reach] = routing.wave_after(reach, wave, self.hours, released_m3s)
        return _transit_hm3(self.scheme, waves)

    def flood_m3s(self, name: str) -> Floats:
        """How far a river may pass its limit: up to the peak that comes anyway."""
        peak_m3s = max(float(self.natural_m3s[name].max()), self.river_before_m3s[name])
        return np.asarray(np.maximum(peak_m3s - self.max_flow_m3s[name], 0))

    def ramp_m3s(self, name: str) -> tuple[Floats, Floats]:
        """How far a river may fall and rise into each interval. It may always follow its natural course."""
        ramp = self.scheme.reservoirs[name].ramp_m3s_per_hour
        limit_m3s = self.hours * (LARGEST if ramp is None else ramp)
        change_m3s = np.diff(self.natural_m3s[name], prepend=self.natural_m3s[name][0])
        return np.maximum(limit_m3s, -change_m3s), np.maximum(limit_m3s, change_m3s)

    def _profile(self, name: str, key: str) -> Floats:
        """A reservoir's setting in each interval. A limit that is not set is `LARGEST`."""
        setting = getattr(self.scheme.reservoirs[name], key)
        setting = LARGEST if setting is None else setting
        return per_interval(setting, f"reservoirs.{name}.{key}", self.profiles, len(self.hours))
