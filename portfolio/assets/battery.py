"""A battery."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from portfolio.assets.base import Asset, Conditions, Operation, State, Violation, first_outside
from portfolio.assets.blocks import level_before
from portfolio.assets.questions import Traits, stock_value, traits, within_day
from portfolio.assets.storage import Storage, as_storage
from portfolio.noise import decimals_for, tolerance_for
from portfolio.settings import SettingError, level_or_free
from portfolio.sizes import Bound, SizingTerms, opening
from portfolio.solver.infeasibility import mark
from portfolio.solver.parameters import parameter
from uncertainty.arrays import Bools, Floats

_LONGEST_DAY_HOURS = 25
_NOISE_SHARE = 1e-7
"""A plan that passes the room in the store by less than this share of its size is a solver's noise."""


class Battery(Asset):
    """A store that charges or discharges, never both at once. Power is measured at the grid.

        level = the level before + hours × (charge_efficiency × charge − discharge / discharge_efficiency)

    Parameters
    ----------
    kind : "battery"
    power_mw : float
        The limit on charge and on discharge. In a sizing it may be a range, like [0, 50].
    min_mwh : float, default 0
        The lowest state of charge.
    max_mwh : float
        The highest state of charge. In a sizing it may be a range.
    start_mwh : float
        The state of charge when a run begins.
    end_mwh : float or "free", optional
        The state of charge at which each day is planned to end. By default `start_mwh`.
    end_value_per_mwh : float, optional
        Frees the closing level, and values it in each day's plan. The value is never booked as profit.
    charge_efficiency, discharge_efficiency : float, default 0.95
        Each in (0, 1].
    self_discharge_per_day : float, default 0
        The share of the level above `min_mwh` that leaks in 24 hours.
    cycles_per_day : float, optional
        A day draws at most this × (`max_mwh` − `min_mwh`) from the store.
    cost_per_mwh : float, default 0
        A cost on charge and on discharge.
    wear_cost_per_mwh : float, default 0
        A further cost on discharge.
    holding_cost_per_mwh : float, default 0
        A cost on each interval's closing level × its hours.

    Examples
    --------
    An hour's charge at 1 MW stores 0.8 MWh, and that is all it can give back.

    >>> import wattfolio
    >>> import numpy as np
    >>> battery = wattfolio.Battery(
    ...     power_mw=1, max_mwh=2, start_mwh=0, charge_efficiency=0.8, discharge_efficiency=1
    ... )
    >>> conditions = wattfolio.Conditions(np.ones(2), battery.initial_state())
    >>> operation = battery.deliver(np.array([-1.0, 1.0]), conditions)
    >>> operation.power_mw.tolist(), operation.level_mwh.tolist()
    ([-1.0, 0.8], [0.8, 0.0])
    """

    kind: Literal["battery"] = "battery"
    power_mw: float = Field(ge=0)
    min_mwh: float = Field(default=0.0, ge=0)
    max_mwh: float = Field(ge=0)
    start_mwh: float
    end_mwh: float | Literal["free"] | None = None
    end_value_per_mwh: float | None = None
    charge_efficiency: float = Field(default=0.95, gt=0, le=1)
    discharge_efficiency: float = Field(default=0.95, gt=0, le=1)
    self_discharge_per_day: float = Field(default=0.0, ge=0, lt=1)
    cycles_per_day: float | None = Field(default=None, ge=0)
    cost_per_mwh: float = Field(default=0.0, ge=0)
    wear_cost_per_mwh: float = Field(default=0.0, ge=0)
    holding_cost_per_mwh: float = Field(default=0.0, ge=0)

    sizable: ClassVar[tuple[str, ...]] = ("power_mw", "max_mwh")

    @field_validator("end_mwh", mode="before")
    @classmethod
    def _check_end(cls, end: object) -> object:
        return level_or_free(end, "a level in MWh")

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.min_mwh > self.max_mwh:
            way_out = f"Set it between 0 and {self.max_mwh:g}."
            raise SettingError("min_mwh", f"= {self.min_mwh:g} is above max_mwh. {way_out}")
        for key, level_mwh in (("start_mwh", self.start_mwh), ("end_mwh", self.closing_mwh)):
            if level_mwh is not None and not self.min_mwh <= level_mwh <= self.max_mwh:
                way_out = f"Set it between {self.min_mwh:g} and {self.max_mwh:g}."
                raise SettingError(key, f"= {level_mwh:g} is outside min_mwh to max_mwh. {way_out}")
        if self.end_value_per_mwh is not None and isinstance(self.end_mwh, float):
            raise SettingError("end_value_per_mwh", "is for a free level, and end_mwh sets one. Drop either.")
        return self

    def check_first_day(self, hours: float) -> None:
        fall_mwh = min(hours * self.power_mw / self.discharge_efficiency, self._daily_mwh)
        low_mwh = max(self.min_mwh, self._kept_mwh(self.start_mwh, hours) - fall_mwh)
        high_mwh = min(self.max_mwh, self.start_mwh + hours * self.power_mw * self.charge_efficiency)
        noise_mwh = tolerance_for(self.max_mwh, 1e-9)
        end_mwh = self.closing_mwh
        if end_mwh is not None and not low_mwh - noise_mwh <= end_mwh <= high_mwh + noise_mwh:
            raise SettingError(
                "end_mwh",
                f"= {end_mwh:g} cannot be reached from start_mwh = {self.start_mwh:g} in {hours:g} "
                f"hours at {self.power_mw:g} MW. Set it between {low_mwh:.10g} and {high_mwh:.10g}.",
            )

    @property
    def closing_mwh(self) -> float | None:
        """The level at which each planned day ends, unless that is free."""
        if self.end_mwh == "free" or self.end_value_per_mwh is not None:
            return None
        return self.start_mwh if self.end_mwh is None else self.end_mwh

    @property
    def limits_mw(self) -> tuple[float, float]:
        return -self.power_mw, self.power_mw

    def initial_state(self) -> State:
        return State(level_mwh=self.start_mwh)

    def state_at(self, level_mwh: float) -> State:
        if not self.min_mwh <= level_mwh <= self.max_mwh:
            raise ValueError(f"is outside {self.min_mwh:g} to {self.max_mwh:g} MWh")
        return State(level_mwh=level_mwh)

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        steps = range(len(hours))
        block.opening_mwh = opening(block)
        block.limit_mw = pyo.Param(steps, mutable=True, initialize=self.power_mw)
        block.charge_mw = pyo.Var(steps, bounds=lambda b, t: (0, b.limit_mw[t]))
        block.discharge_mw = pyo.Var(steps, bounds=lambda b, t: (0, b.limit_mw[t]))
        block.level_mwh = pyo.Var(steps, bounds=(self.min_mwh, self.max_mwh))
        if self.closing_mwh is not None:
            block.level_mwh[steps[-1]].bounds = (self.closing_mwh, self.closing_mwh)

        @block.Constraint(steps)
        def energy_balance(b: pyo.Block, t: int) -> Any:
            stored_mw = self._stored_mw(b.charge_mw[t], b.discharge_mw[t])
            return b.level_mwh[t] == self._kept_mwh(level_before(b, t), hours[t]) + hours[t] * stored_mw

        if self.cycles_per_day is not None:
            self._limit_cycles(block, hours)
        mark(block, "min_mwh", "lower", block.level_mwh)
        mark(block, "max_mwh", "upper", block.level_mwh)
        mark(block, "power_mw", "upper", block.charge_mw)
        mark(block, "power_mw", "upper", block.discharge_mw)
        block.either_or = pyo.SOSConstraint(
            steps, rule=lambda b, t: [b.charge_mw[t], b.discharge_mw[t]], sos=1
        )
        block.power_mw = pyo.Expression(steps, rule=lambda b, t: b.discharge_mw[t] - b.charge_mw[t])
        gained = (self.end_value_per_mwh or 0) * (block.level_mwh[steps[-1]] - block.opening_mwh)
        costs = (hours[t] * self._planned_cost_per_hour(block, t, block.level_mwh[t]) for t in steps)
        block.cost = pyo.Expression(expr=sum(costs) - gained)

    def _planned_cost_per_hour(self, block: pyo.Block, t: int, level_mwh: Any) -> Any:
        return self._cost_per_hour(block.charge_mw[t], block.discharge_mw[t], level_mwh)

    def _limit_cycles(self, block: pyo.Block, hours: Sequence[float]) -> None:
        """Σ hours × discharge / discharge_efficiency ≤ cycles_per_day × (max_mwh − min_mwh), on each day"""
        steps = range(len(hours))
        drawn_mwh = [hours[t] * block.discharge_mw[t] / self.discharge_efficiency for t in steps]
        block.drawn_before_mwh = parameter()
        if sum(hours) <= _LONGEST_DAY_HOURS:
            block.cycles = pyo.Constraint(expr=sum(drawn_mwh) <= self._daily_mwh - block.drawn_before_mwh)
            mark(block, "cycles_per_day", "upper", {steps[-1]: block.cycles})
            return
        block.same_day = pyo.Param(steps, mutable=True, initialize=1)
        block.today_mwh = pyo.Var(steps, bounds=(0, self._daily_mwh))

        @block.Constraint(steps)
        def cycles(b: pyo.Block, t: int) -> Any:
            earlier_mwh = b.same_day[t] * b.today_mwh[t - 1] if t else b.drawn_before_mwh
            return b.today_mwh[t] == drawn_mwh[t] + earlier_mwh

        mark(block, "cycles_per_day", "upper", block.today_mwh)

    def for_sizing(self) -> Self:
        return self.model_copy(update={"end_mwh": "free", "end_value_per_mwh": None})

    def keys_at(self, chosen: Mapping[str, float]) -> dict[str, Any]:
        """The chosen sizes, and the other levels scaled with `max_mwh`: they belong to the largest size."""
        keys = dict(chosen)
        for key in ("min_mwh", "start_mwh", "end_mwh"):
            if "max_mwh" in chosen and isinstance(level_mwh := getattr(self, key), float):
                keys[key] = chosen["max_mwh"] * (level_mwh / self.max_mwh)
        return keys

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        """charge + discharge ≤ power: in a sizing, it may charge for part of a step and then discharge."""
        steps, sizes = range(len(hours)), self.sizes
        terms = SizingTerms(links=[(block.opening_mwh, block.level_mwh[steps[-1]])])
        share = {key: terms.size(block, key, size) / size.most for key, size in sizes.items()}
        block.either_or.deactivate()
        for variable in (*block.charge_mw.values(), *block.discharge_mw.values()):
            variable.setub(None)

        @block.Constraint(steps)
        def in_turns(b: pyo.Block, t: int) -> Any:
            return b.charge_mw[t] + b.discharge_mw[t] <= b.limit_mw[t] * share.get("power_mw", 1)

        if "power_mw" not in sizes:
            terms.bounds.append(Bound("power_mw", self.power_mw, list(block.in_turns.values())))
        unbuilt_mwh = self._size_energy(block, share.get("max_mwh"), terms)
        level_mwh = [block.level_mwh[t] - unbuilt_mwh for t in steps]
        fall_mwh = [level_before(block, t) - block.level_mwh[t] for t in steps]
        lost_mw = [fall_mwh[t] / hours[t] - block.power_mw[t] for t in steps]
        cost_per_hour = [self._planned_cost_per_hour(block, t, level_mwh[t]) for t in steps]
        terms.columns = {"level_mwh": level_mwh, "lost_mw": lost_mw, "cost_per_hour": cost_per_hour}
        block.cost.expr = sum(hours[t] * cost_per_hour[t] for t in steps)
        return terms

    def _size_energy(self, block: pyo.Block, share: Any, terms: SizingTerms) -> Any:
        """Limits the level and the cycles to the built `share` of `max_mwh`, which is None if that is fixed.

        The level keeps the floor of the largest size. Returns how much of that floor is not built.
        """
        if cycles := self.cycles_per_day:
            drawn_mwh = self._daily_mwh * (1 if share is None else share)
            terms.bounds.append(Bound("cycles_per_day", cycles, [block.cycles], amounts=[drawn_mwh]))
        if share is None:
            terms.bounds.append(Bound("max_mwh", self.max_mwh, list(block.level_mwh.values())))
            if cycles:
                cycled_mwh = cycles * self.max_mwh
                terms.bounds.append(Bound("max_mwh", self.max_mwh, [block.cycles], amounts=[cycled_mwh]))
            return 0
        block.usable = pyo.ConstraintList()
        for level_mwh in block.level_mwh.values():
            level_mwh.setub(None)
            block.usable.add(level_mwh - self.min_mwh <= (self.max_mwh - self.min_mwh) * share)
        if self.cycles_per_day is not None:
            block.cycles.set_value(block.cycles.body <= self._daily_mwh * share)
        return self.min_mwh * (1 - share)

    def hold(self, block: pyo.Block, band: pyo.Block) -> None:
        for t, power_mw in block.power_mw.items():
            up_mw, down_mw = band.kept_up_mw[t], band.kept_down_mw[t]
            band.rules.add(power_mw + up_mw <= block.limit_mw[t])
            band.rules.add(down_mw - power_mw <= block.limit_mw[t])
            up_mwh = band.up_hours[t] * up_mw / self.discharge_efficiency
            down_mwh = band.down_hours[t] * down_mw * self.charge_efficiency
            for level_mwh in (level_before(block, t), block.level_mwh[t]):
                band.rules.add(level_mwh - up_mwh >= self.min_mwh)
                band.rules.add(level_mwh + down_mwh <= self.max_mwh)

    def drawn_mwh(self, power_mw: Floats, conditions: Conditions) -> Floats:
        """The energy taken from the store since midnight, at each interval's end."""
        interval_mwh = np.maximum(power_mw, 0) * conditions.hours / self.discharge_efficiency
        total_mwh = conditions.state.drawn_mwh + interval_mwh.cumsum()
        earlier_mwh = np.maximum.accumulate(np.where(_new_day(conditions), total_mwh - interval_mwh, 0))
        return np.asarray(total_mwh - earlier_mwh)

    def loosen(self, block: pyo.Block) -> None:
        if self.closing_mwh is not None:
            closing_mwh = block.level_mwh[len(block.level_mwh) - 1]
            closing_mwh.bounds = (self.min_mwh, self.max_mwh)
            block.excess_mwh = pyo.Expression(expr=closing_mwh - self.closing_mwh)

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        values: dict[str, ArrayLike] = {
            "opening_mwh": self._opening_mwh(conditions),
            "limit_mw": conditions.derated_mw(self.power_mw),
        }
        if self.cycles_per_day is not None:
            values["drawn_before_mwh"] = min(conditions.state.drawn_mwh, self._daily_mwh)
            if conditions.hours.sum() > _LONGEST_DAY_HOURS:
                values["same_day"] = ~_new_day(conditions)
        return values

    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        limit_mw = conditions.derated_mw(self.power_mw)
        t = first_outside(planned_mw, -limit_mw, limit_mw, self.power_mw)
        if t is not None:
            is_derated = limit_mw[t] != self.power_mw
            limit = f"the {limit_mw[t]:g} MW in service" if is_derated else f"power_mw = {self.power_mw:g}"
            return Violation(t, f"{planned_mw[t]:g} MW is beyond {limit}")
        level_mwh = self._levels_mwh(planned_mw, conditions)
        t = first_outside(level_mwh, self.min_mwh, self.max_mwh, self.max_mwh)
        if t is not None:
            limits = f"{self.min_mwh:g} to {self.max_mwh:g}"
            return Violation(t, f"the level would be {level_mwh[t]:g} MWh, outside {limits}")
        if self.cycles_per_day is not None:
            drawn_mwh = self.drawn_mwh(planned_mw, conditions)
            if (t := first_outside(drawn_mwh, 0, self._daily_mwh, self.max_mwh)) is not None:
                return Violation(t, f"the day would pass cycles_per_day = {self.cycles_per_day:g}")
        return None

    def deliver(self, planned_mw: Floats, conditions: Conditions) -> Operation:
        """The plan, as far as the power in service, the level and the day's cycles allow."""
        level_mwh, daily_mwh = self._opening_mwh(conditions), self._daily_mwh
        left_mwh = daily_mwh - conditions.state.drawn_mwh
        limit_mw = self.power_mw if conditions.in_service is None else conditions.derated_mw(self.power_mw)
        power_mw = np.minimum(np.maximum(planned_mw, -limit_mw), limit_mw)
        midnights = () if conditions.new_day is None else set(np.flatnonzero(conditions.new_day).tolist())
        low_mwh, high_mwh, leaks = self.min_mwh, self.max_mwh, self.self_discharge_per_day
        charging, discharging = self.charge_efficiency, self.discharge_efficiency
        levels_mwh = []
        for t, (mw, hours) in enumerate(zip(power_mw.tolist(), conditions.hours.tolist(), strict=True)):
            if leaks:
                level_mwh = self._kept_mwh(level_mwh, hours)
            if t in midnights:
                left_mwh = daily_mwh
            if mw > 0:
                moved_mwh = mw * (hours / discharging)
                if moved_mwh > level_mwh - low_mwh or moved_mwh > left_mwh:
                    room_mwh = min(level_mwh - low_mwh, left_mwh)
                    moved_mwh, power_mw[t] = _cut(mw, hours / discharging, room_mwh, high_mwh)
                level_mwh, left_mwh = level_mwh - moved_mwh, left_mwh - moved_mwh
            elif mw < 0:
                moved_mwh = -mw * (hours * charging)
                if moved_mwh > high_mwh - level_mwh:
                    moved_mwh, power_mw[t] = _cut(mw, hours * charging, high_mwh - level_mwh, high_mwh)
                level_mwh += moved_mwh
            levels_mwh.append(level_mwh)
        # Rounding keeps the solver's noise out of the tables.
        rounded_mwh = np.array(levels_mwh).round(decimals_for(high_mwh, 10))
        rounded_mwh[-1] = self._carried_mwh(level_mwh)
        return Operation(power_mw, np.minimum(np.maximum(rounded_mwh, low_mwh), high_mwh))

    def _carried_mwh(self, level_mwh: float) -> float:
        """The level from which the next day starts. Coarser rounding would let the size decide its ties."""
        for set_mwh in (self.closing_mwh, self.min_mwh, self.max_mwh):
            if set_mwh is not None and abs(level_mwh - set_mwh) <= 1e-9 * min(self.max_mwh, self.power_mw):
                return set_mwh
        return round(level_mwh, decimals_for(self.max_mwh, 14))

    def cost(self, operation: Operation, hours: Floats) -> Floats:
        charge_mw, discharge_mw = np.maximum(-operation.power_mw, 0), np.maximum(operation.power_mw, 0)
        return np.asarray(hours * self._cost_per_hour(charge_mw, discharge_mw, operation.level_mwh))

    # The next three take Pyomo expressions when planning and numbers when settling.

    def _stored_mw(self, charge_mw: Any, discharge_mw: Any) -> Any:
        return self.charge_efficiency * charge_mw - discharge_mw / self.discharge_efficiency

    def _kept_mwh(self, level_mwh: Any, hours: float) -> Any:
        """What is left of a level after some hours. Only what lies above `min_mwh` leaks."""
        if not self.self_discharge_per_day:
            return level_mwh
        return self.min_mwh + (1 - self.self_discharge_per_day) ** (hours / 24) * (level_mwh - self.min_mwh)

    def _cost_per_hour(self, charge_mw: Any, discharge_mw: Any, level_mwh: Any) -> Any:
        moving = self.cost_per_mwh * (charge_mw + discharge_mw) + self.wear_cost_per_mwh * discharge_mw
        return moving + self.holding_cost_per_mwh * level_mwh

    @property
    def _daily_mwh(self) -> float:
        """The limit on the energy that a day draws from the store."""
        usable_mwh = self.max_mwh - self.min_mwh
        return math.inf if self.cycles_per_day is None else self.cycles_per_day * usable_mwh

    def _opening_mwh(self, conditions: Conditions) -> float:
        if conditions.state.level_mwh is None:
            raise ValueError("a battery needs level_mwh in its state")
        return conditions.state.level_mwh

    def _levels_mwh(self, power_mw: Floats, conditions: Conditions) -> Floats:
        """The state of charge at each interval's end, if the plan were followed whatever its limits."""
        stored_mwh = conditions.hours * self._stored_mw(np.maximum(-power_mw, 0), np.maximum(power_mw, 0))
        return self._storage(conditions).levels_mwh(stored_mwh, conditions.hours)

    def _storage(self, conditions: Conditions) -> Storage:
        return Storage(
            limit_mw=conditions.derated_mw(self.power_mw),
            min_mwh=self.min_mwh,
            max_mwh=self.max_mwh,
            opening_mwh=self._opening_mwh(conditions),
            closing_mwh=self.closing_mwh,
            daily_mwh=max(self._daily_mwh - conditions.state.drawn_mwh, 0.0),
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            kept_per_hour=(1 - self.self_discharge_per_day) ** (1 / 24),
            charge_cost_per_mwh=self.cost_per_mwh,
            discharge_cost_per_mwh=self.cost_per_mwh + self.wear_cost_per_mwh,
            holding_cost_per_mwh=self.holding_cost_per_mwh,
            end_value_per_mwh=self.end_value_per_mwh or 0.0,
        )


