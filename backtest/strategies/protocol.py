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
"""When a plant delivers all that it can: above its marginal cost, or always. Or else it keeps to its plan."""


@dataclass(frozen=True)
class Month:
    """A delivery period to hedge: its first day, its hours, and the prices at which its futures trade.

    A tranche of quarters or years makes it 3 or 12 `months` long. `held` is what earlier tranches and
    fixed-price contracts have sold of it, as a mean over its hours.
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
    """A delivery day to bid for: the auction's intervals, the futures sold, and each asset's expected state.

    `in_service` has, for an asset with planned outages, the share of its power that they leave.
    `expected` has the settings that vary, such as a load's power or a hydro scheme's flows, and what the
    water is worth afterwards.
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
    """All that should stand sold for a period, with what is held. The study's terms then size the trade.

    `planned_value` is shown as `stage_one_value`. A `fallback` says that, and why, the hedge is second best.
    """

    base_mw: float = 0.0
    peak_mw: float = 0.0
    planned_value: float | None = None
    fallback: str | None = None


@dataclass(frozen=True)
class Bids:
    """Each asset's power into the grid.

    An asset's entry is a `Curve`, or a plan at any price: one number, one per interval, or a pandas Series on
    `day.intervals.index`. `planned_value` adds up to `stage_two_value`. A `fallback` says that, and why, the
    bids are second best; the run records it. It also judges the forecasts, if any are given.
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
    """Stage one."""

    def hedge(self, month: Month, history: History) -> Hedge: ...


@runtime_checkable
class Bidder(Protocol):
    """Stage two."""

    def bid(self, day: Day, history: History) -> Bids: ...
