"""Merit order: who delivers first when several plants can."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from uncertainty.arrays import Floats, added

Tiers = list[list[str]]
"""Names in groups of equal rank, the first group first."""


def tiers_by(rank: Mapping[str, Any]) -> Tiers:
    """The names, grouped by equal rank, from the lowest rank up."""
    in_order = sorted(rank, key=rank.__getitem__)
    return [list(names) for _, names in groupby(in_order, key=rank.__getitem__)]


def share_out(
    wanted_mw: Floats | float, tiers: Iterable[list[str]], offered_mw: Mapping[str, Floats]
) -> dict[str, Floats]:
    """What each name in `offered_mw` gives toward `wanted_mw`: tier by tier, and pro rata within a tier.

    Of 5 MW, a first tier that offers 2 gives 2, and a second that offers 2 and 4 gives 1 and 2. An amount
    below zero counts as none.
    """
    delivered_mw: dict[str, Floats] = {}
    unmet_mw = np.maximum(wanted_mw, 0)
    for tier in tiers:
        offers_mw = {name: np.maximum(offered_mw[name], 0) for name in tier if name in offered_mw}
        if not offers_mw:
            continue
        tier_mw = added(offers_mw.values())
        taken_mw = np.minimum(unmet_mw, tier_mw)
        share = taken_mw / np.maximum(tier_mw, 1e-300)
        delivered_mw |= {name: share * mw for name, mw in offers_mw.items()}
        unmet_mw = unmet_mw - taken_mw
    return delivered_mw
