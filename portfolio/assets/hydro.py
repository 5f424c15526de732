"""A hydro scheme as an asset. `portfolio.hydro` has its parts, its equations and its physics."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field

from portfolio.assets.base import Asset, Conditions, Operation, State, Violation, first_outside
from portfolio.assets.questions import (
    Traits,
    hedgeable_output,
    share_in_service,
    sizing_conditions,
    stock_value,
    traits,
)
from portfolio.assets.renewable import Renewable
from portfolio.hydro import reserve, sizing
from portfolio.hydro.controller import operate
from portfolio.hydro.equations import Detail, Equations
from portfolio.hydro.horizon import Horizon, held_hm3, profiles_of, service_key
from portfolio.hydro.parameters import parameters
from portfolio.hydro.parts import MW_PER_M_M3S
from portfolio.hydro.scheme import Scheme, start_volumes_hm3
from portfolio.hydro.terminal_value import target_value
from portfolio.hydro.water import TerminalValue, Water
from portfolio.profiles import Varying, varying
from portfolio.sizes import Size, SizingTerms
from uncertainty.arrays import Floats


class Hydro(Asset, Scheme):
    """A hydro scheme: reservoirs, turbines, pumps and spillways that share water, and are metered as one.

    A turbine makes 0.00981 × head × flow × efficiency MW. Volumes are in hm³ (a million m³), flows in m³/s
    and heads in m. Each part is a table of keys, under a name of your choice; docs/hydro.md lists them all.

    Parameters
    ----------
    reservoirs : dict of str to dict
        At least one. Each needs `max_hm3` and `start_hm3`, and may have an `inflow_m3s`, a target `end_hm3`,
        limits on its river, and the reservoir `to` which that river runs.
    turbines : dict of str to dict
        At least one group of identical units. Each needs its `source` reservoir, one unit's `max_flow_m3s`,
        an `efficiency`, and a `head_m` unless the reservoirs' levels give it.
    pumps : dict of str to dict, default {}
        Each needs the reservoir `to` which it lifts, one unit's `flow_m3s`, an `efficiency`, and a head.
    spillways : dict of str to dict, default {}
        Gates or canals. Each needs its `source` and `max_flow_m3s`.
    penstocks : dict of str to dict, default {}
        Pipes that some `machines` share, with an optional `max_flow_m3s` and `friction_s2_m5`.
    export_fee_per_mwh, import_fee_per_mwh : float, default 0
        Grid fees on the scheme's net power in each interval.
    kind : "hydro", default "hydro"
        Selects this class in a study.
    hedged : bool, default False
        Whether the hedge counts its run-of-river output, to sell that as futures.
    balance_within_per_mwh : float, optional
        If set, it offsets the plants' imbalance in real time, with those steps of its power whose water is
        worth within so much of the day-ahead price.

    Raises
    ------
    ValueError
        If a key is unknown or out of range, a part names no reservoir, or the water would run in a loop.

    Examples
    --------
    The turbine makes 0.00981 × 100 × 50 × 0.9 = 44.145 MW, and the pump takes 0.00981 × 100 × 40 / 0.8 MW.

    >>> import wattfolio
    >>> plant = wattfolio.Hydro(
    ...     reservoirs={"lake": {"max_hm3": 60, "start_hm3": 40, "inflow_m3s": 5}},
    ...     turbines={"francis": {"source": "lake", "head_m": 100, "max_flow_m3s": 50, "efficiency": 0.9}},
    ...     pumps={"pump": {"to": "lake", "head_m": 100, "flow_m3s": 40, "efficiency": 0.8}},
    ... )
    >>> [round(power_mw, 3) for power_mw in plant.limits_mw]
    [-49.05, 44.145]
    """

    kind: Literal["hydro"] = "hydro"
    hedged: bool = False
    balance_within_per_mwh: float | None = Field(default=None, ge=0)

    detail: ClassVar[Detail] = Detail()

    def __hash__(self) -> int:
        return Scheme.__hash__(self)

    def merged(self) -> "Hydro":
        """The same scheme, planned without unit commitment."""
        return _Merged.model_construct(**{key: getattr(self, key) for key in Hydro.model_fields})

    @property
    def varying(self) -> dict[str, Varying]:
        return varying(profiles_of(self))

    @cached_property
    def limits_mw(self) -> tuple[float, float]:
        """Full pumping, with its friction, and full generation, both at the highest heads."""
        peaks_mw = []
        for name, machine in self.machines.items():
            useful_m3s = float(max((m3s for zone in machine.zones for m3s in zone.useful_m3s), key=abs))
            peaks_mw.append(MW_PER_M_M3S * self.head_range_m(name)[1] * machine.units * useful_m3s)
        friction_mw = sum(
            float(pipe.loss_mw(sum(self.pumps[n].capacity_m3s for n in pipe.machines if n in self.pumps)))
            for pipe in self.penstocks.values()
        )
        return sum(min(mw, 0) for mw in peaks_mw) - friction_mw, sum(max(mw, 0) for mw in peaks_mw)

    def initial_state(self) -> State:
        return State(water=Water(start_volumes_hm3(self)))

    @property
    def stores(self) -> bool:
        return True

    def state_at(self, level_mwh: float) -> State:
        raise ValueError("is in MWh, and hydro needs each reservoir's volume")

    def state_with(self, volumes_hm3: Mapping[str, float]) -> State:
        """The state at some measured volumes, and else at `start_hm3`. Raises `ValueError` beyond a limit."""
        for name, volume_hm3 in volumes_hm3.items():
            min_hm3, max_hm3 = self.reservoirs[name].min_hm3, self.reservoirs[name].max_hm3
            if not min_hm3 - 2 * self.noise_hm3 <= volume_hm3 <= max_hm3:
                raise ValueError(f'{volume_hm3:g} hm³ is outside the {min_hm3:g} to {max_hm3:g} of "{name}".')
        return State(water=Water({**start_volumes_hm3(self), **volumes_hm3}))

    def horizon(self, conditions: Conditions) -> Horizon:
        """The conditions as arrays by reservoir and machine. An outage of the scheme takes every machine."""
        if conditions.state.water is None:
            raise ValueError("hydro needs water in its state")
        profiles = dict(conditions.profiles)
        if (share := conditions.in_service) is not None:
            for key in map(service_key, self.machines):
                profiles[key] = np.minimum(profiles.get(key, 1.0), share)
        return Horizon(self, conditions.hours, conditions.state.water, profiles)

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        Equations(self, block, hours, self.detail)

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        return parameters(
            self.horizon(conditions), terminal_value_of(conditions), conditions.around, self.detail
        )

    @property
    def sizes(self) -> dict[str, Size]:
        return {key: size for key, size in self.all_sizes.items() if size.least < size.most}

    @cached_property
    def all_sizes(self) -> dict[str, Size]:
        return sizing.sizes_of(self)

    def keys_at(self, chosen: Mapping[str, float]) -> dict[str, Any]:
        return sizing.keys_at(self, chosen)

    def for_sizing(self) -> "Hydro":
        plain = _Merged.model_construct(**self.without_lags())
        return _Merged.model_construct(**self.without_lags() | sizing.fixed_heads(plain))

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        return sizing.sizing_part(self, block)

    def hold(self, block: pyo.Block, band: pyo.Block) -> None:
        reserve.hold(self, block, band)

    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        """Checks the power limits alone. Whether the water is there shows only in delivery, as imbalance."""
        low_mw, high_mw = self.limits_mw
        if (t := first_outside(planned_mw, low_mw, high_mw, self.size_mw)) is None:
            return None
        return Violation(t, f"{planned_mw[t]:g} MW is outside {low_mw:g} to {high_mw:g}")

    def deliver(self, planned_mw: Floats, conditions: Conditions) -> Operation:
        return self.operate(conditions, planned_mw, planned_mw)

    def operate(self, conditions: Conditions, least_mw: Floats, most_mw: Floats) -> Operation:
        """Simulates the plant at its setpoints, which it leaves only to keep its power within a range."""
        if conditions.setpoints is None:
            raise ValueError("hydro needs setpoints among its conditions")
        return Operation(*operate(self.horizon(conditions), conditions.setpoints, least_mw, most_mw))

    def cost(self, operation: Operation, hours: Floats) -> Floats:
        return hours * self.fees_per_hour(operation.power_mw) + operation.running_cost


class _Merged(Hydro):
    """A scheme whose units may run for any share of an interval."""

    detail: ClassVar[Detail] = Detail(merged=True)

    def __hash__(self) -> int:
        return Scheme.__hash__(self)


def terminal_value_of(conditions: Conditions) -> TerminalValue:
    """The terminal value, which a scheme's conditions must have."""
    if conditions.ending is None:
        raise ValueError("hydro needs an ending among its conditions")
    return conditions.ending


