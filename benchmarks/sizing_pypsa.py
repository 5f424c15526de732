"""The study austria-sizing beside the same model in PyPSA, each from file to optimum in a new process.

Wattfolio's time includes easing each limit that binds. Which of HiGHS's methods is the quicker for PyPSA
depends on the step, so try both with --peer-method. PyPSA lives in an environment of its own, with the
highspy of constraints.txt:

python -m venv peers && peers/bin/pip install pypsa highspy==1.16.1
taskset -c 0 python benchmarks/sizing_pypsa.py --data DIR --peer peers/bin/python
"""

import argparse
import os
import statistics
import subprocess
import sys
from pathlib import Path

STUDY = Path(__file__).parents[1] / "data/austria-sizing.toml"
RESERVOIRS = {"day": (3952e3, 13_900, 1420), "week": (830e3, 10_700, 530), "seasonal": (5618e3, 3048e3, 6010)}
PLANTS = {"river": (5840, 8010, 5219), "wind": (0, 6190, 1268), "solar": (0, 32_570, 936)}


def ours(data: str, step_hours: int) -> float:
    import backtest

    study = backtest.load_study(STUDY, data=data, overrides={"sizing.step_hours": step_hours})
    return float(backtest.size(study).summary["objective_gwh"].item())


def theirs(data: str, step_hours: int, method: str) -> float:
    """Curtailment is a cost on capacity, less one on output."""
    import pandas as pd
    import pypsa

    hourly = (
        pd.read_csv(Path(data, "austria.csv"), index_col=0, parse_dates=True)
        .tz_convert("Europe/Vienna")
        .loc["2019"]
    )
    means = hourly.ffill().reset_index(drop=True).groupby(lambda row: row // step_hours).mean()
    shape = means / (step_hours * means.sum())
    network = pypsa.Network()
    network.set_snapshots(means.index)
    network.snapshot_weightings.loc[:, :] = step_hours
    network.add("Bus", "AT")
    network.add("Load", "load", bus="AT", p_set=85.74e6 * shape["load_mw"])
    for name, (least, most, hours) in PLANTS.items():
        size = {"p_nom_extendable": True, "p_nom_min": least, "p_nom_max": most, "capital_cost": hours}
        network.add(
            "Generator", name, bus="AT", p_max_pu=hours * shape[f"{name}_cf"], marginal_cost=-1, **size
        )
    ramp = {"ramp_limit_up": 0.2 * step_hours, "ramp_limit_down": 0.2 * step_hours}
    network.add("Generator", "fossil", bus="AT", p_nom=7741, marginal_cost=1, **ramp)
    network.add("Generator", "biomass", bus="AT", p_nom=1050, e_sum_max=5.59e6, **ramp)
    network.add("Generator", "unserved", bus="AT", p_nom=20_000, marginal_cost=100)
    store = {"bus": "AT", "cyclic_state_of_charge": True}
    for name, (inflow_mwh, max_mwh, turbine_mw) in RESERVOIRS.items():
        water = {"inflow": inflow_mwh * shape["river_cf"], "spill_cost": 1.05, "p_min_pu": 0}
        network.add("StorageUnit", name, p_nom=turbine_mw, max_hours=max_mwh / turbine_mw, **water, **store)
    pumps = {"p_min_pu": -4170 / 4660, "efficiency_store": 0.8, "marginal_cost": 1.05 * 0.25}
    network.add("StorageUnit", "pumped", p_nom=4660, max_hours=190e3 / 4660, **pumps, **store)

    def shared_turbines(built: "pypsa.Network", _: object) -> None:
        both = built.model["StorageUnit-p_dispatch"].loc[:, ["seasonal", "pumped"]]
        built.model.add_constraints(both.sum(both.dims[1]) <= 6010, name="turbines")

    options = {"solver": method, "parallel": "off", "output_flag": False}
    network.optimize(
        solver_name="highs", solver_options=options, extra_functionality=shared_turbines, io_api="direct"
    )
    return float(network.objective) / 1e3


def measured(python: str, who: str, given: argparse.Namespace) -> tuple[float, float, float]:
    """The optimum in GWh, the CPU seconds of all threads, and the peak memory in MB."""
    command = [python, __file__, "--data", given.data, "--step-hours", str(given.step_hours)]
    command += ["--peer-method", given.peer_method, "--only", who]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        printed = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {' '.join(command)}")
    return float(printed.split()[-1]), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True)
    parser.add_argument("--peer", help="a Python that has PyPSA")
    parser.add_argument("--peer-method", choices=["ipm", "simplex"], default="ipm")
    parser.add_argument("--step-hours", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=["ours", "theirs"])
    given = parser.parse_args()
    if given.only:
        study = given.data, given.step_hours
        print(ours(*study) if given.only == "ours" else theirs(*study, given.peer_method))
        return
    ratios = []
    for _ in range(given.rounds):
        here, peer = (measured(*pair, given) for pair in ((sys.executable, "ours"), (given.peer, "theirs")))
        print(
            "Wattfolio {:,.1f} GWh, {:.1f} CPU s, {:.0f} MB.".format(*here),
            "PyPSA {:,.1f} GWh, {:.1f} CPU s, {:.0f} MB".format(*peer),
            flush=True,
        )
        if abs(here[0] / peer[0] - 1) > 1e-4:
            raise SystemExit("The optima differ.")
        ratios.append((here[1] / peer[1], here[2] / peer[2]))
    time_ratio, memory_ratio = map(statistics.median, zip(*ratios, strict=True))
    print(
        f"Median ratios: {time_ratio:.2f} of the CPU time (target 1), {memory_ratio:.2f} of the "
        "memory (target 0.5)"
    )


if __name__ == "__main__":
    main()
