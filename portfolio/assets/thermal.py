"""A plant that burns fuel."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field

from portfolio.assets.base import YEAR_HOURS, Asset, Conditions, Operation, State, Violation, first_outside
from portfolio.assets.questions import HEDGE_BY_CONTRACT, Traits, default_offer, traits
from portfolio.assets.ramping import Ramping, RampLimits, add_ramp, ramp_mw
from portfolio.bid_curve import Curve
from portfolio.sizes import Bound, SizingTerms, opening
from portfolio.solver.infeasibility import mark
from portfolio.solver.parameters import parameter
from uncertainty.arrays import Floats


class Thermal(Asset, Ramping):
    """A fuel-burning plant that runs anywhere from 0 to its capacity.

    Parameters
    ----------
    kind : "thermal"
    fuel : {"fossil", "biomass"}
        In a sizing, fossil output counts against a renewable supply.
    capacity_mw : float
        The installed power. In a sizing it may be a range, like [0, 50].
    cost_per_mwh : float, default 0
        The cost of fuel and emissions.
    ramp_share_per_hour : float, optional
        How fast its power may change, as a share of the capacity.
    max_yearly_mwh : float, optional
        The yearly output that its fuel allows. A horizon has the share hours / 8760 of it.

    Examples
    --------
    From standstill, it gains 4 MW an hour.

    >>> import wattfolio
    >>> import numpy as np
    >>> plant = wattfolio.Thermal(fuel="fossil", capacity_mw=10, ramp_share_per_hour=0.4)
    >>> conditions = wattfolio.Conditions(np.ones(3), wattfolio.State(delivered_mw=0))
    >>> plant.deliver(np.full(3, 10.0), conditions).power_mw.tolist()
    [4.0, 8.0, 10.0]
    """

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
    def is_free(self) -> bool:
        """Whether no interval bears on another: it has no limit on its ramp or its fuel."""
        return self.ramp_share_per_hour is None and self.max_yearly_mwh is None

    def limit_mw(self, conditions: Conditions) -> Floats:
        """Its power in service in each interval."""
        return conditions.derated_mw(self.capacity_mw)

    @property
    def has_ramp_limit(self) -> bool:
        return self.ramp_share_per_hour is not None

    def ramps_from_mw(self, state: State) -> float | None:
        return state.delivered_mw

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        steps = range(len(hours))
        block.limit_mw = parameter(steps)
        block.power_mw = pyo.Var(steps, bounds=lambda b, t: (0, b.limit_mw[t]))
        mark(block, "capacity_mw", "upper", block.power_mw)
        energy_mwh = sum(hours[t] * block.power_mw[t] for t in steps)
        block.cost = pyo.Expression(expr=self.cost_per_mwh * energy_mwh)
        if self.max_yearly_mwh is not None:
            block.fuel = pyo.Constraint(expr=energy_mwh <= self._fuel_mwh(sum(hours)))
            mark(block, "max_yearly_mwh", "upper", {steps[-1]: block.fuel})
        if self.ramp_share_per_hour is not None:
            block.previous_mw = opening(block)
            add_ramp(block, steps)
            mark(block, "ramp_share_per_hour", "both", block.ramp)

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        terms, power_mw = SizingTerms(), list(block.power_mw.values())
        size = self.sizes.get("capacity_mw")
        capacity_mw = terms.limit(block, "capacity_mw", self.capacity_mw, size, power_mw)
        built_share = capacity_mw / size.most if size else 1
        block.running_limit_mw = [limit_mw * built_share for limit_mw in block.limit_mw.values()]
        if self.fuel == "fossil":
            terms.columns["fossil_mw"] = power_mw
        if self.max_yearly_mwh is not None:
            terms.totals.append(block.fuel)
            terms.bounds.append(Bound("max_yearly_mwh", self.max_yearly_mwh, [block.fuel]))
        if self.ramp_share_per_hour is None:
            return terms
        terms.links.append((block.previous_mw, power_mw[-1]))
        if size is None:
            for key in ("capacity_mw", "ramp_share_per_hour"):
                terms.bounds.append(Bound(key, getattr(self, key), list(block.ramp.values()), (1, -1)))
        else:
            block.ramp.deactivate()
            block.sized_ramp = pyo.ConstraintList()
            for t in range(len(hours)):
                block.sized_ramp.add(ramp_mw(block, t) <= block.max_rise_mw[t] / size.most * capacity_mw)
                block.sized_ramp.add(-ramp_mw(block, t) <= block.max_fall_mw[t] / size.most * capacity_mw)
        return terms

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        values: dict[str, ArrayLike] = {"limit_mw": self.limit_mw(conditions)}
        return values | self._ramp_limits(conditions)._asdict() if self.has_ramp_limit else values

    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        possible_mw = self.deliver(planned_mw, conditions).power_mw
        t = first_outside(planned_mw, possible_mw, possible_mw, self.capacity_mw)
        if t is None:
            return None
        return Violation(t, f"its capacity, ramp and fuel allow {possible_mw[t]:g} MW, not {planned_mw[t]:g}")

    def deliver(self, planned_mw: Floats, conditions: Conditions) -> Operation:
        """The plan, as far as the ramp, the power in service and the fuel allow."""
        power_mw, fall_mw, rise_mw = self._ramp_limits(conditions)
        limit_mw = self.limit_mw(conditions)
        fuel_mwh = self._fuel_mwh(float(conditions.hours.sum()))
        noise_mwh = 1e-9 * self.capacity_mw
        delivered_mw = []
        for t, hours in enumerate(conditions.hours.tolist()):
            wanted_mw = min(max(planned_mw[t], power_mw - fall_mw[t], 0), power_mw + rise_mw[t], limit_mw[t])
            fuelled_mw = _fuelled_mw(fuel_mwh + noise_mwh, conditions.hours[t:], fall_mw[t + 1 :])
            power_mw = min(wanted_mw, fuelled_mw)
            fuel_mwh -= power_mw * hours
            delivered_mw.append(power_mw)
        return Operation(np.array(delivered_mw, dtype=np.float64))

    def cost(self, operation: Operation, hours: Floats) -> Floats:
        return self.cost_per_mwh * hours * operation.power_mw

    def _fuel_mwh(self, hours: float) -> float:
        """A horizon's share of the year's fuel, as the energy that it can generate."""
        return np.inf if self.max_yearly_mwh is None else self.max_yearly_mwh * hours / YEAR_HOURS

    def _ramp_limits(self, conditions: Conditions) -> RampLimits:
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
        return RampLimits(previous_mw, fall_mw, rise_mw)


@traits.answer_for(Thermal)
def _(plant: Thermal) -> Traits:
    return Traits(technology=plant.fuel, burns_gas=True, hedge_note=HEDGE_BY_CONTRACT)


@default_offer.answer_for(Thermal)
def _(plant: Thermal, conditions: Conditions, fee_per_mwh: float) -> Curve | None:
    """A plant that nothing else binds does best to sell all that it can above its cost."""
    if not plant.is_free:
        return None
    return Curve.steps([plant.cost_per_mwh + fee_per_mwh], plant.limit_mw(conditions)[:, None] * [0, 1])


def _fuelled_mw(fuel_mwh: float, hours: Floats, fall_mw: Floats) -> float:
    """The highest power from which the fuel lasts for the ramp down."""
    if fuel_mwh == np.inf:
        return np.inf
    fallen_mw = np.append(0, fall_mw.cumsum())
    return max(float(((fuel_mwh + (hours * fallen_mw).cumsum()) / hours.cumsum()).min()), 0.0)
