"""A run-of-river plant that is known by its output alone."""

from typing import ClassVar, Literal

from portfolio.assets.renewable import Renewable


class River(Renewable):
    """A run-of-river plant: 0 ≤ power ≤ available. One that can hold water back is a `Hydro` scheme.

    Parameters
    ----------
    kind : "river"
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
    >>> import wattfolio
    >>> river = wattfolio.River(capacity_mw=5, actual="flow", cost_per_mwh=2, subsidy_per_mwh=10)
    >>> river.limits_mw, river.marginal_cost_per_mwh
    ((0.0, 5.0), -8.0)
    """

    kind: Literal["river"] = "river"

    pool_rank: ClassVar[int] = 0
