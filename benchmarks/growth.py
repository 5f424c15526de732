"""How a sweep's time and memory grow at ten times its usual size, and what a second core gains.

    python benchmarks/growth.py [years] [assets] [scenarios] [levels] [jobs]

Each figure is that of a whole command, with its report, on the starter study. It bids with `robust`,
except where the scenarios grow. Its synthetic market is repeated for further years. The time of a run of one
day is subtracted, so that the start hides no growth.
"""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from process import Usage, usage

import backtest
from backtest.inputs.synthetic import synthetic_market
from backtest.workflows.starter import DATA_FILE, write_starter

LEAST_GAIN = 1.6
JOB_ROUNDS = 3


def swept(years: int = 1, copies: int = 1, levels: int = 9, flags: str = "") -> Usage:
    """Delivery begins in April 2024. Each copy of an asset has a size and a cost of its own."""
    with tempfile.TemporaryDirectory() as folder:
        file, _ = write_starter(Path(folder))
        market, end = synthetic_market(), f"{2024 + years}-03-31"
        index = pd.date_range(market.index[0], f"{end} 23:00Z", freq="h", name="time")
        market.iloc[np.arange(len(index)) % len(market)].set_axis(index).to_csv(Path(folder, DATA_FILE))
        table = backtest.load_study(file, overrides={"period.end": end, "bidding.method": "robust"}).table
        table["assets"] = {
            f"{name}{n}": asset
            | {
                key: asset[key] * (1 + n / 20)
                for key in asset.keys() & {"capacity_mw", "power_mw", "cost_per_mwh"}
            }
            for n in range(copies)
            for name, asset in table["assets"].items()
        }
        file.write_text(tomli_w.dumps(table), encoding="utf-8")
        alphas = ",".join(f"{n / (levels + 1):.3f}" for n in range(1, levels + 1))
        return usage(
            "-m", "backtest", "sweep", file, "--alpha", alphas, "--out", Path(folder, "run"), *flags.split()
        )


def with_scenarios(count: int) -> Usage:
    keys = f"--set bidding.method=scenario --set uncertainty.scenarios={count}"
    return swept(levels=1, flags=f"--from 2024-10-07 --to 2024-10-13 {keys}")


SIZES: dict[str, tuple[int, Callable[[int], Usage]]] = {
    "years": (1, lambda count: swept(years=count)),
    "assets": (3, lambda count: swept(copies=count // 3)),
    "scenarios": (50, with_scenarios),
    "levels": (9, lambda count: swept(levels=count)),
}


def grows_no_faster(name: str, start: Usage) -> bool:
    count, measure = SIZES[name]
    usual, large = measure(count), measure(10 * count)
    longer = (large.wall_s - start.wall_s) / (usual.wall_s - start.wall_s)
    larger = large.peak_mb / usual.peak_mb
    print(f"{count} to {10 * count} {name}:")
    print(f"  {longer:.1f} times the time ({usual.wall_s:.0f} to {large.wall_s:.0f} s)")
    print(f"  {larger:.1f} times the memory ({usual.peak_mb:.0f} to {large.peak_mb:.0f} MB)")
    return max(longer, larger) <= 10


def second_core_gains() -> bool:
    long = partial(swept, levels=90)
    gains = [long(flags="--jobs 1").wall_s / long(flags="--jobs 2").wall_s for _ in range(JOB_ROUNDS)]
    gain = statistics.median(gains)
    print(f"--jobs 2 on 90 levels: {gain:.2f} times as fast ({min(gains):.2f} to {max(gains):.2f})")
    return gain >= LEAST_GAIN


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", nargs="*")
    known = [*SIZES, "jobs"]
    if not set(names := parser.parse_args().what or known) <= set(known):
        parser.error(f"choose from {', '.join(known)}")
    start = swept(levels=1, flags="--to 2024-04-01")
    print(f"One day: {start.wall_s:.1f} s and {start.peak_mb:.0f} MB")
    met = [second_core_gains() if name == "jobs" else grows_no_faster(name, start) for name in names]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
