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
from backtest.study.forecasters import SuppliedForecasters
from backtest.study.keys import plain
from backtest.study.overrides import with_overrides
from backtest.study.settings import StudySettings, key_homes
from backtest.util.files import read_bytes, user_path
from backtest.util.validation_errors import explain
from portfolio.settings import nearest, suggest

Supplied = Mapping[str, "pd.Series[Any]"]


class Study:
    """A portfolio, its markets and its strategies, with the data that they refer to.

    The settings are validated at once. Data files are read only when the study is run.

    Parameters
    ----------
    table : mapping
        The keys of a study file, as docs/study.md describes them. An asset may be an object, such as a
        `Battery`.
    data : str or path, default "."
        The folder in which data files are looked for.
    series : mapping of str to pandas.Series, or pandas.DataFrame, optional
        Each Series or column takes the place of the file of the series of that name, or adds a series. Its
        index holds the intervals' starts, or is an `IntervalIndex`.
    quotes : pandas.DataFrame, optional
        Futures quotes, in place of the files of `hedge.prices`.
    forecasters : mapping of str to Forecaster or regressor, optional
        Forecasters of your own, by the names that `series.NAME.forecaster` may give. A regressor has `fit`
        and `predict`, as those of scikit-learn do. The study keeps copies.
    source : str, default "study"
        What error messages call the study.

    Raises
    ------
    InputError
        If a key is unknown, missing, out of range, or at odds with another.

    Examples
    --------
    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01", periods=72, freq="h", tz="Europe/Vienna")
    >>> study = wattfolio.Study(
    ...     {
    ...         "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...         "market": {"timezone": "Europe/Vienna", "price": "price"},
    ...         "settlement": {"rule": "single", "imbalance_price": "price"},
    ...         "assets": {"store": wattfolio.Battery(power_mw=1, max_mwh=2, start_mwh=0)},
    ...     },
    ...     series={"price": pd.Series(50.0, index=time)},
    ... )
    >>> study
    Study('Study', 2024-06-03 to 2024-06-03)
    >>> study.replace({"name": "June", "period.end": "2024-06"})
    Study('June', 2024-06-03 to 2024-06-30)
    """

    def __init__(
        self,
        table: Mapping[str, Any],
        *,
        data: str | PathLike[str] = ".",
        series: Supplied | pd.DataFrame | None = None,
        quotes: pd.DataFrame | None = None,
        forecasters: Mapping[str, Any] | None = None,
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
        self.supplied = {} if series is None else _copy_series(series)
        if not isinstance(forecasters, SuppliedForecasters):
            forecasters = SuppliedForecasters({} if forecasters is None else forecasters)
        self.forecasters = forecasters
        self._table: dict[str, Any] = plain(table)
        self._check_names()
        try:
            self.settings = StudySettings.model_validate(self._completed_table(), context=forecasters.named)
        except ValidationError as error:
            lines = explain(error, key_homes()).splitlines()
            raise InputError("\n".join(f"{source}: {line}" for line in lines)) from None
        self._check_sources()

    def __repr__(self) -> str:
        period = self.settings.period
        return f"Study({self.settings.name!r}, {period.start} to {period.end})"

    def replace(self, overrides: Mapping[str, Any]) -> "Study":
        """A copy of the study with some keys changed. The original stays as it is.

        Parameters
        ----------
        overrides : mapping
            A value for each dotted key, like {"hedge.peak_factor": 1.2}. None removes a key. A key may reach
            into an object such as a `Battery`.

        Returns
        -------
        Study
            The changed study, validated anew, with the same data and forecasters.

        Raises
        ------
        InputError
            If the changed study is invalid, or a key names a file in whose place pandas data was supplied.

        Examples
        --------
        >>> import wattfolio
        >>> wattfolio.demo_study().replace({"alpha": 0.2}).table["alpha"]
        0.2
        """
        inputs = {"data": self.data, "series": self.supplied, "quotes": self.quotes}
        changed = _overridden(self._table, overrides, self.source, forecasters=self.forecasters, **inputs)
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

    def _completed_table(self) -> dict[str, Any]:
        """The table, with an entry for each supplied Series and for supplied quotes where it has none."""
        table = dict(self._table)
        if self.supplied and isinstance(declared := table.get("series", {}), dict):
            table["series"] = declared | {name: {} for name in self.supplied if name not in declared}
        if self.quotes is not None and isinstance(hedge := table.get("hedge", {"method": "none"}), dict):
            table["hedge"] = {"prices": "quotes"} | hedge
        return table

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
                    way_out = f"Add it, or correct the name if you mean {group}.{near}."
                    raise InputError(f"{self.source}: {group}.{name}.{needed} is missing. {way_out}")

    def _check_sources(self) -> None:
        """Each series has a file or a Series, and nothing that was supplied goes unused by mistake."""
        from_files = [name for name in self.settings.series if name not in self.supplied]
        for name in from_files:
            if self.settings.series[name].file is None:
                raise InputError(f"{self.source}: series.{name}.file is missing. Name its data file.")
        for name in self.supplied:  # a misspelt name would leave the file in use, unnoticed
            if from_files and name not in self._table["series"] and self.settings.role(name) is None:
                raise InputError(
                    f'{self.source}: the Series "{name}" replaces none of the study\'s. '
                    f"{suggest(name, from_files)}\n"
                    f"To add a series, declare it under [series] too: {name} = {{}}."
                )
        if self.quotes is not None and not self.settings.hedge.has_quotes:
            fault = "hedge.prices would leave the table of quotes unused"
            raise InputError(f"{self.source}: {fault}. Drop one of them.")


def load_study(
    path: str | PathLike[str],
    *,
    data: str | PathLike[str] | None = None,
    series: Supplied | pd.DataFrame | None = None,
    quotes: pd.DataFrame | None = None,
    forecasters: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Study:
    """Reads a study file.

    Parameters
    ----------
    path : str or path
        The study's TOML file.
    data : str or path, optional
        The folder in which data files are looked for. By default, that of the study file.
    series : mapping of str to pandas.Series, or pandas.DataFrame, optional
        Series in place of the files of those names, as for `Study`.
    quotes : pandas.DataFrame, optional
        Futures quotes, in place of the files of `hedge.prices`.
    forecasters : mapping of str to Forecaster or regressor, optional
        The forecasters that the file may name, as for `Study`. The file itself runs no code.
    overrides : mapping, optional
        A value for each dotted key that is to differ from the file, as for `Study.replace`.

    Returns
    -------
    Study
        The validated study. Its data files are not read yet.

    Raises
    ------
    InputError
        If the file cannot be read, is no TOML, or is no valid study.

    Examples
    --------
    >>> import wattfolio
    >>> from pathlib import Path
    >>> _ = Path("farm.toml").write_text('''
    ... name = "Wind farm"
    ... period = { start = "2024-01", end = "2024-12" }
    ... market = { timezone = "Europe/Vienna", price = "price" }
    ... series = { price = { file = "prices.csv" }, wind = { file = "wind.csv" } }
    ... assets.farm = { kind = "wind", capacity_mw = 30, actual = "wind" }
    ... ''')
    >>> wattfolio.load_study("farm.toml", overrides={"period.end": "2024-03"})
    Study('Wind farm', 2024-01-01 to 2024-03-31)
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
    overrides = {} if overrides is None else overrides
    inputs = {"data": folder, "series": series, "quotes": quotes, "forecasters": forecasters}
    return _overridden(table, overrides, file.name, **inputs)


def _overridden(table: Mapping[str, Any], overrides: Mapping[str, Any], source: str, **inputs: Any) -> Study:
    """The study with some keys changed. A fault in one of those is not blamed on its file."""
    changed = with_overrides(table, overrides)
    try:
        return Study(changed, source=source, **inputs)
    except InputError as error:
        message = str(error)
        for key in overrides:
            message = message.replace(f"{source}: {key} ", f"{key} ")
        raise InputError(message) from None


def _copy_series(series: Supplied | pd.DataFrame) -> Supplied:
    """A copy of each Series or column. A tidy table's column `end` becomes part of the index."""
    if isinstance(series, pd.DataFrame) and isinstance(series.index, pd.DatetimeIndex) and "end" in series:
        try:
            intervals = pd.IntervalIndex.from_arrays(series.index, series["end"])
            series = series.drop(columns="end").set_axis(intervals)
        except (TypeError, ValueError) as error:
            fault = 'The column "end" does not hold the ends of the index\'s intervals'
            raise InputError(f"{fault}: {error}") from None
    for name, values in series.items():
        if not isinstance(values, pd.Series):
            raise InputError(f'The series "{name}" must be a pandas Series, not {type(values).__name__}.')
    return {str(name): values.copy() for name, values in series.items()}
