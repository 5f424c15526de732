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
from portfolio.hydro.scheme import Scheme
from portfolio.hydro.terminal_value import own_ending
from portfolio.hydro.water import TerminalValue, Water
from portfolio.profiles import Varying, varying
from portfolio.sizes import Size, SizingTerms
from uncertainty.arrays import Floats


class Hydro(Asset, Scheme):
    """Reservoirs, turbines, pumps and spillways that share their water, and are metered as one.

    A `hedged` scheme sells what its inflow makes as futures. With `balance_within_per_mwh`, it makes up for
    the plants' imbalance as that arises, where its water is worth within so much of the day-ahead price.
    """

    kind: Literal["hydro"] = "hydro"
    hedged: bool = False
    balance_within_per_mwh: float | None = Field(default=None, ge=0)

    detail: ClassVar[Detail] = Detail()

    def __hash__(self) -> int:
        return Scheme.__hash__(self)

    def merged(self) -> "Hydro":
        return _Merged.model_construct(**{key: getattr(self, key) for key in Hydro.model_fields})

    @property
    def varying(self) -> dict[str, Varying]:
        return varying(profiles_of(self))

    @cached_property
    def limits_mw(self) -> tuple[float, float]:
        extremes_mw = [
            MW_PER_M_M3S
            * self.head_range_m(name)[1]
            * own.units
            * float(max((u for z in own.zones for u in z.useful_m3s), key=abs))
            for name, own in self.machines.items()
        ]
        friction_mw = sum(
            float(
                pipe.loss_mw(sum(self.pumps[name].most_m3s for name in pipe.machines if name in self.pumps))
            )
            for pipe in self.penstocks.values()
        )
        return sum(min(mw, 0) for mw in extremes_mw) - friction_mw, sum(max(mw, 0) for mw in extremes_mw)

    def initial_state(self) -> State:
        return State(water=Water({name: self.reservoirs[name].start_hm3 for name in self.order}))

    @property
    def stores(self) -> bool:
        return True

    def state_at(self, level_mwh: float) -> State:
        raise ValueError("is in MWh, and hydro needs each reservoir's volume")

    def state_with(self, volumes_hm3: Mapping[str, float]) -> State:
        """The state at some real volumes. Raises `ValueError` if there is none."""
        for name, volume_hm3 in volumes_hm3.items():
            own = self.reservoirs[name]
            if not own.min_hm3 - 2 * self.noise_hm3 <= volume_hm3 <= own.max_hm3:
                raise ValueError(
                    f'{volume_hm3:g} hm³ is outside the {own.min_hm3:g} to {own.max_hm3:g} of "{name}".'
                )
        return State(water=Water({r: volumes_hm3.get(r, self.reservoirs[r].start_hm3) for r in self.order}))

    def horizon(self, conditions: Conditions) -> Horizon:
        if conditions.state.water is None:
            raise ValueError("hydro needs water in its state")
        profiles = dict(conditions.profiles)
        if (share := conditions.in_service) is not None:
            profiles |= {
                key: np.minimum(profiles.get(key, 1.0), share) for key in map(service_key, self.machines)
            }
        return Horizon(self, conditions.hours, conditions.state.water, profiles)

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        Equations(self, block, hours, self.detail)

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        return parameters(self.horizon(conditions), ending_of(conditions), conditions.around, self.detail)

    @property
    def sizes(self) -> dict[str, Size]:
        return {key: own for key, own in self.all_sizes.items() if own.least < own.most}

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
        """Whether the water is there shows only in delivery, as imbalance."""
        low_mw, high_mw = self.limits_mw
        t = first_outside(planned_mw, low_mw, high_mw, self.size_mw)
        return (
            None if t is None else Violation(t, f"{planned_mw[t]:g} MW is outside {low_mw:g} to {high_mw:g}")
        )

    def deliver(self, planned_mw: Floats, conditions: Conditions) -> Operation:
        return self.operate(conditions, planned_mw, planned_mw)

    def operate(self, conditions: Conditions, least_mw: Floats, most_mw: Floats) -> Operation:
        """The true plant at its setpoints, which it leaves only to keep its power within a range."""
        if conditions.setpoints is None:
            raise ValueError("hydro needs setpoints among its conditions")
        return Operation(*operate(self.horizon(conditions), conditions.setpoints, least_mw, most_mw))

    def cost(self, operation: Operation, hours: Floats) -> Floats:
        return hours * self.fees_per_hour(operation.power_mw) + operation.running_cost


class _Merged(Hydro):
    detail: ClassVar[Detail] = Detail(merged=True)

    def __hash__(self) -> int:
        return Scheme.__hash__(self)


def ending_of(conditions: Conditions) -> TerminalValue:
    if conditions.ending is None:
        raise ValueError("hydro needs an ending among its conditions")
    return conditions.ending


def schemes_among(assets: Mapping[str, Asset]) -> dict[str, Hydro]:
    """The assets whose plans need water values, and whose deliveries need flows."""
    return {name: asset for name, asset in assets.items() if isinstance(asset, Hydro)}


@traits.register
def _(scheme: Hydro) -> Traits:
    note = "With hedged = true, it counts what the inflow makes as it comes."
    return Traits(
        twins_share="never",
        can_charge=bool(scheme.pumps),
        balances_portfolio=scheme.balance_within_per_mwh is not None,
        hedge_note=None if scheme.hedged else note,
    )


@hedgeable_output.register
def _(scheme: Hydro, name: str) -> Renewable | None:
    """What the inflow makes as it comes. Like wind, that is bounded by the tail of its past weeks."""
    from portfolio.assets.wind import Wind  # not at the top: messages list the kinds in the order of import

    if not scheme.hedged:
        return None
    series = f"natural output of {name}"
    return Wind(capacity_mw=scheme.limits_mw[1], cost_per_mwh=scheme.export_fee_per_mwh, actual=series)


@share_in_service.register
def _(scheme: Hydro, whole: Floats, parts: Mapping[str, Floats]) -> Floats:
    """The mean over its turbines, each weighted by its largest power."""
    if not parts.keys() & scheme.turbines.keys():
        return whole
    shares = [np.minimum(whole, parts.get(name, 1.0)) for name in scheme.turbines]
    sizes = [scheme.head_range_m(name)[1] * turbine.most_m3s for name, turbine in scheme.turbines.items()]
    return np.asarray(np.average(shares, axis=0, weights=sizes))


@stock_value.register
def _(scheme: Hydro, opening: Conditions, closing: Operation, price: Floats) -> float:
    if not closing.water:
        return 0.0
    return own_ending(scheme.horizon(opening), price).worth(held_hm3(scheme, closing.water))


@sizing_conditions.register
def _(scheme: Hydro, conditions: Conditions, price: Floats) -> Conditions:
    ending = own_ending(scheme.horizon(conditions), price)
    worthless = ending._replace(constant=np.zeros(1), slope_per_hm3=0 * ending.slope_per_hm3, targets=None)
    return conditions._replace(ending=worthless)
