"""The assets and studies that the cases start from. Their days span a clock change and a month's end."""

from copy import deepcopy

from tests.golden.inputs import ZONE

WIND = {"kind": "wind", "capacity_mw": 30, "cost_per_mwh": 0.7, "actual": "wind"}
SOLAR = {"kind": "solar", "capacity_mw": 10, "cost_per_mwh": 0.3, "actual": "solar"}
RIVER = {"kind": "river", "capacity_mw": 4, "actual": "river"}
BATTERY = {"kind": "battery", "power_mw": 2, "min_mwh": 0.4, "max_mwh": 4, "start_mwh": 2, "cost_per_mwh": 2}
THERMAL = {"kind": "thermal", "fuel": "fossil", "capacity_mw": 8, "cost_per_mwh": 55}
LOAD = {"kind": "load", "load_mw": "demand"}

TURBINE = {"source": "upper", "head_m": 120, "max_flow_m3s": 8, "efficiency": 0.9}
LAKE = {
    "kind": "hydro",
    "reservoirs": {"upper": {"max_hm3": 1.0, "start_hm3": 0.5, "inflow_m3s": "inflow"}},
    "turbines": {"unit": TURBINE},
}
PUMPED = {
    "kind": "hydro",
    "import_fee_per_mwh": 3,
    "reservoirs": {
        "upper": {"max_hm3": 0.4, "start_hm3": 0.2, "to": "lower"},
        "lower": {"max_hm3": 0.6, "start_hm3": 0.3},
    },
    "turbines": {"unit": TURBINE | {"min_flow_m3s": 3, "start_cost": 20}},
    "pumps": {"pump": {"source": "lower", "to": "upper", "head_m": 120, "flow_m3s": 6, "efficiency": 0.88}},
}
CASCADE = {
    "kind": "hydro",
    "reservoirs": {
        "upper": LAKE["reservoirs"]["upper"]
        | {"level_m": [[0, 200], [1, 212]], "to": "lower", "delay_hours": 1.5, "fish_pass_m3s": 0.2},
        "lower": {"max_hm3": 0.3, "start_hm3": 0.15, "inflow_m3s": 0.5}
        | {"min_flow_m3s": 1, "ramp_m3s_per_hour": 4},
    },
    "turbines": {
        "unit": {
            "source": "upper",
            "tailwater_m": 100,
            "max_flow_m3s": 8,
            "efficiency": "pelton",
            "points": 5,
        },
        "pair": {"source": "lower", "head_m": 40, "units": 2, "max_flow_m3s": 4, "efficiency": 0.85},
    },
    "spillways": {"gate": {"source": "lower", "max_flow_m3s": 5}},
    "penstocks": {"pipe": {"machines": ["unit"], "friction_s2_m5": 0.005}},
}

FARM = {"wind": WIND, "solar": SOLAR, "battery": BATTERY}
BIDDERS = ("robust", "forecast", "limit", "scenario", "perfect")
HEDGERS = ("none", "robust", "volume", "value", "cvar")
DUAL = {"rule": "dual", "surplus_price": "surplus", "shortfall_price": "shortfall"}


def study(keys=None, assets=FARM, file="market.csv"):
    """A study's table with some dotted keys changed. The value None removes a key."""
    series = {name: {"file": file} for name in ("price", "imbalance", "surplus", "shortfall", "river")}
    series |= {"demand": {"file": file, "unit": "MW"}, "inflow": {"file": file, "unit": "m³/s"}}
    for plant in ("wind", "solar"):
        series[plant] = {"file": file, "forecast": f"{plant}_forecast"}
        series[f"{plant}_forecast"] = {"file": file, "published": "D-1 10:00"}
    table = {
        "synthetic": True,
        "period": {"start": "2024-03-30", "end": "2024-04-01"},
        "series": series,
        "market": {"timezone": ZONE, "holidays": "AT", "price": "price"},
        "uncertainty": {"weeks": 4, "scenarios": 4},
        "settlement": {"rule": "single", "imbalance_price": "imbalance", "imbalance_fee_per_mwh": 0.1},
        "assets": deepcopy(assets),
    }
    for key, value in (keys or {}).items():
        change(table, key, deepcopy(value))
    return table


def hedged(keys=None, assets=FARM):
    return study({"hedge": {"prices": "quotes.csv"}} | (keys or {}), assets, "years.csv")


def change(table, key, value):
    *parents, last = key.split(".")
    for parent in parents:
        table = table.setdefault(parent, {})
    if value is None:
        del table[last]
    else:
        table[last] = value
