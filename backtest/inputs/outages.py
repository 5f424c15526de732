"""The share of each asset's power that outages leave."""

import math
from collections.abc import Mapping

import numpy as np

from backtest.study import StudySettings
from uncertainty.arrays import Floats, Ints


def shares_in_service(
    settings: StudySettings, edges_s: Ints, *, planned_only: bool, begun_by_s: float = -math.inf
) -> dict[str, Floats]:
    """For each asset or machine with an outage, the mean share of its power that is left in each interval.

    An outage that has begun by a moment counts as planned.
    """
    shares: dict[str, Floats] = {}
    if not settings.outages:
        return shares
    outages = [
        (outage, outage.span_s(settings.market.timezone))
        for outage in settings.outages
        if outage.planned or not planned_only or outage.span_s(settings.market.timezone)[0] < begun_by_s
    ]
    fine_s = np.union1d(
        edges_s, np.clip([span for _, span in outages], edges_s[0], edges_s[-1]).astype(np.int64)
    )
    for outage, (start_s, end_s) in outages:
        left = np.where((fine_s[:-1] >= start_s) & (fine_s[1:] <= end_s), outage.in_service_share, 1.0)
        shares[outage.target] = np.minimum(shares.get(outage.target, 1.0), left)
    firsts = fine_s.searchsorted(edges_s[:-1])
    return {
        name: np.add.reduceat(share * np.diff(fine_s), firsts) / np.diff(edges_s)
        for name, share in shares.items()
    }


def parts_of(asset: str, shares: Mapping[str, Floats]) -> dict[str, Floats]:
    """Of the shares in service, those of one asset's machines, by the machine's name."""
    prefix = f"{asset}."
    return {key.removeprefix(prefix): share for key, share in shares.items() if key.startswith(prefix)}
