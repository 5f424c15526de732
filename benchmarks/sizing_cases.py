"""The cases of the Austrian sizing studies, with their CPU time and memory.

taskset -c 0 python benchmarks/sizing_cases.py one-node --data DIR
"""

import argparse
import resource
import time
from pathlib import Path
from typing import Any

import backtest

CASES: dict[str, tuple[str, dict[str, dict[str, Any]]]] = {
    "one-node": (
        "austria-sizing",
        {
            "as it is": {},
            "hourly": {"sizing.step_hours": 1},
            "load 68.59 TWh": {"assets.load.yearly_mwh": 68.59e6},
            "load 102.89 TWh": {"assets.load.yearly_mwh": 102.89e6},
            "power-to-gas 1 GW": {"assets.gas.power_mw": 1000},
            "power-to-gas 4 GW": {"assets.gas.power_mw": 4000},
            "the most load": {"sizing.objective": "load"},
        },
    ),
    "grid": (
        "austria-grid",
        {
            "the ring": {},
            "today's grid": {"grid.stage": "today"},
            "the full grid": {"grid.stage": "full"},
            "no curtailment": {"sizing.curtailment": False},
            "north-south transit": {"grid.transit": "north-south"},
        },
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", choices=CASES)
    parser.add_argument("--data")
    arguments = parser.parse_args()
    name, cases = CASES[arguments.cases]
    study = backtest.load_study(Path(__file__).parents[1] / f"data/{name}.toml", data=arguments.data)
    for case, keys in cases.items():
        started = time.process_time()
        summary = backtest.size(study.replace(keys)).summary.iloc[0]
        figures = f"{summary['objective_gwh']:10,.1f} GWh {summary['renewable_share']:7.2%}"
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{case:22}{figures} {time.process_time() - started:5.0f} s, at most {peak_mb:,.0f} MB so far",
            flush=True,
        )


if __name__ == "__main__":
    main()
