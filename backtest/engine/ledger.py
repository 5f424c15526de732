"""The ledger's columns. It has a row per delivery interval, and every realised figure is a sum over it."""

from collections.abc import Iterable, Mapping

import numpy as np

from portfolio.assets import Operation, State
from portfolio.assets.columns import AssetColumns, forecast_names
from uncertainty.arrays import Floats, Ints
from uncertainty.scoring import Forecast

SUMMED = (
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
"""The columns that add up over a month or a run."""


def derived_columns(ledger: Mapping[str, Floats], hours: Floats, plants: Iterable[str]) -> dict[str, Floats]:
    """Columns that follow from the others, and so are worked out once for a whole run.

    profit = futures_payoff + day_ahead_value − imbalance_cost + subsidy − costs
    """
    output_mwh = sum((ledger[AssetColumns.of(name).power] for name in plants), 0 * hours) * hours
    day_ahead_value = ledger["delivered_mw"] * hours * ledger["price"]
    return {
        "day_ahead_value": day_ahead_value,
        "revenue": ledger["futures_payoff"] + day_ahead_value - ledger["imbalance_cost"],
        "costs": ledger["operating_cost"] + ledger["fees"] + ledger["transaction_cost"],
        "output_mwh": output_mwh,
        "output_value": output_mwh * ledger["price"],
    }


def operation_columns(asset: str, operation: Operation) -> dict[str, Floats]:
    names = AssetColumns.of(asset)
    level = {} if operation.level_mwh is None else {names.level: operation.level_mwh}
    return {
        names.power: operation.power_mw,
        **level,
        **{f"{asset}.{key}": own for key, own in operation.details.items()},
    }


def forecast_columns(price: Forecast | None, outputs_mw: Mapping[str, Forecast]) -> dict[str, Floats]:
    if price is None and not outputs_mw:
        return {}
    forecasts: list[tuple[str | None, Forecast | None]] = [(None, price), *outputs_mw.items()]
    return {
        column: values
        for asset, forecast in forecasts
        if forecast is not None
        for column, values in zip(forecast_names(asset), forecast, strict=True)
        if values is not None
    }


def opening_columns(states: Mapping[str, State]) -> dict[str, Floats]:
    """The levels at which the bids took a day to begin."""
    columns = {}
    for name, state in states.items():
        if state.level_mwh is not None:
            columns[AssetColumns.of(name).opening] = np.array(state.level_mwh)
        for part, volume_hm3 in state.water.volume_hm3.items() if state.water else ():
            columns[f"{name}.{part}.opening_hm3"] = np.array(volume_hm3)
    return columns


def per_auction_interval(columns: Mapping[str, Floats], firsts: Ints, hours: Floats) -> dict[str, Floats]:
    """Money and energy add up, a level is that at the end, and power and prices are means."""
    starts, rows = firsts[:-1], {}
    share = hours / np.repeat(np.add.reduceat(hours, starts), np.diff(firsts))
    for name, values in columns.items():
        if name in SUMMED:
            rows[name] = np.add.reduceat(values, starts)
        elif name.endswith(("_level_mwh", ".volume_hm3", ".level_m")) or name in (
            "price",
            "futures_mw",
            "day_ahead_mw",
        ):
            rows[name] = values[firsts[1:] - 1]
        else:
            rows[name] = np.add.reduceat(values * share, starts)
    return rows
