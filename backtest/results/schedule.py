"""A schedule in memory."""

from typing import ClassVar

from backtest.results.base import ResultWithBids

SUMMED = (
    "profit",
    "revenue",
    "reserve_revenue",
    "subsidy",
    "operating_cost",
    "fees",
    "generated_mwh",
    "consumed_mwh",
)
"""The columns that add up over a schedule's intervals."""


class Schedule(ResultWithBids):
    """The optimal dispatch at known prices. `schedule` and `load_result` return one.

    A run is one combination of the varied keys. Each table begins with a column `alpha` and one for each
    varied key, and is handed out as a copy. Money is in the study's currency.

    Parameters
    ----------
    tables : mapping of str to DataFrame
        One table for each name in `files`.
    record : dict
        The content of run.json: the resolved study, input hashes, assumptions, filled gaps and fallbacks.

    Attributes
    ----------
    summary : DataFrame
        A row per run: its profit, revenue, costs and energy in MWh.
    monthly : DataFrame
        A row per run and delivery month.
    intervals : DataFrame
        The plan, saved as schedule.csv: a row per run and interval, with each asset's power in MW.
    bids : DataFrame
        The points of the bid curves.
    title : str
        The study's name, marked if its market is synthetic.

    Examples
    --------
    On each of two days, a lossless battery buys 2 MWh at 20 and sells them at 90.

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
    ...     "assets": {"battery": battery},
    ... }
    >>> study = wattfolio.Study(keys, series={"price": price})
    >>> plan = wattfolio.schedule(study)
    >>> round(float(plan.summary["profit"].iloc[0])), len(plan.intervals)
    (280, 48)
    """

    files: ClassVar[dict[str, str]] = {
        "summary": "summary.csv",
        "monthly": "monthly.csv",
        "intervals": "schedule.csv",
        "bids": "bids.parquet",
    }
    """To add a table, see `BaseResult.files`."""

    def __repr__(self) -> str:
        columns = [*self.record["vary"], "profit", "revenue", "generated_mwh", "consumed_mwh"]
        return self._titled(self.summary[columns])
