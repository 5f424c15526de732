"""A study's period as years of equal steps, with each asset's series on them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from backtest.clock import DAY_S, HOUR_S, add_days, month_start
from backtest.errors import InputError
from backtest.inputs.conditions import AssetInputs
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from backtest.inputs.profiles import profile_values
from portfolio.assets import Conditions
from portfolio.assets.questions import sizing_conditions
from portfolio.profiles import per_interval
from portfolio.sizing.problem import SizingDay
from uncertainty.arrays import Floats

_SHORT_DAYS = 7
"""The last year may lack so many days and count as whole: data seldom covers a local year to the hour."""


class SizingInputs:
    """A sizing's steps, and the price and each asset's series as their means over each step.

    Steps count on from each year's start, whatever the clocks show. `years` has each year's rows, and
    `is_whole` is false for a period of less than a year. `remarks` go into the result's assumptions.
    """

    def __init__(self, data: MarketData) -> None:
        self.data = data
        self.settings = settings = data.settings
        step_s = round(HOUR_S * settings.sizing.step_hours)
        whole_years_s = self._whole_years_s()
        stop_s = data.calendar.moment_s(add_days(settings.period.end, 1))
        self.is_whole = whole_years_s[-1] - stop_s <= _SHORT_DAYS * DAY_S + HOUR_S
        years_s = [*whole_years_s[:-1], stop_s]
        edges_s = np.append(np.concatenate([np.arange(*ends, step_s) for ends in pairwise(years_s)]), stop_s)
        year_rows = edges_s.searchsorted(years_s)
        self.intervals = data.calendar.intervals(edges_s)
        self.years = [slice(*ends) for ends in pairwise(year_rows.tolist())]
        self.year_share: Floats = np.diff(edges_s) / np.repeat(np.diff(whole_years_s), np.diff(year_rows))
        """Each step's share of its year, and so of any yearly figure."""
        self._steps_per_day = DAY_S // step_s
        self._hours = self.intervals.hours
        is_priced = settings.sizing.objective == "profit"
        self.price = self._read(settings.market.price) if is_priced else np.zeros_like(self._hours)
        output_mw: dict[str, Floats] = {}
        profiles_by_asset: dict[str, dict[str, Floats]] = {}
        self.remarks: list[str] = []
        for name, asset in settings.assets.items():
            profiles = profile_values(asset.varying, edges_s, data.calendar, self._read)
            if plant := settings.plants.get(name):
                profiles["actual"] = self._read(plant.actual)
            for key, (total_key, yearly_total) in asset.scaled_to.items():
                shape = per_interval(getattr(asset, key), key, profiles, len(self._hours))
                profiles[key] = self._scaled(shape, yearly_total, f"assets.{name}.{total_key}")
            if plant:
                capacity_factor = profiles.pop("actual")
                output_mw[name] = plant.capacity_mw * capacity_factor
                if capacity_factor.max() > 1:
                    self.remarks.append(
                        f'Scaled to its full-load hours, "{name}" passes its capacity by up to '
                        f"{100 * (capacity_factor.max() - 1):.2g} %."
                    )
            profiles_by_asset[name] = profiles
        in_service = shares_in_service(settings, edges_s, planned_only=False)
        self.assets = AssetInputs(self._hours, output_mw, profiles_by_asset).under(in_service)

    def days(self, year: slice) -> Iterator[SizingDay]:
        """One of the `years` in days of 24 hours, of which the last may be shorter."""
        for first in range(year.start, year.stop, self._steps_per_day):
            rows = slice(first, min(first + self._steps_per_day, year.stop))
            year_share = float(self.year_share[rows].sum())
            yield SizingDay(self._hours[rows], self._conditions(rows), self.price[rows], year_share)

    def _conditions(self, rows: slice) -> dict[str, Conditions]:
        """The assets' conditions. Their states only fill parameters: the model chooses each day's start."""
        assets, price = self.settings.assets, self.price[rows]
        states = {name: asset.initial_state()._replace(delivered_mw=0.0) for name, asset in assets.items()}
        return {
            name: sizing_conditions(assets[name], conditions._replace(price=price), price)
            for name, conditions in self.assets.part(rows).conditions(states).items()
        }

    def _read(self, series: str) -> Floats:
        return self.data.whole(series).means(self.intervals.start_s, self.intervals.end_s)

    def _scaled(self, shape: Floats, yearly_total: float, key: str) -> Floats:
        """shape × yearly_total × years / Σ shape × hours: one factor for all years, so they still differ."""
        if shape.min() < 0 or not shape.any():
            raise InputError(
                f"{key} needs a shape that is never below 0, and not always 0. Correct that series."
            )
        return np.asarray(shape * (yearly_total * self.year_share.sum() / (shape @ self._hours)))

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
        return list(map(self.data.calendar.moment_s, days))
