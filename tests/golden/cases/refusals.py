"""Bad input, whose messages are results too."""

from functools import partial

import numpy as np

import backtest
import portfolio
from tests.golden.cases.case import BACKTEST, SCHEDULE, SIZE, Case, command_case
from tests.golden.cases.studies import LAKE, LOAD, PUMPED, THERMAL, hedged, study

DAY = {"start": "2024-03-31", "end": "2024-03-31"}
RESERVE = {"schedule.reserves.band": {"asset": "wind", "up_mw": 1}}
GAS = {"kind": "power-to-gas", "power_mw": 1, "efficiency": 0.4, "through": "wind"}
BID = "bid study.toml --day 2024-03-31"

STUDIES = {
    "unknown-key": {"market.timezon": "UTC"},
    "unknown-kind": {"assets.wind.kind": "windmill"},
    "unknown-method": {"bidding.method": "robbust"},
    "several-keys": {"alpha": 2, "assets.wind.capacity_mw": -1, "assets.solar.actual": None},
    "period": {"period.end": "2024-01-01"},
    "settlement": {"settlement.rule": "dual"},
    "no-settlement": {"settlement": None},
    "wind-series": {"assets.wind.actual": "wnd"},
    "wind-range": {"assets.wind.capacity_mw": [0, 10]},
    "wind-scale": {"assets.wind.full_load_hours": 2000},
    "solar-ramp": {"assets.solar.ramp_mw_per_hour": 1},
    "battery-level": {"assets.battery.start_mwh": 9},
    "battery-ends": {"assets.battery.end_mwh": 1, "assets.battery.end_value_per_mwh": 50},
    "thermal-fuel": {"assets.gas": THERMAL | {"fuel": "coal"}},
    "load-months": {"assets.town": LOAD | {"load_mw": [1, 2, 3]}},
    "load-beyond-site": {"assets.town": LOAD, "sites.town": {"assets": ["town"], "import_mw": 1}},
    "hydro-source": {"assets.plant": LAKE, "assets.plant.turbines.unit.source": "uper"},
    "hydro-circle": {"assets.plant": PUMPED, "assets.plant.reservoirs.lower.to": "upper"},
    "hydro-river": {"assets.plant": LAKE, "assets.plant.reservoirs.upper.min_flow_m3s": 90},
    "sizing-kind": {"assets.lake": {"kind": "reservoir", "max_mwh": 9, "turbine_mw": 1}},
    "two-sites": {"sites": {"one": {"assets": ["wind"]}, "two": {"assets": ["wind"]}}},
    "outage-part": {"outages": [DAY | {"asset": "wind", "part": "blade"}]},
    "contract": {"contracts.deal": DAY | {"kind": "pay-as-produced", "asset": "battery", "price_per_mwh": 5}},
    "duty": RESERVE | {"schedule.reserves.band.asset": "battery"},
    "missing-file": {"series.price.file": "nowhere.csv"},
    "missing-column": {"series.price.column": "prize"},
    "gap": {"series.price.file": "gaps.csv"},
    "data-ends": {"period.end": "2024-07"},
    "short-history": {"uncertainty.weeks": 30},
    "short-hedge-history": {"hedge.prices": "past-quarter"},
    "early-price": {"series.price.published": "D-1 09:00"},
    "late-forecast": {"series.wind_forecast.published": "D-1 15:00", "bidding.method": "limit"},
    "solver-option": {"solver.options": {"speed": 11}},
}

COMMANDS = {
    "flag": ({}, f"{BACKTEST} --alfa 1"),
    "vary": ({}, "sweep study.toml --vary assets.battery.power=1,2 --out run"),
    "level": ({}, f"{BID} --level battery=9"),
    "level-of-a-plant": ({}, f"{BID} --level wind=1"),
    "power": ({}, f"{BID} --power solar=1"),
    "volume": ({"assets.plant": LAKE}, f"{BID} --volume plant.lower=1"),
    "perfect-orders": ({"bidding.method": "perfect"}, BID),
    "no-hedge": ({}, "hedge study.toml --month 2024-06"),
    "reserve": (RESERVE, SCHEDULE),
    "energy": ({"schedule.energy.promise": DAY | {"asset": "battery", "min_mwh": 500}}, SCHEDULE),
    "no-sizing": ({}, SIZE),
    "capital": ({"sizing.objective": "profit", "assets.wind.capacity_mw": [0, 9]}, SIZE),
    "gas-through": ({"sizing.objective": "renewable", "assets.town": LOAD, "assets.gas": GAS}, SIZE),
    "report": ({}, "report ."),
    "zone": ({}, "convert local.csv --timezone Europe/Wien --out tidy.csv"),
}

IDLE = {"wind": 0.0, "solar": 0.0, "battery": 0.0}
ANSWERS = {
    "no-bids": ("bid", lambda day, history: IDLE),
    "missing-asset": ("bid", lambda day, history: backtest.Bids({"wind": 0.0})),
    "length": ("bid", lambda day, history: backtest.Bids(IDLE | {"wind": np.zeros(5)})),
    "nan": ("bid", lambda day, history: backtest.Bids(IDLE | {"wind": np.nan})),
    "too-much-wind": ("bid", lambda day, history: backtest.Bids(IDLE | {"wind": 99.0})),
    "empty-battery": ("bid", lambda day, history: backtest.Bids(IDLE | {"battery": 2.0})),
    "falling-curve": ("bid", lambda day, history: backtest.Bids(IDLE | {"wind": falling_curve(day)})),
    "look-ahead": ("bid", lambda day, history: history.series("price", end=day.intervals.index[-1])),
    "near-miss": ("bids", lambda day, history: backtest.Bids(IDLE)),
    "no-hedge": ("hedge", lambda month, history: 5.0),
    "nan-hedge": ("hedge", lambda month, history: backtest.Hedge(base_mw=np.nan)),
}
"""A strategy's only method, and what it answers."""


def cases():
    for name, keys in STUDIES.items():
        yield command_case(f"bad-study-{name}", study(keys), BACKTEST, status=2)
    for name, (keys, line) in COMMANDS.items():
        yield command_case(f"bad-command-{name}", study(keys), line, status=2)
    yield command_case("bad-study-stale-quotes", hedged({"hedge.quotes.max_age_days": 1}), BACKTEST, status=2)
    for name, (method, answer) in ANSWERS.items():
        yield Case(f"bad-strategy-{name}", partial(run_strategy, method, answer), status=2)


def falling_curve(day):
    return portfolio.Curve.steps([5], np.tile([2.0, 1.0], (len(day.intervals.index), 1)))


def run_strategy(method, answer):
    strategy = type("Faulty", (), {method: staticmethod(answer)})()
    backtest.run(backtest.Study(hedged() if method == "hedge" else study()), strategy=strategy)
