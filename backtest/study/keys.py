"""Dotted study keys, and their values as typed on a command line."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np

from backtest.errors import InputError

_PART = r'"[^"]+"|[^."]+'


def plain(value: Any) -> Any:
    """A deep copy of settings, with NumPy's scalars and paths as the values that TOML would give."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, PurePath):
        return str(value)
    return value.item() if isinstance(value, np.generic) else value


def split_key(key: str) -> list[str]:
    """The parts of a dotted key. A part that holds a dot stands in double quotes."""
    if not isinstance(key, str) or not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))*", key.strip()):
        raise InputError(f'"{key}" is no study key. Write it like hedge.peak_factor.')
    return [part.strip().strip('"') for part in re.findall(_PART, key.strip())]


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    with suppress(tomllib.TOMLDecodeError):
        document = tomllib.loads(f"value = {text}")
        if len(document) == 1 and "#" not in re.sub('".*"', "", text):  # no second key, and no comment
            return document["value"]
    return text.strip()


def parse_values(text: str) -> list[Any]:
    """Values between commas. A comma within quotes, brackets or braces belongs to its value."""
    entries, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text):
        depth += (token in "[{") - (token in "]}")
        if token == "," and depth == 0:
            entries.append("")
        else:
            entries[-1] += token
    if not all(entry.strip() for entry in entries):
        raise InputError(f'"{text}" has an empty value. Separate the values with single commas.')
    return [parse_value(entry) for entry in entries]
