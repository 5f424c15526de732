"""A plant that burns fuel."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field

from portfolio.assets.base import YEAR_HOURS, Asset, Conditions, Operation, State, Violation, first_outside
from portfolio.assets.questions import HEDGE_BY_CONTRACT, Traits, default_offer, traits
from portfolio.assets.ramping import Ramping
from portfolio.bid_curve import Curve
from portfolio.sizes import Bound, SizingTerms, opening
from portfolio.solver.infeasibility import mark
from uncertainty.arrays import Floats


class Thermal(Asset, Ramping):
    """It runs anywhere from 0 to its capacity. A horizon has its share of the year's fuel."""

    kind: Literal["thermal"] = "thermal"
    fuel: Literal["fossil", "biomass"]
    capacity_mw: float = Field(ge=0)
    cost_per_mwh: float = 0.0
    ramp_share_per_hour: float | None = Field(default=None, gt=0)
    max_yearly_mwh: float | None = Field(default=None, ge=0)

    sizable: ClassVar[tuple[str, ...]] = ("capacity_mw",)

    @property
    def limits_mw(self) -> tuple[float, float]:
        return 0.0, self.capacity_mw

    @property
    def has_ramp_limit(self) -> bool:
        return self.ramp_share_per_hour is not None

    def ramps_from_mw(self, state: State) -> float | None:
        return state.delivered_mw

    def limit_mw(self, conditions: Conditions) -> Floats:
        share = conditions.in_service
        return np.full(len(conditions.hours), self.capacity_mw) if share is None else self.capacity_mw * share

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        steps = range(len(hours))
        block.limit_mw = pyo.Param(steps, mutable=True, initialize=0)
        block.power_mw = pyo.Var(steps, bounds=lambda b, t: (0, b.limit_mw[t]))
        mark(block, "capacity_mw", "upper", block.power_mw)
        energy_mwh = sum(hours[t] * block.power_mw[t] for t in steps)
        block.cost = pyo.Expression(expr=self.cost_per_mwh * energy_mwh)
        if self.max_yearly_mwh is not None:
            block.fuel = pyo.Constraint(expr=energy_mwh <= self._fuel_mwh(sum(hours)))
            mark(block, "max_yearly_mwh", "upper", {steps[-1]: block.fuel})
        if self.ramp_share_per_hour is not None:
            block.previous_mw = opening(block)
            block.max_fall_mw, block.max_rise_mw = (
                pyo.Param(steps, mutable=True, initialize=0) for _ in range(2)
            )
            block.ramp = pyo.Constraint(
                steps, rule=lambda b, t: (-b.max_fall_mw[t], _change_mw(b, t), b.max_rise_mw[t])
            )
            mark(block, "ramp_share_per_hour", "both", block.ramp)

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        part, power_mw, size = SizingTerms(), list(block.power_mw.values()), self.sizes.get("capacity_mw")
        chosen = part.limit(block, "capacity_mw", self.capacity_mw, size, power_mw)
        block.running_limit_mw = [
            own * (chosen / size.most if size else 1) for own in block.limit_mw.values()
        ]
        if self.fuel == "fossil":
            part.columns["fossil_mw"] = power_mw
        if self.max_yearly_mwh is not None:
            part.totals.append(block.fuel)
            part.bounds.append(Bound("max_yearly_mwh", self.max_yearly_mwh, [block.fuel]))
        if self.ramp_share_per_hour is not None:
            part.links.append((block.previous_mw, power_mw[-1]))
            if size is None:
                part.bounds.append(Bound("capacity_mw", self.capacity_mw, list(block.ramp.values()), (1, -1)))
                part.bounds.append(
                    Bound("ramp_share_per_hour", self.ramp_share_per_hour, list(block.ramp.values()), (1, -1))
                )
                return part
            block.ramp.deactivate()
            block.sized_ramp = pyo.ConstraintList()
            for t in range(len(hours)):
                block.sized_ramp.add(_change_mw(block, t) <= block.max_rise_mw[t] / size.most * chosen)
                block.sized_ramp.add(-_change_mw(block, t) <= block.max_fall_mw[t] / size.most * chosen)
        return part

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        values: dict[str, ArrayLike] = {"limit_mw": self.limit_mw(conditions)}
        if self.ramp_share_per_hour is None:
            return values
        previous_mw, fall_mw, rise_mw = self._ramp_limits(conditions)
        return values | {"previous_mw": previous_mw, "max_fall_mw": fall_mw, "max_rise_mw": rise_mw}

    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        possible_mw = self.deliver(planned_mw, conditions).power_mw
        t = first_outside(planned_mw, possible_mw, possible_mw, self.capacity_mw)
        if t is None:
            return None
        return Violation(t, f"its capacity, ramp and fuel allow {possible_mw[t]:g} MW, not {planned_mw[t]:g}")

    def deliver(self, planned_mw: Floats, conditions: Conditions) -> Operation:
        """The plan, as far as the ramp, the power in service and the fuel allow."""
        power_mw, fall_mw, rise_mw = self._ramp_limits(conditions)
        limit_mw, left_mwh, found = (
            self.limit_mw(conditions),
            self._fuel_mwh(float(conditions.hours.sum())),
            [],
        )
        for t, hours in enumerate(conditions.hours.tolist()):
            wanted_mw = min(max(planned_mw[t], power_mw - fall_mw[t], 0), power_mw + rise_mw[t], limit_mw[t])
            power_mw = min(
                wanted_mw,
                _fuelled_mw(left_mwh + 1e-9 * self.capacity_mw, conditions.hours[t:], fall_mw[t + 1 :]),
            )
            left_mwh -= power_mw * hours
            found.append(power_mw)
        return Operation(np.array(found, dtype=np.float64))

    def cost(self, operation: Operation, hours: Floats) -> Floats:
        return self.cost_per_mwh * hours * operation.power_mw

    def _fuel_mwh(self, hours: float) -> float:
        return np.inf if self.max_yearly_mwh is None else self.max_yearly_mwh * hours / YEAR_HOURS

    def _ramp_limits(self, conditions: Conditions) -> tuple[float, Floats, Floats]:
        """The power before the horizon, and how far it may fall and rise.

        An outage acts at once, and so does a lack of the fuel for ramping down.
        """
        share = np.inf if self.ramp_share_per_hour is None else self.ramp_share_per_hour
        rise_mw = self.capacity_mw * np.minimum(share * conditions.hours, 1)
        if (previous_mw := self.ramps_from_mw(conditions.state)) is None:  # the first interval is free
            previous_mw, rise_mw[0] = 0.0, self.capacity_mw
        fall_mw = np.maximum(rise_mw, self.capacity_mw - self.limit_mw(conditions))
        fuelled_mw = _fuelled_mw(self._fuel_mwh(float(conditions.hours.sum())), conditions.hours, fall_mw[1:])
        fall_mw[0] = max(fall_mw[0], previous_mw - fuelled_mw)
        return previous_mw, fall_mw, rise_mw


@traits.register
def _(plant: Thermal) -> Traits:
    return Traits(technology=plant.fuel, burns_gas=True, hedge_note=HEDGE_BY_CONTRACT)


@default_offer.register
def _(plant: Thermal, conditions: Conditions, fee_per_mwh: float) -> Curve | None:
    if plant.has_ramp_limit or plant.max_yearly_mwh is not None:
        return None
    return Curve.steps([plant.cost_per_mwh + fee_per_mwh], plant.limit_mw(conditions)[:, None] * [0, 1])


def _change_mw(block: pyo.Block, t: int) -> Any:
    return block.power_mw[t] - (block.power_mw[t - 1] if t else block.previous_mw)


def _fuelled_mw(fuel_mwh: float, hours: Floats, fall_mw: Floats) -> float:
    """The most power from which the fuel lasts for the ramp down."""
    if fuel_mwh == np.inf:
        return np.inf
    fallen_mw = np.append(0, fall_mw.cumsum())
    return max(float(((fuel_mwh + (hours * fallen_mw).cumsum()) / hours.cumsum()).min()), 0.0)
