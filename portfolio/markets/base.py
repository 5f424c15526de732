"""x"""

from collections.abc import Iterable
from typing import NamedTuple

from portfolio.assets.columns import AssetColumns, forecast_names
from uncertainty.arrays import Floats


class Entries(NamedTuple):
    """The portfolio's columns for some intervals. A sale, and a surplus, are positive.

    profit = futures_revenue + day_ahead_revenue + surplus_revenue + subsidy
             − shortfall_cost − operating_cost − fees − transaction_cost
    """

    price: Floats
    imbalance_price: Floats
    futures_mw: Floats
    day_ahead_mw: Floats
    delivered_mw: Floats
    imbalance_mw: Floats
    curtailed_mw: Floats
    surplus_mwh: Floats
    shortfall_mwh: Floats
    futures_revenue: Floats
    day_ahead_revenue: Floats
    surplus_revenue: Floats
    subsidy: Floats
    shortfall_cost: Floats
    operating_cost: Floats
    fees: Floats
    transaction_cost: Floats
    profit: Floats
    futures_payoff: Floats
    """(quote − day-ahead price) × volume: what the hedge added to the profit, however it was delivered."""
    contract_payoff: Floats
    """The part of that which comes from the study's own contracts."""
    hedged_mwh: Floats
    imbalance_cost: Floats
    """What the imbalance lost against trading the same energy at the day-ahead price."""


def column_clash(assets: Iterable[str]) -> tuple[str, str] | None:
    """The first asset whose name would give a column that exists already, and that column."""
    taken = set(Entries._fields)
    for asset in assets:
        for column in (*AssetColumns.of(asset), *forecast_names(asset)):
            if column in taken:
                return asset, column
            taken.add(column)
    return None
