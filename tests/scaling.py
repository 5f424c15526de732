"""A study's table with every size multiplied by one factor."""

import re

import numpy as np

_SIZE_KEY = re.compile(r"(?<!_per)_(mw|mwh|hm3|m3s)(_per_hour)?$|^start_cost$")


def scaled(table, factor, key=""):
    """Prices, heads and efficiencies stay, so the right result is `factor` times the money."""
    if isinstance(table, dict):
        return {name: scaled(value, factor, name) for name, value in table.items()}
    if key in ("level_m", "efficiency") and isinstance(table, list):
        return [[factor * size, value] for size, value in table]
    if key == "friction_s2_m5":
        return table / factor**2
    if _SIZE_KEY.search(key) and not isinstance(table, str):
        return (factor * np.array(table)).tolist()
    return table
