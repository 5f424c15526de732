"""Which run each run of a sweep is measured against."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from backtest.errors import InputError
from backtest.study.fields import RiskLevel
from backtest.study.tables import Period
from portfolio.settings import suggest

RunKey = tuple[int, RiskLevel]
"""The number of a case, and a risk level."""


def benchmarks(
    wanted: Mapping[str, Any],
    varied: Mapping[str, Sequence[Any]],
    periods: Sequence[Period],
    lowest_alphas: Sequence[float],
    levels: Sequence[RiskLevel],
) -> dict[RunKey, RunKey]:
    """The run with the `wanted` values that is otherwise alike. Without any, it is that at the lowest α.

    `periods` and `lowest_alphas` are those of each combination of the `varied` keys.
    """
    choices: dict[str, Sequence[Any]] = {"alpha": levels, **varied}
    for key, value in wanted.items():
        if key not in choices:
            raise InputError(
                f'The benchmark names "{key}", which the sweep does not vary. {suggest(str(key), choices)}'
            )
        if value not in choices[key]:
            known = ", ".join(dict.fromkeys(map(str, choices[key])))
            raise InputError(
                f"The benchmark has {key} = {value}, which is not in the sweep. Use one of: {known}."
            )
    wanted_places = {key: varied[key].index(value) for key, value in wanted.items() if key in varied}
    found: dict[RunKey, RunKey] = {}
    for number, places in enumerate(product(*(range(len(values)) for values in varied.values()))):
        other = 0
        for (key, values), place in zip(varied.items(), places, strict=True):
            other = other * len(values) + wanted_places.get(key, place)
        if periods[other] != periods[number]:
            raise InputError("The benchmark covers other days than a run that it is for. Choose another.")
        lowest = lowest_alphas[number]
        found |= {
            (number, level): (other, wanted.get("alpha", level) if wanted else lowest) for level in levels
        }
    return found
