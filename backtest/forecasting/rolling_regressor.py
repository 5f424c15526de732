"""A user's regressor, refitted on the built-in features as time rolls."""

import datetime as dt
import sys
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtest.clock import add_days
from backtest.errors import InputError
from backtest.forecasting.day_matrix import DayGrid
from backtest.forecasting.point_forecasts import MIN_HISTORY_DAYS, PointForecasts
from backtest.forecasting.users_code import seeded
from backtest.timeseries.history import History
from uncertainty.arrays import Bools, Floats
from uncertainty.features import SEPARATOR, Features

_MIN_ROW_SHARE = 0.5
"""A fit keeps at least this share of the rows, and rather does without features that have gaps."""
_A_MONDAY = dt.date(2024, 1, 1)


class _Fit(NamedTuple):
    """A fitted regressor, the order of its columns, and those of them that it saw only as 0."""

    regressor: Any
    columns: list[str]
    blanked: list[str]


class RollingRegressor:
    """Forecasts one series by one regression on all slots of the day.

    It is fitted anew at the gate of every `refit_days`-th day of the calendar, so a day's forecast does not
    depend on where a run starts. No value is ever filled in: a row with an unknown one is left out of the
    fit, and a feature that the delivery day lacks is 0 throughout, in a fit of its own.
    """

    def __init__(
        self, template: Any, series: str, refit_days: int, built_in: PointForecasts, grid: DayGrid
    ) -> None:
        self._template, self._series, self._refit_days = template, series, refit_days
        self._built_in, self._grid = built_in, grid
        self._fits: dict[tuple[dt.date, int, frozenset[str]], _Fit] = {}
        """Those of one day of fitting, by that day, the slots' length and the features that are lacking."""

    def __getstate__(self) -> dict[str, Any]:
        """Fits can be large, and a worker gets the forecasts that were made with them."""
        return vars(self) | {"_fits": {}}

    def slots(self, date: dt.date, step_s: int, history: History) -> tuple[Floats, list[str]]:
        """The forecast for each slot of a day, and the features that it had to do without."""
        fit_day = self._fit_day(date, history)
        features = self._built_in.features(self._series, date, step_s, history)
        today = pd.DataFrame(features.values[-1], columns=features.columns)
        lacking = frozenset(today.columns[~np.isfinite(today.to_numpy()).all(axis=0)])
        if (key := (fit_day, step_s, lacking)) not in self._fits:
            known = history.earlier(self._grid.gate_s(fit_day))
            past = self._built_in.features(self._series, fit_day, step_s, known)
            self._fits = {other: fit for other, fit in self._fits.items() if other[0] == fit_day}
            self._fits[key] = self._fitted(past, lacking, fit_day)
        fit = self._fits[key]
        today[fit.blanked] = 0.0
        with seeded(date):
            values = np.asarray(deepcopy(fit.regressor).predict(today[fit.columns]), dtype=np.float64)
        if values.shape not in ((len(today),), (len(today), 1)):
            raise InputError(f"it returned the shape {values.shape} for {len(today)} rows. Return one each.")
        return values.ravel(), fit.blanked

    def _fit_day(self, date: dt.date, history: History) -> dt.date:
        """The latest day of refitting, or else the first day that has enough history."""
        self._built_in.require_history(self._series, date, history)
        earliest = add_days(self._built_in.first_day(history), MIN_HISTORY_DAYS)
        day = max(add_days(date, -((date - _A_MONDAY).days % self._refit_days)), earliest)
        while day < date:
            known = history.earlier(self._grid.gate_s(day))
            if self._built_in.history_days(self._series, day, known) >= MIN_HISTORY_DAYS:
                break
            day = add_days(day, 1)
        return day

    def _fitted(self, past: Features, lacking: frozenset[str], fit_day: dt.date) -> _Fit:
        has_target = np.isfinite(past.target)
        values, target = past.values[has_target], past.target[has_target]
        is_known = np.isfinite(values)
        is_used = _usable(is_known, np.array([name not in lacking for name in past.columns]))
        rows = is_known[:, is_used].all(axis=1)
        table = pd.DataFrame(np.where(is_used, values[rows], 0.0), columns=past.columns)
        columns, regressor = _ordered(table), _unfitted(self._template)
        with seeded(fit_day):
            regressor.fit(table[columns], target[rows])
        return _Fit(regressor, columns, list(table.columns[~is_used]))


def _usable(is_known: Bools, is_wanted: Bools) -> Bools:
    """The wanted columns, less those with the most gaps until enough rows are complete."""
    is_used, gaps = is_wanted, (~is_known).sum(axis=0)
    while is_known[:, is_used].all(axis=1).sum() < _MIN_ROW_SHARE * len(is_known):
        is_used = is_used & (gaps < gaps[is_used].max())
    return is_used


def _ordered(table: pd.DataFrame) -> list[str]:
    """The fixed features, and then those like "SERIES__value".

    A tree breaks ties by the order of its columns. So values set that order, and not the series' names.
    """
    of_inputs = [name for name in table.columns if SEPARATOR in name]
    of_inputs.sort(key=lambda name: (name.rpartition(SEPARATOR)[2], table[name].to_numpy().tobytes()))
    return [*(name for name in table.columns if SEPARATOR not in name), *of_inputs]


def _unfitted(template: Any) -> Any:
    """A copy of a regressor. One of scikit-learn's forgets any earlier fit, and has a seed if it had none."""
    sklearn = sys.modules.get("sklearn.base")  # it is imported if the regressor is built on it
    if sklearn is None or not isinstance(template, sklearn.BaseEstimator):
        return deepcopy(template)
    regressor = sklearn.clone(template)
    parameters = regressor.get_params(deep=True)
    seeds = [key for key in parameters if key.rpartition("__")[2] == "random_state"]
    return regressor.set_params(**{key: 0 for key in seeds if parameters[key] is None})
