"""Sets dotted keys in a study's table, which may hold objects such as a `Battery` in place of tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from backtest.errors import InputError
from backtest.study.keys import plain, split_key
from backtest.study.settings import key_homes
from backtest.util.validation_errors import explain
from portfolio.settings import Settings
from portfolio.sizes import Sizable


class _ObjectKeys(dict[str, Any]):
    """The keys that an object was given, while some of them are being changed."""

    def __init__(self, original: Settings) -> None:
        super().__init__({key: value for key, value in original if key in original.model_fields_set})
        if isinstance(original, Sizable):  # the field of a range holds only its upper end
            self.update({key: [size.least, size.most] for key, size in original.sizes.items() if key in self})
        self.original = original
        self.changed: set[str] = set()

    def __setitem__(self, key: str, value: Any) -> None:
        super().__setitem__(key, value)
        self.changed.add(key)


def with_overrides(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a study's table with dotted keys set. The value None removes a key.

    An object with a changed key is made anew, of the same class, once all keys are set.
    """
    if not isinstance(overrides, Mapping):
        raise InputError('Changes to a study must map keys to values, like {"hedge.peak_factor": 1.2}.')
    result = dict(table)
    for key, value in overrides.items():
        *parents, last = split_key(key)
        node = result
        for depth, parent in enumerate(parents, start=1):
            inner = _editable(node.get(parent))
            if inner is None:
                raise InputError(f"{key} cannot be set: {'.'.join(parents[:depth])} is a value, not a table.")
            node[parent] = inner
            node = inner
        if value is not None:
            node[last] = plain(value)
        elif last in node:
            del node[last]
        else:
            raise InputError(f"{key} cannot be removed: the study does not set it.")
    return {key: _with_objects(value, str(key)) for key, value in result.items()}


def _editable(value: object) -> dict[str, Any] | None:
    """A table's or an object's keys, in a copy. None for any other value."""
    if value is None:
        return {}
    if isinstance(value, _ObjectKeys):
        return value
    if isinstance(value, Settings):
        return _ObjectKeys(value)
    return dict(value) if isinstance(value, Mapping) else None


def _with_objects(value: Any, path: str) -> Any:
    """The value, with each object that has a changed key made anew."""
    if not isinstance(value, dict):
        return value
    keys = {key: _with_objects(inner, f"{path}.{key}") for key, inner in value.items()}
    if not isinstance(value, _ObjectKeys):
        return keys
    kind = type(value.original)
    try:
        remade = kind.model_validate(keys)
    except ValidationError as error:
        raise InputError(explain(error, key_homes(), within=path)) from None
    for key in sorted(keys.keys() - value.changed):
        before, after = getattr(value.original, key), getattr(remade, key)
        if after is not before and not np.all(after == before):
            raise InputError(
                f"{path} cannot be changed: {kind.__name__} alters {key} each time that it is checked.\n"
                f"Give {path} as a dictionary."
            )
    return remade
