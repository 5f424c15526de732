"""What stays of a sweep's combination once it has run. Its backtest, which holds the data, does not."""

from backtest.engine.walk_forward_alpha import best_alpha
from backtest.parallel.checkpoints import Checkpoint, Spool
from backtest.results.lazy_table import typed_table
from backtest.study.fields import RiskLevel
from backtest.workflows.sweep.case_record import case_entry
from backtest.workflows.sweep.kpis import monthly_columns, run_figures
from backtest.workflows.sweep.tasks import BacktestRuns, monthly_profit
from uncertainty.arrays import Floats

_STRESS_KPIS = "profit", "worst_month_profit", "cvar", "futures_payoff", "imbalance_cost", "over_budget_cvar"


class Combination:
    """One combination's checkpoints by risk level, and its entry in run.json.

    `unranked` has the table "stress", and the notes "summary" and "monthly": all that needs no other run.
    If "auto" is among the risk levels, `hindsight_alpha` is its best candidate.
    """

    def __init__(self, runs: BacktestRuns, spool: Spool) -> None:
        settings, self.ceiling = runs.backtest.settings, runs.ceiling
        self.runs = {risk_level: runs.finished[risk_level, None] for risk_level in runs.risk_levels}
        self.unranked = {risk_level: spool.keep(_unranked(runs, risk_level)) for risk_level in self.runs}
        self.hindsight_alpha = best_alpha(runs.candidate_profits(), settings) if "auto" in self.runs else None
        self.bootstrap, self.case_entry = settings.risk.bootstrap, case_entry(runs.backtest)
        self._finished = runs.finished

    def monthly_profit(self, risk_level: RiskLevel) -> Floats:
        """That of one of the `runs`, or of a candidate of "auto", which may be a benchmark too."""
        return monthly_profit(self._finished[risk_level, None])


def _unranked(runs: BacktestRuns, risk_level: RiskLevel) -> Checkpoint:
    notes, ceiling, rows = runs.finished[risk_level, None].notes, runs.ceiling.notes, []
    monthly = monthly_columns(runs.backtest, notes, ceiling)
    summary = run_figures(runs.backtest, notes, ceiling, monthly)
    for name, stressed in runs.backtest.stressed.items():
        notes = runs.finished[risk_level, name].notes
        figures = run_figures(stressed, notes, ceiling, monthly_columns(stressed, notes, ceiling))
        rows.append([name, figures["profit"] - summary["profit"], *(figures[kpi] for kpi in _STRESS_KPIS)])
    stress = typed_table(rows, {"stress": str} | dict.fromkeys(("profit_change", *_STRESS_KPIS), float))
    return Checkpoint({"stress": stress}, {"summary": summary, "monthly": monthly})
