"""The seeded data files that every case finds in its working folder. No code of the product makes them."""

import datetime as dt

import numpy as np
import pandas as pd

from tests.invariants import markets

ZONE = "Europe/Vienna"
STAMP = "%Y-%m-%dT%H:%M:%SZ"


def write_inputs(folder):
    folder.mkdir()
    random = np.random.default_rng(7)
    clock = markets.Clock(ZONE, dt.date(2022, 6, 1), [dt.date(2024, 11, 1)], "12:00")
    spring = markets.Clock(ZONE, dt.date(2024, 1, 1), [dt.date(2024, 4, 2)], "12:00")
    years = market(random, clock.index(60))
    months = years["2024-01-01":"2024-06-05"]
    tables = {
        "years.csv": years,
        "market.csv": months,
        "gaps.csv": months.drop(months["2024-03-30 08:00":"2024-03-30 10:00"].index),
        "quarters.csv": market(random, spring.index(15, from_day=dt.date(2024, 3, 31))),
        "vendor.csv": reissued(random, months["wind"]),
    }
    for name, table in tables.items():
        table.to_csv(folder / name, index_label="time", date_format=STAMP)
    markets.quotes(random, clock).to_csv(folder / "quotes.csv", index=False)
    local = months["price"]["2024-03-30":"2024-04-01"].tz_convert(ZONE).div(10).rename("Preis [ct/kWh]")
    local.to_csv(folder / "local.csv", sep=";", decimal=",", index_label="Zeit", date_format="%d.%m.%Y %H:%M")


def market(random, index):
    price = markets.prices(random, index, ZONE) - 15
    table = pd.DataFrame({"price": price})
    for name, least, most in [("imbalance", -30, 50), ("surplus", -40, 0), ("shortfall", 0, 40)]:
        table[name] = price + random.uniform(least, most, len(index))
    for kind in ("wind", "solar", "river"):
        table[kind] = markets.capacity_factors(random, index, ZONE, kind)
    for kind in ("wind", "solar"):
        table[f"{kind}_forecast"] = (table[kind] * random.uniform(0.7, 1.3, len(index))).clip(0, 1)
    table["wind_low"], table["wind_high"] = 0.7 * table["wind_forecast"], table["wind_forecast"] ** 0.5
    for name, mean in [("demand", 4), ("inflow", 3)]:
        table[name] = markets.daily_amounts(random, index, ZONE, mean)
    return table.round(3)


def reissued(random, output):
    """Three forecasts of each hour, of which the last is issued after the gate."""
    issues = []
    for hours_before, error in [(40, 0.2), (18, 0.1), (3, 0.02)]:
        values = (output + random.normal(0, error, len(output))).clip(0, 1).round(3)
        issued = output.index.floor("D") - pd.Timedelta(hours=hours_before)
        issues.append(pd.DataFrame({"issued": issued, "wind_forecast": values}))
    return pd.concat(issues)
