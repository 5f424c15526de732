"""Opens a run folder again."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa
from pydantic import ValidationError

from backtest.errors import InputError
from backtest.results.backtest import Result
from backtest.results.consistency import contradictions
from backtest.results.schedule import Schedule
from backtest.results.sizing import Sizing
from backtest.results.store.ownership import RECORD
from backtest.results.store.record_schema import FORMAT, Record
from backtest.results.store.tables import RESTORE, read_table
from backtest.util.files import read_bytes, user_path

DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    pa.ArrowException,
)
"""What the readers of JSON, CSV and Parquet, and what works on their tables, raise for wrong content."""

_KINDS: dict[str, type[Result] | type[Schedule] | type[Sizing]] = {
    "backtest": Result,
    "schedule": Schedule,
    "sizing": Sizing,
}


def load_result(folder: str | PathLike[str]) -> Result | Schedule | Sizing:
    """Opens a run folder again. A damaged record, or a table that is not as it was saved, is refused."""
    file = user_path(folder) / RECORD
    try:
        return _checked_result(file, json.loads(read_bytes(file, "Name a folder that a run has written.")))
    except InputError:
        raise
    except ValidationError as error:
        first = error.errors()[0]
        where = f" at {'.'.join(map(str, first['loc']))}" if first["loc"] else ""
        fault = first["msg"].removeprefix("Value error, ").removesuffix(".")
        raise InputError(f"{file} is damaged{where}: {fault}.\n{RESTORE}") from None
    except (*DAMAGE, OSError) as error:  # Arrow raises the latter for what it cannot decode
        raise InputError(f"{file} is damaged: {error!r:.200}.\n{RESTORE}") from None


def _checked_result(file: Path, entries: Any) -> Result | Schedule | Sizing:
    if isinstance(entries, dict) and type(entries.get("format")) is int and entries["format"] > FORMAT:
        raise InputError(
            f"{file} has format {entries['format']}, and this version reads up to {FORMAT}.\n"
            "Upgrade Wattfolio."
        )
    record = Record.model_validate(entries)
    kind, tables = _KINDS[record.kind], {}
    for table, name in kind.files.items():
        if name not in record.tables:
            raise InputError(f"{file} is damaged at tables: {name} is missing.\n{RESTORE}")
        tables[table] = read_table(file.with_name(name), entries["tables"][name])
    del entries["tables"]
    result = kind(tables, entries)
    if contradiction := next(contradictions(result, record), None):
        raise InputError(f"{file} is damaged: {contradiction}.\n{RESTORE}")
    return result
