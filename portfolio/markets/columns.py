"""The portfolio's columns in the ledger, to which the markets post their energy and money."""

from typing import Literal, NamedTuple


class Column(NamedTuple):
    """A column of the ledger. A sale, and a surplus, are positive.

    `aggregate` makes one value of several intervals' values, and profit = Σ profit_sign × column.
    """

    name: str
    aggregate: Literal["sum", "mean", "last"] = "sum"
    profit_sign: Literal[-1, 0, 1] = 0


STANDARD_COLUMNS = (
    Column("price", "last"),
    Column("imbalance_price", "mean"),
    Column("futures_mw", "last"),
    Column("day_ahead_mw", "last"),
    Column("delivered_mw", "mean"),
    Column("imbalance_mw", "mean"),
    Column("curtailed_mw", "mean"),
    Column("surplus_mwh"),
    Column("shortfall_mwh"),
    Column("futures_revenue", profit_sign=1),
    Column("day_ahead_revenue", profit_sign=1),
    Column("surplus_revenue", profit_sign=1),
    Column("subsidy", profit_sign=1),
    Column("shortfall_cost", profit_sign=-1),
    Column("operating_cost", profit_sign=-1),
    Column("fees", profit_sign=-1),
    Column("transaction_cost", profit_sign=-1),
    Column("profit"),
    Column("futures_payoff"),
    Column("contract_payoff"),
    Column("hedged_mwh"),
    Column("imbalance_cost"),
)
"""Those of every backtest, in their order. docs/commands.md describes each."""

FURTHER_COLUMNS = (Column("further_mw", "last"), Column("further_revenue"), Column("further_payoff"))
"""The totals of any further markets. payoff = revenue − their energy × the day-ahead price"""
