"""The hedges `volume` and `value`."""

from backtest.clock import Intervals
from backtest.forecasting.caching import per_decision
from backtest.hedging.deliverable import deliverable_mw
from backtest.hedging.exposure import Exposure
from backtest.hedging.monthly_history import expected_mw
from backtest.strategies.base import BuiltInHedger
from backtest.strategies.protocol import Hedge, Month
from backtest.study import StudySettings
from backtest.timeseries.futures_quotes import Contract
from backtest.timeseries.history import History


class VolumeValueHedge(BuiltInHedger):
    """Sells the expected output as base: its mean power, or with `by_price` its price-weighted mean.

    base_mw = expected output not yet sold as produced, in MWh / the period's hours, up to what is deliverable
    """

    trades_peak = False

    def __init__(self, settings: StudySettings, *, by_price: bool) -> None:
        self._settings, self._by_price = settings, by_price

    def prepare_hedge(self, month: Month, history: History) -> None:
        self.hedge(month, history)

    def hedge(self, month: Month, history: History) -> Hedge:
        return Hedge(base_mw=self._volume_mw(month.contract, month.intervals, history))

    @per_decision
    def _volume_mw(self, contract: Contract, intervals: Intervals, history: History) -> float:
        output_mw = expected_mw(contract.month_starts, history, self._settings, by_price=self._by_price)
        open_mwh = (output_mw * Exposure.of(intervals, history, self._settings).open_hours).sum()
        return float((open_mwh / intervals.hours.sum()).clip(0, deliverable_mw(intervals, self._settings)))
