"""The base of every table of settings: frozen, strictly typed, and with no unknown keys."""

import math
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, field_validator, model_validator

LARGEST = 1e9
"""No size, cost or price is larger. Not far beyond it, the solvers lose their digits."""

Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda names: tuple(names) if isinstance(names, list) else names)
]


class SettingError(ValueError):
    """A fault in one key of a table. The message reads on from the key's name."""

    def __init__(self, key: str, complaint: str) -> None:
        super().__init__(key, complaint)
        self.key = key
        self.complaint = complaint

    def __str__(self) -> str:
        return f"{self.key} {self.complaint}"


class UnknownKeyError(SettingError):
    """A table has no such key."""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that is most like this one, if any is near. A shared unit counts as likeness."""

    def likeness(candidate: str) -> tuple[float, bool]:
        ratio = SequenceMatcher(None, name.lower(), candidate.lower()).ratio()
        same_unit = name.rpartition("_")[2] == candidate.rpartition("_")[2]
        return ratio + 0.3 * same_unit, same_unit

    best = max(known, key=likeness, default=None)
    return best if best is not None and likeness(best)[0] >= 0.5 else None


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest of the known names, and then all of them."""
    names = list(known)
    if not names:
        return "There is none to choose from."
    near = nearest(name, names)
    question = f'Did you mean "{near}"? ' if near else ""
    return f"{question}Known here: {', '.join(names)}."


def is_number(value: object) -> bool:
    """Whether a value is an int or a float within ±`LARGEST`. A bool is not."""
    return type(value) in (int, float) and abs(value) <= LARGEST  # type: ignore[arg-type]


def level_or_free(end: object, what: str) -> object:
    """Validates a store's closing level: a finite number, "free" or None."""
    if end not in (None, "free") and not (type(end) in (int, float) and math.isfinite(end)):  # type: ignore[arg-type]
        raise ValueError(f'= {end!r} must be {what}, or "free".')
    return end


class Settings(BaseModel):
    """A table of settings. Numbers must be finite, and neither text nor `true` passes for one."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: object) -> object:
        if isinstance(table, Mapping):
            for key in table:
                if key not in cls.model_fields:
                    advice = suggest(str(key), cls.model_fields)
                    raise UnknownKeyError(str(key), f"is not a known key. {advice}")
        return table

    @field_validator("*")
    @classmethod
    def _refuse_huge_numbers(cls, value: object) -> object:
        if isinstance(value, float) and abs(value) > LARGEST:
            raise ValueError(f"= {value:g} is too large to compute with. Keep it within {LARGEST:g}.")
        return value
