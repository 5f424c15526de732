"""The assets' states: as they really are, and as a gate may expect them to be at the next midnight."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from backtest.engine.backtest import Backtest
from backtest.engine.book import Page, PositionBook
from backtest.engine.delivery import DeliveredDay, Dispatcher
from backtest.inputs.actuals import Actuals
from backtest.inputs.conditions import AssetInputs
from backtest.inputs.outages import shares_in_service
from backtest.study import StudySettings
from portfolio.assets import State
from portfolio.assets.questions import traits
from portfolio.bid_curve import as_curve
from portfolio.markets import DAY_AHEAD
from portfolio.markets.position import Position


def state_is_estimated(settings: StudySettings) -> bool:
    """Whether a store's state at midnight can depend on something that is not known at the gate."""
    loads = settings.loads
    follows_series = any(
        isinstance(setting.given, str) and setting.quantity != "flow"
        for name, asset in settings.assets.items()
        if name not in loads
        for setting in asset.varying.values()
    )
    return (
        follows_series
        or any(site.import_mw is not None for site in settings.sites.values())
        or any(not outage.planned for outage in settings.outages)
        or any(traits(asset).balances_portfolio for asset in settings.assets.values())
        or bool(loads and settings.sites)
    )


class _RealDay(NamedTuple):
    """What really comes of a day's position."""

    position: Position
    delivered: DeliveredDay
    closing_states: Mapping[str, State]


class Metering:
    """Delivers the days of one run in turn, and keeps the real `states` after the last of them."""

    def __init__(self, backtest: Backtest, actuals: Actuals, book: PositionBook, *, foresight: bool) -> None:
        self._data, self._actuals, self._book = backtest.data, actuals, book
        settings = backtest.settings
        self._dispatcher = Dispatcher(backtest.data, backtest.desk.day_ahead, backtest.desk.solver)
        self.states: Mapping[str, State] = settings.initial_states
        self.is_estimated = not foresight and state_is_estimated(settings)
        self._unforeseen = [] if foresight else [*settings.plants, *settings.loads]
        self._recent: list[tuple[Page, Mapping[str, State]]] = []
        """The delivered days whose readings may still be due, with their real opening states."""
        self._last: _RealDay | None = None

    def deliver(self, page: Page) -> DeliveredDay:
        if self.is_estimated:
            self._recent.append((page, self.states))
        _, delivered, self.states = self._real(page)
        return delivered

    def opening_states(self, gate_s: int) -> Mapping[str, State]:
        """The assets' states after the days that are sold, if all that is unknown goes as offered."""
        sold = [page for page in self._book.pages.values() if DAY_AHEAD in page.position.fills]
        if self.is_estimated:
            return self._estimated(gate_s, sold)
        return self._certain(sold[0]) if sold else self.states

    def _certain(self, page: Page) -> Mapping[str, State]:
        """The plan alone decides the stores' states, so they are those of the real delivery."""
        states = dict(self._real(page).closing_states)
        for name in self._unforeseen:  # their real power is not known yet
            states[name] = states[name]._replace(delivered_mw=states[name].planned_mw)
        return states

    def _real(self, page: Page) -> _RealDay:
        """The next day's delivery and closing states, which are worked out once for each position."""
        if self._last is None or self._last.position is not page.position:
            delivered = self._dispatcher.deliver(page, self._actuals.part(page.day.rows), self.states)
            self._last = _RealDay(page.position, delivered, delivered.closing_states())
        return self._last

    def _estimated(self, gate_s: int, sold: list[Page]) -> Mapping[str, State]:
        history = self._data.history(gate_s)
        known_s = min([gate_s, *map(history.known_until_s, self._data.settings.measured)])
        self._recent = [
            (page, states) for page, states in self._recent if page.day.intervals.edges_s[-1] > known_s
        ]
        states = self._recent[0][1] if self._recent else self.states
        for page in [*(page for page, _ in self._recent), *sold]:
            states = self._dispatcher.deliver(page, self._as_known(page, known_s), states).closing_states()
        return states

    def _as_known(self, page: Page, known_s: int) -> Actuals:
        """A day's actuals up to a moment, and after it what its bids expected."""
        actuals, offers = self._actuals.part(page.day.rows), page.orders[DAY_AHEAD].offers
        real, spread, is_known = actuals.assets, actuals.spread, actuals.edges_s[1:] <= known_s
        planned = shares_in_service(self._data.settings, actuals.edges_s, planned_only=True)
        available_mw = {
            name: np.where(is_known, power_mw, spread(as_curve(offers[name]).power_mw[:, -1]))
            for name, power_mw in real.available_mw.items()
        }
        profiles = {
            name: {
                key: np.where(is_known, values, spread(page.plan.expected[name].profiles[key]))
                for key, values in settings.items()
            }
            for name, settings in real.profiles.items()
        }
        in_service = {
            name: np.where(is_known, share, planned.get(name, 1.0)) for name, share in real.in_service.items()
        }
        return actuals._replace(assets=AssetInputs(real.hours, available_mw, profiles, in_service))
