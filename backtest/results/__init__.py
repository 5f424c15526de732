"""The results of a backtest, a schedule and a sizing, and the run folders that hold them."""

from backtest.results.backtest import Result
from backtest.results.base import BaseResult
from backtest.results.loading import load_result
from backtest.results.schedule import Schedule
from backtest.results.sizing import Sizing

__all__ = ["BaseResult", "Result", "Schedule", "Sizing", "load_result"]
