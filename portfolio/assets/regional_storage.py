"""Stores of a whole region, in terms of the electricity that they can deliver. They are sized, not traded."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, ClassVar, Literal, NoReturn, Self

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from portfolio.assets.base import Asset, Conditions, Operation
from portfolio.assets.blocks import level_before
from portfolio.assets.questions import Traits, traits
from portfolio.hydro.parts import Pairs
from portfolio.profiles import PositiveProfile, Varying, per_interval, varying
from portfolio.settings import SettingError
from portfolio.sizes import Bound, SizingTerms, end_of, opening
from portfolio.solver.parameters import add_parameters
from uncertainty.arrays import Floats


class EnergyStore(Asset):
    """A store: level = the level before + hours × (inflow + efficiency × charge − discharge − spill)."""

    efficiency: float | None = Field(default=None, gt=0, le=1)

    tradable: ClassVar[bool] = False

    @property
    def stores(self) -> bool:
        return True

    def _build_store(
        self,
        block: pyo.Block,
        hours: Sequence[float],
        charge_mw: float,
        discharge_mw: float | None,
        max_mwh: float | None,
        *,
        spills: bool,
    ) -> None:
        """States a store with these limits, where None is no limit."""
        steps = range(len(hours))
        block.opening_mwh = opening(block)
        add_parameters(block, ["in_service", "inflow_mw"], steps)
        charging_steps = steps if charge_mw else []
        block.charge_mw = pyo.Var(charging_steps, bounds=lambda b, t: (0, charge_mw * b.in_service[t]))
        block.discharge_mw = pyo.Var(
            steps, bounds=lambda b, t: (0, None if discharge_mw is None else discharge_mw * b.in_service[t])
        )
        block.spill_mw = pyo.Var(steps if spills else [], bounds=(0, None))
        block.level_mwh = pyo.Var(steps, bounds=(0, max_mwh))

        @block.Constraint(steps)
        def energy_balance(b: pyo.Block, t: int) -> Any:
            gained_mw = (self.efficiency or 0) * _at(b.charge_mw, t) - b.discharge_mw[t] - _at(b.spill_mw, t)
            return b.level_mwh[t] - level_before(b, t) - hours[t] * gained_mw == hours[t] * b.inflow_mw[t]

        block.power_mw = pyo.Expression(steps, rule=lambda b, t: b.discharge_mw[t] - _at(b.charge_mw, t))
        block.cost = pyo.Expression(expr=0)

    def _sizing_terms(self, block: pyo.Block, limits: dict[str, Any]) -> SizingTerms:
        """The store's terms in a sizing. `limits` has the variables that each sizable key bounds."""
        steps = range(len(block.level_mwh))
        terms = SizingTerms(links=[(block.opening_mwh, block.level_mwh[steps[-1]])])
        for key, variables in limits.items():
            if len(variables) and (value := getattr(self, key)) is not None:
                terms.limit(block, key, value, self.sizes.get(key), list(variables.values()))
        terms.columns = {
            "level_mwh": list(block.level_mwh.values()),
            "lost_mw": [(1 - (self.efficiency or 1)) * _at(block.charge_mw, t) for t in steps],
            "spilled_mw": [_at(block.spill_mw, t) for t in steps],
        }
        return terms

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        return {"in_service": conditions.derated_mw(1.0), "inflow_mw": np.zeros(len(conditions.hours))}

    def violation(self, planned_mw: Floats, conditions: Conditions) -> NoReturn:
        raise TypeError(f"a {self.kind} is not traded")

    def deliver(self, planned_mw: Floats, conditions: Conditions) -> NoReturn:
        raise TypeError(f"a {self.kind} is not traded")

    def cost(self, operation: Operation, hours: Floats) -> Floats:
        return 0 * hours


