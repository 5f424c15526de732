"""The ledger's columns. It has a row per delivery interval, and every realised figure is a sum over it."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from portfolio.assets import Operation, State
from uncertainty.arrays import Floats, Ints
from uncertainty.quality import Forecast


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


class AssetColumns(NamedTuple):
    """The names of one asset's columns."""

    power: str
    planned: str
    available: str
    level: str
    opening: str
    opening_power: str

    @classmethod
    def of(cls, asset: str) -> "AssetColumns":
        return cls(
            f"{asset}_mw",
            f"{asset}_planned_mw",
            f"{asset}_available_mw",
            f"{asset}_level_mwh",
            f"{asset}_opening_mwh",
            f"{asset}_opening_mw",
        )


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


def forecast_names(asset: str | None) -> list[str]:
    """The columns of a plant's forecast and its two quantiles, or with None those of the price's."""
    return [f"price_{part}" if asset is None else f"{asset}_{part}_mw" for part in ("forecast", "p10", "p90")]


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


def column_clash(assets: Iterable[str]) -> tuple[str, str] | None:
    """The first asset whose name would give a column that exists already, and that column."""
    taken = set(Entries._fields)
    for asset in assets:
        for column in (*AssetColumns.of(asset), *forecast_names(asset)):
            if column in taken:
                return asset, column
            taken.add(column)
    return None
