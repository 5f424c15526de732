"""Gathers a sweep's combinations as they finish, and makes its result of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from backtest.parallel.checkpoints import Spool
from backtest.results.backtest import Result
from backtest.study import StudySettings
from backtest.workflows.record import DataRecord
from backtest.workflows.sweep.assumptions import backtest_assumptions, sweep_assumptions
from backtest.workflows.sweep.benchmarks import RunKey
from backtest.workflows.sweep.combination import Combination
from backtest.workflows.sweep.ranking import sweep_tables
from backtest.workflows.sweep.tasks import BacktestRuns


class SweepRecord:
    """A sweep's result in the making. `labels` has each combination's values of the varied keys."""

    def __init__(self, labels: Sequence[Mapping[str, Any]], benchmarks: Mapping[RunKey, RunKey]) -> None:
        self._labels, self._benchmarks = labels, benchmarks
        self._spool, self._data = Spool(), DataRecord()
        self._combinations: list[Combination] = []
        self._assumptions: dict[str, None] = {}

    def add(self, batch: Iterable[BacktestRuns]) -> None:
        """Takes the next combinations' finished runs, and keeps none of their backtests."""
        for runs in batch:
            self._combinations.append(Combination(runs, self._spool))
            self._data.add(runs.backtest.data)
            assumptions = backtest_assumptions(runs.backtest, runs.risk_levels, runs.strategy_name)
            self._assumptions |= dict.fromkeys(assumptions)

    def result(self, settings: StudySettings, request: Mapping[str, Any]) -> Result:
        """`request` has the entries of run.json that say what was asked for."""
        combinations = self._combinations
        tables = sweep_tables(combinations, self._labels, self._data.synthetic, self._benchmarks, self._spool)
        summary = tables["summary"].whole()
        entries = {
            "kind": "backtest",
            **request,
            "cases": [combination.case_entry for combination in combinations],
            "assumptions": list(self._assumptions | dict.fromkeys(sweep_assumptions(combinations, summary))),
            "fallbacks": list(self._fallbacks("fallbacks")),
            "hedge_fallbacks": list(self._fallbacks("hedge_fallbacks")),
        }
        return Result({**tables, "summary": summary}, self._data.run_record(settings, entries))

    def _fallbacks(self, kind: str) -> Iterator[dict[str, Any]]:
        for combination, labels in zip(self._combinations, self._labels, strict=True):
            for alpha, run in [("ceiling", combination.ceiling), *combination.runs.items()]:
                yield from ({"alpha": alpha, **labels, **entry} for entry in run.notes[kind])
