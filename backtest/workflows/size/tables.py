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
from backtest.workflows.size.inputs import SizingInputs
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
_LIMIT_COLUMNS = {"limit": str, "value": float, "hours": float, "gain_per_unit": float, "gain_is": str}
_CAPACITY_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("asset", "kind", "key"), str),
    **dict.fromkeys(("least", "most", "size", "capital_cost", "generated_gwh"), float),
}


def sizing_tables(inputs: SizingInputs, goal: Goal, design: Design, alpha: float) -> dict[str, pa.Table]:
    """The tables of `Sizing` for one run, by name."""
    _check_overflow(inputs, design)
    intervals, calendar = inputs.intervals, inputs.data.calendar
    columns = {"time": intervals.index, "end": utc_index(intervals.end_s), "hours": intervals.hours}
    asset_columns = _asset_columns(inputs, design)
    summed = _energies(inputs, design, asset_columns)
    if goal.objective == "profit":
        columns["price"] = inputs.price
        summed |= _money(inputs, goal, design)
    lines = {
        f"{key}_mw": load_mw
        for (name, key), load_mw in design.columns.items()
        if not name and key.startswith("line ")
    }
    decimals = decimals_for(inputs.settings.fleet.smallest_size, 6)
    columns |= {
        name: values.round(decimals) + 0.0 for name, values in (summed | asset_columns | lines).items()
    }
    rows = pd.DataFrame(columns)

    def totals_by(name: str, labels: Any) -> pd.DataFrame:
        return rows[list(summed)].groupby(pd.Index(labels, name=name)).sum().reset_index()

    months = calendar.local_time(intervals.start_s).day.astype("datetime64[M]").astype(str)
    first_days = [str(calendar.local(int(intervals.start_s[year.start])).date()) for year in inputs.years]
    yearly = totals_by("year", np.repeat(first_days, [year.stop - year.start for year in inputs.years]))
    return {
        "summary": pa.Table.from_pylist([_summary(goal, yearly, alpha)]),
        "monthly": as_table(totals_by("month", months)),
        "yearly": as_table(yearly),
        "intervals": as_table(rows),
        "capacity": typed_table(list(_capacities(inputs, goal, design)), _CAPACITY_COLUMNS),
        "limits": typed_table(list(_limits(design)), _LIMIT_COLUMNS),
    }


def _check_overflow(inputs: SizingInputs, design: Design) -> None:
    """Refuses a solution that needs the slack for output which may not be curtailed and has nowhere to go."""
    overflow_mw = design.columns.get(("", "overflow_mw"), np.zeros(1))
    overflows = overflow_mw > tolerance_for(inputs.settings.fleet.smallest_size, _NOISE_MW)
    if overflows.any():
        row = overflows.argmax()
        raise InputError(
            f"With sizing.curtailment = false, even the smallest sizes make more than can be used or stored: "
            f"{overflow_mw[row]:,.3g} MW at {inputs.data.calendar.describe(inputs.intervals.start_s[row])}.\n"
            "Lower a size, or allow curtailment."
        )


def _asset_columns(inputs: SizingInputs, design: Design) -> dict[str, Floats]:
    """Each asset's power, any state of charge, and a plant's available output at its chosen size."""
    columns = {}
    for name in sorted(inputs.settings.assets):
        names = AssetColumns.of(name)
        columns[names.power] = design.columns[name, "power_mw"]
        if (name, "level_mwh") in design.columns:
            columns[names.level] = design.columns[name, "level_mwh"]
        if plant := inputs.settings.plants.get(name):
            share = design.sizes[name, "capacity_mw"] / plant.capacity_mw if plant.sizes else 1.0
            columns[names.available] = share * inputs.assets.available_mw[name]
    return columns


