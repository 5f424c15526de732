"""The example studies cut to two days, and synthetic stand-ins for the data files that they name."""

import tomllib
from functools import cache

import numpy as np
import pandas as pd
import tomli_w

from backtest.inputs.synthetic import synthetic_market
from tests.support import ROOT

EXAMPLES = sorted(ROOT.glob("data/*.toml"))
HISTORY = pd.DateOffset(months=16)
"""A hedge needs some 14 months before its delivery."""


def turn_of_the_month(start):
    """The last day of the month and the first of the next: two months, and so a Sharpe ratio."""
    last = pd.Period(str(start), "M").end_time.date()
    return str(last), str(last + pd.Timedelta(days=1))


def shortened(text):
    """A study file's keys, with two days and few scenarios."""
    keys = tomllib.loads(text)
    keys["period"] = dict(zip(("start", "end"), turn_of_the_month(keys["period"]["start"]), strict=True))
    if "backtest_period" in keys.get("sizing", {}):
        keys["sizing"]["backtest_period"] = turn_of_the_month(keys["sizing"]["backtest_period"][0])
    keys["uncertainty"] = keys.get("uncertainty", {}) | {"scenarios": 4}
    return keys


def write_examples(folder):
    folder.mkdir(exist_ok=True)
    for file in EXAMPLES:
        keys = shortened(file.read_text(encoding="utf-8"))
        (folder / file.name).write_text(tomli_w.dumps(keys), encoding="utf-8")


def write_stand_ins(folder):
    """Each file that an example names, with the columns and the days that the examples read from it."""
    columns, days, quote_files = {}, {}, set()
    for example in EXAMPLES:
        keys = shortened(example.read_text(encoding="utf-8"))
        needed = [*keys["period"].values(), *keys.get("sizing", {}).get("backtest_period", ())]
        for name, series in keys["series"].items():
            columns.setdefault(series["file"], {})[series.get("column", name)] = series.get("capacity_mw")
            days.setdefault(series["file"], []).extend(needed)
        if (quotes := keys.get("hedge", {}).get("prices", "past-quarter")) != "past-quarter":
            quote_files.add(quotes)
            days.setdefault(quotes, []).extend(needed)
    for file, needed in days.items():
        first, last = pd.Timestamp(min(needed)) - HISTORY, pd.Timestamp(max(needed)) + pd.Timedelta(days=2)
        table = _quotes(first, last) if file in quote_files else _series(first, last, columns[file])
        table.to_csv(folder / file, index=False)


@cache
def _market():
    """Whole weeks of each column that an example may name."""
    market = synthetic_market().iloc[: 104 * 168]
    prices = market[["price", "imbalance"]]
    return market.assign(
        surplus_price=prices.min(axis=1),
        shortfall_price=prices.max(axis=1),
        offshore_forecast_mw=(1500 * market["wind_forecast_cf"]).round(),
        load_mw=(7000 + 10 * market["price"]).round(),
        river_cf=0.6,
        wind_onshore=market["wind_cf"],
        solar=market["solar_cf"],
    )


def _series(first, last, capacities_mw):
    """`capacities_mw` has each column, with the installed power if it is an output in MW."""
    market, times = _market(), pd.date_range(first, last, freq="h", tz="UTC")
    rows = market.iloc[(times - market.index[0]) // pd.Timedelta(hours=1) % len(market)]
    values = {}
    for column, capacity_mw in capacities_mw.items():
        if capacity_mw is None:
            values[column] = rows[column].to_numpy()
        else:
            values[f"{column} [MW]"] = capacity_mw * rows[column].to_numpy()
    return pd.DataFrame(
        {"time": np.char.add(times.tz_localize(None).to_numpy("datetime64[s]").astype(str), "Z"), **values}
    )


def _quotes(first, last):
    """Each working day's price of the next six months."""
    rows = [
        (day.date(), "base", (day.to_period("M") + ahead).start_time.date(), 1, 55 + day.month + ahead)
        for day in pd.bdate_range(first, last)
        for ahead in range(1, 7)
    ]
    return pd.DataFrame(rows, columns=["trade_date", "product", "delivery_start", "delivery_months", "price"])
