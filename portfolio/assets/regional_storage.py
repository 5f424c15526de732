"""Stores of a whole region, in terms of the electricity that they can deliver. They are sized, not traded."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, ClassVar, Literal, NoReturn, Self

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from portfolio.assets.base import Asset, Conditions, Operation
from portfolio.assets.questions import Traits, traits
from portfolio.hydro.parts import Pairs
from portfolio.profiles import PositiveProfile, Varying, per_interval, varying
from portfolio.settings import SettingError
from portfolio.sizes import Bound, SizingTerms, end_of, opening
from uncertainty.arrays import Floats


class EnergyStore(Asset):
    """level = the level before + hours × (inflow + efficiency × charge − discharge − spill)"""

    efficiency: float | None = Field(default=None, gt=0, le=1)

    tradable: ClassVar[bool] = False

    @property
    def stores(self) -> bool:
        return True

    def _store(
        self,
        block: pyo.Block,
        hours: Sequence[float],
        charge_mw: float,
        discharge_mw: float | None,
        most_mwh: float | None,
        *,
        spills: bool,
    ) -> None:
        steps = range(len(hours))
        block.opening_mwh = opening(block)
        block.in_service, block.inflow_mw = (pyo.Param(steps, mutable=True, initialize=0) for _ in range(2))
        block.charge_mw = pyo.Var(
            steps if charge_mw else [], bounds=lambda b, t: (0, charge_mw * b.in_service[t])
        )
        block.discharge_mw = pyo.Var(
            steps, bounds=lambda b, t: (0, discharge_mw and discharge_mw * b.in_service[t])
        )
        block.spill_mw = pyo.Var(steps if spills else [], bounds=(0, None))
        block.level_mwh = pyo.Var(steps, bounds=(0, most_mwh))

        def balance(b: pyo.Block, t: int) -> Any:
            gained_mw = (self.efficiency or 0) * _at(b.charge_mw, t) - b.discharge_mw[t] - _at(b.spill_mw, t)
            return b.level_mwh[t] - _level_before(b, t) - hours[t] * gained_mw == hours[t] * b.inflow_mw[t]

        block.balance = pyo.Constraint(steps, rule=balance)
        block.power_mw = pyo.Expression(steps, rule=lambda b, t: b.discharge_mw[t] - _at(b.charge_mw, t))
        block.cost = pyo.Expression(expr=0)

    def _part(self, block: pyo.Block, limits: dict[str, Any]) -> SizingTerms:
        steps = range(len(block.level_mwh))
        part = SizingTerms(links=[(block.opening_mwh, block.level_mwh[steps[-1]])])
        for key, variables in limits.items():
            if len(variables) and (value := getattr(self, key)) is not None:
                part.limit(block, key, value, self.sizes.get(key), list(variables.values()))
        part.columns = {
            "level_mwh": list(block.level_mwh.values()),
            "lost_mw": [(1 - (self.efficiency or 1)) * _at(block.charge_mw, t) for t in steps],
            "spilled_mw": [_at(block.spill_mw, t) for t in steps],
        }
        return part

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        ones = np.ones(len(conditions.hours))
        return {
            "in_service": ones if conditions.in_service is None else conditions.in_service,
            "inflow_mw": 0 * ones,
        }

    def violation(self, planned_mw: Floats, conditions: Conditions) -> NoReturn:
        raise TypeError(f"a {self.kind} is not traded")

    def deliver(self, planned_mw: Floats, conditions: Conditions) -> NoReturn:
        raise TypeError(f"a {self.kind} is not traded")

    def cost(self, operation: Operation, hours: Floats) -> Floats:
        return 0 * hours


class Reservoir(EnergyStore):
    """A reservoir, or with pumps pumped storage. A curve has pairs of a level and a power, both as shares."""

    kind: Literal["reservoir"] = "reservoir"
    max_mwh: float = Field(ge=0)
    turbine_mw: float = Field(ge=0)
    pump_mw: float = Field(default=0.0, ge=0)
    inflow_mw: PositiveProfile = 0.0
    yearly_inflow_mwh: float | None = Field(default=None, ge=0)
    turbine_curve: Pairs = ()
    pump_curve: Pairs = ()

    sizable: ClassVar[tuple[str, ...]] = ("max_mwh", "turbine_mw", "pump_mw")

    @model_validator(mode="after")
    def _check_machines(self) -> Self:
        if self.pump_mw and self.efficiency is None:
            raise SettingError("efficiency", "is missing. Pumps need that of the round trip, like 0.8.")
        for key in ("turbine_curve", "pump_curve"):
            if curve := getattr(self, key):
                level, power = np.array(curve).T
                is_concave = len(level) > 1 and (np.diff(np.diff(power) / np.diff(level)) <= 1e-9).all()
                if not (
                    is_concave and (level[0], level[-1]) == (0, 1) and 0 <= power.min() <= power.max() <= 1
                ):
                    raise SettingError(
                        key,
                        "must run from level 0 to 1 and never bend upward, like [[0, 0.3], [0.5, "
                        "1], [1, 1]].",
                    )
        return self

    def check_ranges(self) -> None:
        for machine in ("turbine", "pump"):
            if getattr(self, f"{machine}_curve") and self.sizes.keys() & {"max_mwh", f"{machine}_mw"}:
                raise SettingError(
                    f"{machine}_curve", f"needs max_mwh and {machine}_mw as numbers, not ranges."
                )

    @property
    def varying(self) -> dict[str, Varying]:
        return varying(
            {"inflow_mw": (self.inflow_mw, "power" if self.yearly_inflow_mwh is None else "shape")}
        )

    @property
    def scaled_to(self) -> dict[str, tuple[str, float]]:
        return (
            {}
            if self.yearly_inflow_mwh is None
            else {"inflow_mw": ("yearly_inflow_mwh", self.yearly_inflow_mwh)}
        )

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        self._store(block, hours, self.pump_mw, self.turbine_mw, self.max_mwh, spills=bool(self.inflow_mw))

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        machines = {"turbine_mw": block.discharge_mw, "pump_mw": block.charge_mw}
        part, steps, block.rules = (
            self._part(block, {"max_mwh": block.level_mwh, **machines}),
            range(len(hours)),
            pyo.ConstraintList(),
        )
        if self.pump_mw and self.turbine_mw:
            shares = {key: [own[t] / getattr(self, key) for t in steps] for key, own in machines.items()}
            rows = [
                block.rules.add(sum(own[t] for own in shares.values()) <= block.in_service[t]) for t in steps
            ]
            part.turns = [
                Bound(end_of(key, self.sizes.get(key)), getattr(self, key), rows, amounts=own)
                for key, own in shares.items()
            ]
        for key, curve in (("turbine_mw", self.turbine_curve), ("pump_mw", self.pump_curve)):
            size_mw, power_mw = getattr(self, key), list(machines[key].values())
            for (low, at_low), (high, at_high) in pairwise(curve if self.max_mwh and size_mw else ()):
                slope_mw = size_mw * (at_high - at_low) / (high - low)  # at the mean of a step's two levels
                by_level_mw = [
                    slope_mw * (block.level_mwh[t] + _level_before(block, t)) / (2 * self.max_mwh)
                    for t in steps
                ]
                rows = [
                    block.rules.add(power_mw[t] - by_level_mw[t] <= size_mw * at_low - slope_mw * low)
                    for t in steps
                ]
                part.bounds.append(Bound(key, size_mw, rows, amounts=power_mw))
                part.bounds.append(
                    Bound("max_mwh", self.max_mwh, rows, amounts=[-own for own in by_level_mw])
                )
        return part

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        inflow_mw = per_interval(self.inflow_mw, "inflow_mw", conditions.profiles, len(conditions.hours))
        return super().parameters(conditions) | {"inflow_mw": inflow_mw}


class PowerToGas(EnergyStore):
    """Its gas is burnt in the capacity that the thermal plant `through` leaves free."""

    kind: Literal["power-to-gas"] = "power-to-gas"
    power_mw: float = Field(ge=0)
    efficiency: float = Field(gt=0, le=1)
    through: str
    max_mwh: float | None = Field(default=None, ge=0)

    sizable: ClassVar[tuple[str, ...]] = ("power_mw", "max_mwh")

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        if self.power_mw:
            self._store(block, hours, self.power_mw, None, self.max_mwh, spills=False)
        else:
            block.power_mw, block.cost = pyo.Expression(range(len(hours)), initialize=0), 0

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        if self.power_mw:
            return self._part(block, {"power_mw": block.charge_mw, "max_mwh": block.level_mwh})
        return _unused(block, self)


def _unused(block: pyo.Block, store: EnergyStore) -> SizingTerms:
    """A size that nothing bears on stays at its least."""
    part = SizingTerms()
    for key, size in store.sizes.items():
        part.size(block, key, size)
    return part


def _at(variables: pyo.Var, t: int) -> Any:
    """0 where a store has no such flow."""
    return variables[t] if len(variables) else 0


def _level_before(block: pyo.Block, t: int) -> Any:
    return block.level_mwh[t - 1] if t else block.opening_mwh


@traits.register
def _(reservoir: Reservoir) -> Traits:
    return Traits(can_charge=bool(reservoir.pump_mw))


@traits.register
def _(store: PowerToGas) -> Traits:
    return Traits(burns_in=store.through)
