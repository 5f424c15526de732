"""A study at every combination of some keys' values."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, product
from typing import Any

from backtest.errors import InputError
from backtest.study import Study
from backtest.study.keys import plain
from backtest.util.csv_escaping import one_line

MAX_RUNS = 10_000
"""The most runs of one sweep, schedule or sizing. Each is a row of the summary and of the report."""

_FEWER = "Try fewer values, or split them over several commands."


def checked_study(study: Study) -> Study:
    """A public function's first argument, unless it is something else than a `Study`."""
    if not isinstance(study, Study):
        way_out = "Open a file with backtest.load_study."
        raise InputError(f"Expected a Study, not {type(study).__name__}. {way_out}")
    return study


def listed_values(key: str, values: Iterable[Any]) -> list[Any]:
    """The values to try for one key, each of which must be able to label a run of its own."""
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key} needs a list of values, not {values!r}.")
    listed: list[Any] = plain(list(islice(values, MAX_RUNS + 1)))
    if len(listed) > MAX_RUNS:
        raise InputError(f"{key} has too many values: the limit is {MAX_RUNS:,} runs.\n{_FEWER}")
    if not listed:
        raise InputError(f"{key} has no values to try. Give it at least one.")
    seen = set()
    for label in _labels(listed):
        if label == "" or one_line(str(label)) != str(label):
            raise InputError(f"{key} has the value {label!a}, which cannot name a run. Use plain text.")
        if label in seen:
            raise InputError(f"{key} has the value {label} twice. Drop one.")
        seen.add(label)
    return listed


def _labels(values: Sequence[Any]) -> list[Any]:
    """A varied key's values as they stand in the tables: all numbers, all true or false, or all text."""
    if all(isinstance(value, bool) for value in values) or all(map(_is_exact_number, values)):
        return list(values)
    return [_text(value) for value in values]


def _is_exact_number(value: Any) -> bool:
    """Whether a column of numbers holds it to the last digit, which it does not for a very long seed."""
    return isinstance(value, float) or (type(value) is int and abs(value) <= 2**53)


def _text(value: Any) -> str:
    if value is None:
        return "unset"
    return json.dumps(value, default=str) if isinstance(value, list | dict | bool) else str(value)


def varied_values(vary: Mapping[str, Iterable[Any]] | None) -> dict[str, list[Any]]:
    """The argument `vary`, checked, with a list of values for each key."""
    if not isinstance(vary, Mapping | None):
        raise InputError('vary must map keys to their values, like {"hedge.peak_factor": [1, 1.2]}.')
    if "stress" in (vary or {}):
        raise InputError("stress cannot be varied: each run takes every stress test. Name them all in it.")
    return {key: listed_values(key, values) for key, values in (vary or {}).items()}


def check_run_count(varied: Mapping[str, Sequence[Any]], risk_levels: int = 1, stress_runs: int = 0) -> None:
    """Refuses more than `MAX_RUNS`, given the runs of one combination."""
    combinations = math.prod(map(len, varied.values()))
    runs = combinations * (risk_levels + stress_runs)
    if runs <= MAX_RUNS:
        return
    factors = [f"{combinations:,} combinations of {', '.join(varied)}"] if varied else []
    if risk_levels > 1:
        factors.append(f"{risk_levels:,} risk levels")
    if stress_runs:
        factors.append("the stress tests")
    cause = " with ".join(factors)
    raise InputError(f"Too many runs: {cause} make {runs:,}, and the limit is {MAX_RUNS:,}.\n{_FEWER}")


def combinations_of(varied: Mapping[str, Sequence[Any]]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Each combination of the values twice: as overrides of the study, and as labels in the tables."""
    check_run_count(varied)
    overrides = [dict(zip(varied, row, strict=True)) for row in product(*varied.values())]
    labels = [dict(zip(varied, row, strict=True)) for row in product(*map(_labels, varied.values()))]
    return overrides, labels
