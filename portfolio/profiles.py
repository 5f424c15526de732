"""A setting that may change with time: one number, twelve for the months, or the name of a series."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from portfolio.settings import LARGEST, is_number
from uncertainty.arrays import Floats

Given = float | tuple[float, ...] | str
Quantity = Literal["inflow", "flow", "power", "money", "shape"]

_MONTHS = 12


def _given(value: object, least: float) -> Given:
    if isinstance(value, str):
        return value
    numbers: list[Any] = list(value) if isinstance(value, list | tuple) and len(value) == _MONTHS else [value]
    if not all(map(is_number, numbers)):
        raise ValueError("must be a number, a list of twelve from January on, or the name of a series.")
    if min(numbers) < least:
        raise ValueError(f"has {min(numbers):g}, and must be at least {least:g}.")
    return tuple(map(float, numbers)) if len(numbers) > 1 else float(numbers[0])


Profile = Annotated[Given, BeforeValidator(lambda value: _given(value, -LARGEST))]
PositiveProfile = Annotated[Given, BeforeValidator(lambda value: _given(value, 0))]


class Varying(NamedTuple):
    """A setting that changes with time: `given` is twelve numbers from January on, one, or a series' name.

    The `quantity` says how the series' unit is read. Its values reach the asset in `Conditions.profiles`.
    """

    given: tuple[float, ...] | str
    quantity: Quantity


def varying(profiles: Mapping[str, tuple[Given | None, Quantity]]) -> dict[str, Varying]:
    return {
        key: Varying(given, quantity)
        for key, (given, quantity) in profiles.items()
        if isinstance(given, tuple | str)
    }


def per_interval(given: Given, key: str, resolved: Mapping[str, Floats], count: int) -> Floats:
    return (
        resolved[key] if isinstance(given, tuple | str) or key in resolved else np.full(count, float(given))
    )
