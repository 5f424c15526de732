"""Chooses who hedges and who bids: the methods that a study names, or a user's strategy."""

from copy import deepcopy
from typing import NamedTuple

from backtest.errors import StrategyError
from backtest.forecasting.day_scenarios import ScenarioGenerator
from backtest.inputs.actuals import Actuals
from backtest.strategies.cvar_hedge import CvarHedge
from backtest.strategies.forecast_bidding import ForecastBidder
from backtest.strategies.perfect_foresight import PerfectForesight
from backtest.strategies.protocol import Bidder, Hedger
from backtest.strategies.robust import RobustStrategy
from backtest.strategies.stochastic_bidding import StochasticBidder
from backtest.strategies.validation import check_strategy
from backtest.strategies.volume_value_hedge import VolumeValueHedge
from backtest.study import StudySettings
from portfolio.solver import Solver


class Strategies(NamedTuple):
    """Who decides in one run. Without a hedger, no futures are traded."""

    hedger: Hedger | None
    bidder: Bidder

    @property
    def foresight(self) -> bool:
        return isinstance(self.bidder, PerfectForesight)


class StrategyChoice:
    """The study's hedger and bidder. A user's strategy takes over each stage that it has a method for.

    `users_stages` lists those, of "hedge" and "bid". `hedges` says whether anybody trades futures, and
    `foresight` whether the bids see the future.
    """

    def __init__(self, settings: StudySettings, solver: Solver, users: Bidder | Hedger | None) -> None:
        self._settings, self._solver, self._users = settings, solver, users
        self.users_stages = [] if users is None else check_strategy(users, settings)
        self.foresight = settings.bidding.method == "perfect" and "bid" not in self.users_stages
        self.scenario_generator = ScenarioGenerator(settings)
        robust = RobustStrategy(settings, solver)
        hedgers: dict[str, Hedger] = {
            "robust": robust,
            "volume": VolumeValueHedge(settings, by_price=False),
            "value": VolumeValueHedge(settings, by_price=True),
            "cvar": CvarHedge(settings, solver),
        }
        self.hedger = hedgers.get(settings.hedge.method)
        self.hedges = self.hedger is not None or "hedge" in self.users_stages
        self._bidder: Bidder = robust
        if settings.bidding.method == "scenario":
            self._bidder = StochasticBidder(settings, solver, self.scenario_generator)
        elif settings.bidding.method != "robust":
            self._bidder = ForecastBidder(settings, solver, limited=settings.bidding.method == "limit")

    def for_run(self, actuals: Actuals | None = None) -> Strategies:
        """Each run gets a fresh copy of a user's strategy. Only `perfect` takes the actuals."""
        users, bidder = _copied(self._users), self._bidder
        if isinstance(users, Bidder):
            bidder = users
        elif self.foresight and actuals is not None:
            bidder = PerfectForesight(self._settings, self._solver, actuals)
        return Strategies(users if isinstance(users, Hedger) else self.hedger, bidder)


def _copied(strategy: Bidder | Hedger | None) -> Bidder | Hedger | None:
    try:
        return deepcopy(strategy)
    except TypeError as error:
        raise StrategyError(
            f"The strategy cannot be copied for each run: {error}.\n"
            "Keep modules, files, locks and connections out of its attributes."
        ) from None
