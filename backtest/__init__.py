"""Time, money and files: studies, the rolling engine, settlement, sweeps and run folders."""

from importlib import import_module
from typing import TYPE_CHECKING

import_module("backtest.parallel.source_hash")  # notes which code this is, before any of it can change

if TYPE_CHECKING:
    from backtest.errors import DownloadError, InputError, LookAheadError, RunError, StrategyError
    from backtest.forecasting.protocol import Forecaster
    from backtest.ingest.datafiles import Inspection, convert, inspect
    from backtest.ingest.downloads import fetch
    from backtest.results import Result, Schedule, Sizing, load_result
    from backtest.strategies import Bidder, Bids, Day, Hedge, Hedger, Month
    from backtest.study import Study, load_study
    from backtest.timeseries.history import History
    from backtest.workflows.live.bid import Orders, bid
    from backtest.workflows.live.hedge import HedgeAdvice, hedge
    from backtest.workflows.schedule import schedule
    from backtest.workflows.size import size
    from backtest.workflows.starter import demo_study
    from backtest.workflows.sweep.run import run, sweep

__all__ = [
    "Bidder",
    "Bids",
    "Day",
    "DownloadError",
    "Forecaster",
    "Hedge",
    "HedgeAdvice",
    "Hedger",
    "History",
    "InputError",
    "Inspection",
    "LookAheadError",
    "Month",
    "Orders",
    "Result",
    "RunError",
    "Schedule",
    "Sizing",
    "StrategyError",
    "Study",
    "bid",
    "convert",
    "demo_study",
    "fetch",
    "hedge",
    "inspect",
    "load_result",
    "load_study",
    "run",
    "schedule",
    "size",
    "sweep",
]

# Names load on first use, so that the command's help needs no numerical library.
_HOMES = {
    "ingest.datafiles": ("Inspection", "convert", "inspect"),
    "ingest.downloads": ("fetch",),
    "errors": ("DownloadError", "InputError", "LookAheadError", "RunError", "StrategyError"),
    "forecasting.protocol": ("Forecaster",),
    "timeseries.history": ("History",),
    "results": ("Result", "Schedule", "Sizing", "load_result"),
    "workflows.size": ("size",),
    "workflows.schedule": ("schedule",),
    "strategies": ("Bidder", "Bids", "Day", "Hedge", "Hedger", "Month"),
    "study": ("Study", "load_study"),
    "workflows.sweep.run": ("run", "sweep"),
    "workflows.live.hedge": ("HedgeAdvice", "hedge"),
    "workflows.live.bid": ("Orders", "bid"),
    "workflows.starter": ("demo_study",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"backtest.{module}"), name)
        raise AttributeError(f"module 'backtest' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
