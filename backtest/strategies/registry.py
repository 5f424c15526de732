"""The strategies that a study names."""

from backtest.forecasting.day_scenarios import Forecaster
from backtest.inputs.actuals import Actuals
from backtest.strategies.base import HedgeMethod, Method
from backtest.strategies.cvar_hedge import CvarHedge
from backtest.strategies.forecast_bidding import ForecastBidder
from backtest.strategies.perfect_foresight import PerfectForesight
from backtest.strategies.robust import RobustStrategy
from backtest.strategies.stochastic_bidding import StochasticBidder
from backtest.strategies.volume_value_hedge import FormulaHedge
from backtest.study import StudySettings
from portfolio.solver import Solver


class Methods:
    def __init__(self, settings: StudySettings, solver: Solver) -> None:
        self._settings, self._solver = settings, solver
        self.robust = RobustStrategy(settings, solver)
        self.forecaster = Forecaster(settings)
        hedgers: dict[str, HedgeMethod] = {
            "robust": self.robust,
            "volume": FormulaHedge(settings, by_price=False),
            "value": FormulaHedge(settings, by_price=True),
            "cvar": CvarHedge(settings, solver),
        }
        self.hedger = hedgers.get(settings.hedge.method)

    def bidder(self, actuals: Actuals | None = None) -> Method:
        """That of `bidding.method`. Only `perfect` takes the `actuals`."""
        settings, method = self._settings, self._settings.bidding.method
        if method == "perfect" and actuals is not None:
            return PerfectForesight(settings, self._solver, actuals)
        if method == "scenario":
            return StochasticBidder(settings, self._solver, self.forecaster)
        return (
            self.robust
            if method == "robust"
            else ForecastBidder(settings, self._solver, limited=method == "limit")
        )
