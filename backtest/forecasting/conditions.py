"""What a load, or a user's asset with settings that vary, is expected to face on a delivery day."""

from collections.abc import Mapping

import numpy as np

from backtest.clock import DAY_S, Intervals
from backtest.inputs.outages import shares_in_service
from backtest.inputs.profiles import resolved
from backtest.study import StudySettings
from backtest.timeseries.history import History
from backtest.timeseries.wall_clock import Zone, moments_of
from portfolio.assets import Conditions, State
from uncertainty.arrays import Floats

_WEEK_S = 7 * DAY_S


class ExpectedProfiles:
    """A series is what is published of it, or else its forecast, or else the same weekday a week before.

    The week before is read by the plants' clock, so a peak at 08:00 stays there across a clock change.
    """

    def __init__(self, settings: StudySettings) -> None:
        self._settings, self._zone = settings, Zone.of(settings.market.timezone)
        self._assets = settings.profiled

    def conditions(
        self, intervals: Intervals, history: History, states: Mapping[str, State]
    ) -> tuple[dict[str, Conditions], list[str]]:
        """Each such asset's conditions, and the reasons for any fallback."""
        if not self._assets:
            return {}, []
        reasons: list[str] = []
        in_service = shares_in_service(self._settings, intervals.edges_s, planned_only=True)

        def read(series: str) -> Floats:
            return self._series(series, intervals, history, reasons)

        conditions = {
            name: Conditions(
                intervals.hours,
                states[name],
                in_service=in_service.get(name),
                profiles=resolved(asset.varying, intervals.edges_s, history.calendar, read),
            )
            for name, asset in self._assets.items()
        }
        return conditions, list(dict.fromkeys(reasons))

    def _series(self, name: str, intervals: Intervals, history: History, reasons: list[str]) -> Floats:
        values = history.known_means(name, intervals.start_s, intervals.end_s)
        if forecast := self._settings.series[name].forecast:
            forecast_values = history.known_means(forecast, intervals.start_s, intervals.end_s)
            values = np.where(np.isnan(values), forecast_values, values)
        if not np.isnan(values).any():
            return values
        if forecast:
            reasons.append(f'"{forecast}" is missing, so the last week\'s "{name}" stands in')
        return np.where(np.isnan(values), self._week_before(name, intervals, history), values)

    def _week_before(self, name: str, intervals: Intervals, history: History) -> Floats:
        """Or whole weeks more, if that is not known yet."""
        clock_s = intervals.start_s + self._zone.offsets_s(intervals.start_s)
        while True:
            clock_s = clock_s - _WEEK_S
            start_s = moments_of(clock_s, self._zone).early_s
            end_s = start_s + (intervals.end_s - intervals.start_s)
            if end_s.max() <= history.known_until_s(name):
                return history.means(name, start_s, end_s)