class Reservoir(EnergyStore):
    """A region's reservoirs, or with pumps its pumped storage, as one store. It is sized, not traded.

    Energy counts as the electricity that it can deliver. In a sizing, `max_mwh`, `turbine_mw` and `pump_mw`
    may be ranges, like [0, 50].

    Parameters
    ----------
    kind : "reservoir"
    max_mwh : float
        The storage capacity.
    turbine_mw : float
        The limit on generation.
    pump_mw : float, default 0
        The limit on pumping.
    efficiency : float, optional
        That of the round trip, in (0, 1]. Pumps need it.
    inflow_mw : float, sequence of float, or str, default 0
        The natural inflow: one number, twelve from January on, or the name of a series.
    yearly_inflow_mwh : float, optional
        The yearly inflow, to which `inflow_mw` is scaled as a shape.
    turbine_curve, pump_curve : sequence of pairs, default ()
        How the power limit depends on the level: pairs of a level and a power, both as shares. A curve is
        concave, runs from level 0 to 1, and needs fixed sizes.

    Examples
    --------
    >>> import wattfolio
    >>> store = wattfolio.Reservoir(max_mwh=[0, 800], turbine_mw=100, pump_mw=80, efficiency=0.8)
    >>> list(store.sizes), store.max_mwh
    (['max_mwh'], 800.0)
    """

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
            if (curve := getattr(self, key)) and not _is_power_curve(curve):
                complaint = "must run from level 0 to 1 and never bend upward"
                raise SettingError(key, f"{complaint}, like [[0, 0.3], [0.5, 1], [1, 1]].")
        return self

    def check_ranges(self) -> None:
        for curve, size in (("turbine_curve", "turbine_mw"), ("pump_curve", "pump_mw")):
            if getattr(self, curve) and self.sizes.keys() & {"max_mwh", size}:
                raise SettingError(curve, f"needs max_mwh and {size} as numbers, not ranges.")

    @property
    def varying(self) -> dict[str, Varying]:
        is_shape = self.yearly_inflow_mwh is not None
        return varying({"inflow_mw": (self.inflow_mw, "shape" if is_shape else "power")})

    @property
    def scaled_to(self) -> dict[str, tuple[str, float]]:
        yearly_mwh = self.yearly_inflow_mwh
        return {} if yearly_mwh is None else {"inflow_mw": ("yearly_inflow_mwh", yearly_mwh)}

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        spills = bool(self.inflow_mw)
        self._build_store(block, hours, self.pump_mw, self.turbine_mw, self.max_mwh, spills=spills)

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        """Turbines and pumps take turns: discharge / turbine_mw + charge / pump_mw ≤ the share in service.

        Each segment of a curve limits its machine's power, at the mean of a step's two levels.
        """
        machines = {"turbine_mw": block.discharge_mw, "pump_mw": block.charge_mw}
        terms = self._sizing_terms(block, {"max_mwh": block.level_mwh, **machines})
        steps = range(len(hours))
        block.rules = pyo.ConstraintList()
        if self.pump_mw and self.turbine_mw:
            shares = {key: [mw[t] / getattr(self, key) for t in steps] for key, mw in machines.items()}
            running = [sum(share[t] for share in shares.values()) for t in steps]
            rows = [block.rules.add(running[t] <= block.in_service[t]) for t in steps]
            for key, share in shares.items():
                name = end_of(key, self.sizes.get(key))
                terms.turns.append(Bound(name, getattr(self, key), rows, amounts=share))
        for key, curve in (("turbine_mw", self.turbine_curve), ("pump_mw", self.pump_curve)):
            size_mw, power_mw = getattr(self, key), list(machines[key].values())
            if not (curve and self.max_mwh and size_mw):
                continue
            both_ends_mwh = [block.level_mwh[t] + level_before(block, t) for t in steps]
            for (low, at_low), (high, at_high) in pairwise(curve):
                slope_mw = size_mw * (at_high - at_low) / (high - low)
                intercept_mw = size_mw * at_low - slope_mw * low
                by_level_mw = [slope_mw * mwh / (2 * self.max_mwh) for mwh in both_ends_mwh]
                rows = [block.rules.add(power_mw[t] - by_level_mw[t] <= intercept_mw) for t in steps]
                terms.bounds.append(Bound(key, size_mw, rows, amounts=power_mw))
                terms.bounds.append(Bound("max_mwh", self.max_mwh, rows, amounts=[-mw for mw in by_level_mw]))
        return terms

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        inflow_mw = per_interval(self.inflow_mw, "inflow_mw", conditions.profiles, len(conditions.hours))
        return super().parameters(conditions) | {"inflow_mw": inflow_mw}


class PowerToGas(EnergyStore):
    """A store of gas that is made from power and burnt in a thermal plant. It is sized, not traded.

    Parameters
    ----------
    kind : "power-to-gas"
    power_mw : float
        The limit on the power that it draws. In a sizing it may be a range, like [0, 50].
    efficiency : float
        That of the round trip from power to power, in (0, 1].
    through : str
        The name of the thermal plant in whose free capacity the gas is burnt.
    max_mwh : float, optional
        The storage capacity, as the electricity that it can deliver. It may be a range. By default unlimited.

    Examples
    --------
    >>> import wattfolio
    >>> store = wattfolio.PowerToGas(power_mw=[0, 50], efficiency=0.35, through="gas")
    >>> list(store.sizes), store.power_mw, store.tradable
    (['power_mw'], 50.0, False)
    """

    kind: Literal["power-to-gas"] = "power-to-gas"
    power_mw: float = Field(ge=0)
    efficiency: float = Field(gt=0, le=1)
    through: str
    max_mwh: float | None = Field(default=None, ge=0)

    sizable: ClassVar[tuple[str, ...]] = ("power_mw", "max_mwh")

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        if self.power_mw:
            self._build_store(block, hours, self.power_mw, None, self.max_mwh, spills=False)
        else:
            block.power_mw, block.cost = pyo.Expression(range(len(hours)), initialize=0), 0

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        if self.power_mw:
            return self._sizing_terms(block, {"power_mw": block.charge_mw, "max_mwh": block.level_mwh})
        terms = SizingTerms()
        for key, size in self.sizes.items():  # nothing bears on it, so it stays at its lower end
            terms.size(block, key, size)
        return terms


def _is_power_curve(curve: Pairs) -> bool:
    """Whether a curve is concave, runs from level 0 to 1, and keeps its power between 0 and 1."""
    level, power = np.array(curve).T
    is_concave = len(level) > 1 and (np.diff(np.diff(power) / np.diff(level)) <= 1e-9).all()
    return bool(is_concave and (level[0], level[-1]) == (0, 1) and 0 <= power.min() <= power.max() <= 1)


def _at(variables: pyo.Var, t: int) -> Any:
    """A flow in interval t, or 0 where the store has no such flow."""
    return variables[t] if len(variables) else 0


@traits.answer_for(Reservoir)
def _(reservoir: Reservoir) -> Traits:
    return Traits(can_charge=bool(reservoir.pump_mw))


@traits.answer_for(PowerToGas)
def _(store: PowerToGas) -> Traits:
    return Traits(burns_in=store.through)
