"""Gathers a sweep's outcomes as they finish, and makes its result of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from backtest.parallel.checkpoints import Spool
from backtest.results.backtest import Result
from backtest.study import StudySettings
from backtest.workflows.record import DataRecord
from backtest.workflows.sweep.assumptions import case_assumptions, sweep_assumptions
from backtest.workflows.sweep.benchmarks import RunKey
from backtest.workflows.sweep.combination import Combination, combination_of
from backtest.workflows.sweep.ranking import sweep_tables
from backtest.workflows.sweep.tasks import Outcome


class SweepRecord:
    """`labels` has each combination's values of the varied keys."""

    def __init__(self, labels: Sequence[Mapping[str, Any]], benchmarks: Mapping[RunKey, RunKey]) -> None:
        self._labels, self._benchmarks = labels, benchmarks
        self._spool, self._data = Spool(), DataRecord()
        self._combinations: list[Combination] = []
        self._assumptions: dict[str, None] = {}

    def add(self, outcomes: Iterable[Outcome]) -> None:
        """Takes those of the next combinations, and keeps none of their cases."""
        for outcome in outcomes:
            self._combinations.append(combination_of(outcome, self._spool))
            self._data.add(outcome.case.data)
            self._assumptions |= dict.fromkeys(case_assumptions(outcome))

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
        return Result({**tables, "summary": summary}, self._data.around(settings, entries))

    def _fallbacks(self, kind: str) -> Iterator[dict[str, Any]]:
        for combination, labels in zip(self._combinations, self._labels, strict=True):
            runs = [(level, combination.runs[level]) for level in combination.levels]
            for alpha, run in [("ceiling", combination.ceiling), *runs]:
                yield from ({"alpha": alpha, **labels, **entry} for entry in run.notes[kind])
