"""What a result rests on: the content of run.json."""

import json
from collections.abc import Mapping
from typing import Any

from backtest.inputs.market_data import MarketData
from backtest.parallel.fingerprint import installed_version
from backtest.results.store.record_schema import FORMAT
from backtest.study import StudySettings
from backtest.workflows.plugins.importer import plugin_entries

SYNTHETIC_NOTE = "The market is synthetic: these figures say nothing about a real one."

_SOLVER_LIBRARIES = {"highs": "highspy", "gurobi": "gurobipy"}


class DataRecord:
    """The provenance of all combinations' data: files, publication rules and filled gaps, each held once."""

    def __init__(self) -> None:
        self.synthetic: list[bool] = []
        """For each combination, whether its data is."""
        self._published: list[dict[str, str]] = []
        self._solvers: set[str] = set()
        self._inputs: dict[str, Any] = {}
        self._filled_gaps: dict[str, Any] = {}

    def add(self, data: MarketData) -> None:
        self.synthetic.append(data.settings.synthetic)
        if data.published not in self._published:
            self._published.append(data.published)
        self._solvers.add(_SOLVER_LIBRARIES[data.settings.solver.name])
        self._inputs |= {json.dumps(entry): entry for entry in data.inputs}
        self._filled_gaps |= {json.dumps(gap): gap for gap in data.filled_gaps()}

    def run_record(self, settings: StudySettings, entries: Mapping[str, Any]) -> dict[str, Any]:
        """All of run.json, in JSON's types: what every kind of run records, and this kind's `entries`."""
        study = settings.model_dump(mode="json")
        for name, series in study["series"].items():
            rules = {published.get(name) for published in self._published}
            series["published"] = rules.pop() if len(rules) == 1 else settings.published(name)
        libraries = ["numpy", "pandas", "holidays", *sorted(self._solvers)]
        record = {
            "format": FORMAT,
            "version": installed_version(),
            "libraries": {name: installed_version(name) for name in libraries},
            "synthetic": any(self.synthetic),
            "study": study,
            **entries,
            "inputs": list(self._inputs.values()),
            "filled_gaps": list(self._filled_gaps.values()),
        }
        if plugins := plugin_entries():
            record["plugins"] = plugins
        return dict(json.loads(json.dumps(record, default=str)))
