"""From what was sold and delivered to rows of the ledger: the imbalance, and the money."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from backtest.clock import Intervals
from backtest.engine.clearing import Delivery
from backtest.engine.ledger import operation_columns, per_auction_interval
from backtest.hedging.positions import NOTHING, ForwardPosition
from backtest.inputs.actuals import Actuals
from backtest.study import StudySettings
from portfolio.assets import Operation
from portfolio.assets.columns import AssetColumns
from portfolio.markets.base import Entries
from portfolio.noise import size_of, tolerance_for
from uncertainty.arrays import Bools, Floats

_NOISE_MW = 1e-8


def settle(
    days: Sequence[Delivery],
    intervals: Intervals,
    cover: ForwardPosition,
    actuals: Actuals,
    settings: StudySettings,
) -> dict[str, Floats]:
    """The ledger's columns for consecutive days under one cover. docs/method.md describes each rule.

    No row depends on another, so a month costs hardly more than a day.
    """
    fleet, rules, (planned_mw, sold_mw, operations, _) = settings.fleet, settings.settlement, _joined(days)
    price, hours, peak = actuals.price, actuals.hours, actuals.spread(intervals.peak)
    netted_mw, columns = cover.physical.power_mw(peak), dict[str, Floats]()
    delivered_mw = curtailed_mw = operating_cost = np.zeros(len(price))
    for name, asset in fleet.assets.items():
        operation = operations[name]
        charged = operation._replace(power_mw=planned_mw[name]) if rules.cost_on == "planned" else operation
        operating_cost = operating_cost + asset.cost(charged, hours)
        delivered_mw = delivered_mw + operation.power_mw
        if name in actuals.available_mw:
            curtailed_mw = curtailed_mw + actuals.available_mw[name] - operation.power_mw
    for name in sorted(fleet.assets):
        names = AssetColumns.of(name)
        columns |= operation_columns(name, operations[name]) | {names.planned: planned_mw[name]}
        if name in actuals.available_mw:
            columns[names.available] = actuals.available_mw[name]
    subsidy = fleet.subsidies(operations, hours, price)

    imbalance_mw = delivered_mw - sold_mw
    imbalance_mw[np.abs(imbalance_mw) < tolerance_for(fleet.least_size or size_of(sold_mw), _NOISE_MW)] = 0
    surplus_mwh, shortfall_mwh = np.maximum(imbalance_mw, 0) * hours, np.maximum(-imbalance_mw, 0) * hours
    surplus_price, shortfall_price = rules.applied(actuals.surplus_price, actuals.shortfall_price)
    ahead = _sold_ahead(cover, peak, actuals, operations)
    day_ahead_mw = sold_mw - netted_mw
    futures_revenue = ahead.payoff + netted_mw * price * hours
    day_ahead_revenue = day_ahead_mw * price * hours
    surplus_revenue, shortfall_cost = surplus_mwh * surplus_price, shortfall_mwh * shortfall_price
    fees = rules.day_ahead_fee_per_mwh * np.abs(day_ahead_mw) * hours
    fees += rules.imbalance_fee_per_mwh * (surplus_mwh + shortfall_mwh)
    for site in fleet.sites:
        fees += site.fees({name: own.power_mw for name, own in operations.items()}, hours)
    revenue = futures_revenue + day_ahead_revenue + surplus_revenue + subsidy
    entries = Entries(
        price=price,
        imbalance_price=np.where(imbalance_mw > 0, actuals.surplus_price, actuals.shortfall_price),
        futures_mw=ahead.fixed_mw,
        day_ahead_mw=day_ahead_mw,
        delivered_mw=delivered_mw,
        imbalance_mw=imbalance_mw,
        curtailed_mw=curtailed_mw,
        surplus_mwh=surplus_mwh,
        shortfall_mwh=shortfall_mwh,
        futures_revenue=futures_revenue,
        day_ahead_revenue=day_ahead_revenue,
        surplus_revenue=surplus_revenue,
        subsidy=subsidy,
        shortfall_cost=shortfall_cost,
        operating_cost=operating_cost,
        fees=fees,
        transaction_cost=ahead.cost,
        profit=revenue - shortfall_cost - operating_cost - fees - ahead.cost,
        futures_payoff=ahead.payoff,
        contract_payoff=ahead.contract_payoff,
        hedged_mwh=ahead.hedged_mwh,
        imbalance_cost=imbalance_mw * hours * price - surplus_revenue + shortfall_cost,
    )
    columns = entries._asdict() | columns
    return per_auction_interval(columns, actuals.firsts, hours) if actuals.is_finer else columns


def _joined(days: Sequence[Delivery]) -> Delivery:
    return Delivery(
        _chained([day.planned_mw for day in days]),
        np.concatenate([day.sold_mw for day in days]),
        {name: _operation([day.operations[name] for day in days]) for name in days[0].operations},
    )


def _operation(days: Sequence[Operation]) -> Operation:
    levels_mwh = [day.level_mwh for day in days if day.level_mwh is not None]
    power_mw = np.concatenate([day.power_mw for day in days])
    is_free = all(isinstance(day.running_cost, float) and not day.running_cost for day in days)
    return Operation(
        power_mw,
        np.concatenate(levels_mwh) if levels_mwh else None,
        details=_chained([day.details for day in days]),
        running_cost=0.0 if is_free else np.concatenate([d.running_cost + 0 * d.power_mw for d in days]),
    )


def _chained(days: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    return {name: np.concatenate([day[name] for day in days]) for name in days[0]}


class _SoldAhead(NamedTuple):
    fixed_mw: Floats
    hedged_mwh: Floats
    payoff: Floats
    contract_payoff: Floats
    cost: Floats


def _sold_ahead(
    cover: ForwardPosition, peak: Bools, actuals: Actuals, operations: Mapping[str, Operation]
) -> _SoldAhead:
    """Futures and contracts pay their own price less the day-ahead price."""
    price, hours = actuals.price, actuals.hours
    fixed_mw = cover.fixed.power_mw(peak)
    hedged_mwh, payoff = fixed_mw * hours, cover.fixed.payoff_per_hour(peak, price) * hours
    contract_payoff = (
        0 * hours if cover.contracts == NOTHING else cover.contracts.payoff_per_hour(peak, price) * hours
    )
    for contract in cover.as_produced:
        sold_mwh = contract.share * operations[contract.asset].power_mw * hours
        own = (contract.price_per_mwh - price) * sold_mwh
        hedged_mwh, payoff, contract_payoff = hedged_mwh + sold_mwh, payoff + own, contract_payoff + own
    return _SoldAhead(fixed_mw, hedged_mwh, payoff, contract_payoff, cover.fixed.cost_per_hour(peak) * hours)
