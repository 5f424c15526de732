"""The parameters of a user's object, such as a strategy or a forecaster, as a run's record holds them."""

import dataclasses
import datetime
import functools
import hashlib
import inspect
import json
import logging
import math
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from pathlib import PurePath
from typing import Any
from urllib.parse import ParseResult, SplitResult
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pydantic import BaseModel

from backtest.util.credentials import HIDDEN, is_secret, without_credentials

MAX_ITEMS = 100
"""A collection with more items is summarised, as is a text with ten times as many characters."""
MAX_DEPTH = 8
"""Of a value that is nested deeper, only the class is named."""

_WRITTEN_AS_TEXT = (PurePath, Decimal, Fraction, complex, range, np.dtype, pd.Interval)
_OF_THE_CALENDAR = (datetime.timedelta, ZoneInfo, pd.Period)

_Parents = tuple[object, ...]
"""The objects that hold a value, from the outermost on."""


def parameters_of(obj: object) -> dict[str, Any]:
    """An object's parameters by name, in JSON's types. Equal objects give the same in any process.

    They are scikit-learn's `get_params`, the fields of a dataclass, a pydantic model or a named tuple, or
    else the public attributes, with the constants of its class. A nested object is {"class": ...,
    "parameters": ...}. Tables and long collections are given by their size and SHA-256. Credentials are
    hidden, since run folders are handed on.
    """
    return _described_by_name(_attributes(obj), (obj,))


def _attributes(obj: object) -> Mapping[Any, Any]:
    if isinstance(obj, type) or inspect.isroutine(obj):
        return {}
    if isinstance(obj, functools.partial):
        return {"function": obj.func, "arguments": obj.args, **obj.keywords}
    if callable(get_params := getattr(type(obj), "get_params", None)):
        with suppress(TypeError, AttributeError, RuntimeError):  # it does not keep to scikit-learn's rules
            return dict(get_params(obj, deep=False))
    names = [name for name in _attribute_names(obj) if not name.startswith("_")]
    return {name: getattr(obj, name) for name in names if hasattr(obj, name)}


def _attribute_names(obj: object) -> list[str]:
    if dataclasses.is_dataclass(obj):
        return [field.name for field in dataclasses.fields(obj)]
    if isinstance(obj, BaseModel):
        return [*type(obj).model_fields, *(obj.model_extra or {})]
    if isinstance(obj, tuple):
        return list(getattr(obj, "_fields", ()))
    slots_and_constants = [
        name
        for base in reversed(type(obj).__mro__)
        for name, member in vars(base).items()
        if isinstance(member, int | float | str | tuple | list | dict)
        or (inspect.ismemberdescriptor(member) and "__slots__" in vars(base))
    ]
    return [*slots_and_constants, *getattr(obj, "__dict__", ())]


def _described_by_name(values: Mapping[Any, Any], parents: _Parents) -> dict[str, Any]:
    described = {}
    for key, value in values.items():
        name = key if isinstance(key, str) else _text(_described(key, parents))
        described[without_credentials(name)] = (
            HIDDEN if is_secret(name, value) else _described(value, parents)
        )
    return described


def _described(value: Any, parents: _Parents) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        return str(value)
    if isinstance(value, np.generic):
        value = float(value) if isinstance(value, np.floating) else value.item()
    if (name := _name_of(value)) is not None:
        return name
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, str) and len(value) <= 10 * MAX_ITEMS:
        return without_credentials(value)
    if isinstance(value, str | bytes | bytearray):
        content = value.encode(errors="replace") if isinstance(value, str) else bytes(value)
        return _summary(value, [len(value)], content)
    if len(parents) > MAX_DEPTH or any(value is parent for parent in parents):
        return {"class": type(value).__qualname__}
    return _described_container(value, (*parents, value))


def _name_of(value: Any) -> str | None:
    """The text that stands for a value, if a text says all about it."""
    if isinstance(value, Enum):
        return f"{type(value).__qualname__}.{value.name}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, _WRITTEN_AS_TEXT + _OF_THE_CALENDAR):
        return str(value)
    if isinstance(value, ParseResult | SplitResult):
        return without_credentials(value.geturl())
    if isinstance(value, logging.Logger):  # its attributes lead to every logger of the process
        return value.name
    if isinstance(value, type | np.ufunc) or inspect.isroutine(value) or inspect.ismodule(value):
        return str(getattr(value, "__qualname__", None) or getattr(value, "__name__", type(value).__name__))
    return None


def _described_container(value: Any, parents: _Parents) -> Any:
    described: Any
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        return _summary(value, value.shape, _table_content(value, parents))
    if isinstance(value, np.ndarray):
        if value.size <= MAX_ITEMS or value.dtype.hasobject:
            return _described(value.tolist(), parents)
        return _summary(value, value.shape, value.tobytes())
    if isinstance(value, Mapping):
        described = _described_by_name(value, parents)
    elif isinstance(value, Set):
        described = sorted((_described(item, parents) for item in value), key=_text)
    elif isinstance(value, Sequence) and not hasattr(value, "_fields"):
        described = [_described(item, parents) for item in value]
        if len(value) == 2 and isinstance(value[0], str) and isinstance(value[1], str | bytes):
            described[1] = HIDDEN if is_secret(*value) else described[1]  # a header, as a pair
    else:
        parameters = _described_by_name(_attributes(value), parents)
        return {"class": type(value).__qualname__, "parameters": parameters}
    if len(described) > MAX_ITEMS:
        return _summary(value, [len(described)], json.dumps(described, sort_keys=True).encode())
    return described


def _table_content(table: "pd.DataFrame | pd.Series[Any] | pd.Index[Any]", parents: _Parents) -> bytes:
    """The labels and the cells of a table. Cells that are objects are described, to leave addresses out."""
    frame = table.to_frame(index=False) if isinstance(table, pd.Index) else pd.DataFrame(table)
    columns: list[Any] = [frame.index, *(column for _, column in frame.items())]
    hashed = [
        _text(_described(list(column), parents)).encode()
        if column.dtype == object
        else pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes()
        for column in columns
    ]
    return b"".join([_text(_described(list(frame.columns), parents)).encode(), *hashed])


def _summary(value: object, shape: Sequence[int], content: bytes) -> dict[str, Any]:
    sha256 = hashlib.sha256(content).hexdigest()
    return {"class": type(value).__qualname__, "shape": list(shape), "sha256": sha256}


def _text(described: Any) -> str:
    return described if isinstance(described, str) else json.dumps(described)
