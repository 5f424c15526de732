"""A schedule's inputs over its period: prices, conditions, reserves and energy targets."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from backtest.errors import InputError
from backtest.inputs.conditions import AssetInputs
from backtest.inputs.market_data import MarketData
from backtest.inputs.outages import shares_in_service
from backtest.inputs.profiles import profile_values
from backtest.inputs.timeline import Timeline
from portfolio.assets import Conditions, State
from portfolio.models.deterministic import Quota, ReserveRequirement
from portfolio.profiles import per_interval
from uncertainty.arrays import Floats


class HeldReserve(NamedTuple):
    """The sum of one asset's reserves. Its planned power includes `called_mw`, the expected net call."""

    requirement: ReserveRequirement
    called_mw: Floats
    revenue: Floats


class ScheduleInputs:
    """Reads and checks all that a schedule needs, so that bad input shows before any solve.

    A row is an interval of the period. `midnights` has each day's first row, `day` each row's day from 0, and
    `outage_rows` the rows in which an unplanned outage begins. `committed` names the assets that hold a
    reserve or have an energy target.
    """

    def __init__(self, data: MarketData) -> None:
        settings = data.settings
        settings.check_built()
        self.data, self.settings, self.fleet = data, settings, settings.fleet
        timeline = Timeline(data, settings.period.start, settings.period.end)
        self.intervals, self.months = timeline.intervals, timeline.months
        self.midnights = [day.rows.start for day in timeline.days]
        self.day = np.searchsorted(self.midnights, np.arange(len(self.intervals)), "right") - 1
        self.price = self.read(settings.market.price)
        edges_s, zone = self.intervals.edges_s, settings.market.timezone
        self._assets = AssetInputs.read(self.fleet.assets, settings.plants, edges_s, data.calendar, self.read)
        self.reserves, self.quotas = self._reserves(), dict(self._quotas())
        self.committed = {*self.reserves, *(quota.asset for quota in self.quotas.values())}
        starts_s = [outage.span_s(zone)[0] for outage in settings.outages if not outage.planned]
        self.outage_rows: list[int] = sorted((edges_s.searchsorted(starts_s, "right") - 1).tolist())

    def read(self, series: str) -> Floats:
        """A series' true mean in each row."""
        return self.data.whole(series).means(self.intervals.start_s, self.intervals.end_s)

    def conditions(self, rows: slice, states: Mapping[str, State], now: int) -> dict[str, Conditions]:
        """The conditions of the assets that begin in `states`, with the outages known in the row `now`."""
        edges_s, known_s = self.intervals[rows].edges_s, int(self.intervals.end_s[now])
        in_service = shares_in_service(self.settings, edges_s, planned_only=True, begun_by_s=known_s)
        new_day = np.diff(self.day[rows], prepend=self.day[rows.start]) > 0
        conditions = self._assets.part(rows).under(in_service).conditions(states)
        return {name: conditions[name]._replace(new_day=new_day) for name in states}

    def over_period(self, name: str, now: int = 0) -> Conditions:
        """One asset's conditions over the whole period, from its initial state."""
        states = {name: self.fleet.assets[name].initial_state()}
        return self.conditions(slice(0, len(self.price)), states, now)[name]

    def _quotas(self) -> Iterator[tuple[str, Quota]]:
        """Each energy target, by its key in the study."""
        for name, target in sorted(self.settings.schedule.energy.items()):
            key, span_s = f"schedule.energy.{name}", target.span_s(self.settings.market.timezone)
            for moment_s in span_s:
                if moment_s not in self.intervals.edges_s:
                    raise InputError(
                        f"{key} has {self.data.calendar.describe(moment_s)}, where no interval of the "
                        "period begins or ends.\nMove it, or change the period."
                    )
            first, stop = self.intervals.edges_s.searchsorted(span_s).tolist()
            min_mwh = -math.inf if target.min_mwh is None else target.min_mwh
            max_mwh = math.inf if target.max_mwh is None else target.max_mwh
            yield key, Quota(target.asset, first, stop, min_mwh, max_mwh)

    def _reserves(self) -> dict[str, HeldReserve]:
        """By asset. The room to keep around the plan is what the expected call leaves of each direction:

        called = up_use × up − down_use × down;  room up = up − called;  room down = down + called

        Its hours are a full call's energy over that room.
        """
        sums: dict[str, Floats] = {}
        intervals, zone = self.intervals, self.settings.market.timezone
        for _, reserve in sorted(self.settings.schedule.reserves.items()):
            profiles = profile_values(reserve.varying, intervals.edges_s, self.data.calendar, self.read)
            up_mw, down_mw, up_price, down_price = (
                per_interval(getattr(reserve, key), key, profiles, len(intervals))
                for key in ("up_mw", "down_mw", "up_price_per_mw_hour", "down_price_per_mw_hour")
            )
            start_s, end_s = reserve.during.span_s(zone) if reserve.during else intervals.edges_s[[0, -1]]
            is_held = (intervals.start_s < end_s) & (intervals.end_s > start_s)
            called_mw = reserve.up_use * up_mw - reserve.down_use * down_mw
            up_mwh, down_mwh = reserve.hold_hours * up_mw, reserve.hold_hours * down_mw
            revenue = (up_mw * up_price + down_mw * down_price) * intervals.hours
            terms = np.array([up_mw - called_mw, down_mw + called_mw, up_mwh, down_mwh, called_mw, revenue])
            sums[reserve.asset] = sums.get(reserve.asset, 0.0) + terms * is_held
        held = {}
        for name, (up_mw, down_mw, up_mwh, down_mwh, called_mw, revenue) in sorted(sums.items()):
            up_hours = np.divide(up_mwh, up_mw, out=0 * up_mw, where=up_mw > 0)
            down_hours = np.divide(down_mwh, down_mw, out=0 * down_mw, where=down_mw > 0)
            requirement = ReserveRequirement(up_mw, down_mw, up_hours, down_hours)
            held[name] = HeldReserve(requirement, called_mw, revenue)
        return held
