"""The plants' bids: for each tier and interval a newsvendor's problem."""

from collections.abc import Mapping

import numpy as np

from portfolio.models.first_stage.hinges import Decisions, Hinges, add_hinges
from portfolio.models.scenario_day import ScenarioDay, tier_sizes_mw
from portfolio.solver.linear import Linear, ProgramBuilder
from uncertainty.arrays import Bools, Floats

_TIE_CHARGE = 1e-5
"""Per MWh away from the risk-neutral bid. It decides only where no scenario of the tail does."""
_OFF_TIER_WEIGHT = 1e-9
"""That of a scenario at another price. It counts only for a tier on which no scenario falls."""


def add_plant_bids(
    builder: ProgramBuilder,
    day: ScenarioDay,
    output_mw: Mapping[str, Floats],
    range_mw: tuple[Floats, Floats],
    near_tail: Bools,
    *,
    is_quantile: bool,
) -> tuple[Decisions, Linear]:
    """The bids of each interval, zero and then each tier's, and the plants' profit in each scenario.

        profit = Σ hours × (margin × output − surplus loss × surplus − shortfall loss × shortfall)

    The losses are measured against the day-ahead price. With `is_quantile`, the bids maximise this
    profit's mean alone, and need no solver wherever they rise from tier to tier as they may.
    """
    total_mw = sum(output_mw.values(), np.zeros(day.price.shape))
    low_mw, high_mw = (np.pad(mw.T, ((0, 0), (1, 0))) for mw in range_mw)
    neutral_mw = _risk_neutral_bids_mw(day, total_mw).clip(low_mw, high_mw)
    sizes_mw = list(tier_sizes_mw(day.fleet, day.fee_per_mwh).values())[1:]
    is_open = np.full(len(day.hours), True)
    if is_quantile:
        rises_mw = np.diff(neutral_mw[:, 1:], axis=1)
        is_open = np.asarray(
            (np.abs(rises_mw - rises_mw.clip(0, sizes_mw)) > 1e-9 * builder.unit).any(axis=1)
        )
        low_mw, high_mw = (np.where(is_open[:, None], mw, neutral_mw) for mw in (low_mw, high_mw))
    more_mw = builder.variables(0, high_mw - neutral_mw)
    less_mw = builder.variables(0, neutral_mw - low_mw)
    builder.maximise((more_mw + less_mw) * (-_TIE_CHARGE * day.hours[:, None]))
    bid_mw = more_mw - less_mw + neutral_mw
    builder.require((bid_mw[is_open, 2:] - bid_mw[is_open, 1:-1]).between(0, sizes_mw))

    bids = Decisions(bid_mw, low_mw, high_mw, day.tier)
    shortfall = Hinges.single(total_mw, day.hours * day.imbalance_gap)
    margins = sum(mw * (day.price - day.costs_per_mwh(name)) for name, mw in output_mw.items())
    # All of output − bid is taken as a surplus here. The hinge charges a shortfall for both losses.
    profit = day.hours * margins - (total_mw - bid_mw[bids.cell]) * (
        day.hours * (day.price - day.surplus_price)
    )
    return bids, profit.sum() - add_hinges(builder, shortfall, bids, near_tail, neutral_mw)


def _risk_neutral_bids_mw(day: ScenarioDay, output_mw: Floats) -> Floats:
    """The newsvendor's bids: the quantile of the output at the level surplus loss / both losses.

    Where a surplus loses 10 and a shortfall 30, a quarter of the scenarios lie below the bid. The result is
    intervals × tiers, with a first column of zeros for the prices at which no plant runs.
    """
    bids_mw, intervals = [np.zeros(len(day.hours))], np.arange(len(day.hours))
    for number, price in enumerate(day.tier_prices, start=1):
        on_tier = day.tier == number
        running_mw = sum(mw for name, mw in day.available_mw.items() if day.lowest_prices[name] <= price)
        tier_mw, weight = np.where(on_tier, output_mw, running_mw), np.where(on_tier, 1, _OFF_TIER_WEIGHT)
        order = tier_mw.argsort(axis=0, kind="stable")
        marginal_loss = (weight * day.imbalance_gap)[order, intervals].cumsum(axis=0)
        marginal_gain = (weight * (day.price - day.surplus_price)).sum(axis=0)
        noise = 1e-6 * marginal_loss[-1]
        ranks = [(marginal_loss[:-1] < marginal_gain + margin).sum(axis=0) for margin in (-noise, noise)]
        bids_mw.append(tier_mw[order[ranks, intervals], intervals].mean(axis=0))  # all between are as good
    return np.column_stack(bids_mw)
