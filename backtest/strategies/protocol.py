"""What the engine asks of a strategy, and what it expects back."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from backtest.clock import Intervals
from backtest.timeseries.futures_quotes import Contract
from backtest.timeseries.history import History
from portfolio.assets import Asset, Conditions, State
from portfolio.bid_curve import Curve
from portfolio.markets.futures import Quotes, Volumes
from uncertainty.arrays import Floats
from uncertainty.scoring import Forecast

Running = Literal["price", "always", "plan"]
"""How plants run in delivery: see `Bids.running`."""


@dataclass(frozen=True)
class Month:
    """A delivery period to hedge: what a `Hedger` is asked about.

    Attributes
    ----------
    start : datetime.date
        The first day of delivery.
    intervals : Intervals
        The period's hours. `index` has their starts in UTC, `hours` their lengths, and `peak` is true where
        peak futures deliver.
    alpha : float
        The risk level, 0 < α ≤ 1. At 1 it is risk-neutral.
    assets : mapping of str to Asset
        The study's assets, by name.
    quotes : Quotes
        `base_price` and `peak_price` per MWh, at which the futures trade. Peak is NaN if not on offer.
    months : int, default 1
        The period's length: 3 in a tranche of quarters, and 12 in one of years.
    held : Volumes, default 0 MW of each
        `base_mw` and `peak_mw` that earlier tranches and fixed-price contracts have sold, as a mean over
        the period's hours.

    Examples
    --------
    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2023-01-01", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "hedge": {"method": "volume", "prices": "past-quarter", "lead_months": 1},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> study = wattfolio.Study(table, series=pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time))
    >>> class Curious:
    ...     def hedge(self, month, history):
    ...         print(month.start, len(month.intervals), round(month.quotes.base_price))
    ...         return wattfolio.Hedge()
    >>> result = wattfolio.run(study, strategy=Curious())
    2024-06-01 720 50
    """

    start: dt.date
    intervals: Intervals
    alpha: float
    assets: Mapping[str, Asset]
    quotes: Quotes
    months: int = 1
    held: Volumes = field(default_factory=Volumes)

    @property
    def contract(self) -> Contract:
        return Contract(self.start, self.months)


@dataclass(frozen=True)
class Day:
    """A delivery day to bid for: what a `Bidder` is asked about.

    Attributes
    ----------
    date : datetime.date
        The delivery day, in the auction's time zone.
    intervals : Intervals
        The auction's products. `index` has their starts in UTC, and `hours` their lengths.
    alpha : float
        The risk level, 0 < α ≤ 1. At 1 it is risk-neutral.
    assets : mapping of str to Asset
        The study's assets, by name.
    futures_mw : ndarray
        The power that stands sold in each interval, by futures and fixed-price contracts.
    states : mapping of str to State
        Each asset's expected state as the day begins, such as a battery's `level_mwh`.
    in_service : mapping of str to ndarray, default empty
        For an asset with planned outages, the share of its power that they leave in each interval.
    expected : mapping of str to Conditions, default empty
        For an asset whose settings vary, their expected values: a load's power, or a hydro scheme's flows
        and the value of the water left afterwards.

    Examples
    --------
    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2024-05-20", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> study = wattfolio.Study(table, series=pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time))
    >>> class Curious:
    ...     def bid(self, day, history):
    ...         print(day.date, len(day.intervals), day.alpha, list(day.assets))
    ...         return wattfolio.Bids({"farm": 0})
    >>> result = wattfolio.run(study, 0.5, strategy=Curious())
    2024-06-03 24 0.5 ['farm']
    """

    date: dt.date
    intervals: Intervals
    alpha: float
    assets: Mapping[str, Asset]
    futures_mw: Floats
    states: Mapping[str, State]
    in_service: Mapping[str, Floats] = field(default_factory=dict)
    expected: Mapping[str, Conditions] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Hedge:
    """A `Hedger`'s answer: the target position for a period, including what is held already.

    The study's terms, such as a tranche's share and the lot size, then size the trade.

    Attributes
    ----------
    base_mw, peak_mw : float, default 0
        The power that should stand sold. A purchase is negative, and peak comes on top of base.
    planned_value : float, optional
        The hedger's objective, in money. The table `monthly` shows that of a month's own contract as
        `stage_one_value`.
    fallback : str, optional
        Why the hedge is second best, if it is. The run records it.

    Examples
    --------
    >>> import wattfolio
    >>> target = wattfolio.Hedge(base_mw=5, peak_mw=2)
    >>> target.base_mw + target.peak_mw  # sold in a peak hour
    7
    """

    base_mw: float = 0.0
    peak_mw: float = 0.0
    planned_value: float | None = None
    fallback: str | None = None


@dataclass(frozen=True)
class Bids:
    """A `Bidder`'s answer: each asset's offer in the day-ahead auction.

    Attributes
    ----------
    power_mw : mapping of str to Curve or array_like
        Every asset's power into the grid: a `Curve`, or a plan at any price. A plan is one number, one for
        each interval, or a pandas Series on `day.intervals.index`.
    planned_value : float, optional
        The bidder's objective, in money. The table `monthly` sums it as `stage_two_value`.
    fallback : str, optional
        Why the bids are second best, if they are. The run records it.
    running : {"price", "always", "plan"}, default "price"
        How plants run in delivery: at all their available power where the price is above their marginal
        cost, at all of it always, or to their plan.
    price_forecast : Forecast, optional
        The forecast of the day-ahead price, per MWh. The run scores it in its table `forecasts`.
    output_forecasts_mw : mapping of str to Forecast, default empty
        The forecasts of the plants' available power, which are scored likewise.

    Examples
    --------
    A farm sells 4 MW at any price, and a battery charges in the first hour and discharges in the last:

    >>> import wattfolio
    >>> bids = wattfolio.Bids({"farm": 4.0, "battery": [-1] + [0] * 22 + [1]})
    >>> len(bids.power_mw["battery"]), bids.running
    (24, 'price')
    """

    power_mw: Mapping[str, ArrayLike | Curve]
    planned_value: float | None = None
    fallback: str | None = None
    _: KW_ONLY
    running: Running = "price"
    price_forecast: Forecast | None = None
    output_forecasts_mw: Mapping[str, Forecast] = field(default_factory=dict)


@runtime_checkable
class Hedger(Protocol):
    """Stage one of a strategy: any object with a method `hedge`, which is asked at each tranche.

    Each run gets a copy of its own, so it may keep state from one decision to the next.

    Examples
    --------
    A quarter of a farm of 10 MW is sold, which makes 2.5 MW × 24 h on the one day of the study:

    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2023-01-01", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "hedge": {"method": "volume", "prices": "past-quarter", "lead_months": 1},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> study = wattfolio.Study(table, series=pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time))
    >>> class Quarter:
    ...     def hedge(self, month, history):
    ...         return wattfolio.Hedge(base_mw=month.assets["farm"].capacity_mw / 4)
    >>> wattfolio.run(study, strategy=Quarter()).summary["hedged_mwh"].tolist()
    [60.0]
    """

    def hedge(self, month: Month, history: History) -> Hedge:
        """Decides what should stand sold for a delivery period.

        Parameters
        ----------
        month : Month
            The period, its quotes, and what is held.
        history : History
            All that was published by the moment of the decision.

        Returns
        -------
        Hedge
            The target position, including what is held.
        """


@runtime_checkable
class Bidder(Protocol):
    """Stage two of a strategy: any object with a method `bid`, which is asked at each day-ahead gate.

    Each run gets a copy of its own, so it may keep state from one decision to the next.

    Examples
    --------
    A farm of 10 MW bids its last known capacity factor, and earns 4 MW × 24 h × 50:

    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2024-05-20", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> study = wattfolio.Study(table, series=pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time))
    >>> class Persistence:
    ...     def bid(self, day, history):
    ...         return wattfolio.Bids({"farm": 10 * history.series("wind").iloc[-1]})
    >>> wattfolio.run(study, strategy=Persistence()).summary["profit"].round().tolist()
    [4800.0]
    """

    def bid(self, day: Day, history: History) -> Bids:
        """Decides on the offers for a delivery day.

        Parameters
        ----------
        day : Day
            The day's products, the futures sold, and the assets' states.
        history : History
            All that was published by gate closure.

        Returns
        -------
        Bids
            An offer for every asset.
        """
