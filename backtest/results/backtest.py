"""A backtest's result in memory."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd

from backtest.results.base import Frame, ResultWithBids
from backtest.results.forecast_verdicts import forecast_verdicts
from backtest.results.significance import differences, rivals, verdict


class Result(ResultWithBids):
    """The tables of a backtest, or of a sweep of backtests. `run`, `sweep` and `load_result` return one.

    A run is one risk level at one combination of the varied keys. Each table begins with a column `alpha`
    and one for each varied key, and is handed out as a copy. Money is in the study's currency.

    Parameters
    ----------
    tables : mapping of str to DataFrame
        One table for each name in `files`.
    record : dict
        The content of run.json: the resolved study, input hashes, assumptions, filled gaps and fallbacks.

    Attributes
    ----------
    summary : DataFrame
        A row per run: its profit, risk measures and perfect-foresight `ceiling`.
    monthly : DataFrame
        A row per run and delivery month.
    intervals : DataFrame
        The ledger: a row per run and delivery interval, with its start `time` in UTC.
    bids : DataFrame
        The points of the day-ahead bid curves.
    forecasts : DataFrame
        The errors of the forecasts that the bids rested on, and the ranks of those that have rivals.
    trades : DataFrame
        The futures trades.
    stress : DataFrame
        A row per run and stress test.
    title : str
        The study's name, marked if its market is synthetic.
    verdicts : list of str
        For each group of runs that are ranked together, whether the best one's lead is significant.
    forecast_verdicts : list of str
        The same for each group of forecasts that are ranked together.

    Examples
    --------
    A lossless battery buys 2 MWh at 20 and sells them at 90, which earns 140 a day.

    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2024-05-31", periods=48, freq="h", tz="UTC")
    >>> price = pd.Series([20.0 if hour < 6 else 90.0 for hour in time.hour], index=time)
    >>> battery = wattfolio.Battery(
    ...     power_mw=1, max_mwh=2, start_mwh=0, charge_efficiency=1, discharge_efficiency=1
    ... )
    >>> keys = {
    ...     "period": {"start": "2024-05-31", "end": "2024-06-01"},
    ...     "market": {"timezone": "UTC", "holidays": "AT", "price": "price"},
    ...     "settlement": {"rule": "single", "imbalance_price": "price"},
    ...     "bidding": {"method": "perfect"},
    ...     "assets": {"battery": battery},
    ... }
    >>> study = wattfolio.Study(keys, series={"price": price})
    >>> result = wattfolio.run(study)
    >>> round(float(result.summary["profit"].iloc[0]))
    280
    >>> list(result.monthly["month"]), len(result.intervals)
    (['2024-05', '2024-06'], 48)
    """

    forecasts = Frame()
    trades = Frame()
    stress = Frame()

    files: ClassVar[dict[str, str]] = {
        "summary": "summary.csv",
        "monthly": "monthly.csv",
        "intervals": "intervals.parquet",
        "bids": "bids.parquet",
        "forecasts": "forecasts.csv",
        "trades": "trades.csv",
        "stress": "stress.csv",
    }
    """To add a table, see `BaseResult.files`."""

    def __repr__(self) -> str:
        columns = ["alpha", *self.record["vary"], "profit", "std", "sharpe", "shortfall_cost", "ceiling"]
        return self._titled(self.summary[columns])

    @property
    def verdicts(self) -> list[str]:
        """For each group of runs that are ranked together, whether the best one's lead is significant."""
        summary, runs = self.summary, self._runs
        alpha_count, varied = len(self.record["alphas"]), list(self.record["vary"])
        keys = varied if varied and alpha_count == 1 else ["alpha"]
        return [
            " ".join(verdict(summary.iloc[list(rows)], keys, runs[rows[0]].bootstrap.confidence))
            for rows in rivals(len(summary), alpha_count)
        ]

    @property
    def forecast_verdicts(self) -> list[str]:
        """For each group of rival forecasts, whether the best one's lead is significant."""
        return list(forecast_verdicts(self.forecasts, self._runs))

    def compare(self, one: Mapping[str, Any], other: Mapping[str, Any]) -> pd.DataFrame:
        """One run's mean monthly profit, std and Sharpe ratio less another's, with confidence intervals.

        Parameters
        ----------
        one, other : mapping
            Each names a run by its values of `alpha` and the varied keys, like {"alpha": 0.3}.

        Returns
        -------
        DataFrame
            The rows `monthly_profit`, `std` and `sharpe`, each with its `difference` and the interval's
            `low` and `high`. The interval is NaN if the months are too few.

        Raises
        ------
        InputError
            If a mapping does not name exactly one run, or the two runs cover different days.

        Examples
        --------
        With one day in each month, a second MWh of storage earns 90 − 20 = 70 a month.

        >>> import wattfolio
        >>> import pandas as pd
        >>> time = pd.date_range("2024-05-31", periods=48, freq="h", tz="UTC")
        >>> price = pd.Series([20.0 if hour < 6 else 90.0 for hour in time.hour], index=time)
        >>> battery = wattfolio.Battery(
        ...     power_mw=1, max_mwh=2, start_mwh=0, charge_efficiency=1, discharge_efficiency=1
        ... )
        >>> keys = {
        ...     "period": {"start": "2024-05-31", "end": "2024-06-01"},
        ...     "market": {"timezone": "UTC", "holidays": "AT", "price": "price"},
        ...     "settlement": {"rule": "single", "imbalance_price": "price"},
        ...     "bidding": {"method": "perfect"},
        ...     "assets": {"battery": battery},
        ... }
        >>> study = wattfolio.Study(keys, series={"price": price})
        >>> result = wattfolio.sweep(study, [0.5], vary={"assets.battery.max_mwh": [1, 2]})
        >>> gap = result.compare({"assets.battery.max_mwh": 2}, {"assets.battery.max_mwh": 1})
        >>> round(float(gap.loc["monthly_profit", "difference"]))
        70
        """
        first, second = self._run(one), self._run(other)
        return differences(first.rows(self.monthly), second.rows(self.monthly), first.bootstrap)
