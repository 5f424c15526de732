"""Reading ten years of quarter-hours, against a plain `pandas.read_csv` with date parsing.

    python benchmarks/reading.py

Wattfolio's time is that from the path to checked series in UTC. pandas is told each file's dialect, and only
parses. The last column is Wattfolio's time for a row at 40 years over that at 10: 1 is linear.

The last line is the time that `convert` takes to read and write a column, at 4,000 columns over that at 250.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtest import convert
from backtest.clock import Calendar
from backtest.ingest.readers.hints import Hints
from backtest.ingest.readers.loading import Loader
from backtest.timeseries.series import Origin

TARGET, LINEAR, ROUNDS = 3, 1.5, 5
GERMAN = "%d.%m.%Y %H:%M"


def quarter_hours(years: int) -> pd.DataFrame:
    index = pd.date_range("1996", str(1996 + years), freq="15min", tz="Europe/Berlin", inclusive="left")
    random = np.random.default_rng(0)
    columns = {"price": random.normal(80, 60, len(index)), "wind": random.uniform(0, 9000, len(index))}
    return pd.DataFrame(columns, index.rename("time")).round(2)


def tidy(frame: pd.DataFrame, file: Path) -> dict[str, Any]:
    frame.tz_convert("UTC").to_csv(file, date_format="%Y-%m-%dT%H:%M:%SZ")
    return {"parse_dates": ["time"]}


def local(frame: pd.DataFrame, file: Path) -> dict[str, Any]:
    frame.tz_localize(None).rename_axis("time (CET/CEST)").to_csv(file)
    return {"parse_dates": [0]}


def smard(frame: pd.DataFrame, file: Path) -> dict[str, Any]:
    start, end = labels(frame)
    columns = {
        "Datum von": start,
        "Datum bis": end,
        "Preis [€/MWh]": frame["price"],
        "Wind [MWh]": frame["wind"],
    }
    pd.DataFrame(columns).to_csv(file, sep=";", decimal=",", index=False)
    return {"sep": ";", "decimal": ",", "parse_dates": [0, 1], "date_format": GERMAN}


def labels(frame: pd.DataFrame) -> list[pd.Index]:
    return [
        (frame.index + pd.Timedelta(minutes=later)).tz_localize(None).strftime(GERMAN) for later in (0, 15)
    ]


def ours(file: Path) -> int:
    (loaded,) = Loader("").files([file], Path(), Hints())
    series = [raw.series(Origin("", "", Calendar("UTC"))) for raw in loaded.table.raw_series]
    return sum(np.count_nonzero(~one.missing) for one in series)


def seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def column_seconds(columns: int, folder: str) -> float:
    """The time for each column of a day of quarter-hours, from the file to the tidy table's."""
    index = pd.date_range("2024", periods=96, freq="15min", tz="UTC", name="time")
    values = np.random.default_rng(0).uniform(0, 500, (len(index), columns)).round(2)
    file = Path(folder, "wide.csv")
    pd.DataFrame(values, index, [f"meter {number} [kWh]" for number in range(columns)]).to_csv(file)
    rounds_s = [seconds(convert, file, Path(folder, "tidy.csv")) for _ in range(ROUNDS)]
    return statistics.median(rounds_s) / columns


def main() -> int:
    ten, forty, met = quarter_hours(10), quarter_hours(40), True
    print(f"{len(ten):,} rows of two series\nFile    Wattfolio   pandas  Ratio  Growth")
    with tempfile.TemporaryDirectory() as folder:
        for write in (tidy, local, smard):
            small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
            options = write(ten, small)
            write(forty, large)
            if ours(small) != ten.size or pd.read_csv(small, **options).iloc[:, 0].dt.year.isna().any():
                sys.exit(f"{write.__name__} is not read whole")
            rounds = [
                (seconds(ours, small), seconds(pd.read_csv, small, **options), seconds(ours, large))
                for _ in range(ROUNDS)
            ]
            own_s, pandas_s, large_s = map(statistics.median, zip(*rounds, strict=True))
            ratio, growth = own_s / pandas_s, large_s / len(forty) / (own_s / len(ten))
            print(f"{write.__name__:<8}{own_s:7.2f} s {pandas_s:6.2f} s {ratio:6.2f} {growth:7.2f}")
            met &= ratio <= TARGET and growth <= LINEAR
        print(f"The target is a ratio of {TARGET} at most")
        narrow_s, wide_s = column_seconds(250, folder), column_seconds(4000, folder)
    print(f"Columns {1000 * wide_s:7.2f} ms each, growth {wide_s / narrow_s:.2f}")
    met &= wide_s / narrow_s <= LINEAR
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