@traits.answer_for(Battery)
def _(battery: Battery) -> Traits:
    is_lossless = battery.charge_efficiency * battery.discharge_efficiency == 1
    return Traits(
        twins_share="always" if is_lossless else "unless-opposed",
        closing_mwh=battery.closing_mwh,
        can_charge=True,
        is_plain_store=True,
    )


@as_storage.answer_for(Battery)
def _(battery: Battery, conditions: Conditions) -> Storage:
    return battery._storage(conditions)


@stock_value.answer_for(Battery)
def _(battery: Battery, opening: Conditions, closing: Operation, price: Floats) -> float:
    return (battery.end_value_per_mwh or 0) * float(np.asarray(closing.level_mwh)[-1] - battery.start_mwh)


@within_day.answer_for(Battery)
def _(battery: Battery, state: State, operation: Operation, conditions: Conditions) -> State:
    return state._replace(drawn_mwh=float(battery.drawn_mwh(operation.power_mw, conditions)[-1]))


def _cut(power_mw: float, mwh_per_mw: float, room_mwh: float, size_mwh: float) -> tuple[float, float]:
    """The energy that is moved where there is too little room, and the power that moves it."""
    moved_mwh = max(room_mwh, 0.0)
    fits = abs(power_mw) * mwh_per_mw < room_mwh + _NOISE_SHARE * size_mwh
    return moved_mwh, power_mw if fits else math.copysign(moved_mwh / mwh_per_mw, power_mw)


def _new_day(conditions: Conditions) -> Bools:
    return np.full(len(conditions.hours), False) if conditions.new_day is None else conditions.new_day
