"""The peak memory of `wattfolio sweep`. Needs Linux or macOS.

    python benchmarks/sweep_memory.py [STUDY --data DIR]
    python benchmarks/sweep_memory.py --combinations

The first sets it beside that of the imports alone. Without a study it runs the demo as large as the Austrian
sweep: 9 months × 9 risk levels of `robust`. The second sets 300 combinations of one day beside 30.
"""

import sys
import tempfile
from pathlib import Path

from process import usage

LIMIT_MB = 400
DEMO = ["demo", "--set", "bidding.method=robust"]

FEW, MANY, LIMIT_RATIO = 30, 300, 1.2
KEY, DAY = "assets.battery.cost_per_mwh", "2024-06-03"
IN_PYTHON = """
import backtest
study = backtest.load_study({study!r}, overrides={{"period.start": {day!r}, "period.end": {day!r}}})
backtest.sweep(study, [0.5], vary={{{key!r}: {values}}})
"""


def against_imports(arguments: list[str]) -> bool:
    command = ["sweep", *arguments] if arguments else DEMO
    with tempfile.TemporaryDirectory() as folder:
        sweep_mb = usage("-m", "backtest", *command, "--out", folder).peak_mb
    imports_mb = usage("-c", "import wattfolio.cli.runner").peak_mb
    print(f"Sweep {sweep_mb:.0f} MB: {sweep_mb / imports_mb:.2f} times the imports' {imports_mb:.0f} MB")
    print(f"The limit is {LIMIT_MB} MB")
    return sweep_mb < LIMIT_MB


def peak_mb(way: str, study: Path, combinations: int) -> float:
    values = [number / 100 for number in range(combinations)]
    if way == "Python":
        return usage("-c", IN_PYTHON.format(study=str(study), day=DAY, key=KEY, values=values)).peak_mb
    flags = ["--from", DAY, "--to", DAY, "--vary", f"{KEY}={','.join(map(str, values))}"]
    if way == "sweep":
        flags += ["--alpha", "0.5"]
    return usage("-m", "backtest", way, study, *flags, "--out", study.with_name(way)).peak_mb


def against_fewer_combinations() -> bool:
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        usage("-m", "backtest", "init", folder)
        for way in ("sweep", "schedule", "Python"):
            few_mb, many_mb = (peak_mb(way, Path(folder, "study.toml"), count) for count in (FEW, MANY))
            ratios.append(many_mb / few_mb)
            print(f"{way}: {few_mb:.0f} MB for {FEW}, {many_mb:.0f} MB for {MANY}: {ratios[-1]:.2f} times")
    print(f"The limit is {LIMIT_RATIO} times")
    return max(ratios) < LIMIT_RATIO


if __name__ == "__main__":
    within = (
        against_fewer_combinations() if sys.argv[1:] == ["--combinations"] else against_imports(sys.argv[1:])
    )
    sys.exit(0 if within else 1)
