"""Consumption that must be served."""

from collections.abc import Mapping, Sequence
from typing import Literal

import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field

from portfolio.assets.base import Asset, Conditions, Operation, Violation, first_outside
from portfolio.assets.questions import HEDGE_BY_CONTRACT, Traits, traits
from portfolio.profiles import PositiveProfile, Varying, per_interval, varying
from portfolio.settings import LARGEST
from portfolio.sizes import SizingTerms
from portfolio.solver.infeasibility import mark
from portfolio.solver.parameters import parameter
from uncertainty.arrays import Floats


class Load(Asset):
    """Own consumption, which must be served. What the portfolio does not produce of it is bought.

    Parameters
    ----------
    kind : "load"
    load_mw : float, sequence of float, or str
        The power drawn: one number, twelve from January on, or the name of a series.
    yearly_mwh : float, optional
        For a sizing: the yearly consumption, to which `load_mw` is scaled as a shape.

    Examples
    --------
    A load draws its power whatever was planned.

    >>> import wattfolio
    >>> import numpy as np
    >>> conditions = wattfolio.Conditions(np.ones(2), wattfolio.State())
    >>> wattfolio.Load(load_mw=4).deliver(np.zeros(2), conditions).power_mw.tolist()
    [-4.0, -4.0]
    """

    kind: Literal["load"] = "load"
    load_mw: PositiveProfile
    yearly_mwh: float | None = Field(default=None, gt=0)

    @property
    def varying(self) -> dict[str, Varying]:
        return varying({"load_mw": (self.load_mw, "power" if self.yearly_mwh is None else "shape")})

    @property
    def scaled_to(self) -> dict[str, tuple[str, float]]:
        return {} if self.yearly_mwh is None else {"load_mw": ("yearly_mwh", self.yearly_mwh)}

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        return SizingTerms()

    @property
    def limits_mw(self) -> tuple[float, float]:
        return -LARGEST, 0.0

    def drawn_mw(self, conditions: Conditions) -> Floats:
        """The consumption in each interval, as a positive number, after outages."""
        share = 1.0 if conditions.in_service is None else conditions.in_service
        return share * per_interval(self.load_mw, "load_mw", conditions.profiles, len(conditions.hours))

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        steps = range(len(hours))
        block.load_mw = parameter(steps)
        block.power_mw = pyo.Var(steps, bounds=lambda b, t: (-b.load_mw[t], -b.load_mw[t]))
        block.cost = pyo.Expression(expr=0)
        mark(block, "load_mw", "upper", block.power_mw)

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        return {"load_mw": self.drawn_mw(conditions)}

    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        t = first_outside(planned_mw, *self.limits_mw)
        return None if t is None else Violation(t, f"{planned_mw[t]:g} MW is a sale, and a load buys")

    def deliver(self, planned_mw: Floats, conditions: Conditions) -> Operation:
        return Operation(-self.drawn_mw(conditions))

    def cost(self, operation: Operation, hours: Floats) -> Floats:
        return 0 * hours


def loads_among(assets: Mapping[str, Asset]) -> dict[str, Load]:
    """The assets that draw what they need, whatever was planned."""
    return {name: asset for name, asset in assets.items() if isinstance(asset, Load)}


@traits.answer_for(Load)
def _(load: Load) -> Traits:
    return Traits(hedge_note=HEDGE_BY_CONTRACT)
