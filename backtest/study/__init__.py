"""A study: the market, the portfolio, the methods and where the data is."""

from backtest.study.settings import StudySettings
from backtest.study.study import Study, load_study

__all__ = ["Study", "StudySettings", "load_study"]