def _energies(inputs: SizingInputs, design: Design, columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each step's MWh of load, and of fossil, curtailed, spilled, lost and unserved energy."""
    settings, hours = inputs.settings, inputs.intervals.hours
    power_mw = {
        kind: sum((values for (_, key), values in design.columns.items() if key == f"{kind}_mw"), 0 * hours)
        for kind in _ENERGIES
    }
    power_mw["load"] -= sum(columns[AssetColumns.of(name).power] for name in settings.loads)
    plants = map(AssetColumns.of, settings.plants)
    power_mw["curtailed"] += sum(columns[plant.available] - columns[plant.power] for plant in plants)
    return {f"{kind}_mwh": power_mw[kind] * hours for kind in _ENERGIES}


def _money(inputs: SizingInputs, goal: Goal, design: Design) -> dict[str, Floats]:
    """Each step's profit = revenue + subsidy − operating_cost − fees − capital_cost, and those terms."""
    settings, hours, price = inputs.settings, inputs.intervals.hours, inputs.price
    power_mw = {name: design.columns[name, "power_mw"] for name in settings.assets}
    operations = {name: Operation(power_mw[name]) for name in settings.assets}
    net_mw = sum(power_mw.values(), 0 * hours)
    revenue = price * net_mw * hours
    subsidy = settings.fleet.subsidies(operations, hours, price)
    cost = 0 * hours
    for name, asset in settings.assets.items():
        cost_per_hour = design.columns.get((name, "cost_per_hour"))
        cost += asset.cost(operations[name], hours) if cost_per_hour is None else cost_per_hour * hours
    market_fee = goal.fee_per_mwh * np.abs(net_mw) * hours
    fees = sum((site.fees(power_mw, hours) for site in settings.sites.values()), market_fee)
    yearly_cost = sum(annuity.of(_chosen(inputs, design, *key)) for key, annuity in goal.capital.items())
    capital_cost = yearly_cost * inputs.year_share
    market_profit = revenue + subsidy - cost - fees
    amounts = (revenue, subsidy, cost, fees, market_profit, capital_cost, market_profit - capital_cost)
    return dict(zip(_MONEY, amounts, strict=True))


def _chosen(inputs: SizingInputs, design: Design, name: str, key: str) -> float:
    """An asset's size: that which was chosen for a range, or else the study's number."""
    return design.sizes.get((name, key), inputs.settings.assets[name].all_sizes[key].most)


def _summary(goal: Goal, yearly: pd.DataFrame, alpha: float) -> dict[str, float]:
    """The figures of a mean year, and for the objective "profit" the CVaR and the worst of the years."""
    gwh = {kind: float(yearly[f"{kind}_mwh"].mean()) / 1e3 for kind in _ENERGIES}
    energies = {f"{kind}_gwh": gwh[kind] for kind in _ENERGIES}
    if goal.objective == "profit":
        money = {name: float(yearly[name].mean()) for name in _MONEY}
        money["profit_cvar"] = cvar(yearly["profit"].to_numpy(), alpha)
        money["worst_year_profit"] = float(yearly["profit"].min())
        return {"objective_gwh": math.nan, "renewable_share": math.nan, **money, **energies}
    losses_gwh = LOSS_WEIGHT * (gwh["spilled"] + gwh["lost"])
    burden_gwh = gwh["fossil"] + gwh["curtailed"] + losses_gwh + goal.unserved_penalty * gwh["unserved"]
    return {
        "objective_gwh": burden_gwh if goal.objective == "renewable" else gwh["load"],
        "renewable_share": 1 - ratio(gwh["fossil"] + gwh["unserved"], gwh["load"]),
        **energies,
    }


def _capacities(inputs: SizingInputs, goal: Goal, design: Design) -> Iterator[list[Any]]:
    """A row for each range, and for each other size that is not 0. An asset's output stands in its first."""
    for name, asset in sorted(inputs.settings.assets.items()):
        kind = traits(asset).technology or asset.kind
        output_mwh = float(design.columns[name, "power_mw"].clip(0) @ inputs.intervals.hours)
        yearly_gwh = output_mwh / len(inputs.years) / 1e3
        for key, size in asset.all_sizes.items():
            chosen = _chosen(inputs, design, name, key)
            capital_cost = goal.capital[name, key].of(chosen) if (name, key) in goal.capital else math.nan
            yield [name, kind, key, size.least, size.most, chosen, capital_cost, yearly_gwh]
            yearly_gwh = math.nan


def _limits(design: Design) -> Iterator[list[Any]]:
    """A row for each limit that binds, with the greatest gain per unit × value first."""
    for limit in sorted(design.bindings, key=lambda limit: -limit.gain_per_unit * limit.value):
        gain_is = MARGINAL if limit.is_solved else UPPER_BOUND
        yield [limit.key, limit.value, limit.hours, limit.gain_per_unit, gain_is]
