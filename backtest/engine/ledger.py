"""The ledger has a row per delivery interval, and every realised figure is a sum over it."""

from collections.abc import Iterable, Mapping

import numpy as np

from backtest.strategies import Bids
from backtest.study import StudySettings
from portfolio.assets import Operation, State
from portfolio.assets.columns import AssetColumns, forecast_names
from portfolio.markets.base import Market
from portfolio.markets.columns import FURTHER_COLUMNS, Column
from uncertainty import Forecast
from uncertainty.arrays import Floats, Ints

_SUMMED = (
    "profit",
    "futures_revenue",
    "day_ahead_revenue",
    "surplus_revenue",
    "subsidy",
    "shortfall_cost",
    "operating_cost",
    "fees",
    "transaction_cost",
    "surplus_mwh",
    "shortfall_mwh",
    "imbalance_cost",
    "futures_payoff",
    "contract_payoff",
    "day_ahead_value",
    "revenue",
    "costs",
    "hedged_mwh",
    "output_mwh",
    "output_value",
    "ceiling",
    "ceiling_day_ahead_value",
    "ceiling_output_value",
)

_CLOSING_VALUES = ("_level_mwh", ".volume_hm3", ".level_m")


def further_columns(markets: Mapping[str, Market]) -> list[Column]:
    """The columns that some markets add to the standard ones, followed by their totals if there are any."""
    added = [column for name, market in markets.items() for column in market.columns(name)]
    return [*added, *FURTHER_COLUMNS] if added else []


def summed_columns(settings: StudySettings) -> list[str]:
    """The columns that add up over a month or a run, in the order of those tables."""
    further = further_columns(settings.further_markets)
    return [*_SUMMED, *(column.name for column in further if column.aggregate == "sum")]


def derived_columns(
    ledger: Mapping[str, Floats], hours: Floats, settings: StudySettings
) -> dict[str, Floats]:
    """Columns that follow from the others, and so are worked out once for a whole run.

    profit = revenue + subsidy − costs
    revenue = futures_payoff + further_payoff + day_ahead_value − imbalance_cost
    """
    output_mw = sum((ledger[AssetColumns.of(name).power] for name in settings.hedged_plants), 0 * hours)
    day_ahead_value = ledger["delivered_mw"] * hours * ledger["price"]
    payoff = ledger["futures_payoff"] + ledger.get("further_payoff", 0.0)
    return {
        "day_ahead_value": day_ahead_value,
        "revenue": payoff + day_ahead_value - ledger["imbalance_cost"],
        "costs": ledger["operating_cost"] + ledger["fees"] + ledger["transaction_cost"],
        "output_mwh": output_mw * hours,
        "output_value": output_mw * hours * ledger["price"],
    }


def operation_columns(asset: str, operation: Operation) -> dict[str, Floats]:
    names = AssetColumns.of(asset)
    columns = {names.power: operation.power_mw}
    if operation.level_mwh is not None:
        columns[names.level] = operation.level_mwh
    return columns | {f"{asset}.{key}": values for key, values in operation.details.items()}


def forecast_columns(bids: Bids) -> dict[str, Floats]:
    """The forecasts that some bids were made on, with their quantiles."""
    forecasts: list[tuple[str | None, Forecast | None]] = [
        (None, bids.price_forecast),
        *bids.output_forecasts_mw.items(),
    ]
    return {
        column: values
        for asset, forecast in forecasts
        if forecast is not None
        for column, values in zip(forecast_names(asset), forecast, strict=True)
        if values is not None
    }


def opening_columns(states: Mapping[str, State]) -> dict[str, Floats]:
    """The states of charge and the reservoirs' volumes at which the bids took a day to begin."""
    columns = {}
    for name, state in states.items():
        if state.level_mwh is not None:
            columns[AssetColumns.of(name).opening] = np.array(state.level_mwh)
        if state.water:
            columns |= {
                f"{name}.{part}.opening_hm3": np.array(hm3) for part, hm3 in state.water.volume_hm3.items()
            }
    return columns


def per_auction_interval(
    fine: Mapping[str, Floats], columns: Iterable[Column], firsts: Ints, hours: Floats
) -> dict[str, Floats]:
    """Rows of imbalance intervals, aggregated. Of an asset, a level is the last one, and all else a mean."""
    starts, aggregates, rows = firsts[:-1], {column.name: column.aggregate for column in columns}, {}
    share = hours / np.repeat(np.add.reduceat(hours, starts), np.diff(firsts))
    for name, values in fine.items():
        aggregate = aggregates.get(name, "last" if name.endswith(_CLOSING_VALUES) else "mean")
        if aggregate == "last":
            rows[name] = values[firsts[1:] - 1]
        else:
            rows[name] = np.add.reduceat(values if aggregate == "sum" else values * share, starts)
    return rows
