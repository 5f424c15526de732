"""A study, from a file or from code."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from backtest.errors import InputError
from backtest.ingest.readers.text import decode
from backtest.study.keys import plain
from backtest.study.overrides import with_overrides
from backtest.study.settings import StudySettings, key_homes
from backtest.util.files import read_bytes, user_path
from backtest.util.validation_errors import explain
from portfolio.settings import nearest, suggest

Supplied = Mapping[str, "pd.Series[Any]"]


class Study:
    """Validated settings, and the data that they refer to.

    `table` has the keys of a study file. Files are looked for in the folder `data`. A pandas Series
    in `series` takes the place of the file of that name, or adds a series. A DataFrame of `quotes`
    takes the place of the files of `hedge.prices`. `source` is what error messages call the study.
    """

    def __init__(
        self,
        table: Mapping[str, Any],
        *,
        data: str | PathLike[str] = ".",
        series: Supplied | pd.DataFrame | None = None,
        quotes: pd.DataFrame | None = None,
        source: str = "study",
    ) -> None:
        if not isinstance(table, Mapping):
            raise InputError("A Study takes a dictionary of keys. Open a file with backtest.load_study.")
        if not isinstance(series, Mapping | pd.DataFrame | None):
            raise InputError('series must map names to pandas Series, like {"price": prices}.')
        if not isinstance(quotes, pd.DataFrame | None):
            raise InputError(f"quotes must be a pandas DataFrame, not {type(quotes).__name__}.")
        self.quotes = None if quotes is None else quotes.copy()
        self.data = user_path(data).absolute()
        self.source = source
        self.supplied = _copy_series({} if series is None else dict(_by_interval(series).items()))
        self._table: dict[str, Any] = plain(table)
        declared = self._table.get("series", {})
        added = [name for name in self.supplied if isinstance(declared, dict) and name not in declared]
        whole = self._table | {"series": declared | {name: {} for name in added}} if added else self._table
        if quotes is not None and isinstance(hedge := whole.get("hedge", {"method": "none"}), dict):
            whole = whole | {"hedge": {"prices": "quotes"} | hedge}
        self._check_names()
        try:
            self.settings = StudySettings.model_validate(whole)
        except ValidationError as error:
            lines = explain(error, key_homes()).splitlines()
            raise InputError("\n".join(f"{source}: {line}" for line in lines)) from None
        self._check_sources(added)
        if quotes is not None and not self.settings.hedge.has_quotes:
            raise InputError(
                f"{source}: hedge.prices would leave the table of quotes unused. Drop one of them."
            )

    def __repr__(self) -> str:
        period = self.settings.period
        return f"Study({self.settings.name!r}, {period.start} to {period.end})"

    def replace(self, overrides: Mapping[str, Any]) -> "Study":
        """A copy with dotted keys changed, like {"hedge.peak_factor": 1.2}. None removes a key."""
        changed = _overridden(self._table, overrides, self.data, self.supplied, self.quotes, self.source)
        if self.quotes is not None and changed.settings.hedge.prices != self.settings.hedge.prices:
            raise InputError("hedge.prices would have no effect: the quotes are not read from a file here.")
        for name in self.supplied:
            for key in ("file", "column"):
                before, after = (getattr(study.settings.series[name], key) for study in (self, changed))
                if after not in (None, before):
                    raise InputError(
                        f'series.{name}.{key} would have no effect: "{name}" is not read from a file here.\n'
                        "Use a study that reads it from one, such as that of wattfolio init."
                    )
        return changed

    @property
    def table(self) -> dict[str, Any]:
        """A copy of its keys as they were given."""
        return dict(plain(self._table))

    def named(self, file: Path) -> str:
        """A data file as a run's record names it."""
        return (file.relative_to(self.data) if file.is_relative_to(self.data) else file).as_posix()

    def _check_names(self) -> None:
        """A key that is set under a misspelt name begins a new asset or series, which then lacks the rest."""
        for group, needed, exempt in (("assets", "kind", ()), ("series", "file", self.supplied)):
            entries = self._table.get(group)
            if not isinstance(entries, dict):
                continue
            for name, entry in entries.items():
                if not isinstance(entry, dict) or needed in entry or name in exempt:
                    continue
                if near := nearest(str(name), [str(other) for other in [*entries, *exempt] if other != name]):
                    raise InputError(
                        f"{self.source}: {group}.{name}.{needed} is missing. "
                        f"Add it, or correct the name if you mean {group}.{near}."
                    )

    def _check_sources(self, added: list[str]) -> None:
        from_files = [name for name in self.settings.series if name not in self.supplied]
        for name in from_files:
            if self.settings.series[name].file is None:
                raise InputError(f"{self.source}: series.{name}.file is missing. Name its data file.")
        for name in added:  # a misspelt name would leave the file in use, unnoticed
            if from_files and self.settings.role(name) is None:
                raise InputError(
                    f'{self.source}: the Series "{name}" replaces none of the study\'s. '
                    f"{suggest(name, from_files)}\n"
                    f"To add a series, declare it under [series] too: {name} = {{}}."
                )


def load_study(
    path: str | PathLike[str],
    *,
    data: str | PathLike[str] | None = None,
    series: Supplied | pd.DataFrame | None = None,
    quotes: pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Study:
    """Reads a study file. Its data is looked for in `data`, or else beside it.

    `series` and `quotes` replace files by pandas objects, and `overrides` sets dotted keys.
    """
    file = user_path(path)
    text = decode(read_bytes(file, "Check the path, or write a study with wattfolio init."), file.name)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        way_out = "Text needs double quotes, and numbers a decimal point."
        if re.search(r"hex value|Unescaped '.'|Escaped character", str(error)):
            way_out = "Write a path with forward slashes, or in single quotes."
        raise InputError(f"{file.name} is not valid TOML: {error}.\nCorrect that line. {way_out}") from None
    folder = file.parent if data is None else data
    return _overridden(table, {} if overrides is None else overrides, folder, series, quotes, file.name)


def _overridden(
    table: Mapping[str, Any],
    overrides: Mapping[str, Any],
    data: str | PathLike[str],
    series: Supplied | pd.DataFrame | None,
    quotes: pd.DataFrame | None,
    source: str,
) -> Study:
    """The study with some keys changed. A fault in one of those is not blamed on its file."""
    changed = with_overrides(table, overrides)
    try:
        return Study(changed, data=data, series=series, quotes=quotes, source=source)
    except InputError as error:
        message = str(error)
        for key in overrides:
            message = message.replace(f"{source}: {key} ", f"{key} ")
        raise InputError(message) from None


def _by_interval(series: Supplied | pd.DataFrame) -> Supplied | pd.DataFrame:
    """A tidy table's column `end` becomes part of its index."""
    if isinstance(series, pd.DataFrame) and isinstance(series.index, pd.DatetimeIndex) and "end" in series:
        try:
            return series.drop(columns="end").set_axis(
                pd.IntervalIndex.from_arrays(series.index, series["end"])
            )
        except (TypeError, ValueError) as error:
            raise InputError(
                f'The column "end" does not hold the ends of the index\'s intervals: {error}'
            ) from None
    return series


def _copy_series(series: Mapping[Any, object]) -> Supplied:
    copies = {}
    for name, values in series.items():
        if not isinstance(values, pd.Series):
            raise InputError(f'The series "{name}" must be a pandas Series, not {type(values).__name__}.')
        copies[str(name)] = values.copy()
    return copies
