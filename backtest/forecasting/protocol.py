"""What the engine asks of a user's forecaster."""

from typing import Protocol, runtime_checkable

from numpy.typing import ArrayLike

from backtest.clock import Intervals
from backtest.timeseries.history import History
from uncertainty.scoring import Forecast


@runtime_checkable
class Forecaster(Protocol):
    """A forecaster of the price or of a plant's output: any object with a method `predict`.

    A study names it in `series.NAME.forecaster`, and gets it in `forecasters`. It is asked for each delivery
    day, and for each past day whose error makes a scenario, always with the history of that day's gate. Each
    call goes to a fresh copy, so nothing that it keeps reaches another day. A scikit-learn regressor may
    stand in its place.

    Examples
    --------
    A farm of 10 MW bids its last known capacity factor, and earns 4 MW × 24 h × 50:

    >>> import wattfolio
    >>> import pandas as pd
    >>> class Persistence:
    ...     def predict(self, series, intervals, history):
    ...         return pd.Series(history.series(series).iloc[-1], index=intervals.index)
    >>> time = pd.date_range("2024-05-20", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "series": {"wind": {"forecaster": "persistence"}},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> series = pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time)
    >>> study = wattfolio.Study(table, series=series, forecasters={"persistence": Persistence()})
    >>> wattfolio.run(study).summary["profit"].round().tolist()
    [4800.0]
    """

    def predict(self, series: str, intervals: Intervals, history: History) -> Forecast | ArrayLike:
        """Forecasts a series for one delivery day.

        Parameters
        ----------
        series : str
            The series' name in the study.
        intervals : Intervals
            The day's products, over 23, 24 or 25 hours. `index` has their starts in UTC, and `hours` their
            lengths.
        history : History
            All that was published by that day's gate closure.

        Returns
        -------
        Forecast or array_like
            A value for each interval, or a pandas Series on `intervals.index`, in the unit of
            `history.series(series)`: a price per MWh, or a capacity factor.
        """
