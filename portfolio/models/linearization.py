"""Linear terms that the models share: absolute values, fees, and the breaches of a loose fleet."""

from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from portfolio.fleet import Fleet

OVERRUN_WEIGHT = 10
"""A MWh beyond a site's limit is charged as so many off a closing level, so a store gives up its level."""


def add_magnitude(block: pyo.Block, name: str, terms: Sequence[Any]) -> list[Any]:
    """|term| = above + below, with term = above − below. That holds wherever the objective charges for it."""
    rows = range(len(terms))
    parts = pyo.Var(rows, ["above", "below"], bounds=(0, None))
    block.add_component(name, parts)
    split = pyo.Constraint(rows, rule=lambda _, i: parts[i, "above"] - parts[i, "below"] == terms[i])
    block.add_component(f"{name}_split", split)
    return [parts[i, "above"] + parts[i, "below"] for i in rows]


def add_fees(block: pyo.Block, sold_mw: Sequence[Any], hours: Sequence[float], fee_per_mwh: float) -> Any:
    """fee_per_mwh × Σ hours × |sold_mw|"""
    traded_mw = add_magnitude(block, "traded", sold_mw if fee_per_mwh else [])
    return sum(fee_per_mwh * length * mw for length, mw in zip(hours, traded_mw, strict=False))


def overrun_mwh(block: pyo.Block) -> Any:
    """How far the sites of a loose fleet pass their limits."""
    return sum(site.overrun_mwh for site in block.site.values())


def excesses_mwh(fleet: Fleet, block: pyo.Block) -> list[Any]:
    """How far each store of a loose fleet ends above its closing level."""
    return [store.excess_mwh for store in fleet.blocks(block).values() if hasattr(store, "excess_mwh")]
