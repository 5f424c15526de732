"""Changes to a study that must leave its results alone, or move them in a known way."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd

from tests import scaling

_SERIES_KEYS = (
    *("price", "imbalance_price", "surplus_price", "shortfall_price"),
    *("actual", "reference", "forecast", "load_mw", "inflow_m3s", "fuel_per_mwh"),
)


def _mapped(value, change, key=""):
    """A copy of some tables, with each value changed as its key says."""
    if isinstance(value, dict):
        return {name: _mapped(entry, change, name) for name, entry in value.items()}
    if isinstance(value, list):
        return [_mapped(entry, change, key) for entry in value]
    return change(key, value)


def renamed(drawn, random):
    """With the names in reverse order, and every table shuffled. Also gives the assets' old names."""

    def new_names(names, prefix):
        return {name: f"{prefix}{99 - rank}" for rank, name in enumerate(sorted(names))}

    def shuffled(entries):
        return [entries[n] for n in random.permutation(len(entries))]

    assets, series = new_names(drawn.assets, "asset"), new_names(drawn.series, "series")

    def change(key, value):
        if key in ("asset", "assets"):
            return assets[value]
        return series[value] if key in _SERIES_KEYS and isinstance(value, str) else value

    table = _mapped(drawn.table, change)
    names = {"assets": assets, "series": series}
    names |= {group: new_names(table[group], group) for group in ("sites", "contracts")}
    for group, new in names.items():
        table[group] = {new[name]: table[group][name] for name in shuffled(list(new))}
    for site in table["sites"].values():
        site["assets"] = shuffled(site["assets"])
    table["outages"] = shuffled(table["outages"])
    values = {series[name]: drawn.series[name] for name in shuffled(list(series))}
    return replace(drawn, table=table, series=values), {new: old for old, new in assets.items()}


def scaled(drawn, factor):
    """With every size, and every series of power or flow, times a factor."""

    series = {
        name: values * factor if name in drawn.sized else values for name, values in drawn.series.items()
    }
    return replace(drawn, table=scaling.scaled(drawn.table, factor), series=series)


def published_by(drawn, name, moment):
    """Which of a series' values are out by a moment, by the rules in docs/study.md."""
    index, table = drawn.series[name].index, drawn.table
    rule = table["series"][name].get("published")
    if name == table["market"]["price"]:
        rule = "D-1 13:00"
    elif name in table["settlement"].values():
        rule = "end+24h"
    if rule and rule.startswith("D-1"):
        eve = index.tz_convert(drawn.clock.zone).tz_localize(None).normalize() - pd.Timedelta(days=1)
        return eve + pd.Timedelta(f"{rule[4:]}:00") <= moment.tz_localize(None)
    ends = index[1:].append(index[-1:] + (index[-1] - index[-2]))
    return ends + pd.Timedelta(rule[4:] if rule else 0) <= moment


def with_another_future(drawn, moment):
    """All that is published after a moment is different, and no unplanned outage begins after it."""
    series = {
        name: values.where(published_by(drawn, name, moment), drawn.other_series[name])
        for name, values in drawn.series.items()
    }
    table, quotes = deepcopy(drawn.table), drawn.quotes
    table["outages"] = [
        outage for outage in table["outages"] if outage["planned"] or outage["start"] < moment
    ]
    if quotes is not None:
        is_later = quotes["trade_date"] >= moment.tz_localize(None).normalize()
        quotes = quotes.assign(price=np.where(is_later, 1.7 * quotes["price"], quotes["price"]))
    return replace(drawn, table=table, series=series, quotes=quotes)


def cut_at(drawn, moment):
    """With no data but what is published by a moment."""
    series = {name: values[published_by(drawn, name, moment)] for name, values in drawn.series.items()}
    quotes = drawn.quotes
    if quotes is not None:
        quotes = quotes[quotes["trade_date"] < moment.tz_localize(None).normalize()]
    return replace(drawn, series=series, quotes=quotes)


def with_further_market(drawn, plant, days_before, hour, random):
    """With the market "more" of tests/toys, in which a plant trades toward a forecast of its own."""
    table, price = deepcopy(drawn.table), drawn.series[drawn.table["market"]["price"]]
    series = {
        "more_price": price + random.uniform(-20, 20, len(price)),
        "more_forecast": 0 * price + random.uniform(0, 1, len(price)),
    }
    table["series"]["more_price"] = {"published": f"D-1 {hour:02}:30" if days_before else "end+0h"}
    table["series"]["more_forecast"] = {"published": "D-1 05:00"}
    keys = {"days_before": days_before, "hour": hour, "asset": plant}
    table["top-up"] = {"more": keys | {"price": "more_price", "forecast": "more_forecast"}}
    return replace(drawn, table=table, series=drawn.series | series)
