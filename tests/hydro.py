"""Small schemes and studies for the tests of hydro."""

from copy import deepcopy

import numpy as np
import pandas as pd

import backtest
from backtest.study.overrides import with_overrides
from tests.replay import replayed
from tests.support import ZONE, table

HEAD_M = 1 / 0.00981
"""With it, 1 m³/s makes 1 MW."""
HOUR_HM3 = 0.0036
"""An hour of 1 m³/s."""
DAY = "2024-03-04"

LAKE = {
    "kind": "hydro",
    "reservoirs": {"lake": {"max_hm3": 100 * HOUR_HM3, "start_hm3": 50 * HOUR_HM3, "inflow_m3s": 1}},
    "turbines": {"unit": {"source": "lake", "head_m": HEAD_M, "max_flow_m3s": 10, "efficiency": 1}},
}
PUMP = {"to": "lake", "head_m": HEAD_M, "flow_m3s": 8, "efficiency": 0.8}


def lake(keys=None):
    return with_overrides(deepcopy(LAKE), keys or {})


def hourly(values, freq="h"):
    return pd.Series(values, pd.date_range(DAY, periods=len(values), freq=freq, tz=ZONE), dtype=float)


def day_prices(base=10, **at):
    """Like day_prices(h7=100)."""
    return [at.get(f"h{hour}", base) for hour in range(24)]


def planned(assets, prices, keys=None, freq="h", **series):
    price = hourly(prices, freq)
    settings = table(DAY, str(price.index[-1].date()), assets)
    del settings["settlement"]
    return backtest.Study(settings, series={"price": price, **series}).replace(keys or {})


def scheduled(hydro, prices, keys=None, freq="h", inflows=None, **series):
    """The schedule of one scheme, which the independent replay has confirmed."""
    result = backtest.schedule(planned({"h": hydro}, prices, keys, freq, **series))
    replay = replayed("h", hydro, result.intervals, inflows)
    summary = result.summary.iloc[0]
    np.testing.assert_allclose(
        summary["profit"] - summary["reserve_revenue"] + summary["fees"], replay.profit, rtol=1e-7, atol=1e-3
    )
    return result


def random_scheme(seed):
    """A river of up to three ponds, with a random choice of every kind of part and limit."""
    random = np.random.default_rng(seed)

    def some(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.35}

    count, hydro = (
        int(random.integers(1, 4)),
        {"kind": "hydro", "reservoirs": {}, "turbines": {}, "pumps": {}},
    )
    for n in range(count):
        size, name, bed = float(random.uniform(0.3, 2)), f"r{n}", 100.0 * (count - n)
        pond = {
            "min_hm3": 0.1 * size,
            "max_hm3": size,
            "start_hm3": 0.6 * size,
            "level_m": [[0, bed], [size / 2, bed + 8], [size, bed + 12]],
        }
        pond |= {"inflow_m3s": 8.0 if n == 0 else 1.0} | some(
            fish_pass_m3s=0.3, min_flow_m3s=2, max_flow_m3s=35, ramp_m3s_per_hour=12
        )
        if n + 1 < count:
            pond |= {"to": f"r{n + 1}"} | some(delay_hours=float(random.choice([0.5, 1, 2.25])))
        hydro["reservoirs"][name] = pond
        curve = [0.9, "francis", "pelton", [[3, 0.6], [6, 0.7], [9, 0.9], [12, 0.86]]][random.integers(4)]
        head = {"head_m": 90} if random.random() < 0.5 else {"tailwater_m": 10} if n + 1 == count else {}
        turbine = {
            "source": name,
            "units": int(random.integers(1, 3)),
            "max_flow_m3s": 12,
            "efficiency": curve,
            "points": 7,
        }
        turbine |= head | some(forbidden_m3s=[[5, 7]], cost_per_mwh=1.5)
        hydro["turbines"][f"t{n}"] = turbine | (
            {"min_flow_m3s": 4, "start_cost": 40} if random.random() < 0.3 else {}
        )
        if random.random() < 0.4:
            source = {"source": f"r{n + 1}"} if n + 1 < count else {}
            hydro["pumps"][f"p{n}"] = {"to": name, "flow_m3s": 7, "efficiency": 0.88} | source | head
        if random.random() < 0.3:
            machines = [f"t{n}"] + [f"p{n}"] * (f"p{n}" in hydro["pumps"])
            hydro.setdefault("penstocks", {})[f"s{n}"] = {
                "machines": machines,
                "friction_s2_m5": 0.005,
            } | some(max_flow_m3s=20)
    return hydro | some(export_fee_per_mwh=2, import_fee_per_mwh=5)
