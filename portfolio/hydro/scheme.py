"""The topology of a hydro scheme: its reservoirs, and the machines and spillways that join them."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from portfolio.hydro.machines import Pump, Turbine
from portfolio.hydro.parts import AWAY, HM3_PER_M3S_HOUR, MW_PER_M_M3S, HydroReservoir, Penstock, Spillway
from portfolio.settings import SettingError, Settings, suggest
from uncertainty.arrays import Floats

_NOISE_HM3_PER_MW = 5e-9


class Reach(NamedTuple):
    """A river reach or canal, from a reservoir to the next or away, with its travel time."""

    source: str
    to: str
    delay_hours: float = 0.0
    wedge: bool = False


class Scheme(Settings):
    """A cascade of reservoirs with its machines. The grid fees fall on its net power in each interval."""

    reservoirs: dict[str, HydroReservoir]
    turbines: dict[str, Turbine]
    pumps: dict[str, Pump] = Field(default_factory=dict)
    spillways: dict[str, Spillway] = Field(default_factory=dict)
    penstocks: dict[str, Penstock] = Field(default_factory=dict)
    export_fee_per_mwh: float = Field(default=0.0, ge=0)
    import_fee_per_mwh: float = Field(default=0.0, ge=0)

    def __hash__(self) -> int:
        return hash((tuple(self.order), frozenset(self.machines.items())))

    @cached_property
    def machines(self) -> dict[str, Turbine | Pump]:
        """The turbines and pumps, sorted by name."""
        return dict(sorted((self.turbines | self.pumps).items()))

    @cached_property
    def size_mw(self) -> float:
        """The power of its largest unit at the highest head, before losses. Tolerances are relative to it."""
        return max(
            MW_PER_M_M3S * self.head_range_m(name)[1] * machine.ranges_m3s[-1][1]
            for name, machine in self.machines.items()
        )

    @cached_property
    def noise_hm3(self) -> float:
        """A volume that the solver's tolerance can explain."""
        return _NOISE_HM3_PER_MW * self.size_mw

    @cached_property
    def rivers(self) -> dict[str, Reach]:
        """What each reservoir spills into."""
        reservoirs = sorted(self.reservoirs.items())
        return {name: Reach(name, r.to, r.delay_hours, r.wedge) for name, r in reservoirs}

    @cached_property
    def outlets(self) -> dict[str, Reach]:
        """What each turbine and spillway runs into."""
        return {
            name: self._reach(outlet) for name, outlet in sorted((self.turbines | self.spillways).items())
        }

    @cached_property
    def reaches(self) -> dict[Reach, list[str]]:
        """Each reach, with its turbines and spillways."""
        reaches = dict.fromkeys([*self.rivers.values(), *self.outlets.values()])
        return {reach: [name for name in self.outlets if self.outlets[name] == reach] for reach in reaches}

    @cached_property
    def delayed(self) -> list[Reach]:
        """The reaches in which water can be in transit to a reservoir."""
        return [reach for reach in self.reaches if reach.delay_hours and reach.to != AWAY]

    @cached_property
    def order(self) -> list[str]:
        """The reservoirs from upstream to downstream. Arrays by reservoir have this order."""
        return list(TopologicalSorter(self._upstream()).static_order())

    @cached_property
    def opposed(self) -> list[tuple[str, str]]:
        """Each pump and turbine that never run at once."""
        return [
            (pump, turbine)
            for pump in sorted(self.pumps)
            for turbine in sorted(self.turbines)
            if not self.pumps[pump].short_circuit and self.ends(pump) == self.ends(turbine)
        ]

    @cached_property
    def mwh_per_hm3(self) -> dict[str, float]:
        """Each reservoir's energy equivalent: what 1 hm³ makes on its best way down, at the start levels."""
        start_hm3, mwh_per_hm3 = start_volumes_hm3(self), {AWAY: 0.0}
        for name in reversed(self.order):
            mwh_per_hm3[name] = max(
                mwh_per_hm3[reach.to]
                + max((self.best_mwh_per_hm3(n, start_hm3) for n in outlets if n in self.turbines), default=0)
                for reach, outlets in self.reaches.items()
                if reach.source == name
            )
        return {name: mwh_per_hm3[name] for name in self.order}

    def best_mwh_per_hm3(self, turbine: str, volume_hm3: Mapping[str, float]) -> float:
        """A turbine's energy equivalent at the best efficiency of its `merged_zone`."""
        flow_m3s, useful_m3s = self.turbines[turbine].merged_zone
        head_m = float(self.head_m(turbine, volume_hm3))
        return float(MW_PER_M_M3S * head_m * (useful_m3s / flow_m3s).max() / HM3_PER_M3S_HOUR)

    def stored_mwh(self, volume_hm3: Mapping[str, Any]) -> Any:
        """Σ energy equivalent × (volume − min_hm3), for numbers, arrays or Pyomo variables."""
        return sum(mwh * (volume_hm3[r] - self.reservoirs[r].min_hm3) for r, mwh in self.mwh_per_hm3.items())

    def without_lags(self) -> dict[str, Any]:
        """Its settings, with no travel times and no ramp limits."""
        changes: dict[str, Any] = {
            "reservoirs": {"delay_hours": 0.0, "wedge": False, "ramp_m3s_per_hour": None},
            "turbines": {"delay_hours": None},
            "spillways": {"delay_hours": None},
        }
        parts = {
            group: {name: part.model_copy(update=change) for name, part in getattr(self, group).items()}
            for group, change in changes.items()
        }
        return {key: getattr(self, key) for key in Scheme.model_fields} | parts

    def fees_per_hour(self, power_mw: Floats) -> Floats:
        """The export fee on positive net power, and the import fee on negative."""
        fee_per_mwh = np.where(power_mw > 0, self.export_fee_per_mwh, -self.import_fee_per_mwh)
        return np.asarray(fee_per_mwh * power_mw)

    def penstock_of(self, machine: str) -> Penstock | None:
        return next((pipe for pipe in self.penstocks.values() if machine in pipe.machines), None)

    def in_river(self, reservoir: str) -> list[str]:
        """The turbines and spillways that add to a reservoir's river, whatever their delay."""
        return [name for name, reach in self.outlets.items() if reach[:2] == self.rivers[reservoir][:2]]

    def ends(self, machine: str) -> tuple[str, str]:
        """The reservoirs above and below."""
        if machine in self.pumps:
            return self.pumps[machine].to, self.pumps[machine].source
        return self.outlets[machine][:2]

    def key(self, machine: str) -> str:
        """A machine's study key within the scheme, like `turbines.francis`."""
        return f"{'pumps' if machine in self.pumps else 'turbines'}.{machine}"

    def levelled(self, machine: str) -> list[tuple[str, int]]:
        """The reservoirs whose levels make a machine's head, each with its sign."""
        if self.machines[machine].head_m is not None:
            return []
        above, below = self.ends(machine)
        return [(above, 1)] if self.machines[machine].tailwater_m is not None else [(above, 1), (below, -1)]

    def head_m(self, machine: str, volume_hm3: Mapping[str, float | Floats]) -> Floats:
        """A machine's gross head at these volumes."""
        fixed_m = self.machines[machine].head_m or -(self.machines[machine].tailwater_m or 0.0)
        levels_m = (sign * self.reservoirs[r].level_at(volume_hm3[r]) for r, sign in self.levelled(machine))
        return np.asarray(sum(levels_m, fixed_m))

    def head_range_m(self, machine: str) -> tuple[float, float]:
        """A machine's lowest and highest head, over all volumes."""
        limits_hm3 = {name: np.array([r.min_hm3, r.max_hm3]) for name, r in self.reservoirs.items()}
        head_m = self.head_m(machine, {r: limits_hm3[r][::sign] for r, sign in self.levelled(machine)})
        return float(head_m.min()), float(head_m.max())

    def _upstream(self) -> dict[str, list[str]]:
        """For each reservoir, those that release into it."""
        return {name: [reach.source for reach in self.reaches if reach.to == name] for name in self.rivers}

    def _reach(self, outlet: Turbine | Spillway) -> Reach:
        """The river of an outlet's source, unless the outlet has another destination or delay."""
        river = self.rivers[outlet.source]
        reach = river if outlet.to in (None, river.to) else Reach(outlet.source, str(outlet.to))
        if outlet.delay_hours in (None, reach.delay_hours):
            return reach
        return Reach(reach.source, reach.to, outlet.delay_hours or 0.0)

    def _named_reservoirs(self) -> Iterator[tuple[str, str | None, bool]]:
        """Each key that names a reservoir, that name, and whether it may be `AWAY`."""
        for name, reservoir in self.reservoirs.items():
            yield f"reservoirs.{name}.to", reservoir.to, True
        for group in ("turbines", "spillways", "pumps"):
            for name, part in getattr(self, group).items():
                yield f"{group}.{name}.source", part.source, group == "pumps"
                yield f"{group}.{name}.to", part.to, group != "pumps"

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for group in ("reservoirs", "turbines"):
            if not getattr(self, group):
                raise SettingError(group, "is empty. Add a table for one.")
        if AWAY in self.reservoirs:
            raise SettingError(f"reservoirs.{AWAY}", "has the name for water that leaves. Rename it.")
        for group in ("reservoirs", "turbines", "pumps", "spillways"):
            if dotted := [name for name in getattr(self, group) if "." in name]:
                complaint = f'has the name "{dotted[0]}". A dot parts the names in a column, so drop it.'
                raise SettingError(group, complaint)
        names = [*self.turbines, *self.pumps, *self.spillways]
        for group in ("pumps", "spillways"):
            if clashes := [f"{group}.{name}" for name in getattr(self, group) if names.count(name) > 1]:
                raise SettingError(clashes[0], "has the name of another machine or spillway. Rename it.")
        return self

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        for key, name, may_leave in self._named_reservoirs():
            if name not in (None, *self.reservoirs) and not (may_leave and name == AWAY):
                raise SettingError(key, f'= "{name}" is no reservoir. {suggest(str(name), self.reservoirs)}')
        upstream = self._upstream()
        for pump in self.pumps.values():
            upstream.setdefault(pump.source, []).append(pump.to)
        try:
            TopologicalSorter(upstream).prepare()
        except CycleError as error:
            loop = " → ".join(error.args[1])
            complaint = f"form a loop: {loop}. Water runs down only, and a pump lifts it from its source."
            raise SettingError("reservoirs", complaint) from None
        return self

    @model_validator(mode="after")
    def _check_machines(self) -> Self:
        for name in self.machines:
            for reservoir, sign in self.levelled(name):
                if reservoir == AWAY or not self.reservoirs[reservoir].level_m:
                    other = "tailwater_m" if sign < 0 else f"reservoirs.{reservoir}.level_m"
                    raise SettingError(f"{self.key(name)}.head_m", f"is missing. Set it, or {other}.")
            if (lowest_m := self.head_range_m(name)[0]) <= 0:
                complaint = f"can have a head of {lowest_m:g} m. Check the levels, or raise min_hm3 above it."
                raise SettingError(self.key(name), complaint)
        connected: set[str] = set()
        for pipe, penstock in self.penstocks.items():
            key = f"penstocks.{pipe}.machines"
            for name in penstock.machines:
                if name not in self.machines:
                    advice = suggest(name, self.machines)
                    raise SettingError(key, f'names "{name}", which is no machine. {advice}')
                if name in connected:
                    raise SettingError(key, f'names "{name}" again. A machine has one penstock.')
                connected.add(name)
        return self


def start_volumes_hm3(scheme: Scheme) -> dict[str, float]:
    """Each reservoir's `start_hm3`, from upstream to downstream."""
    return {name: scheme.reservoirs[name].start_hm3 for name in scheme.order}
