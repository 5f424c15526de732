"""The tasks of a sweep: each is one run through a backtest's days, and leaves a checkpoint."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain, product
from typing import Any

import numpy as np
import pyarrow as pa

from backtest.engine.backtest import Backtest
from backtest.engine.simulator import Run, perfect_foresight, simulate
from backtest.engine.state import Alphas
from backtest.engine.walk_forward_alpha import backtest_alphas
from backtest.parallel.checkpoints import Checkpoint, TaskOutput
from backtest.parallel.fingerprint import digest
from backtest.parallel.serialization import Call, Tick
from backtest.study import StudySettings
from backtest.study.fields import RiskLevel
from backtest.workflows.runner import Runner, Task
from backtest.workflows.sweep import kpis, tables
from backtest.workflows.sweep.strategies import naming
from portfolio.assets.columns import AssetColumns
from portfolio.assets.questions import traits
from uncertainty.arrays import Floats

_RunId = tuple[RiskLevel | None, str | None]
"""A risk level, or None for the ceiling. And the name of a stress test, or None for the real data."""


class BacktestRuns:
    """The runs of one backtest: its ceiling, and each risk level without and with each stress test.

    They come in two `rounds`. The ceiling and the fixed risk levels go first, since "auto" chooses by what
    those earn. `finished` gets each run's checkpoint. `strategy_name` is set if the strategy has one.
    """

    def __init__(
        self, backtest: Backtest, strategy_name: str | None, risk_levels: Sequence[RiskLevel], runner: Runner
    ) -> None:
        self.backtest, self.strategy_name, self.risk_levels = backtest, strategy_name, risk_levels
        self.finished: dict[_RunId, TaskOutput] = {}
        alphas = fixed_risk_levels(backtest.settings, risk_levels)
        first: list[_RunId] = [(None, None), *((alpha, None) for alpha in alphas)]
        wanted = product(risk_levels, [None, *backtest.stressed])
        done = set(first)
        self.rounds = first, [run for run in wanted if run not in done]
        is_users = bool(backtest.desk.strategies.users_stages)
        self._key = runner.key(backtest.data, "backtest", runs_users_code=is_users)

    @property
    def ceiling(self) -> TaskOutput:
        return self.finished[None, None]

    def expected(self) -> list[tuple[str, int]]:
        """The key and the days of each task to come."""
        return [(digest(self._key, *run), len(self.backtest.timeline.days)) for run in chain(*self.rounds)]

    def task(self, risk_level: RiskLevel | None, stress: str | None) -> Task:
        alphas = self._auto_alphas if risk_level == "auto" else risk_level
        if alphas is None:
            call = Call(_ceiling, self.backtest)
        else:
            call = Call(_run, self.backtest, (alphas, stress, self.strategy_name))
        return Task(digest(self._key, risk_level, stress), call, len(self.backtest.timeline.days))

    def candidate_profits(self) -> dict[float, Floats]:
        """The monthly profits of the risk levels among which "auto" chooses."""
        alphas = self.backtest.settings.auto.alphas
        return {alpha: monthly_profit(self.finished[alpha, None]) for alpha in alphas}

    @cached_property
    def _auto_alphas(self) -> Alphas:
        return backtest_alphas(self.backtest, self.candidate_profits())


def perform(batch: Sequence[BacktestRuns], runner: Runner) -> Sequence[BacktestRuns]:
    """Finishes all runs of some backtests, which share the workers within each round."""
    for number in range(2):
        due = [(runs, run) for runs in batch for run in runs.rounds[number]]
        checkpoints = runner.perform([runs.task(*run) for runs, run in due])
        for (runs, run), checkpoint in zip(due, checkpoints, strict=True):
            runs.finished[run] = checkpoint
    return batch


def monthly_profit(run: TaskOutput) -> Floats:
    return np.array(run.notes["totals"]["profit"])


def fixed_risk_levels(settings: StudySettings, risk_levels: Sequence[RiskLevel]) -> list[float]:
    """The risk levels that are run as they are: those asked for, and the candidates of "auto"."""
    candidates = settings.auto.alphas if "auto" in risk_levels else []
    return [risk_level for risk_level in dict.fromkeys([*risk_levels, *candidates]) if risk_level != "auto"]


def _ceiling(backtest: Backtest, tick: Tick) -> Checkpoint:
    run = perfect_foresight(backtest, lambda: tick(1))
    notes = {
        "totals": kpis.month_totals(backtest, run.ledger),
        "value_per_hm3": {name: values.tolist() for name, values in run.value_per_hm3.items()},
    }
    return Checkpoint({"intervals": pa.table(tables.ledger_columns(run.ledger))}, notes | _common_notes(run))


def _run(
    backtest: Backtest, alphas: Alphas, stress: str | None, strategy_name: str | None, tick: Tick
) -> Checkpoint:
    """A run's tables and notes. One under a stress test leaves only notes."""
    if stress is not None:
        backtest = backtest.stressed[stress]
    with naming(strategy_name):
        run = simulate(backtest, alphas, lambda: tick(1))
    notes = kpis.run_notes(backtest, run) | _common_notes(run)
    if stress is not None:
        return Checkpoint({}, notes)
    return Checkpoint(tables.run_tables(backtest, run), notes | {"missed_mwh": _missed_mwh(backtest, run)})


def _common_notes(run: Run) -> dict[str, Any]:
    """What the ceiling notes too: the water left at the end, and the fallbacks."""
    deals = [deal for deal in run.deals if deal.fallback]
    return {
        "water_hm3": {name: volumes_hm3.tolist() for name, volumes_hm3 in run.water_hm3.items()},
        "fallbacks": [{"day": day, "reason": reason} for day, reason in run.fallbacks.items()],
        "hedge_fallbacks": [{"contract": str(deal.slot.contract), "reason": deal.fallback} for deal in deals],
    }


def _missed_mwh(backtest: Backtest, run: Run) -> dict[str, dict[str, float]]:
    """How far each battery ends its days from its closing level: summed, and on the last day."""
    last_rows, missed = [day.rows.stop - 1 for day in backtest.timeline.days], {}
    for name, asset in backtest.settings.assets.items():
        if (closing_mwh := traits(asset).closing_mwh) is not None:
            gap_mwh = np.abs(run.ledger[AssetColumns.of(name).level][last_rows] - closing_mwh)
            missed[name] = {"sum": float(gap_mwh.sum()), "days": len(gap_mwh), "last": float(gap_mwh[-1])}
    return missed
