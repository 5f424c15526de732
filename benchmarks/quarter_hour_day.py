"""What one more day of quarter-hours costs the method `scenario`, against the last release.

    python benchmarks/quarter_hour_day.py --data DIR [--release REV] [--days N]

DIR holds denmark-15min.csv and germany-output.csv. The release is taken from git. A day's cost is the CPU
time of a backtest of 1 + N days less that of one day, over N: forecasts, bids, the ceiling and settlement.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "5bc22e8"
LEAST_GAIN = {1.0: 12, 0.2: 40}
ROUNDS = 5
PATIENCE_S = 150
"""At α = 0.2 the release takes minutes for some days. Such a stretch is left out, in its favour."""

WIND_AND_SOLAR = {
    "assets.wind": {"kind": "wind", "capacity_mw": 30, "cost_per_mwh": 0.7, "actual": "onshore"},
    "assets.solar": {"kind": "solar", "capacity_mw": 3, "cost_per_mwh": 0.7, "actual": "solar"},
}
for plant in ("onshore", "solar"):
    source = {"file": "germany-output.csv", "capacity_mw": 60_000}
    forecast = {"column": f"{plant}_forecast_mw", "published": "D-1 11:00"}
    WIND_AND_SOLAR[f"series.{plant}"] = source | {"column": f"{plant}_mw", "forecast": f"{plant}_forecast"}
    WIND_AND_SOLAR[f"series.{plant}_forecast"] = source | forecast
PORTFOLIOS = {
    "a battery": (["2025-10-06", "2026-01-05", "2026-03-09", "2026-06-01"], {}),
    "with wind and solar": (["2025-06-02", "2025-09-15"], WIND_AND_SOLAR),
}
"""Each with a stretch in every season that its data has. The release's time varies much from day to day."""


def day_ms(data: str, first: str, days: int, keys: dict[str, object], rounds: int) -> float:
    """In the process of the version that is measured. The first run compiles, and is not counted."""
    import backtest

    def backtest_s(more_days: int) -> float:
        last = date.fromisoformat(first) + timedelta(more_days)
        period = {"period.start": first, "period.end": str(last)}
        study = backtest.load_study(ROOT / "data/denmark-15min.toml", data=data, overrides=keys | period)
        started = time.process_time()
        backtest.run(study)
        return time.process_time() - started

    backtest_s(0)
    short_s, long_s = zip(*((backtest_s(0), backtest_s(days)) for _ in range(rounds)), strict=True)
    return 1000 * (min(long_s) - min(short_s)) / days


def measured_ms(tree: Path, *arguments: object) -> float:
    """Infinite where the process takes longer than `PATIENCE_S`."""
    command = [sys.executable, __file__, "--measure", json.dumps(arguments)]
    environment = os.environ | {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    try:
        done = subprocess.run(
            command, env=environment, stdout=subprocess.PIPE, check=True, timeout=PATIENCE_S
        )
    except subprocess.TimeoutExpired:
        return math.inf
    return float(done.stdout)


def gain(release: Path, data: str, firsts: list[str], days: int, keys: dict[str, object]) -> float:
    """The release's time over ours, on the stretches that the release finishes."""
    ours_ms = theirs_ms = 0.0
    for first in firsts:
        ours, theirs = (
            measured_ms(ROOT, data, first, days, keys, ROUNDS),
            measured_ms(release, data, first, days, keys, 1),
        )
        print(f"  from {first}: {ours:.0f} ms against {theirs:,.0f}", flush=True)
        if theirs < math.inf:
            ours_ms, theirs_ms = ours_ms + ours, theirs_ms + theirs
    return theirs_ms / ours_ms if ours_ms else math.nan


def is_faster_than_release(data: str, revision: str, days: int) -> bool:
    is_met = True
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        subprocess.run(["git", "-C", ROOT, "archive", "--output", archive, revision], check=True)
        subprocess.run(["tar", "-xf", archive, "-C", folder], check=True)
        for name, (firsts, keys) in PORTFOLIOS.items():
            for alpha, least in LEAST_GAIN.items():
                print(f"{name}, α = {alpha:g}:")
                times = gain(Path(folder), data, firsts, days, keys | {"alpha": alpha})
                print(f"  {times:.0f} times as fast, of {least} at least", flush=True)
                is_met &= times >= least
    return is_met


def grows_no_faster_than_the_scenarios(data: str) -> bool:
    """The file's history allows 400 scenarios in its last month."""
    is_met = True
    for alpha in LEAST_GAIN:
        few_ms, many_ms = (
            measured_ms(ROOT, data, "2026-06-01", 25, {"alpha": alpha, "uncertainty.scenarios": count}, 2)
            for count in (40, 400)
        )
        growth = f"{many_ms / few_ms:.1f} times the time ({few_ms:.0f} to {many_ms:.0f} ms)"
        print(f"40 to 400 scenarios, α = {alpha:g}: {growth}", flush=True)
        is_met &= many_ms <= 10 * few_ms
    return is_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", default=".")
    parser.add_argument("--release", default=RELEASE)
    parser.add_argument("--days", type=int, default=5)
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.measure:
        print(day_ms(*json.loads(given.measure)))
        return 0
    is_fast = is_faster_than_release(given.data, given.release, given.days)
    return 0 if grows_no_faster_than_the_scenarios(given.data) and is_fast else 1


if __name__ == "__main__":
    sys.exit(main())
