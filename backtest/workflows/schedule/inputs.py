"""All that a schedule takes as given, for each interval of its period."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from backtest.errors import InputError
from backtest.inputs.conditions import AssetInputs
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from backtest.inputs.profiles import resolved
from backtest.inputs.timeline import Timeline
from backtest.study.tables import Span
from portfolio.assets import Conditions, State
from portfolio.models.deterministic import Quota, ReserveRequirement
from portfolio.profiles import per_interval
from uncertainty.arrays import Floats


class Reserves(NamedTuple):
    """One asset's bands together. The planned power includes `called_mw`, the expected net call."""

    band: ReserveRequirement
    called_mw: Floats
    revenue: Floats


class ScheduleInputs:
    """Reads and checks it all, so that bad input shows before any solve."""

    def __init__(self, market: MarketData) -> None:
        market.settings.check_built()
        self.market, self.settings, self.fleet = market, market.settings, market.settings.fleet
        settings, timeline = (
            market.settings,
            Timeline(market, market.settings.period.start, market.settings.period.end),
        )
        self.intervals, self.months = timeline.intervals, timeline.months
        self.midnights = [day.rows.start for day in timeline.days]
        self.day = np.searchsorted(self.midnights, np.arange(len(self.intervals)), "right") - 1
        self.price = self.read(settings.market.price)
        edges_s = self.intervals.edges_s
        self._assets = AssetInputs.read(
            self.fleet.assets, settings.plants, edges_s, market.calendar, self.read
        )
        self.reserves = self._reserves()
        self.quotas = {
            f"schedule.energy.{name}": Quota(
                own.asset,
                *self._rows(own, f"schedule.energy.{name}"),
                -math.inf if own.min_mwh is None else own.min_mwh,
                math.inf if own.max_mwh is None else own.max_mwh,
            )
            for name, own in sorted(settings.schedule.energy.items())
        }
        starts_s = [own.span_s(settings.market.timezone)[0] for own in settings.outages if not own.planned]
        self.surprises: list[int] = sorted((edges_s.searchsorted(starts_s, "right") - 1).tolist())
        """The rows in which an unplanned outage begins."""

    def read(self, series: str) -> Floats:
        return self.market.whole(series).means(self.intervals.start_s, self.intervals.end_s)

    def conditions(
        self, rows: slice, states: Mapping[str, State], now: int | None = None
    ) -> dict[str, Conditions]:
        """With the outages that are known in the row `now`, by default the first."""
        own, known_s = self.intervals[rows], int(self.intervals.end_s[rows.start if now is None else now])
        in_service = shares_in_service(self.settings, own.edges_s, planned_only=True, begun_by_s=known_s)
        new_day = np.diff(self.day[rows], prepend=self.day[rows.start]) > 0
        conditions = self._assets.part(rows).under(in_service).conditions(states)
        return {name: conditions[name]._replace(new_day=new_day) for name in states}

    def _rows(self, span: Span, key: str) -> tuple[int, int]:
        edges_s, moments_s = self.intervals.edges_s, span.span_s(self.settings.market.timezone)
        for moment_s in (moment_s for moment_s in moments_s if moment_s not in edges_s):
            raise InputError(
                f"{key} has {self.market.calendar.describe(moment_s)}, where no interval of the "
                "period begins or "
                "ends.\nMove it, or change the period."
            )
        first, stop = edges_s.searchsorted(moments_s).tolist()
        return first, stop

    def _reserves(self) -> dict[str, Reserves]:
        sums: dict[str, Floats] = {}
        intervals, count = self.intervals, len(self.intervals)
        for _, own in sorted(self.settings.schedule.reserves.items()):
            values = resolved(own.varying, intervals.edges_s, self.market.calendar, self.read)
            up_mw, down_mw, up_price, down_price = (
                per_interval(getattr(own, key), key, values, count)
                for key in ("up_mw", "down_mw", "up_price_per_mw_hour", "down_price_per_mw_hour")
            )
            start_s, end_s = (
                own.during.span_s(self.settings.market.timezone) if own.during else intervals.edges_s[[0, -1]]
            )
            called_mw = own.up_use * up_mw - own.down_use * down_mw
            parts = [
                up_mw - called_mw,
                down_mw + called_mw,
                own.hold_hours * up_mw,
                own.hold_hours * down_mw,
                called_mw,
            ]
            revenue = (up_mw * up_price + down_mw * down_price) * intervals.hours
            is_held = (intervals.start_s < end_s) & (intervals.end_s > start_s)
            sums[own.asset] = sums.get(own.asset, 0.0) + np.array([*parts, revenue]) * is_held
        for totals in sums.values():  # a full call's energy, over the room that it takes
            totals[2:4] = np.divide(totals[2:4], totals[:2], out=0 * totals[:2], where=totals[:2] > 0)
        return {
            name: Reserves(ReserveRequirement(*own[:4]), own[4], own[5]) for name, own in sorted(sums.items())
        }
