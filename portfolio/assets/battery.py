"""A battery."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from portfolio.assets.base import (
    Asset,
    Conditions,
    Operation,
    State,
    Violation,
    first_outside,
)
from portfolio.assets.questions import Traits, stock_value, traits, within_day
from portfolio.noise import decimals_for, tolerance_for
from portfolio.settings import SettingError, level_or_free
from portfolio.sizes import Bound, SizingTerms, opening
from portfolio.solver.infeasibility import mark
from uncertainty.arrays import Bools, Floats

_LONGEST_DAY_HOURS = 25
_NOISE_SHARE = 1e-7
"""A plan that passes the room in the store by less than this share of its size is a solver's noise."""


class Battery(Asset):
    """A store that charges or discharges, never both at once.

    Power is measured at the grid. `cost_per_mwh` falls on charge and on discharge, `wear_cost_per_mwh` on
    discharge, and `holding_cost_per_mwh` on each interval's closing level × its hours.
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
        if (
            self.closing_mwh is not None
            and not low_mwh - noise_mwh <= self.closing_mwh <= high_mwh + noise_mwh
        ):
            raise SettingError(
                "end_mwh",
                f"= {self.closing_mwh:g} cannot be reached from start_mwh = {self.start_mwh:g} in {hours:g} "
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

        def energy_balance(b: pyo.Block, t: int) -> Any:
            before_mwh = self._kept_mwh(b.level_mwh[t - 1] if t else b.opening_mwh, hours[t])
            return b.level_mwh[t] == before_mwh + hours[t] * self._stored_mw(
                b.charge_mw[t], b.discharge_mw[t]
            )

        def cost(b: pyo.Block, t: int) -> Any:
            return hours[t] * self._cost_per_hour(b.charge_mw[t], b.discharge_mw[t], b.level_mwh[t])

        block.energy_balance = pyo.Constraint(steps, rule=energy_balance)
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
        block.cost = pyo.Expression(expr=sum(cost(block, t) for t in steps) - gained)

    def _limit_cycles(self, block: pyo.Block, hours: Sequence[float]) -> None:
        """What a day has drawn ≤ cycles_per_day × the usable energy"""
        steps = range(len(hours))
        drawn_mwh = [hours[t] * block.discharge_mw[t] / self.discharge_efficiency for t in steps]
        block.drawn_before_mwh = pyo.Param(mutable=True, initialize=0)
        if sum(hours) <= _LONGEST_DAY_HOURS:
            block.cycles = pyo.Constraint(expr=sum(drawn_mwh) <= self._daily_mwh - block.drawn_before_mwh)
            mark(block, "cycles_per_day", "upper", {steps[-1]: block.cycles})
            return
        block.same_day = pyo.Param(steps, mutable=True, initialize=1)
        block.today_mwh = pyo.Var(steps, bounds=(0, self._daily_mwh))
        block.cycles = pyo.Constraint(
            steps,
            rule=lambda b, t: (
                b.today_mwh[t]
                == drawn_mwh[t] + (b.same_day[t] * b.today_mwh[t - 1] if t else b.drawn_before_mwh)
            ),
        )
        mark(block, "cycles_per_day", "upper", block.today_mwh)

    def for_sizing(self) -> Self:
        return self.model_copy(update={"end_mwh": "free", "end_value_per_mwh": None})

    def keys_at(self, chosen: Mapping[str, float]) -> dict[str, Any]:
        """Its other levels belong to the largest size, and scale with it."""
        if "max_mwh" not in chosen:
            return dict(chosen)
        levels = {
            key: own
            for key in ("min_mwh", "start_mwh", "end_mwh")
            if isinstance(own := getattr(self, key), float)
        }
        return {**chosen, **{key: chosen["max_mwh"] * (own / self.max_mwh) for key, own in levels.items()}}

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        """It may charge for a part of a step, and discharge for the rest."""
        steps, sizes = range(len(hours)), self.sizes
        part = SizingTerms(links=[(block.opening_mwh, block.level_mwh[steps[-1]])])
        share = {key: part.size(block, key, own) / own.most for key, own in sizes.items()}
        block.either_or.deactivate()
        for variable in (*block.charge_mw.values(), *block.discharge_mw.values()):
            variable.setub(None)
        block.in_turns = pyo.Constraint(
            steps,
            rule=lambda b, t: b.charge_mw[t] + b.discharge_mw[t] <= b.limit_mw[t] * share.get("power_mw", 1),
        )
        if "power_mw" not in sizes:
            part.bounds.append(Bound("power_mw", self.power_mw, list(block.in_turns.values())))
        unbuilt_mwh = self._follow_energy(block, hours, share.get("max_mwh"), part)
        before_mwh = [block.opening_mwh, *block.level_mwh.values()]
        part.columns = {
            "level_mwh": [block.level_mwh[t] - unbuilt_mwh for t in steps],
            "lost_mw": [(before_mwh[t] - block.level_mwh[t]) / hours[t] - block.power_mw[t] for t in steps],
            "cost_per_hour": [
                self._cost_per_hour(
                    block.charge_mw[t], block.discharge_mw[t], block.level_mwh[t] - unbuilt_mwh
                )
                for t in steps
            ],
        }
        block.cost.expr = sum(
            length * own for length, own in zip(hours, part.columns["cost_per_hour"], strict=True)
        )
        return part

    def _follow_energy(self, block: pyo.Block, hours: Sequence[float], share: Any, part: SizingTerms) -> Any:
        """The level keeps the floor of the largest size. Returns how much of that floor is not built."""
        if cycles := self.cycles_per_day:
            drawn_mwh = self._daily_mwh * (1 if share is None else share)
            part.bounds.append(Bound("cycles_per_day", cycles, [block.cycles], amounts=[drawn_mwh]))
        if share is None:
            part.bounds.append(Bound("max_mwh", self.max_mwh, list(block.level_mwh.values())))
            part.bounds += (
                [Bound("max_mwh", self.max_mwh, [block.cycles], amounts=[cycles * self.max_mwh])]
                if cycles
                else []
            )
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
            for level_mwh in (block.level_mwh[t - 1] if t else block.opening_mwh, block.level_mwh[t]):
                band.rules.add(
                    level_mwh - band.up_hours[t] * up_mw / self.discharge_efficiency >= self.min_mwh
                )
                band.rules.add(
                    level_mwh + band.down_hours[t] * down_mw * self.charge_efficiency <= self.max_mwh
                )

    def drawn_mwh(self, power_mw: Floats, conditions: Conditions) -> Floats:
        """What it has given since midnight, at each interval's end."""
        own_mwh = np.maximum(power_mw, 0) * conditions.hours / self.discharge_efficiency
        total_mwh = conditions.state.drawn_mwh + own_mwh.cumsum()
        earlier_mwh = np.maximum.accumulate(np.where(_new_day(conditions), total_mwh - own_mwh, 0))
        return np.asarray(total_mwh - earlier_mwh)

    def loosen(self, block: pyo.Block) -> None:
        if self.closing_mwh is not None:
            closing_mwh = block.level_mwh[len(block.level_mwh) - 1]
            closing_mwh.bounds = (self.min_mwh, self.max_mwh)
            block.excess_mwh = pyo.Expression(expr=closing_mwh - self.closing_mwh)

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        values: dict[str, ArrayLike] = {
            "opening_mwh": self._opening_mwh(conditions),
            "limit_mw": self._limit_mw(conditions),
        }
        if self.cycles_per_day is not None:
            values["drawn_before_mwh"] = min(conditions.state.drawn_mwh, self._daily_mwh)
            if conditions.hours.sum() > _LONGEST_DAY_HOURS:
                values["same_day"] = ~_new_day(conditions)
        return values

    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        limit_mw = self._limit_mw(conditions)
        t = first_outside(planned_mw, -limit_mw, limit_mw, self.power_mw)
        if t is not None:
            limit = (
                f"power_mw = {self.power_mw:g}"
                if limit_mw[t] == self.power_mw
                else f"the {limit_mw[t]:g} MW in service"
            )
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
        left_mwh, levels_mwh = daily_mwh - conditions.state.drawn_mwh, []
        limit_mw = self.power_mw if conditions.in_service is None else self._limit_mw(conditions)
        power_mw = np.minimum(np.maximum(planned_mw, -limit_mw), limit_mw)
        midnights = () if conditions.new_day is None else set(np.flatnonzero(conditions.new_day).tolist())
        low_mwh, high_mwh, leaks = self.min_mwh, self.max_mwh, self.self_discharge_per_day
        charging, discharging = self.charge_efficiency, self.discharge_efficiency
        for t, (mw, hours) in enumerate(zip(power_mw.tolist(), conditions.hours.tolist(), strict=True)):
            if leaks:
                level_mwh = self._kept_mwh(level_mwh, hours)
            if t in midnights:
                left_mwh = daily_mwh
            if mw > 0:
                moved_mwh = mw * (hours / discharging)
                if moved_mwh > level_mwh - low_mwh or moved_mwh > left_mwh:
                    moved_mwh, power_mw[t] = _cut(
                        mw, hours / discharging, min(level_mwh - low_mwh, left_mwh), high_mwh
                    )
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
        """The most that a day may draw from the store."""
        return (
            math.inf if self.cycles_per_day is None else self.cycles_per_day * (self.max_mwh - self.min_mwh)
        )

    def _limit_mw(self, conditions: Conditions) -> Floats:
        share = conditions.in_service
        return np.full(len(conditions.hours), self.power_mw) if share is None else self.power_mw * share

    def _opening_mwh(self, conditions: Conditions) -> float:
        if conditions.state.level_mwh is None:
            raise ValueError("a battery needs level_mwh in its state")
        return conditions.state.level_mwh

    def _levels_mwh(self, power_mw: Floats, conditions: Conditions) -> Floats:
        stored_mwh = conditions.hours * self._stored_mw(np.maximum(-power_mw, 0), np.maximum(power_mw, 0))
        kept = (1 - self.self_discharge_per_day) ** (conditions.hours.cumsum() / 24)
        usable_mwh = self._opening_mwh(conditions) - self.min_mwh
        return np.asarray(self.min_mwh + kept * (usable_mwh + (stored_mwh / kept).cumsum()))


