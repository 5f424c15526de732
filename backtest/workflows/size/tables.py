"""A sizing's tables. Every figure is a sum over its steps."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from backtest.clock import utc_index
from backtest.errors import InputError
from backtest.metrics import ratio
from backtest.results.lazy_table import as_table, typed_table
from backtest.results.sizing import MARGINAL, UPPER_BOUND
from backtest.workflows.size.inputs import Steps
from portfolio.assets import Operation
from portfolio.assets.columns import AssetColumns
from portfolio.assets.questions import traits
from portfolio.noise import decimals_for, tolerance_for
from portfolio.sizing.day_block import LOSS_WEIGHT, Goal
from portfolio.sizing.problem import Design
from uncertainty.arrays import Floats
from uncertainty.risk import cvar

_ENERGIES = ("load", "fossil", "curtailed", "spilled", "lost", "unserved")
_MONEY = ("revenue", "subsidy", "operating_cost", "fees", "market_profit", "capital_cost", "profit")
_NOISE_MW = 1e-3


def sizing_tables(steps: Steps, goal: Goal, design: Design, alpha: float) -> dict[str, pa.Table]:
    _check_overflow(steps, design)
    intervals, years = steps.intervals, len(steps.years)
    assets = _asset_columns(steps, design)
    summed = _energies(steps, design, assets) | (
        _money(steps, goal, design, assets) if goal.objective == "profit" else {}
    )
    lines = {
        f"{key}_mw": own
        for (name, key), own in design.columns.items()
        if not name and key.startswith("line ")
    }
    times = {"time": intervals.index, "end": utc_index(intervals.end_s), "hours": intervals.hours}
    price = {"price": steps.price} if goal.objective == "profit" else {}
    decimals = decimals_for(steps.settings.fleet.least_size, 6)
    figures = {name: values.round(decimals) + 0.0 for name, values in (summed | assets | lines).items()}
    rows = pd.DataFrame(times | price | figures)
    month = steps.market.calendar.local_time(intervals.start_s).day.astype("datetime64[M]").astype(str)
    first_days = [
        str(steps.market.calendar.local(int(intervals.start_s[own.start])).date()) for own in steps.years
    ]
    year = np.repeat(first_days, [own.stop - own.start for own in steps.years])
    monthly, yearly = (
        rows[list(summed)].groupby(pd.Index(own, name=name)).sum().reset_index()
        for name, own in (("month", month), ("year", year))
    )
    limits = [
        [
            limit.key,
            limit.value,
            limit.hours,
            limit.gain_per_unit,
            MARGINAL if limit.is_solved else UPPER_BOUND,
        ]
        for limit in sorted(design.bindings, key=lambda limit: -limit.gain_per_unit * limit.value)
    ]
    return {
        "summary": pa.Table.from_pylist([_summary(goal, yearly, alpha)]),
        "monthly": as_table(monthly),
        "yearly": as_table(yearly),
        "intervals": as_table(rows),
        "capacity": typed_table(
            list(_capacities(steps, goal, design, assets, years)),
            {"asset": str, "kind": str, "key": str}
            | dict.fromkeys(("least", "most", "size", "capital_cost", "generated_gwh"), float),
        ),
        "limits": typed_table(
            limits,
            {"limit": str} | dict.fromkeys(("value", "hours", "gain_per_unit"), float) | {"gain_is": str},
        ),
    }


def _check_overflow(steps: Steps, design: Design) -> None:
    overflow_mw = design.columns.get(("", "overflow_mw"), np.zeros(1))
    noise_mw = tolerance_for(steps.settings.fleet.least_size, _NOISE_MW)
    for row in np.flatnonzero(overflow_mw > noise_mw)[:1]:
        raise InputError(
            f"With sizing.curtailment = false, even the smallest sizes make more than can be used or stored: "
            f"{overflow_mw[row]:,.3g} MW at {steps.market.calendar.describe(steps.intervals.start_s[row])}.\n"
            "Lower a size, or allow curtailment."
        )


def _asset_columns(steps: Steps, design: Design) -> dict[str, Floats]:
    columns = {}
    for name in sorted(steps.settings.assets):
        names = AssetColumns.of(name)
        columns[names.power] = design.columns[name, "power_mw"]
        if (name, "level_mwh") in design.columns:
            columns[names.level] = design.columns[name, "level_mwh"]
        if plant := steps.settings.plants.get(name):
            share = design.sizes[name, "capacity_mw"] / plant.capacity_mw if plant.sizes else 1.0
            columns[names.available] = share * steps.available_mw[name]
    return columns


def _energies(steps: Steps, design: Design, assets: Mapping[str, Floats]) -> dict[str, Floats]:
    settings, hours = steps.settings, steps.intervals.hours
    power_mw = {
        kind: sum((own for (_, key), own in design.columns.items() if key == f"{kind}_mw"), 0 * hours)
        for kind in _ENERGIES
    }
    power_mw["load"] -= sum(assets[AssetColumns.of(name).power] for name in settings.loads)
    power_mw["curtailed"] += sum(
        assets[own.available] - assets[own.power] for own in map(AssetColumns.of, settings.plants)
    )
    return {f"{kind}_mwh": own * hours for kind, own in power_mw.items()}


def _money(steps: Steps, goal: Goal, design: Design, assets: Mapping[str, Floats]) -> dict[str, Floats]:
    """profit = revenue + subsidy − operating_cost − fees − capital_cost"""
    settings, hours, price = steps.settings, steps.intervals.hours, steps.price
    power_mw = {name: assets[AssetColumns.of(name).power] for name in settings.assets}
    net_mw, cost = sum(power_mw.values(), 0 * hours), 0 * hours
    subsidy = settings.fleet.subsidies({name: Operation(mw) for name, mw in power_mw.items()}, hours, price)
    for name, asset in settings.assets.items():
        operation, stated = Operation(power_mw[name]), design.columns.get((name, "cost_per_hour"))
        cost += asset.cost(operation, hours) if stated is None else stated * hours
    fees = sum(
        (site.fees(power_mw, hours) for site in settings.sites.values()),
        goal.fee_per_mwh * np.abs(net_mw) * hours,
    )
    yearly = sum(own.of(_chosen(steps, design, *key)) for key, own in goal.capital.items())
    capital_cost = yearly * steps.year_share
    revenue = price * net_mw * hours
    market_profit = revenue + subsidy - cost - fees
    return dict(
        zip(
            _MONEY,
            (revenue, subsidy, cost, fees, market_profit, capital_cost, market_profit - capital_cost),
            strict=True,
        )
    )


def _chosen(steps: Steps, design: Design, name: str, key: str) -> float:
    return design.sizes.get((name, key), steps.settings.assets[name].all_sizes[key].most)


def _summary(goal: Goal, yearly: pd.DataFrame, alpha: float) -> dict[str, float]:
    gwh = {kind: float(yearly[f"{kind}_mwh"].mean()) / 1e3 for kind in _ENERGIES}
    energies = {f"{kind}_gwh": own for kind, own in gwh.items()}
    if goal.objective == "profit":
        money = {name: float(yearly[name].mean()) for name in _MONEY}
        risk = {
            "profit_cvar": cvar(yearly["profit"].to_numpy(), alpha),
            "worst_year_profit": float(yearly["profit"].min()),
        }
        return {"objective_gwh": math.nan, "renewable_share": math.nan, **money, **risk, **energies}
    burden = (
        gwh["fossil"]
        + gwh["curtailed"]
        + LOSS_WEIGHT * (gwh["spilled"] + gwh["lost"])
        + goal.unserved_penalty * gwh["unserved"]
    )
    return {
        "objective_gwh": burden if goal.objective == "renewable" else gwh["load"],
        "renewable_share": 1 - ratio(gwh["fossil"] + gwh["unserved"], gwh["load"]),
        **energies,
    }


def _capacities(
    steps: Steps, goal: Goal, design: Design, assets: Mapping[str, Floats], years: int
) -> Iterator[list[Any]]:
    """A row for each range, and for each other size that is not 0. An asset's output stands in its first."""
    for name, asset in sorted(steps.settings.assets.items()):
        output_gwh = float(assets[AssetColumns.of(name).power].clip(0) @ steps.intervals.hours) / years / 1e3
        for key, size in asset.all_sizes.items():
            chosen = _chosen(steps, design, name, key)
            yield [
                name,
                traits(asset).technology or asset.kind,
                key,
                size.least,
                size.most,
                chosen,
                goal.capital[name, key].of(chosen) if (name, key) in goal.capital else math.nan,
                output_gwh,
            ]
            output_gwh = math.nan
