"""Small markets, studies and strategies for the tests."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
from typer.testing import CliRunner

import backtest
from wattfolio.cli.app import app

ROOT = Path(__file__).parents[1]
ZONE = "Europe/Vienna"
WIND = {"kind": "wind", "capacity_mw": 10, "actual": "wind"}
SOLAR = {"kind": "solar", "capacity_mw": 4, "actual": "solar"}
BATTERY = {"kind": "battery", "power_mw": 1, "min_mwh": 0.5, "max_mwh": 3, "start_mwh": 1}
HEDGE = {"prices": "past-quarter"}


def wattfolio(line, **options):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False, **options)


def local(text):
    return pd.Timestamp(text, tz=ZONE)


def times(start, stop, freq="h", zone=ZONE):
    return pd.date_range(start, stop, freq=freq, tz=zone, inclusive="left", name="time")


def flat_market(index, price=100.0, imbalance=150.0, wind=0.5, solar=0.0):
    return pd.DataFrame({"price": price, "imbalance": imbalance, "wind": wind, "solar": solar}, index=index)


def random_market(index, seed=0):
    random = np.random.default_rng(seed)
    daylight = np.maximum(np.sin((index.hour.to_numpy() - 6) * np.pi / 12), 0)
    price = 30 + 40 * daylight + random.normal(0, 30, len(index))
    return flat_market(
        index,
        price=price,
        imbalance=price + random.normal(10, 30, len(index)),
        wind=random.uniform(0, 1, len(index)),
        solar=daylight * random.uniform(0, 1, len(index)),
    )


def table(start, end=None, assets=None):
    return {
        "period": {"start": start, "end": end or start},
        "market": {"timezone": ZONE, "holidays": "AT", "price": "price"},
        "uncertainty": {"weeks": 3},
        "settlement": {"rule": "shortfall", "imbalance_price": "imbalance"},
        "assets": assets or {"wind": WIND},
    }


def study(market, start, end=None, assets=None, keys=None):
    return backtest.Study(table(start, end, assets), series=market).replace(keys or {})


def full_study(market=None, keys=None):
    """Wind, solar and a battery with a hedge, over the turn of a month."""
    market = full_market() if market is None else market
    assets = {"wind": WIND, "solar": SOLAR, "battery": BATTERY}
    return study(market, "2024-10-26", "2024-11-02", assets, {"hedge": HEDGE} | (keys or {}))


def full_market(seed=0):
    return random_market(times("2023-09-01", "2024-11-03"), seed)


class Plan:
    """Bids the same every day."""

    def __init__(self, **power_mw):
        self.power_mw = power_mw

    def bid(self, day, history):
        return backtest.Bids(self.power_mw)


class HedgedPlan(Plan):
    def __init__(self, base_mw, peak_mw, **power_mw):
        super().__init__(**power_mw)
        self.volumes = {"base_mw": base_mw, "peak_mw": peak_mw}

    def hedge(self, month, history):
        return backtest.Hedge(**self.volumes)


def spy(study, look):
    """What `look(day, history)` gives at each gate of a run that bids nothing."""
    seen = []

    class Spy:
        def bid(self, day, history):
            seen.append(look(day, history))
            return backtest.Bids(dict.fromkeys(day.assets, 0))

    backtest.run(study, strategy=Spy())
    return seen


def assert_same_tables(one, other):
    for name in one.files:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


MARKUP = "</script><img src=x onerror=alert(1)><b>%{x} $1$ {{7*7}} &amp;"
"""Text that would act in HTML, a script, Plotly, MathJax or Jinja."""
