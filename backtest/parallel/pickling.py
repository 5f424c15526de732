"""Pickles a user's code by value, with the common things that cloudpickle alone cannot send so."""

import functools
import io
from collections.abc import Callable
from types import ModuleType
from typing import Any

import cloudpickle

_CACHED_FUNCTION = type(functools.cache(len))
_OF_THE_IMPORT = ("__builtins__", "__loader__", "__spec__")


def dumps(value: object) -> bytes:
    with io.BytesIO() as stream:
        _Pickler(stream).dump(value)
        return stream.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also sends modules that import each other, `functools.cache` and `functools.cached_property`."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and _is_registered(value.__name__):
            members = {name: member for name, member in vars(value).items() if name not in _OF_THE_IMPORT}
            return _empty_module, (value.__name__,), members
        if isinstance(value, _CACHED_FUNCTION) and _is_registered(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is functools.cached_property:  # in Python 3.11 it holds a lock
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _is_registered(module: str) -> bool:
    """Whether a module is to be pickled by value, as a plugin is."""
    return module in cloudpickle.list_registry_pickle_by_value()


def _empty_module(name: str) -> ModuleType:
    return ModuleType(name)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
