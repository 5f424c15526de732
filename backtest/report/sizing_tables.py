"""A sizing's tables as rows of text, alike for the terminal and the report."""

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from backtest.report.text_tables import Listing, listing_of
from backtest.results.sizing import MARGINAL, Sizing
from backtest.results.views import RunView, run_views
from backtest.util.formatting import figure, label

_MOST_LIMITS = 12
_SUPPLY = [
    "objective_gwh",
    "renewable_share",
    "load_gwh",
    "fossil_gwh",
    "curtailed_gwh",
    "spilled_gwh",
    "lost_gwh",
    "unserved_gwh",
]
_PROFIT = ["profit", "market_profit", "capital_cost", "profit_cvar", "worst_year_profit"]


def amount(value: float) -> str:
    """With three digits or more."""
    return figure(value, ",.0f" if abs(value) >= 100 or not round(value, 4) or math.isnan(value) else ".3g")


def per(result: Sizing) -> str:
    years = {case["sizing"]["years"] for case in result.record["cases"]}
    return (
        "for the period"
        if years == {0}
        else "a year"
        if 0 not in years
        else "a year, or for a shorter period"
    )


def totals(result: Sizing) -> Listing:
    summary, one_year = result.summary, all(case["sizing"]["years"] < 2 for case in result.record["cases"])
    wanted = _PROFIT[: 3 if one_year else None] + _SUPPLY
    columns = [
        name
        for name in wanted
        if name in summary and (summary[name].round(3).fillna(0).any() or name in ("profit", "objective_gwh"))
    ]
    return listing_of(f"Totals {per(result)}", summary, list(result.record["vary"]), columns)


def sizes(result: Sizing) -> Iterator[Listing]:
    """Each range, with a column for each run."""
    runs, varied = run_views(result.summary, result.record), list(result.record["vary"])
    chosen: dict[str, dict[int, str]] = {}
    for run in runs:
        for row in run.rows(result.capacity).to_dict("records"):
            if row["least"] < row["most"]:
                end = " (most)" * math.isclose(row["size"], row["most"]) + " (least)" * math.isclose(
                    row["size"], row["least"], abs_tol=1e-11 * row["most"]
                )
                chosen.setdefault(f"{row['asset']}.{row['key']}", {})[run.row] = amount(row["size"]) + end
    headers = [
        "Range",
        *("\n".join(f"{key}\n{label(run.labels[key])}" for key in varied) or "Chosen" for run in runs),
    ]
    if chosen:
        cells = {
            n: [key, *(own.get(run.row, "-") for run in runs)] for n, (key, own) in enumerate(chosen.items())
        }
        yield Listing("What to build", headers, headers, cells)


def _gain(limit: Mapping[Hashable, Any]) -> str:
    gain = amount(limit["gain_per_unit"])
    return gain if limit.get("gain_is") == MARGINAL else f"at most {gain}"


def limits(result: Sizing, run: RunView) -> Iterator[Listing]:
    rows, objective = run.rows(result.limits), run.case["sizing"]["objective"]
    gain = {
        "profit": f"{run.case['currency']} more",
        "load": "MWh more load",
        "renewable": "MWh off the objective",
    }[objective]
    cells = {
        n: [
            row["limit"].removeprefix("assets."),
            amount(row["value"]),
            figure(row["hours"], ",.0f"),
            _gain(row),
        ]
        for n, row in enumerate(rows.head(_MOST_LIMITS).to_dict("records"))
    }
    scope = f", with {run.name(list(result.record['vary']))}" * bool(result.record["vary"])
    more = f": the first {_MOST_LIMITS} of {len(rows)}" * (len(rows) > _MOST_LIMITS)
    if cells:
        headers = ["Limit", "Its value", "Hours in which\nit binds", f"Marginal gain per unit:\n{gain}"]
        yield Listing(
            f"Limits that bind{scope}{more}", ["limit", "value", "hours", "gain_per_unit"], headers, cells
        )
