"""A setting that may change with time: one number, twelve for the months, or the name of a series."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from portfolio.settings import LARGEST, is_number
from uncertainty.arrays import Floats

ProfileSetting = float | tuple[float, ...] | str
Quantity = Literal["inflow", "flow", "power", "money", "shape"]

_MONTHS = 12


def _checked(value: object, minimum: float) -> ProfileSetting:
    if isinstance(value, str):
        return value
    numbers: list[Any] = list(value) if isinstance(value, list | tuple) and len(value) == _MONTHS else [value]
    if not all(map(is_number, numbers)):
        raise ValueError("must be a number, a list of twelve from January on, or the name of a series.")
    if min(numbers) < minimum:
        raise ValueError(f"has {min(numbers):g}, and must be at least {minimum:g}.")
    return tuple(map(float, numbers)) if len(numbers) > 1 else float(numbers[0])


Profile = Annotated[ProfileSetting, BeforeValidator(lambda value: _checked(value, -LARGEST))]
PositiveProfile = Annotated[ProfileSetting, BeforeValidator(lambda value: _checked(value, 0))]


class Varying(NamedTuple):
    """An asset's setting that changes with time, as `Asset.varying` declares it.

    Its value in each interval reaches the asset in `Conditions.profiles`.

    Attributes
    ----------
    given : tuple of float or str
        Twelve numbers from January on, one number, or the name of a series.
    quantity : {"money", "power", "inflow", "flow", "shape"}
        How the series' unit is read. A "shape" is scaled to a yearly sum.

    Examples
    --------
    >>> import wattfolio
    >>> wattfolio.Load(load_mw="demand").varying == {"load_mw": wattfolio.Varying("demand", "power")}
    True
    """

    given: tuple[float, ...] | str
    quantity: Quantity


def varying(profiles: Mapping[str, tuple[ProfileSetting | None, Quantity]]) -> dict[str, Varying]:
    """Those of some settings, each with its quantity, that are monthly values or name a series."""
    return {
        key: Varying(setting, quantity)
        for key, (setting, quantity) in profiles.items()
        if isinstance(setting, tuple | str)
    }


def per_interval(setting: ProfileSetting, key: str, resolved: Mapping[str, Floats], count: int) -> Floats:
    """A setting's value in each of `count` intervals: as `resolved` under its key, or else its one number."""
    if isinstance(setting, tuple | str) or key in resolved:
        return resolved[key]
    return np.full(count, float(setting))
