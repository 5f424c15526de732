"""A wind farm."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field

from portfolio.assets.base import Conditions, State, Violation, first_outside
from portfolio.assets.ramping import Ramping
from portfolio.assets.renewable import Renewable
from uncertainty.arrays import Floats


class Wind(Renewable, Ramping):
    """A renewable plant whose plan may be limited in how fast it changes.

    The limit holds across midnight. A plan may always fall as fast as the wind does, so a calm day
    after a windy one still has a plan.
    """

    kind: Literal["wind"] = "wind"
    ramp_mw_per_hour: float | None = Field(default=None, gt=0)

    pool_rank: ClassVar[int] = 1

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        super().build(block, hours)
        if self.ramp_mw_per_hour is None:
            return
        steps = range(len(hours))
        block.previous_mw = pyo.Param(mutable=True, initialize=0)
        block.max_fall_mw = pyo.Param(steps, mutable=True, initialize=0)
        block.max_rise_mw = pyo.Param(steps, mutable=True, initialize=0)

        def ramp(b: pyo.Block, t: int) -> Any:
            change_mw = b.power_mw[t] - (b.power_mw[t - 1] if t else b.previous_mw)
            return -b.max_fall_mw[t], change_mw, b.max_rise_mw[t]

        block.ramp = pyo.Constraint(steps, rule=ramp)

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        values = super().parameters(conditions)
        if self.ramp_mw_per_hour is None:
            return values
        previous_mw, fall_mw, rise_mw = self._ramp_limits(self.ramp_mw_per_hour, conditions)
        return values | {"previous_mw": previous_mw, "max_fall_mw": fall_mw, "max_rise_mw": rise_mw}

    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        found = super().violation(planned_mw, conditions)
        if found or self.ramp_mw_per_hour is None:
            return found
        previous_mw, fall_mw, rise_mw = self._ramp_limits(self.ramp_mw_per_hour, conditions)
        change_mw = np.diff(planned_mw, prepend=previous_mw)
        t = first_outside(change_mw, -fall_mw, rise_mw, self.capacity_mw)
        if t is None:
            return None
        limit = f"ramp_mw_per_hour = {self.ramp_mw_per_hour:g}"
        return Violation(t, f"a change of {change_mw[t]:g} MW in {conditions.hours[t]:g} h breaks {limit}")

    @property
    def has_ramp_limit(self) -> bool:
        return self.ramp_mw_per_hour is not None

    def ramps_from_mw(self, state: State) -> float | None:
        return state.planned_mw

    def as_delivered(self) -> Self:
        return self.model_copy(update={"ramp_mw_per_hour": None})

    def _ramp_limits(self, ramp_mw_per_hour: float, conditions: Conditions) -> tuple[float, Floats, Floats]:
        """The power before the horizon, and how far the plan may fall and rise into each interval."""
        rise_mw = ramp_mw_per_hour * conditions.hours
        previous_mw = self.ramps_from_mw(conditions.state)
        if previous_mw is None:  # nothing came before, so the first interval is free
            previous_mw, rise_mw[0] = 0.0, self.capacity_mw
        if conditions.available_mw is None:  # any fall may be the wind's own
            return previous_mw, np.full_like(rise_mw, self.capacity_mw), rise_mw
        lull_mw = -np.diff(conditions.available_mw, prepend=previous_mw)
        return previous_mw, np.maximum(rise_mw, lull_mw), rise_mw
