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
from backtest.results.store.record_schema import FORMAT, RunRecord
from backtest.results.store.tables import RESTORE, Table, as_frame, read_table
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

_KINDS: dict[str, type[Result | Schedule | Sizing]] = {
    "backtest": Result,
    "schedule": Schedule,
    "sizing": Sizing,
}

_FORMAT_1_TABLES = {
    "backtest": {"summary", "monthly", "intervals", "bids", "forecasts", "trades", "stress"},
    "schedule": {"summary", "monthly", "intervals", "bids"},
    "sizing": {"summary", "monthly", "intervals", "capacity", "limits", "yearly"},
}
"""The tables that every run folder has. A new table does not belong here, since older folders lack it."""


def load_result(folder: str | PathLike[str]) -> Result | Schedule | Sizing:
    """Opens a run folder that this version or an earlier one has saved.

    A table that did not exist when the folder was saved is empty, with only the columns `alpha` and the
    varied keys.

    Parameters
    ----------
    folder : str or path
        The folder that holds run.json.

    Returns
    -------
    Result, Schedule or Sizing
        The kind of result that was saved.

    Raises
    ------
    InputError
        If run.json is absent, damaged or of a newer format, or a table is not as it was saved.

    Examples
    --------
    >>> import wattfolio
    >>> study = wattfolio.demo_study().replace({"period.start": "2024-06-03", "period.end": "2024-06-03"})
    >>> wattfolio.schedule(study).save("plan", report=False)
    >>> plan = wattfolio.load_result("plan")
    >>> type(plan).__name__, len(plan.intervals)
    ('Schedule', 24)
    """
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
    record = RunRecord.model_validate(entries)
    kind, layout = _KINDS[record.kind], entries.pop("tables")
    tables: dict[str, Table] = {}
    for name, file_name in kind.files.items():
        if file_name in layout:
            tables[name] = read_table(file.with_name(file_name), layout[file_name])
        elif name in _FORMAT_1_TABLES[record.kind]:
            raise InputError(f"{file} is damaged at tables: {file_name} is missing.\n{RESTORE}")
    if contradiction := next(contradictions(tables, kind.files, record), None):
        raise InputError(f"{file} is damaged: {contradiction}.\n{RESTORE}")
    label_columns = list(dict.fromkeys(["alpha", *record.vary]))  # a sizing may vary alpha
    empty = as_frame(tables["summary"])[label_columns].head(0)
    return kind({name: tables.get(name, empty) for name in kind.files}, entries)
