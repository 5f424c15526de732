"""Numbers as people read them."""

import math


def money(amount: float) -> str:
    """Whole units with thousands separators: 1234.6 gives "1,235"."""
    return figure(amount, ",.0f")


def percent(share: float) -> str:
    """A share with one decimal: 0.256 gives "25.6 %"."""
    return figure(100 * share, ".1f", " %")


def figure(value: float, layout: str = ".2f", unit: str = "") -> str:
    """A number in the format `layout`, never as a negative zero. NaN gives "-"."""
    return "-" if math.isnan(value) else f"{value:z{layout}}{unit}"


def label(value: object) -> str:
    """A risk level or the value of a varied key as text, a float to 12 significant digits."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)
