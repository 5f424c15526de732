"""A plant that can run anywhere between standstill and what the weather allows."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pydantic import Field

from portfolio.assets.base import YEAR_HOURS, Asset, Conditions, Operation, Violation, first_outside
from portfolio.assets.questions import default_offer, hedgeable_output
from portfolio.bid_curve import JUST_ABOVE, Curve
from portfolio.sizes import SizingTerms
from portfolio.solver.parameters import parameter
from uncertainty.arrays import Floats


class Renewable(Asset):
    """A plant that follows the weather: 0 ≤ power ≤ available, at a cost per MWh.

    `actual` names the plant's series of capacity factors. `reference` may name another, such as
    the region's, from which to plan. `Wind` documents each field.
    """

    capacity_mw: float = Field(ge=0)
    cost_per_mwh: float = 0.0
    subsidy_per_mwh: float = Field(default=0.0, ge=0)
    subsidy_at_negative_prices: bool = True
    subsidy_on: Literal["production", "feed-in"] = "production"
    actual: str
    reference: str | None = None
    full_load_hours: float | None = Field(default=None, gt=0, le=YEAR_HOURS)

    sizable: ClassVar[tuple[str, ...]] = ("capacity_mw",)
    pool_rank: ClassVar[int]
    """When plants meet a pooled plan together, the lowest rank delivers first."""

    @property
    def marginal_cost_per_mwh(self) -> float:
        """cost − subsidy: the marginal cost while the subsidy is paid."""
        return self.cost_per_mwh - self.subsidy_per_mwh

    def lowest_price(self, fee_per_mwh: float) -> float:
        """The price from which a sale pays: just above the marginal cost plus the fee.

        At a cost of 10 and a subsidy of 30 that is −20, or 0 if the subsidy lapses at negative prices.
        """
        lowest = self.marginal_cost_per_mwh + fee_per_mwh + JUST_ABOVE
        if self._subsidy_lapses and lowest < 0:
            lowest = min(self.cost_per_mwh + fee_per_mwh + JUST_ABOVE, 0.0)
        return round(lowest, 9)

    def lowest_supply_price(self, buying_fee_per_mwh: float) -> float:
        """The lowest price at which it pays to run for the plant's own site, which would buy with this fee.

        At a cost of 5 and a fee of 50 that is −45. A subsidy on feed-in is not earned on that power.
        """
        if self.subsidy_on == "feed-in":
            return round(self.cost_per_mwh - buying_fee_per_mwh + JUST_ABOVE, 9)
        return self.lowest_price(-buying_fee_per_mwh)

    def break_even_price(self, fee_per_mwh: float, used_share: Floats, import_fee_per_mwh: float) -> Floats:
        """`lowest_price` of a plant on feed-in, whose site uses a share of its output.

        That share earns no subsidy, and saves the fees on a purchase. At a cost of 10 and a subsidy of 30,
        a plant of which half is used runs from −5.
        """
        saved = used_share * (import_fee_per_mwh + 2 * fee_per_mwh)
        unsubsidised = self.cost_per_mwh + fee_per_mwh + JUST_ABOVE - saved
        price = unsubsidised - (1 - used_share) * self.subsidy_per_mwh
        if self._subsidy_lapses:
            price = np.where(price < 0, np.minimum(unsubsidised, 0.0), price)
        return np.maximum(price.round(9), self.lowest_price(fee_per_mwh))

    @property
    def limits_mw(self) -> tuple[float, float]:
        return 0.0, self.capacity_mw

    @property
    def _subsidy_lapses(self) -> bool:
        return self.subsidy_per_mwh > 0 and not self.subsidy_at_negative_prices

    def build(self, block: pyo.Block, hours: Sequence[float]) -> None:
        steps = range(len(hours))
        block.available_mw = parameter(steps)
        block.power_mw = pyo.Var(steps, bounds=lambda b, t: (0, b.available_mw[t]))
        lost: Any = [0] * len(hours)
        if self._subsidy_lapses:
            lost = block.lost_subsidy = parameter(steps)
        block.subsidy_per_mwh = [self.subsidy_per_mwh - lost[t] for t in steps]
        costs = ((self.marginal_cost_per_mwh + lost[t]) * hours[t] * block.power_mw[t] for t in steps)
        block.cost = pyo.Expression(expr=sum(costs))

    @property
    def scaled_to(self) -> dict[str, tuple[str, float]]:
        return {} if self.full_load_hours is None else {"actual": ("full_load_hours", self.full_load_hours)}

    def sizing_part(self, block: pyo.Block, hours: Sequence[float]) -> SizingTerms:
        terms, power_mw = SizingTerms(), list(block.power_mw.values())
        share = 1
        if size := self.sizes.get("capacity_mw"):
            share = terms.limit(block, "capacity_mw", size.most, size, power_mw) / size.most
        terms.curtailed_mw = [share * block.available_mw[t] - mw for t, mw in enumerate(power_mw)]
        return terms

    def parameters(self, conditions: Conditions) -> dict[str, ArrayLike]:
        values: dict[str, ArrayLike] = {"available_mw": self.available_mw(conditions)}
        if self._subsidy_lapses:  # a plan that knows no prices counts on the subsidy
            price = np.zeros(len(conditions.hours)) if conditions.price is None else conditions.price
            values["lost_subsidy"] = self.subsidy_per_mwh * (price < 0)
        return values

    def available_mw(self, conditions: Conditions) -> Floats:
        if conditions.available_mw is None:
            raise ValueError(f"a {self.kind} plant needs available_mw among its conditions")
        return conditions.available_mw

    def violation(self, planned_mw: Floats, conditions: Conditions) -> Violation | None:
        t = first_outside(planned_mw, 0, self.capacity_mw, self.capacity_mw)
        if t is None:
            return None
        return Violation(t, f"{planned_mw[t]:g} MW is outside 0 to capacity_mw = {self.capacity_mw:g}")

    def deliver(self, planned_mw: Floats, conditions: Conditions) -> Operation:
        return Operation(np.minimum(planned_mw, self.available_mw(conditions)))

    def cost(self, operation: Operation, hours: Floats) -> Floats:
        return self.cost_per_mwh * hours * operation.power_mw

    def subsidy(self, operation: Operation, hours: Floats, price: Floats) -> Floats | float:
        if not self.subsidy_per_mwh:
            return 0.0
        return self.subsidy_rate(price) * hours * operation.power_mw

    def subsidy_rate(self, price: Floats) -> Floats:
        """The subsidy per MWh at these day-ahead prices."""
        return np.where((price >= 0) | (not self._subsidy_lapses), self.subsidy_per_mwh, 0.0)


def plants_among(assets: Mapping[str, Asset]) -> dict[str, Renewable]:
    """The assets whose output depends on the weather."""
    return {name: asset for name, asset in assets.items() if isinstance(asset, Renewable)}


@default_offer.answer_for(Renewable)
def _(plant: Renewable, conditions: Conditions, fee_per_mwh: float) -> Curve:
    return Curve.steps([plant.lowest_price(fee_per_mwh)], plant.available_mw(conditions)[:, None] * [0, 1])


@hedgeable_output.answer_for(Renewable)
def _(plant: Renewable, name: str) -> Renewable:
    return plant
