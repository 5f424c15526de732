"""The time of a schedule, from the study to its tables, and its growth with the number of plants.

taskset -c 0 python benchmarks/hydro_plans.py --data DIR
"""

import argparse
import resource
import time
from pathlib import Path
from typing import Any

import backtest

STUDIES = Path(__file__).parents[1] / "data"


def seconds(study: backtest.Study) -> float:
    """Of the first run, so with building and compiling the model."""
    started = time.perf_counter()
    backtest.schedule(study)
    return time.perf_counter() - started


def cascade(plants: int) -> dict[str, Any]:
    """Ponds like the Drau's, 25 m and an hour apart."""
    reservoirs, turbines = {}, {}
    for n in range(plants):
        surface_km2, crest_m, is_last = (3.5, 10.5, 2.0)[n % 3], 25.0 * (plants - n), n + 1 == plants
        reservoirs[f"r{n}"] = {
            "min_hm3": 2 * surface_km2,
            "max_hm3": 18 * surface_km2,
            "start_hm3": 16 * surface_km2,
            "level_m": [[0, crest_m - 18], [18 * surface_km2, crest_m]],
            "inflow_m3s": 3 if n else 300,
            "fish_pass_m3s": 0.4,
            "max_flow_m3s": 700,
        } | ({} if is_last else {"to": f"r{n + 1}", "delay_hours": 1})
        turbine = {"source": f"r{n}", "max_flow_m3s": 410, "efficiency": 0.9}
        turbines[f"r{n}"] = turbine | ({"tailwater_m": 0} if is_last else {})
    return {"kind": "hydro", "reservoirs": reservoirs, "turbines": turbines}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data")
    data = parser.parse_args().data
    pumped, drau = (
        backtest.load_study(STUDIES / f"{name}.toml", data=data)
        for name in ("pumped-storage", "drau-cascade")
    )
    seconds(drau.replace({"period.end": drau.settings.period.start}))  # loads the libraries
    print(f"The pumped week: {seconds(pumped):.2f} s. 48 hours of the cascade: {seconds(drau):.2f} s")
    week = drau.replace({"period.start": "2018-03-12", "period.end": "2018-03-18"})
    times = {plants: seconds(week.replace({"assets.drau": cascade(plants)})) for plants in (2, 5, 10)}
    for plants, week_s in times.items():
        print(
            f"A week of {plants} plants: {week_s:.2f} s, or {week_s / plants / (times[2] / 2):.2f} "
            "times as much a plant as with 2"
        )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
