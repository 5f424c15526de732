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

    With `planned_only`, an unplanned outage counts only if it has begun before `begun_by_s`.
    """
    shares: dict[str, Floats] = {}
    if not settings.outages:
        return shares
    spans = [(outage, outage.span_s(settings.market.timezone)) for outage in settings.outages]
    if planned_only:
        spans = [(outage, span_s) for outage, span_s in spans if outage.planned or span_s[0] < begun_by_s]
    changes_s = np.clip([span_s for _, span_s in spans], edges_s[0], edges_s[-1]).astype(np.int64)
    fine_s = np.union1d(edges_s, changes_s)
    for outage, (start_s, end_s) in spans:
        share = np.where((fine_s[:-1] >= start_s) & (fine_s[1:] <= end_s), outage.in_service_share, 1.0)
        shares[outage.target] = np.minimum(shares.get(outage.target, 1.0), share)
    firsts, steps_s = fine_s.searchsorted(edges_s[:-1]), np.diff(fine_s)
    return {key: np.add.reduceat(share * steps_s, firsts) / np.diff(edges_s) for key, share in shares.items()}


def parts_of(asset: str, shares: Mapping[str, Floats]) -> dict[str, Floats]:
    """Of the shares in service, those of one asset's machines, by the machine's name."""
    prefix = f"{asset}."
    return {key.removeprefix(prefix): share for key, share in shares.items() if key.startswith(prefix)}
