"""Puts pydantic's findings into one message that names the key, the cause and the way out."""

import json
from collections.abc import Mapping

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from portfolio.settings import SettingError, UnknownKeyError

_MUST_BE = {
    "float_type": "a number, without quotes or a unit",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "tuple_type": "a list",
    "list_type": "a list",
    "too_short": "a list with an entry",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "finite_number": "a finite number",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "literal_error": "{expected}",
}

_OF_A_PLUGIN = " A kind of your own needs the file that defines it: --plugin FILE.py."


def explain(error: ValidationError, homes: Mapping[str, str], within: str | None = None) -> str:
    """A line for each key at fault. `homes` says where a misplaced key may belong.

    `within` is the key of the table that was checked, unless that was the whole study.
    """
    faults = error.errors()
    if within is not None:
        for details in faults:
            details["loc"] = (within, *details["loc"])
    lines = (_explain_one(details, homes) + _entry_in_list(details) for details in faults)
    return "\n".join(dict.fromkeys(lines))


def _entry_in_list(details: ErrorDetails) -> str:
    """A sentence that says which table of a list is at fault, since outages and tranches have no names."""
    location = details["loc"]
    names_a_key = isinstance(details.get("ctx", {}).get("error"), SettingError)
    for depth, step in enumerate(location):
        if isinstance(step, int) and (names_a_key or depth + 1 < len(location)):
            return f" This is in entry {step + 1} of {'.'.join(map(str, location[:depth]))}."
    return ""


def _is_unknown_kind(details: ErrorDetails, cause: SettingError) -> bool:
    is_asset = details["loc"][:-1] == ("assets",) and isinstance(details["input"], Mapping)
    return is_asset and cause.key == "kind" and "kind" in details["input"]


def _explain_one(details: ErrorDetails, homes: Mapping[str, str]) -> str:
    path = [str(step) for step in details["loc"] if not isinstance(step, int)]
    context = details.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, UnknownKeyError) and cause.key in homes:
        return f"{'.'.join([*path, cause.key])} {cause.complaint} It may belong {homes[cause.key]}."
    if isinstance(cause, SettingError):
        hint = _OF_A_PLUGIN if _is_unknown_kind(details, cause) else ""
        return f"{'.'.join([*path, cause.key])} {cause.complaint}{hint}"
    key = ".".join(path)
    if cause is not None:
        return f"{key} {cause}"
    if details["type"] == "missing":
        return f"{key} is missing. Add it to the study."
    typed = json.dumps(details["input"], default=str, ensure_ascii=False)
    if path[:2] == ["solver", "options"] and len(path) > 2:
        return f"{'.'.join(path[:3])} = {typed} must be a number, text, true or false."
    if details["type"] not in _MUST_BE:
        return f"{key} = {typed}: {details['msg']}."
    wanted = _MUST_BE[details["type"]].format(**context).replace("'", '"')
    hint = " Write 95 % as 0.95." if details["type"] == "less_than_equal" and context["le"] == 1 else ""
    return f"{key} = {typed} must be {wanted}.{hint}"
