"""Which run each run of a sweep is measured against."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from backtest.errors import InputError
from backtest.study.fields import RiskLevel
from backtest.study.tables import Period
from portfolio.settings import suggest

RunKey = tuple[int, RiskLevel]
"""The number of a combination, and a risk level."""


def benchmarks(
    wanted: Mapping[str, Any],
    varied: Mapping[str, Sequence[Any]],
    periods: Sequence[Period],
    lowest_alphas: Sequence[float],
    risk_levels: Sequence[RiskLevel],
) -> dict[RunKey, RunKey]:
    """The run with the `wanted` values that is otherwise alike. Without any, it is that at the lowest α.

    `periods` and `lowest_alphas` are those of each combination of the `varied` keys.
    """
    choices: dict[str, Sequence[Any]] = {"alpha": risk_levels, **varied}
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
    positions = product(*(range(len(values)) for values in varied.values()))
    numbers = {places: number for number, places in enumerate(positions)}
    by_run: dict[RunKey, RunKey] = {}
    for places, number in numbers.items():
        other = numbers[tuple(wanted_places.get(key, n) for key, n in zip(varied, places, strict=True))]
        if periods[other] != periods[number]:
            raise InputError("The benchmark covers other days than a run that it is for. Choose another.")
        for risk_level in risk_levels:
            alpha = wanted.get("alpha", risk_level) if wanted else lowest_alphas[number]
            by_run[number, risk_level] = other, alpha
    return by_run
