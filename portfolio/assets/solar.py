"""A solar plant."""

from typing import ClassVar, Literal

from portfolio.assets.questions import Traits, traits
from portfolio.assets.renewable import Renewable


class Solar(Renewable):
    """A solar plant: 0 ≤ power ≤ available.

    Parameters
    ----------
    kind : "solar"
    capacity_mw : float
        The installed power. In a sizing it may be a range, like [0, 50].
    cost_per_mwh : float, default 0
        The cost of production.
    subsidy_per_mwh : float, default 0
        A subsidy, which lowers the marginal cost.
    subsidy_at_negative_prices : bool, default True
        If false, the subsidy lapses in each interval with a negative day-ahead price.
    subsidy_on : {"production", "feed-in"}, default "production"
        With "feed-in", it is paid only on what leaves the plant's site as it is produced.
    actual : str
        The name of the series of the plant's capacity factors.
    reference : str, optional
        Another series to plan from, such as the region's. By default `actual`.
    full_load_hours : float, optional
        For a sizing: the yearly output per MW, in hours, to which `actual` is scaled.

    Examples
    --------
    It delivers the plan, or the available output if that is less.

    >>> import wattfolio
    >>> import numpy as np
    >>> conditions = wattfolio.Conditions(np.ones(2), wattfolio.State(), available_mw=np.array([1.0, 3.0]))
    >>> wattfolio.Solar(capacity_mw=3, actual="sun").deliver(np.full(2, 2.0), conditions).power_mw.tolist()
    [1.0, 2.0]
    """

    kind: Literal["solar"] = "solar"

    pool_rank: ClassVar[int] = 0


@traits.answer_for(Solar)
def _(plant: Solar) -> Traits:
    return Traits(is_diurnal=True)
