"""A wind farm."""

from collections.abc import Sequence
from typing import ClassVar, Literal, Self

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field

from portfolio.assets.base import Conditions, State, Violation, first_outside
from portfolio.assets.ramping import Ramping, RampLimits, add_ramp
from portfolio.assets.renewable import Renewable
from portfolio.solver.parameters import parameter
from uncertainty.arrays import Floats


class Wind(Renewable, Ramping):
    """A wind farm: 0 ≤ power ≤ available, with an optional ramp limit on its plan.

    Parameters
    ----------
    kind : "wind"
    capacity_mw : float
        The installed power. In a sizing it may be a range, like [0, 50].
    cost_per_mwh : float, default 0
        The cost of production.
    subsidy_per_mwh : float, default 0
        A subsidy, which lowers the marginal cost.
    subsidy_at_negative_prices : bool, default True
        If false, the subsidy lapses in each interval with a negative day-ahead price.
    subsidy_on : {"production", "feed-in"}, default "production"
        With "feed-in", it is paid only on what leaves the plant's site as it is produced.
    actual : str
        The name of the series of the plant's capacity factors.
    reference : str, optional
        Another series to plan from, such as the region's. By default `actual`.
    full_load_hours : float, optional
        For a sizing: the yearly output per MW, in hours, to which `actual` is scaled.
    ramp_mw_per_hour : float, optional
        How fast the plan may change, also across midnight. A plan may always fall as fast as the wind does,
        so a calm day after a windy one still has a plan.

    Examples
    --------
    >>> import wattfolio
    >>> import numpy as np
    >>> farm = wattfolio.Wind(capacity_mw=30, actual="wind", ramp_mw_per_hour=5)
    >>> conditions = wattfolio.Conditions(np.ones(2), wattfolio.State(planned_mw=0))
    >>> farm.violation(np.array([5.0, 12.0]), conditions).complaint
    'a change of 7 MW in 1 h breaks ramp_mw_per_hour = 5'
    """

    kind: Literal["wind"] = "wind"
    ramp_mw_per_hour: float | None = Field(default=None, gt=0)

    pool_rank: ClassVar[int] = 1

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        super().build(block, hours)
        if self.ramp_mw_per_hour is not None:
            block.previous_mw = parameter()
            add_ramp(block, range(len(hours)))

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        values = super().parameters(conditions)
        if self.ramp_mw_per_hour is None:
            return values
        return values | self._ramp_limits(self.ramp_mw_per_hour, conditions)._asdict()

    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        violation = super().violation(planned_mw, conditions)
        if violation or self.ramp_mw_per_hour is None:
            return violation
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

    def _ramp_limits(self, ramp_mw_per_hour: float, conditions: Conditions) -> RampLimits:
        """The ramp's limits, with a fall allowed wherever the available output falls faster."""
        rise_mw = ramp_mw_per_hour * conditions.hours
        previous_mw = self.ramps_from_mw(conditions.state)
        if previous_mw is None:  # nothing came before, so the first interval is free
            previous_mw, rise_mw[0] = 0.0, self.capacity_mw
        if conditions.available_mw is None:  # any fall may be the wind's own
            return RampLimits(previous_mw, np.full_like(rise_mw, self.capacity_mw), rise_mw)
        lull_mw = -np.diff(conditions.available_mw, prepend=previous_mw)
        return RampLimits(previous_mw, np.maximum(rise_mw, lull_mw), rise_mw)
