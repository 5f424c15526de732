"""From a position and the assets' operations to money. Backtests, schedules and live orders settle here."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from backtest.clock import Intervals
from backtest.engine.delivery import DeliveredDay
from backtest.engine.ledger import further_columns, operation_columns, per_auction_interval
from backtest.inputs.actuals import Actuals
from backtest.study import StudySettings
from portfolio.assets import Operation
from portfolio.assets.columns import AssetColumns
from portfolio.markets import DAY_AHEAD
from portfolio.markets.base import Market, Outcome
from portfolio.markets.columns import STANDARD_COLUMNS, Column
from portfolio.markets.position import Fill, Position
from uncertainty.arrays import Bools, Floats


class Settlement:
    """Settles a study's assets in some markets, by the markets' names."""

    def __init__(self, settings: StudySettings, markets: Mapping[str, Market]) -> None:
        self._fleet, self._markets = settings.fleet, markets
        self._charges_plans = settings.settlement.cost_on == "planned"
        self._further = further_columns(markets)
        self._columns = (*STANDARD_COLUMNS, *self._further)

    def accounts(
        self,
        position: Position,
        operations: Mapping[str, Operation],
        hours: Floats,
        peak: Bools,
        price: Floats,
        series: Mapping[str, Floats],
    ) -> dict[str, Floats]:
        """The sums of the markets' postings, and the assets' own costs and subsidies, by column."""
        fleet = self._fleet
        delivered_mw = operating_cost = np.zeros(len(price))
        for name, asset in fleet.assets.items():
            charged = operations[name]
            if self._charges_plans:
                charged = charged._replace(power_mw=position.planned_mw[name])
            operating_cost = operating_cost + asset.cost(charged, hours)
            delivered_mw = delivered_mw + operations[name].power_mw
        subsidy = fleet.subsidies(operations, hours, price)
        accounts = {
            "price": price,
            "delivered_mw": delivered_mw,
            "subsidy": subsidy,
            "operating_cost": operating_cost,
        }
        outcome = Outcome(hours, peak, price, series, operations, delivered_mw, fleet.smallest_size)
        postings = [
            posting
            for name, market in self._markets.items()
            for posting in market.settle(name, position, outcome)
        ]
        power_mw = {name: operation.power_mw for name, operation in operations.items()}
        postings += [("fees", site.fees(power_mw, hours)) for site in fleet.sites]
        for column, amounts in postings:
            accounts[column] = accounts[column] + amounts if column in accounts else amounts
        return accounts

    def ledger_rows(
        self, days: Sequence[DeliveredDay], intervals: Intervals, actuals: Actuals
    ) -> dict[str, Floats]:
        """The ledger's columns for consecutive days that have one forward position."""
        position, operations, _ = _joined(days)
        hours, available_mw = actuals.hours, actuals.assets.available_mw
        accounts = self.accounts(
            position, operations, hours, actuals.spread(intervals.peak), actuals.price, actuals.series
        )
        curtailed_mw = zeros = np.zeros(len(hours))
        for name in self._fleet.plants:
            curtailed_mw = curtailed_mw + available_mw[name] - operations[name].power_mw
        accounts |= {"curtailed_mw": curtailed_mw, "profit": _signed_sum(accounts, self._columns)}
        if self._further:
            further_mw = sum(
                (fill.traded_mw for name, fill in position.fills.items() if name != DAY_AHEAD), zeros
            )
            revenue = _signed_sum(accounts, self._further)
            payoff = revenue - further_mw * actuals.price * hours
            accounts |= {"further_mw": further_mw, "further_revenue": revenue, "further_payoff": payoff}
        rows = {column.name: accounts.pop(column.name) for column in self._columns}
        if accounts:
            raise ValueError(
                f"a market posts to {', '.join(accounts)}, which none declares among its columns"
            )
        for name in sorted(operations):
            names = AssetColumns.of(name)
            rows |= operation_columns(name, operations[name]) | {names.planned: position.planned_mw[name]}
            if name in available_mw:
                rows[names.available] = available_mw[name]
        return per_auction_interval(rows, self._columns, actuals.firsts, hours) if actuals.is_finer else rows


def _signed_sum(accounts: Mapping[str, Floats], columns: Iterable[Column]) -> Floats:
    """What some columns add to the profit."""
    terms = (column.profit_sign * accounts[column.name] for column in columns if column.profit_sign)
    return sum(terms, np.zeros(len(accounts["price"])))


def _joined(days: Sequence[DeliveredDay]) -> DeliveredDay:
    """Consecutive days as one, with all that settlement reads of them."""
    positions = [day.position for day in days]
    fills = {
        market: Fill(*np.hstack([position.fills[market] for position in positions]))
        for market in positions[0].fills
    }
    sold_mw = np.concatenate([position.sold_mw for position in positions])
    called_mw = np.concatenate([position.called_mw for position in positions])
    planned_mw = _chained([position.planned_mw for position in positions])
    operations = {name: _operation([day.operations[name] for day in days]) for name in days[0].operations}
    return DeliveredDay(Position(positions[0].forward, sold_mw, planned_mw, fills, called_mw), operations)


def _operation(days: Sequence[Operation]) -> Operation:
    levels_mwh = [day.level_mwh for day in days if day.level_mwh is not None]
    is_free = all(isinstance(day.running_cost, float) and not day.running_cost for day in days)
    return Operation(
        np.concatenate([day.power_mw for day in days]),
        np.concatenate(levels_mwh) if levels_mwh else None,
        details=_chained([day.details for day in days]),
        running_cost=0.0
        if is_free
        else np.concatenate([day.running_cost + 0 * day.power_mw for day in days]),
    )


def _chained(days: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    return {name: np.concatenate([day[name] for day in days]) for name in days[0]}
