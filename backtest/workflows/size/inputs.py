"""A study's period as years of equal steps, with each asset's series on them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from backtest.clock import DAY_S, HOUR_S, add_days, month_start
from backtest.errors import InputError
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from backtest.inputs.profiles import resolved, with_service
from portfolio.assets import Conditions, State
from portfolio.assets.questions import sizing_conditions
from portfolio.profiles import per_interval
from portfolio.sizing.problem import SizingDay
from uncertainty.arrays import Floats

_SHORT_DAYS = 7
"""A last year that lacks no more counts as one, since data seldom covers a local year to the hour."""


class Steps:
    """A step is the mean of its series. Steps count on from each year's start, whatever the clocks show."""

    def __init__(self, market: MarketData) -> None:
        self.market, self.settings, self.remarks = market, market.settings, list[str]()
        settings, step_s = market.settings, round(HOUR_S * market.settings.sizing.step_hours)
        whole_s, stop_s = self._whole_years_s(), market.calendar.moment_s(add_days(settings.period.end, 1))
        starts_s, self.is_whole = (
            [*whole_s[:-1], stop_s],
            whole_s[-1] - stop_s <= _SHORT_DAYS * DAY_S + HOUR_S,
        )
        edges_s = np.append(
            np.concatenate([np.arange(*ends, step_s) for ends in pairwise(starts_s)]), starts_s[-1]
        )
        self.intervals = market.calendar.intervals(edges_s)
        self.years = [slice(*ends) for ends in pairwise(edges_s.searchsorted(starts_s).tolist())]
        self.year_share: Floats = np.diff(edges_s) / np.repeat(
            np.diff(whole_s), np.diff(edges_s.searchsorted(starts_s))
        )
        """Each step's part of its year, and so of any yearly figure."""
        self._per_day, self._hours = DAY_S // step_s, self.intervals.hours
        self.price = (
            self._read(settings.market.price) if settings.sizing.objective == "profit" else 0 * self._hours
        )
        self._in_service = shares_in_service(settings, edges_s, planned_only=False)
        self._profiles, self.available_mw = dict[str, dict[str, Floats]](), dict[str, Floats]()
        for name, asset in settings.assets.items():
            values = resolved(asset.varying, edges_s, market.calendar, self._read)
            if plant := settings.plants.get(name):
                values["actual"] = self._read(plant.actual)
            for key, (by, total) in asset.scaled_to.items():
                values[key] = self._scaled(
                    per_interval(getattr(asset, key), key, values, len(self._hours)),
                    total,
                    f"assets.{name}.{by}",
                )
            if plant:
                share = values.pop("actual")
                self.available_mw[name] = plant.capacity_mw * share * self._in_service.get(name, 1.0)
                if share.max() > 1:
                    self.remarks.append(
                        f'Scaled to its full-load hours, "{name}" passes its capacity by up to '
                        f"{100 * (share.max() - 1):.2g} %."
                    )
            self._profiles[name] = with_service(name, values, self._in_service)

    def days(self, year: slice) -> Iterator[SizingDay]:
        for first in range(year.start, year.stop, self._per_day):
            rows = slice(first, min(first + self._per_day, year.stop))
            conditions = {name: self.conditions(name, rows) for name in self.settings.assets}
            yield SizingDay(
                self._hours[rows],
                conditions,
                self.price[rows],
                float(self.year_share[rows].sum()),
            )

    def conditions(self, name: str, rows: slice) -> Conditions:
        """The state only fills the parameters: the model chooses where each day begins."""
        asset = self.settings.assets[name]
        state: State = asset.initial_state()._replace(delivered_mw=0.0)
        available_mw, in_service = (
            own[name][rows] if name in own else None for own in (self.available_mw, self._in_service)
        )
        profiles = {key: values[rows] for key, values in self._profiles[name].items()}
        own = Conditions(self._hours[rows], state, available_mw, in_service, self.price[rows], profiles)
        return sizing_conditions(asset, own, self.price[rows])

    def _read(self, series: str) -> Floats:
        return self.market.whole(series).means(self.intervals.start_s, self.intervals.end_s)

    def _scaled(self, shape: Floats, yearly: float, key: str) -> Floats:
        """To that sum in a mean year, so that years still differ."""
        if shape.min() < 0 or not shape.any():
            raise InputError(
                f"{key} needs a shape that is never below 0, and not always 0. Correct that series."
            )
        return np.asarray(shape * (yearly * self.year_share.sum() / (shape @ self._hours)))

    def _whole_years_s(self) -> list[int]:
        """Where each year begins, and where the last would end if it were whole."""
        period = self.settings.period
        days, stop = [period.start], add_days(period.end, 1)
        while days[-1] < stop:
            days.append(add_days(month_start(period.start, 12 * len(days)), period.start.day - 1))
        if (days[-1] - stop).days > _SHORT_DAYS and len(days) > 2:
            raise InputError(
                f"period.end = {period.end} leaves a part of a year, and years are weighed alike.\n"
                f"End it on {add_days(days[-2], -1)} or {add_days(days[-1], -1)}."
            )
        return list(map(self.market.calendar.moment_s, days))
