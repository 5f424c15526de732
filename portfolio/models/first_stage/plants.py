"""The plants' bids: for each tier and interval a newsvendor's problem."""

from collections.abc import Mapping

import numpy as np

from portfolio.models.first_stage.hinges import Hinges, add_hinges
from portfolio.models.plant_curves import output_range_mw
from portfolio.models.scenario_day import ScenarioDay, tier_sizes_mw
from portfolio.solver.linear import Linear, ProgramBuilder
from uncertainty.arrays import Floats

_TIE_CHARGE = 1e-5
"""Per MWh away from the risk-neutral bid. It decides only where no scenario of the tail does."""
_OFF_TIER_WEIGHT = 1e-9
"""That of a scenario at another price. It counts only for a tier on which no scenario falls."""


class PlantBids:
    """The plants in the program. `bid_mw` has a row for each interval: zero, and then each tier's bid.

    With the plants' `output_mw` in each scenario, and losses measured against the day-ahead price:

        profit = Σ hours × (margin × output − surplus loss × (output − bid)⁺ − shortfall loss × (bid − output)⁺)
    """

    def __init__(self, builder: ProgramBuilder, day: ScenarioDay, output_mw: Mapping[str, Floats]) -> None:
        hours, tier = day.hours, day.tier
        total_mw = sum(output_mw.values(), np.zeros(day.price.shape))
        surplus_loss, gap = day.price - day.surplus_price, day.shortfall_price - day.surplus_price
        low_mw, high_mw = (np.pad(mw.T, ((0, 0), (1, 0))) for mw in output_range_mw(day))
        neutral_mw = _risk_neutral_bids_mw(day, total_mw, surplus_loss, gap).clip(low_mw, high_mw)
        more_mw, less_mw = (
            builder.variables(0, high_mw - neutral_mw),
            builder.variables(0, neutral_mw - low_mw),
        )
        builder.maximise((more_mw + less_mw) * (-_TIE_CHARGE * hours[:, None]))
        self.bid_mw, self.range_mw = more_mw - less_mw + neutral_mw, (low_mw, high_mw)
        rises_mw = self.bid_mw[:, 2:] - self.bid_mw[:, 1:-1]
        builder.require(rises_mw.between(0, list(tier_sizes_mw(day.fleet, day.fee_per_mwh).values())[1:]))

        shortfall = Hinges(total_mw[..., None], (hours * gap)[..., None])
        shortfall_loss = add_hinges(builder, shortfall, self.bid_mw, tier, self.range_mw, neutral_mw)
        margins = sum(mw * (day.price - day.costs_per_mwh(name)) for name, mw in output_mw.items())
        cell = np.arange(len(hours)), tier
        before_shortfall = hours * (margins - surplus_loss * (total_mw - self.bid_mw[cell]))
        self.profit: Linear = (before_shortfall - shortfall_loss).sum()
        self.neutral_profit = (before_shortfall.constant - shortfall.at(neutral_mw[cell])).sum(axis=1)


def _risk_neutral_bids_mw(day: ScenarioDay, output_mw: Floats, surplus_loss: Floats, gap: Floats) -> Floats:
    """The newsvendor's bids: the quantile of the output at the level surplus loss / (both losses).

    Where a surplus loses 10 and a shortfall 30, a quarter of the scenarios lie below the bid.
    """
    bids_mw = [np.zeros(len(day.hours))]
    lowest_prices, intervals = day.lowest_prices, np.arange(len(day.hours))
    for number, price in enumerate(day.tier_prices, start=1):
        on_tier = day.tier == number
        running_mw = sum(mw for name, mw in day.available_mw.items() if lowest_prices[name] <= price)
        tier_mw, weight = np.where(on_tier, output_mw, running_mw), np.where(on_tier, 1, _OFF_TIER_WEIGHT)
        order = tier_mw.argsort(axis=0, kind="stable")
        rising_mw, marginal_loss = tier_mw[order, intervals], (weight * gap)[order, intervals].cumsum(axis=0)
        gain, noise = (weight * surplus_loss).sum(axis=0), 1e-6 * marginal_loss[-1]
        ranks = [(marginal_loss[:-1] < gain + margin).sum(axis=0) for margin in (-noise, noise)]
        bids_mw.append(rising_mw[ranks, intervals].mean(axis=0))  # all between the two are equally good
    return np.column_stack(bids_mw)
