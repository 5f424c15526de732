"""The tasks of a sweep: each is one pass through a case's days, and leaves a part."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from backtest.engine.backtest import Backtest
from backtest.engine.simulator import Run, perfect_foresight, simulate
from backtest.engine.state import Alphas
from backtest.engine.walk_forward_alpha import backtest_alphas
from backtest.parallel.checkpoints import Checkpoint, Finished
from backtest.parallel.fingerprint import digest
from backtest.parallel.serialization import Call, Tick
from backtest.study import StudySettings
from backtest.study.fields import RiskLevel
from backtest.workflows.runner import Runner, Task
from backtest.workflows.sweep import kpis, tables
from portfolio.assets.columns import AssetColumns
from portfolio.assets.questions import traits
from uncertainty.arrays import Floats


class Outcome(NamedTuple):
    """A case's parts. Beside the `levels` that were asked for, `runs` has the candidates of "auto"."""

    case: Backtest
    levels: Sequence[RiskLevel]
    ceiling: Finished
    runs: Mapping[RiskLevel, Finished]
    stressed: Mapping[tuple[RiskLevel, str], Finished]

    def monthly_profit(self, level: RiskLevel) -> Floats:
        return np.array(self.runs[level].notes["totals"]["profit"])

    def candidate_profits(self) -> dict[float, Floats]:
        return {alpha: self.monthly_profit(alpha) for alpha in self.case.settings.auto.alphas}


def expected_tasks(case: Backtest, levels: Sequence[RiskLevel], driver: Runner) -> list[tuple[str, int]]:
    """The key and the days of each task that `perform` makes of a case."""
    key, days = _key(case, driver), len(case.timeline.days)
    passes: list[tuple[RiskLevel | None, str | None]] = [
        (level, None) for level in dict.fromkeys([None, *fixed_levels(case.settings, levels), *levels])
    ]
    passes += [(level, name) for level in levels for name in case.stressed]
    return [(digest(key, level, stress), days) for level, stress in passes]


def perform(cases: Sequence[Backtest], levels: Sequence[RiskLevel], driver: Runner) -> list[Outcome]:
    """The fixed risk levels go first, since "auto" chooses by what they earn."""
    keys = {case: _key(case, driver) for case in cases}
    fixed = {case: fixed_levels(case.settings, levels) for case in cases}

    def done(calls: Mapping[tuple[Backtest, RiskLevel | None, str | None], Call]) -> dict[Any, Finished]:
        """By case, risk level and stress test."""
        tasks = [
            Task(digest(keys[case], *rest), call, len(case.timeline.days))
            for (case, *rest), call in calls.items()
        ]
        return dict(zip(calls, driver.perform(tasks), strict=True))

    parts = done(
        {
            (case, level, None): Call(_ceiling, case) if level is None else Call(_run, case, (level,))
            for case in cases
            for level in (None, *fixed[case])
        }
    )
    later: dict[tuple[Backtest, RiskLevel | None, str | None], Call] = {}
    for case in cases:
        for level in levels:
            alphas: Alphas
            if level == "auto":
                own = Outcome(
                    case, levels, parts[case, None, None], {a: parts[case, a, None] for a in fixed[case]}, {}
                )
                alphas = backtest_alphas(case, own.candidate_profits())
                later[case, level, None] = Call(_run, case, (alphas,))
            else:
                alphas = level
            later |= {(case, level, name): Call(_stressed, case, (alphas, name)) for name in case.stressed}
    parts |= done(later)
    return [
        Outcome(
            case,
            levels,
            parts[case, None, None],
            {level: parts[case, level, None] for level in (*fixed[case], *levels)},
            {(level, name): parts[case, level, name] for level in levels for name in case.stressed},
        )
        for case in cases
    ]


def _key(case: Backtest, driver: Runner) -> str:
    return driver.key(case.data, "backtest", own_code=bool(case.desk.strategies.users_stages))


def fixed_levels(settings: StudySettings, levels: Sequence[RiskLevel]) -> list[float]:
    """The risk levels that are run as they are: those asked for, and the candidates of "auto"."""
    candidates = settings.auto.alphas if "auto" in levels else []
    return [level for level in dict.fromkeys([*levels, *candidates]) if level != "auto"]


def _ceiling(case: Backtest, tick: Tick) -> Checkpoint:
    run = perfect_foresight(case, lambda: tick(1))
    notes = {
        "totals": kpis.month_totals(case, run.ledger),
        "value_per_hm3": {name: own.tolist() for name, own in run.value_per_hm3.items()},
    }
    return Checkpoint({"intervals": pa.table(tables.ledger_columns(run.ledger))}, notes | _course(run))


def _run(case: Backtest, alphas: Alphas, tick: Tick) -> Checkpoint:
    run = simulate(case, alphas, lambda: tick(1))
    ledger = run.ledger
    own = {
        "intervals": tables.intervals_table(case, ledger),
        "bids": tables.bids_table(case, run),
        "forecasts": tables.forecasts_table(case, run),
        "trades": tables.trades_table(run.deals, case.data.calendar),
    }
    return Checkpoint(
        own, kpis.run_notes(case, run, ledger) | _course(run) | {"missed_mwh": _missed_mwh(case, run)}
    )


def _stressed(case: Backtest, alphas: Alphas, name: str, tick: Tick) -> Checkpoint:
    stressed = case.stressed[name]
    run = simulate(stressed, alphas, lambda: tick(1))
    return Checkpoint({}, kpis.run_notes(stressed, run, run.ledger) | _course(run))


def _course(run: Run) -> dict[str, Any]:
    return {
        "water_hm3": {name: own.tolist() for name, own in run.water_hm3.items()},
        "fallbacks": [{"day": day, "reason": reason} for day, reason in run.fallbacks.items()],
        "hedge_fallbacks": [
            {"contract": str(deal.slot.contract), "reason": deal.fallback}
            for deal in run.deals
            if deal.fallback
        ],
    }


def _missed_mwh(case: Backtest, run: Run) -> dict[str, dict[str, float]]:
    """How far each battery ends its days from its closing level."""
    last_rows, found = [day.rows.stop - 1 for day in case.timeline.days], {}
    for name, asset in case.settings.assets.items():
        if (closing_mwh := traits(asset).closing_mwh) is not None:
            gap_mwh = np.abs(run.ledger[AssetColumns.of(name).level][last_rows] - closing_mwh)
            found[name] = {"sum": float(gap_mwh.sum()), "days": len(gap_mwh), "last": float(gap_mwh[-1])}
    return found
