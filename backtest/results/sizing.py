"""A sizing in memory."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from backtest.results.base import BaseResult, Frame

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MARGINAL, UPPER_BOUND = "marginal", "upper bound"
"""What `gain_is` says of a limit's gain. Folders without that column hold upper bounds."""


class Sizing(BaseResult):
    """The optimal sizes of a study's assets, with their dispatch. `size` and `load_result` return one.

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
        A row per run: its objective, profit, capital cost and energy in GWh.
    capacity : DataFrame
        A row per run and size: its `asset` and `key`, its range from `least` to `most`, and the chosen
        `size`, in the key's unit.
    limits : DataFrame
        The limits that bind, each with the gain from relaxing it by one unit.
    yearly, monthly : DataFrame
        A row per run and year, and per run and month.
    intervals : DataFrame
        The dispatch: a row per run and time step.
    title : str
        The study's name, marked if its market is synthetic.

    Examples
    --------
    A MWh of storage costs 1,000 a year and earns 90 − 20 = 70 a day, as long as it can be filled. At 1 MW,
    the six cheap hours fill 6 MWh.

    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2024-05-31", periods=48, freq="h", tz="UTC")
    >>> price = pd.Series([20.0 if hour < 6 else 90.0 for hour in time.hour], index=time)
    >>> battery = wattfolio.Battery(
    ...     power_mw=1, max_mwh=(0, 10), start_mwh=0, charge_efficiency=1, discharge_efficiency=1
    ... )
    >>> keys = {
    ...     "period": {"start": "2024-05-31", "end": "2024-06-01"},
    ...     "market": {"timezone": "UTC", "holidays": "AT", "price": "price"},
    ...     "sizing": {
    ...         "objective": "profit",
    ...         "interest_rate": 0,
    ...         "capital": {"battery": {"cost_per_mwh": 10_000, "lifetime_years": 10}},
    ...     },
    ...     "assets": {"battery": battery},
    ... }
    >>> study = wattfolio.Study(keys, series={"price": price})
    >>> sizes = wattfolio.size(study).capacity.set_index("key")["size"]
    >>> round(float(sizes["max_mwh"]))
    6
    """

    yearly = Frame()
    capacity = Frame()
    limits = Frame()

    files: ClassVar[dict[str, str]] = {
        "summary": "summary.csv",
        "capacity": "capacity.csv",
        "limits": "limits.csv",
        "yearly": "yearly.csv",
        "monthly": "monthly.csv",
        "intervals": "intervals.parquet",
    }
    """To add a table, see `BaseResult.files`."""

    def __repr__(self) -> str:
        return self._titled(self.capacity[[*self.record["vary"], "asset", "key", "least", "most", "size"]])

    def chosen(self, run: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The study keys that fix each asset at its chosen size.

        Parameters
        ----------
        run : mapping, optional
            A run, named by its values of the varied keys. It may be left out if there is only one.

        Returns
        -------
        dict
            Dotted keys and their values, for `Study.replace`.

        Raises
        ------
        InputError
            If `run` does not name exactly one run.

        Examples
        --------
        At 1 MW, the six cheap hours of a day fill 6 MWh.

        >>> import wattfolio
        >>> import pandas as pd
        >>> time = pd.date_range("2024-05-31", periods=48, freq="h", tz="UTC")
        >>> price = pd.Series([20.0 if hour < 6 else 90.0 for hour in time.hour], index=time)
        >>> battery = wattfolio.Battery(
        ...     power_mw=1, max_mwh=(0, 10), start_mwh=0, charge_efficiency=1, discharge_efficiency=1
        ... )
        >>> keys = {
        ...     "period": {"start": "2024-05-31", "end": "2024-06-01"},
        ...     "market": {"timezone": "UTC", "holidays": "AT", "price": "price"},
        ...     "sizing": {
        ...         "objective": "profit",
        ...         "interest_rate": 0,
        ...         "capital": {"battery": {"cost_per_mwh": 10_000, "lifetime_years": 10}},
        ...     },
        ...     "assets": {"battery": battery},
        ... }
        >>> study = wattfolio.Study(keys, series={"price": price})
        >>> built = study.replace(wattfolio.size(study).chosen())
        >>> round(built.settings.assets["battery"].max_mwh)
        6
        """
        return dict(self._run(run or {}).case["chosen"])

    def figures(self, run: Mapping[str, Any] | None = None) -> dict[str, "Figure"]:
        """The report's charts, as Plotly figures.

        Parameters
        ----------
        run : mapping, optional
            The run to show, named as in `chosen`. By default the one that the report is about.

        Returns
        -------
        dict of str to plotly.graph_objects.Figure
            The charts by name.

        Raises
        ------
        InputError
            If `run` does not name exactly one run.

        Examples
        --------
        >>> import wattfolio
        >>> import pandas as pd
        >>> time = pd.date_range("2024-05-31", periods=48, freq="h", tz="UTC")
        >>> price = pd.Series([20.0 if hour < 6 else 90.0 for hour in time.hour], index=time)
        >>> battery = wattfolio.Battery(
        ...     power_mw=1, max_mwh=(0, 10), start_mwh=0, charge_efficiency=1, discharge_efficiency=1
        ... )
        >>> keys = {
        ...     "period": {"start": "2024-05-31", "end": "2024-06-01"},
        ...     "market": {"timezone": "UTC", "holidays": "AT", "price": "price"},
        ...     "sizing": {
        ...         "objective": "profit",
        ...         "interest_rate": 0,
        ...         "capital": {"battery": {"cost_per_mwh": 10_000, "lifetime_years": 10}},
        ...     },
        ...     "assets": {"battery": battery},
        ... }
        >>> study = wattfolio.Study(keys, series={"price": price})
        >>> {type(figure).__name__ for figure in wattfolio.size(study).figures().values()}
        {'Figure'}
        """
        from backtest.report.notebook import figures

        return figures(self, run, None)
