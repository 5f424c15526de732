"""Numbers as people read them."""

import math


def money(amount: float) -> str:
    return figure(amount, ",.0f")


def percent(share: float) -> str:
    return figure(100 * share, ".1f", " %")


def figure(value: float, layout: str = ".2f", unit: str = "") -> str:
    return "-" if math.isnan(value) else f"{value:z{layout}}{unit}"


def label(value: object) -> str:
    """A risk level, or the value of a varied key."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)
