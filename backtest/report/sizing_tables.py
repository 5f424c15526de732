"""A sizing's tables as rows of text, alike for the terminal and the report."""

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from backtest.report.text_tables import SIZING_ENERGIES, Listing, listing_of
from backtest.results.sizing import MARGINAL, Sizing
from backtest.results.views import RunView, run_views
from backtest.util.formatting import figure, label

_MAX_LIMITS = 12
_GAIN_UNITS = {"profit": "{currency} more", "load": "MWh more load", "renewable": "MWh off the objective"}


def amount(value: float) -> str:
    """A number with at least three significant digits: 0.0123, 12.3, 1,234. What is near 0 is "0"."""
    return figure(value, ",.0f" if abs(value) >= 100 or not round(value, 4) or math.isnan(value) else ".3g")


def time_span(result: Sizing) -> str:
    """In words, the time that the totals are for. A period of less than a year is recorded as 0 years."""
    years = {case["sizing"]["years"] for case in result.record["cases"]}
    if years == {0}:
        return "for the period"
    return "a year, or for a shorter period" if 0 in years else "a year"


def totals(result: Sizing) -> Listing:
    """Each run's money and energy. Of the columns that are 0 throughout, only an objective is shown."""
    summary = result.summary
    wanted = ["profit", "market_profit", "capital_cost"]
    if any(case["sizing"]["years"] >= 2 for case in result.record["cases"]):
        wanted += ["profit_cvar", "worst_year_profit"]
    wanted += ["objective_gwh", "renewable_share", *(f"{energy}_gwh" for energy in SIZING_ENERGIES)]
    columns = [
        name
        for name in wanted
        if name in summary and (summary[name].round(3).fillna(0).any() or name in ("profit", "objective_gwh"))
    ]
    return listing_of(f"Totals {time_span(result)}", summary, list(result.record["vary"]), columns)


def sizes(result: Sizing) -> Iterator[Listing]:
    """The table of chosen sizes, with a row for each range and a column for each run, if there are ranges."""
    runs, varied = run_views(result.summary, result.record), list(result.record["vary"])
    cells: dict[str, list[str]] = {}
    for run in runs:
        for row in run.rows(result.capacity).to_dict("records"):
            if row["least"] < row["most"]:
                key = f"{row['asset']}.{row['key']}"
                cells.setdefault(key, [key, *("-" for _ in runs)])[1 + run.row] = _size_cell(row)
    run_names = ["\n".join(f"{key}\n{label(run.labels[key])}" for key in varied) or "Chosen" for run in runs]
    headers = ["Range", *run_names]
    if cells:
        yield Listing("What to build", headers, headers, dict(enumerate(cells.values())))


def limits(result: Sizing, run: RunView) -> Iterator[Listing]:
    """The table of the limits that bind in one run, if any do."""
    rows = run.rows(result.limits)
    unit = _GAIN_UNITS[run.case["sizing"]["objective"]].format(currency=run.case["currency"])
    title = "Limits that bind"
    if varied := list(result.record["vary"]):
        title += f", with {run.name(varied)}"
    if len(rows) > _MAX_LIMITS:
        title += f": the first {_MAX_LIMITS} of {len(rows)}"
    if cells := dict(enumerate(map(_limit_cells, rows.head(_MAX_LIMITS).to_dict("records")))):
        headers = ["Limit", "Its value", "Hours in which\nit binds", f"Marginal gain per unit:\n{unit}"]
        yield Listing(title, ["limit", "value", "hours", "gain_per_unit"], headers, cells)


def _size_cell(row: Mapping[Hashable, Any]) -> str:
    """A chosen size, with a remark if it is at an end of its range."""
    cell = amount(row["size"])
    if math.isclose(row["size"], row["most"]):
        cell += " (most)"
    if math.isclose(row["size"], row["least"], abs_tol=1e-11 * row["most"]):
        cell += " (least)"
    return cell


def _limit_cells(row: Mapping[Hashable, Any]) -> list[str]:
    gain = amount(row["gain_per_unit"])
    if row.get("gain_is") != MARGINAL:
        gain = f"at most {gain}"
    return [row["limit"].removeprefix("assets."), amount(row["value"]), figure(row["hours"], ",.0f"), gain]