@traits.register
def _(battery: Battery) -> Traits:
    is_lossless = battery.charge_efficiency * battery.discharge_efficiency == 1
    return Traits(
        twins_share="always" if is_lossless else "unless-opposed",
        closing_mwh=battery.closing_mwh,
        can_charge=True,
    )


@stock_value.register
def _(battery: Battery, opening: Conditions, closing: Operation, price: Floats) -> float:
    return (battery.end_value_per_mwh or 0) * float(np.asarray(closing.level_mwh)[-1] - battery.start_mwh)


@within_day.register
def _(battery: Battery, state: State, operation: Operation, conditions: Conditions) -> State:
    return state._replace(drawn_mwh=float(battery.drawn_mwh(operation.power_mw, conditions)[-1]))


def _cut(power_mw: float, mwh_per_mw: float, room_mwh: float, size_mwh: float) -> tuple[float, float]:
    """The energy that is moved where there is too little room, and the power that moves it."""
    moved_mwh = max(room_mwh, 0.0)
    fits = abs(power_mw) * mwh_per_mw < room_mwh + _NOISE_SHARE * size_mwh
    return moved_mwh, power_mw if fits else math.copysign(moved_mwh / mwh_per_mw, power_mw)


def _new_day(conditions: Conditions) -> Bools:
    return (
        np.zeros(len(conditions.hours), dtype=np.bool_) if conditions.new_day is None else conditions.new_day
    )
