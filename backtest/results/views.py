"""One run of a result, and its rows in any of the tables."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtest.errors import InputError
from backtest.util.formatting import label
from uncertainty.bootstrap import Bootstrap


class RunView(NamedTuple):
    """One run of a result: one risk level at one combination of the varied keys.

    `row` is its place in the summary, and `figures` that row. `labels` has its `alpha` and varied keys, and
    `case` is its combination's entry under "cases" in the record.
    """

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
        """Like "α = 0.5, hedge.method = cvar", from these `keys` or else from all labels."""
        shown = self.labels if keys is None else keys
        return ", ".join(f"{'α' if key == 'alpha' else key} = {label(self.labels[key])}" for key in shown)


def run_views(summary: pd.DataFrame, record: Mapping[str, Any]) -> list[RunView]:
    """A view for each row of the summary, in which the risk levels of a combination follow each other."""
    keys, alpha_count = [*record["vary"], "alpha"], len(record["alphas"])
    return [
        RunView(row, {key: figures[key] for key in keys}, figures, record["cases"][row // alpha_count])
        for row, (_, figures) in enumerate(summary.astype(object).iterrows())
    ]


def named(runs: Sequence[RunView], values: Mapping[str, Any]) -> int:
    """The row of the one run that has these values."""
    keys = ", ".join(runs[0].labels)
    if not isinstance(values, Mapping) or not values.keys() <= runs[0].labels.keys():
        raise InputError(f"Name a run by its values of {keys}, like {{'alpha': 0.3}}.")
    rows = [run.row for run in runs if all(run.labels[key] in (v, str(v)) for key, v in values.items())]
    if len(rows) != 1:
        raise InputError(f"{dict(values)} names {len(rows)} runs. Name one by its values of {keys}.")
    return rows[0]