def schemes_among(assets: Mapping[str, Asset]) -> dict[str, Hydro]:
    """The assets whose plans need water values, and whose deliveries need flows."""
    return {name: asset for name, asset in assets.items() if isinstance(asset, Hydro)}


@traits.answer_for(Hydro)
def _(scheme: Hydro) -> Traits:
    note = "With hedged = true, it counts what the inflow makes as it comes."
    return Traits(
        twins_share="never",
        can_charge=bool(scheme.pumps),
        balances_portfolio=scheme.balance_within_per_mwh is not None,
        hedge_note=None if scheme.hedged else note,
    )


@hedgeable_output.answer_for(Hydro)
def _(scheme: Hydro, name: str) -> Renewable | None:
    """Its run-of-river output. Like wind, that is bounded by the tail of its past weeks."""
    from portfolio.assets.wind import Wind  # not at the top: messages list the kinds in the order of import

    if not scheme.hedged:
        return None
    series = f"natural output of {name}"
    return Wind(capacity_mw=scheme.limits_mw[1], cost_per_mwh=scheme.export_fee_per_mwh, actual=series)


@share_in_service.answer_for(Hydro)
def _(scheme: Hydro, whole: Floats, parts: Mapping[str, Floats]) -> Floats:
    """The mean over its turbines, each weighted by its largest power."""
    if not parts.keys() & scheme.turbines.keys():
        return whole
    shares = [np.minimum(whole, parts.get(name, 1.0)) for name in scheme.turbines]
    sizes = [scheme.head_range_m(n)[1] * turbine.capacity_m3s for n, turbine in scheme.turbines.items()]
    return np.asarray(np.average(shares, axis=0, weights=sizes))


@stock_value.answer_for(Hydro)
def _(scheme: Hydro, opening: Conditions, closing: Operation, price: Floats) -> float:
    """The change in the value of its water, at `end_value_per_m3`."""
    if not closing.water:
        return 0.0
    return target_value(scheme.horizon(opening), price).worth(held_hm3(scheme, closing.water))


@sizing_conditions.answer_for(Hydro)
def _(scheme: Hydro, conditions: Conditions, price: Floats) -> Conditions:
    """A sizing links the volumes in a cycle, so the water at a block's end has no value and no target."""
    return conditions._replace(ending=TerminalValue(np.zeros(1), np.zeros((1, len(scheme.order)))))
