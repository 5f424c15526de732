"""A subsidy on feed-in: it is paid only on what leaves the plant's site as it is produced.

    paid_mw = min(Σ output of the plants with such a subsidy, max(the site's net power, 0))

So a site's load and its stores' charge are met first by its other assets, and then by the plant with the
lowest subsidy. Of 10 MW, with 4 MW charged beside it, 6 MW earn the subsidy. A discharge earns none.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from portfolio.assets import Asset, Renewable
from portfolio.assets.load import loads_among
from portfolio.assets.renewable import plants_among
from uncertainty.arrays import Floats


def paid_on_feed_in(assets: Mapping[str, Asset]) -> dict[str, Renewable]:
    """Of one site's assets, the plants that lose subsidy when another of them draws power."""
    if all(asset.limits_mw[0] >= 0 for asset in assets.values()):
        return {}
    return {
        name: plant
        for name, plant in plants_among(assets).items()
        if plant.subsidy_on == "feed-in" and plant.subsidy_per_mwh
    }


def add_forgone_subsidy(
    site: pyo.Block,
    assets: Mapping[str, Asset],
    blocks: Mapping[str, pyo.Block],
    hours: Sequence[float],
    *,
    may_import: bool,
) -> Any:
    """paid_mw = Σ (power_mw − unpaid_mw) ≤ net power + imported_mw, and paid_mw × imported_mw = 0

    Returns the subsidy on `unpaid_mw`, which the plants' own blocks have counted as earned.
    """
    plants = paid_on_feed_in(assets)
    if not plants:
        return 0
    steps, names = range(len(hours)), list(plants)
    site.unpaid_mw = pyo.Var(names, steps, bounds=(0, None))
    site.paid_mw = pyo.Var(steps, bounds=(0, sum(plant.capacity_mw for plant in plants.values())))

    @site.Constraint(names, steps)
    def within_output(b: pyo.Block, name: str, t: int) -> Any:
        return b.unpaid_mw[name, t] <= blocks[name].power_mw[t]

    @site.Constraint(steps)
    def paid(b: pyo.Block, t: int) -> Any:
        return b.paid_mw[t] == sum(blocks[name].power_mw[t] - b.unpaid_mw[name, t] for name in names)

    if may_import:
        site.imported_mw = pyo.Var(steps, bounds=lambda _, t: (0, _max_drawn_mw(assets, blocks, t)))
        site.one_way = pyo.SOSConstraint(steps, rule=lambda b, t: [b.paid_mw[t], b.imported_mw[t]], sos=1)
    site.fed_in = pyo.Constraint(
        steps, rule=lambda b, t: b.paid_mw[t] <= b.power_mw[t] + (b.imported_mw[t] if may_import else 0)
    )
    return sum(
        blocks[name].subsidy_per_mwh[t] * hours[t] * site.unpaid_mw[name, t] for name in names for t in steps
    )


def _max_drawn_mw(assets: Mapping[str, Asset], blocks: Mapping[str, pyo.Block], t: int) -> Any:
    """The upper bound on a site's import in interval t: its loads, and all else at full draw."""
    loads = loads_among(assets)
    return sum(
        blocks[name].load_mw[t] if name in loads else max(-asset.limits_mw[0], 0.0)
        for name, asset in assets.items()
    )


def paid_mw(assets: Mapping[str, Asset], power_mw: Mapping[str, Floats], price: Floats) -> dict[str, Floats]:
    """The power on which each plant in `paid_on_feed_in` earns its subsidy."""
    plants = paid_on_feed_in(assets)
    if not plants:
        return {}
    exported_mw = np.maximum(sum(power_mw[name] for name in assets), 0)
    rates = {name: plant.subsidy_rate(price) for name, plant in plants.items()}
    output_mw = {name: np.maximum(power_mw[name], 0) for name in plants}
    subsidised_mw: dict[str, Floats] = {}
    for name, rate in rates.items():
        better_paid_mw = sum(output_mw[other] * (rates[other] > rate) for other in plants)
        same_rate_mw = sum(output_mw[other] * (rates[other] == rate) for other in plants)
        share = np.clip(exported_mw - better_paid_mw, 0, same_rate_mw) / np.maximum(same_rate_mw, 1e-300)
        subsidised_mw[name] = share * output_mw[name]
    return subsidised_mw
