"""What stays of a sweep's combination once it has run. Its case, which holds the data, does not."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from backtest.engine.walk_forward_alpha import best_alpha
from backtest.parallel.checkpoints import Checkpoint, Finished, Spool
from backtest.results.lazy_table import typed_table
from backtest.study.fields import RiskLevel
from backtest.workflows.sweep.case_record import case_entry
from backtest.workflows.sweep.kpis import Notes, monthly_columns, run_figures
from backtest.workflows.sweep.tasks import Outcome
from uncertainty.arrays import Floats
from uncertainty.bootstrap import Bootstrap

_STRESS_FIGURES = (
    "profit",
    "worst_month_profit",
    "cvar",
    "futures_payoff",
    "imbalance_cost",
    "over_budget_cvar",
)


class Combination(NamedTuple):
    """Beside the `levels` that were asked for, `runs` has the candidates of "auto".

    `unranked` has for each level the table "stress", and the notes "summary" and "monthly": all that needs
    no other run. `hindsight_alpha` is the best candidate, if "auto" is among the levels.
    """

    levels: Sequence[RiskLevel]
    ceiling: Finished
    runs: Mapping[RiskLevel, Finished]
    unranked: Mapping[RiskLevel, Finished]
    hindsight_alpha: float | None
    bootstrap: Bootstrap
    case_entry: dict[str, Any]

    def monthly_profit(self, level: RiskLevel) -> Floats:
        return np.array(self.runs[level].notes["totals"]["profit"])


def combination_of(outcome: Outcome, spool: Spool) -> Combination:
    settings = outcome.case.settings
    return Combination(
        outcome.levels,
        outcome.ceiling,
        outcome.runs,
        {level: spool.keep(_unranked(outcome, level)) for level in outcome.levels},
        best_alpha(outcome.candidate_profits(), settings) if "auto" in outcome.levels else None,
        settings.risk.bootstrap,
        case_entry(outcome.case),
    )


def _unranked(outcome: Outcome, level: RiskLevel) -> Checkpoint:
    case, run, ceiling = outcome.case, outcome.runs[level].notes, outcome.ceiling.notes
    monthly = monthly_columns(case, run, ceiling)
    summary = run_figures(case, run, ceiling, monthly)
    stress = _stress_table(outcome, level, ceiling, summary["profit"])
    return Checkpoint({"stress": stress}, {"summary": summary, "monthly": monthly})


def _stress_table(outcome: Outcome, level: RiskLevel, ceiling: Notes, profit: float) -> pa.Table:
    rows = []
    for name, case in outcome.case.stressed.items():
        run = outcome.stressed[level, name].notes
        figures = run_figures(case, run, ceiling, monthly_columns(case, run, ceiling))
        rows.append([name, figures["profit"] - profit, *(figures[column] for column in _STRESS_FIGURES)])
    return typed_table(rows, {"stress": str} | dict.fromkeys(("profit_change", *_STRESS_FIGURES), float))
