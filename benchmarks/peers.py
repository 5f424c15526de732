"""The same battery-and-wind days in Wattfolio, PyPSA, energy-py-linear, Pyomo rebuilt and bare highspy.

    python benchmarks/peers.py

The first run installs peers.txt into .venv-peers. Each side finds the best plan of each day at known prices.
Wattfolio does it as a backtest, with delivery and settlement, and its optimum is the ledger's profit. No side
is timed on its first day, in which it loads or compiles. The days are the demo's, with prices kept above
zero: below it, the peers would charge and discharge at once, and so solve another problem.
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
import venv
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from bare import bare_solves
from pyomo.contrib.solver.solvers.highs import Highs
from scipy import sparse

import backtest
from backtest.engine.backtest import Backtest
from backtest.engine.simulator import simulate
from backtest.inputs.market_data import MarketData
from backtest.inputs.synthetic import synthetic_market
from portfolio.solver.program import Program
from uncertainty.arrays import Floats

HERE = Path(__file__).parent
BATTERY = {"power_mw": 2.0, "max_mwh": 4.0, "charge_efficiency": 0.9}
WIND_MW, FIRST_DAY, HOURS = 30, pd.Timestamp("2024-01-01", tz="UTC"), 24

Days = list[tuple[Floats, Floats]]
Timed = tuple[float, list[float]]


def with_wattfolio(market: pd.DataFrame) -> Timed:
    study = backtest.Study(
        {
            "period": {"start": market.index[0].date(), "end": market.index[-1].date()},
            "market": {"timezone": "UTC", "holidays": "AT", "price": "price"},
            "bidding": {"method": "perfect"},
            "settlement": {"rule": "single", "imbalance_price": "price"},
            "assets": {
                "wind": {"kind": "wind", "capacity_mw": WIND_MW, "actual": "wind_cf"},
                "battery": {"kind": "battery", "start_mwh": 0, "discharge_efficiency": 1, **BATTERY},
            },
        },
        series=dict(market.items()),
    )
    case = Backtest(MarketData(study))
    started = time.perf_counter()
    profit = simulate(case, 1.0).ledger["profit"]
    return time.perf_counter() - started, profit.reshape(-1, HOURS).sum(axis=1).tolist()


def with_pyomo(days: Days) -> Timed:
    def optimum(price: list[float], wind_mw: list[float]) -> float:
        m, steps = pyo.ConcreteModel(), range(HOURS)
        m.wind = pyo.Var(steps, bounds=lambda _, t: (0, wind_mw[t]))
        m.charge, m.discharge = (pyo.Var(steps, bounds=(0, BATTERY["power_mw"])) for _ in range(2))
        m.level = pyo.Var(steps, bounds=(0, BATTERY["max_mwh"]))
        stored = [BATTERY["charge_efficiency"] * m.charge[t] - m.discharge[t] for t in steps]
        m.balance = pyo.Constraint(
            steps, rule=lambda m, t: m.level[t] == (m.level[t - 1] if t else 0) + stored[t]
        )
        revenue = sum(price[t] * (m.wind[t] + m.discharge[t] - m.charge[t]) for t in steps)
        m.revenue = pyo.Objective(expr=revenue, sense=pyo.maximize)
        Highs().solve(m, solver_options={"presolve": "off"})
        return pyo.value(m.revenue)

    started = time.perf_counter()
    optima = [optimum(price.tolist(), wind_mw.tolist()) for price, wind_mw in days]
    return time.perf_counter() - started, optima


def with_highspy(days: Days) -> Timed:
    """The columns are wind, charge, discharge and level."""
    one, zeros = np.eye(HOURS), np.zeros(HOURS)
    rows = sparse.csr_array(
        np.hstack([0 * one, -BATTERY["charge_efficiency"] * one, one, one - np.eye(HOURS, k=-1)])
    )
    store = np.repeat([BATTERY["power_mw"], BATTERY["power_mw"], BATTERY["max_mwh"]], HOURS)
    matrix = rows.indptr, rows.indices, rows.data, np.empty(0, dtype=bool), np.empty((0, 2), dtype=int)
    return bare_solves(
        [
            Program(
                *(np.concatenate([price, -price, price, zeros]), 0.0),
                *(np.zeros(4 * HOURS), np.concatenate([wind_mw, store]), zeros, zeros, *matrix),
            )
            for price, wind_mw in days
        ]
    )


def with_peers(days: Days, python: Path) -> dict[str, Timed]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "days.json")
        file.write_text(json.dumps({"plant": BATTERY, "days": np.array(days).tolist()}))
        subprocess.run([python, HERE / "peer_days.py", file], check=True, stdout=subprocess.DEVNULL)
        return json.loads(file.read_text())


def peers_python(folder: Path) -> Path:
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([python, *install, "--requirement", HERE / "peers.txt"], check=True)
    return python


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--environment", type=Path, default=HERE.parent / ".venv-peers")
    given = parser.parse_args()
    python = peers_python(given.environment)
    market = synthetic_market().loc[FIRST_DAY:, ["price", "wind_cf"]].iloc[: HOURS * given.days]
    market["price"] = market["price"].clip(lower=1)
    price, wind_cf = market.to_numpy().T.reshape(2, -1, HOURS)
    days = list(zip(price, WIND_MW * wind_cf, strict=True))
    with_wattfolio(market.iloc[:HOURS]), with_pyomo(days[:1]), with_highspy(days[:1])
    rounds = []
    for _ in range(given.rounds):
        sides = {"Wattfolio": with_wattfolio(market), "bare highspy": with_highspy(days)}
        sides |= {"Pyomo rebuilt": with_pyomo(days), **with_peers(days, python)}
        for name, (_, optima) in sides.items():
            np.testing.assert_allclose(optima, sides["bare highspy"][1], rtol=1e-6, err_msg=name)
        rounds.append({name: seconds for name, (seconds, _) in sides.items()})
    print(f"{len(days)} days, and all optima agree to a millionth. Medians of {given.rounds} rounds:")
    print(f"{'':18}{'ms a day':>10}{'× Wattfolio':>14}")
    for name in sorted(rounds[0], key=rounds[0].__getitem__):
        day_ms = statistics.median(1000 * seconds[name] / len(days) for seconds in rounds)
        ratio = statistics.median(seconds[name] / seconds["Wattfolio"] for seconds in rounds)
        print(f"{name:18}{day_ms:10.2f}{ratio:14.2f}")


if __name__ == "__main__":
    main()
