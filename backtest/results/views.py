"""One run of a result, and its rows in any of the tables."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtest.errors import InputError
from backtest.util.formatting import label
from uncertainty.bootstrap import Bootstrap


class RunView(NamedTuple):
    """`row` is its place in the summary. `labels` has its `alpha` and varied keys, and `case` its record."""

    row: int
    labels: Mapping[str, Any]
    figures: "pd.Series[Any]"
    case: Mapping[str, Any]

    @property
    def bootstrap(self) -> Bootstrap:
        return Bootstrap(**self.case["bootstrap"])

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[np.logical_and.reduce([table[key] == value for key, value in self.labels.items()])]

    def name(self, keys: Sequence[str] | None = None) -> str:
        shown = self.labels if keys is None else keys
        return ", ".join(f"{'α' if key == 'alpha' else key} = {label(self.labels[key])}" for key in shown)


def run_views(summary: pd.DataFrame, record: Mapping[str, Any]) -> list[RunView]:
    keys, levels = list(dict.fromkeys([*record["vary"], "alpha"])), len(record["alphas"])
    return [
        RunView(row, {key: figures[key] for key in keys}, figures, record["cases"][row // levels])
        for row, (_, figures) in enumerate(summary.astype(object).iterrows())
    ]


def named(runs: Sequence[RunView], values: Mapping[str, Any]) -> int:
    """The row of the one run that has these values."""
    keys = ", ".join(runs[0].labels)
    if not isinstance(values, Mapping) or not values.keys() <= runs[0].labels.keys():
        raise InputError(f"Name a run by its values of {keys}, like {{'alpha': 0.3}}.")
    found = [run.row for run in runs if all(run.labels[key] in (v, str(v)) for key, v in values.items())]
    if len(found) != 1:
        raise InputError(f"{dict(values)} names {len(found)} runs. Name one by its values of {keys}.")
    return found[0]
