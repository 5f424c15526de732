"""Data files outside a study: to look at one, and to write it as a tidy table."""

import warnings
from collections.abc import Sequence
from os import PathLike

import pandas as pd

from backtest.ingest.datafiles.conversion import convert_files
from backtest.ingest.datafiles.inspection import Inspection, inspect_files
from backtest.ingest.datafiles.selection import Paths, select

__all__ = ["Inspection", "convert", "inspect"]


def inspect(
    file: Paths,
    *,
    column: str | Sequence[str] | None = None,
    unit: str | None = None,
    **hints: str | int | None,
) -> Inspection:
    """Says how data files are read: their format and zone, and each series' unit, steps and gaps.

    Parameters
    ----------
    file : str, path or a list of them
        A file, a glob or a list of them. Several files are joined into one table.
    column : str or list of str, optional
        The series to read, by name or header. By default, all of them.
    unit : str, optional
        The unit of values whose file states none, like "kW", "MWh", "ct/kWh" or "%".
    **hints
        What a file may leave open, as under a study's [series]: `timezone`, `stamps`, `dates`, `decimal`,
        `time_column`, `sheet`, `period_minutes` and `readings`. An error names the one that is needed.

    Returns
    -------
    Inspection
        The facts on each series, and the lines to paste into a study.

    Raises
    ------
    InputError
        If a file or a setting is wrong, or no series can be read. Beside a readable series, a damaged
        column is only listed in `faults`.

    Examples
    --------
    Hourly prices in local time, with a gap at 02:00:

    >>> import wattfolio
    >>> from pathlib import Path
    >>> rows = ["Zeit;Preis [ct/kWh]", "13.06.2024 00:00;4,5", "13.06.2024 01:00;5", "13.06.2024 03:00;7"]
    >>> _ = Path("prices.csv").write_text("\\n".join(rows))
    >>> price = wattfolio.inspect("prices.csv", timezone="Europe/Vienna").series.loc["Preis"]
    >>> price["unit"], float(price["mean"]), int(price["gaps"])
    ('EUR/MWh', 55.0, 1)
    """
    return inspect_files(select(file, column, unit, hints))


def convert(
    file: Paths,
    out: str | PathLike[str] | None = None,
    *,
    column: str | Sequence[str] | None = None,
    unit: str | None = None,
    **hints: str | int | None,
) -> pd.DataFrame:
    """Reads data files into one tidy table, in UTC and in standard units.

    Whatever was mended, assumed or left out is a warning.

    Parameters
    ----------
    file : str, path or a list of them
        A file, a glob or a list of them. Several files are joined into one table.
    out : str or path, optional
        A CSV file to write the table to. It replaces only an earlier tidy table. By default none is written.
    column : str or list of str, optional
        The series to read, by name or header. By default, all of them.
    unit : str, optional
        The unit of values whose file states none, like "kW", "MWh", "ct/kWh" or "%".
    **hints
        What a file may leave open, as for `inspect`.

    Returns
    -------
    pandas.DataFrame
        A row for each interval. The index `time` and the column `end` are in UTC. Each series is a column
        in MW, money per MWh, m³/s or p.u., with that unit in its title. One without a unit is unchanged.

    Raises
    ------
    InputError
        If a file or a setting is wrong, or one of the series cannot be read.

    Examples
    --------
    Energy becomes mean power, so 250 kWh in a quarter-hour is 1 MW:

    >>> import wattfolio
    >>> from pathlib import Path
    >>> rows = ["time,wind [kWh]", "2024-06-03 12:00,250", "2024-06-03 12:15,500"]
    >>> _ = Path("meter.csv").write_text("\\n".join(rows))
    >>> table = wattfolio.convert("meter.csv", timezone="Europe/Vienna")
    >>> table["wind [MW]"].tolist(), table.index[0].isoformat()
    ([1.0, 2.0], '2024-06-03T10:00:00+00:00')
    """
    frame, notes = convert_files(select(file, column, unit, hints), out)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return frame
