"""The expected conditions of loads, hydro schemes and other assets whose settings vary over a day."""

import datetime as dt
from collections.abc import Mapping

from backtest.clock import Intervals
from backtest.errors import join_reasons
from backtest.forecasting.published import PublishedOrPast
from backtest.forecasting.water_values.expected import ExpectedWater
from backtest.inputs.conditions import AssetInputs
from backtest.inputs.outages import shares_in_service
from backtest.study import StudySettings
from backtest.timeseries.history import History
from portfolio.assets import Conditions, State
from portfolio.solver import Solver


class Expectations:
    """Builds `Day.expected` from the history of a gate, whichever strategy bids."""

    def __init__(self, settings: StudySettings, solver: Solver) -> None:
        self._settings, self._profiled = settings, settings.profiled
        self._water = ExpectedWater(settings, solver) if settings.hydros else None

    @property
    def values_water(self) -> bool:
        return self._water is not None

    def prepare(self, date: dt.date, intervals: Intervals, history: History) -> None:
        """Reads all that `conditions` will need, so that bad input shows before any solve."""
        if self._water:
            self._water.forecast(date, intervals, history)
        if self._profiled:
            self._profiles(date, intervals, history)

    def conditions(
        self,
        date: dt.date,
        intervals: Intervals,
        history: History,
        states: Mapping[str, State],
        price_level: float | None,
    ) -> tuple[dict[str, Conditions], str | None]:
        """Those assets' conditions, and any fallback. Water is valued around `price_level`, if given."""
        expected: dict[str, Conditions] = {}
        fallback = None
        if self._profiled:
            inputs, fallback = self._profiles(date, intervals, history)
            expected = inputs.conditions({name: states[name] for name in self._profiled})
        if self._water:
            water, water_fallback = self._water.conditions(date, intervals, history, states, price_level)
            return expected | water, join_reasons(water_fallback, fallback)
        return expected, fallback

    def _profiles(
        self, date: dt.date, intervals: Intervals, history: History
    ) -> tuple[AssetInputs, str | None]:
        """The varying settings, such as a load's power, under the planned outages. And any fallback."""
        series, edges_s = PublishedOrPast(self._settings, date, intervals, history), intervals.edges_s
        inputs = AssetInputs.read(self._profiled, {}, edges_s, history.calendar, series.or_last_week)
        in_service = shares_in_service(self._settings, edges_s, planned_only=True)
        return inputs.under(in_service), join_reasons(*series.fallbacks)
