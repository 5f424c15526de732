"""The hedges `volume` and `value`."""

from backtest.hedging.deliverable import deliverable_mw
from backtest.hedging.exposure import Exposure
from backtest.hedging.monthly_history import expected_mw
from backtest.strategies.base import HedgeMethod
from backtest.strategies.protocol import Hedge, Month
from backtest.study import StudySettings
from backtest.timeseries.futures_quotes import Contract
from backtest.timeseries.history import History


class FormulaHedge(HedgeMethod):
    """Sells the expected output as base, if `by_price` weighted by the price."""

    trades_peak = False

    def __init__(self, settings: StudySettings, *, by_price: bool) -> None:
        self._settings, self._by_price = settings, by_price
        self._volumes_mw: dict[tuple[int, Contract], float] = {}

    def prepare_hedge(self, month: Month, history: History) -> None:
        if (history.now_s, month.contract) not in self._volumes_mw:
            output_mw = expected_mw(
                month.contract.month_starts, history, self._settings, by_price=self._by_price
            )
            open_mwh = (output_mw * Exposure.of(month.intervals, history, self._settings).open_hours).sum()
            most_mw = deliverable_mw(month.intervals, self._settings)
            mean_mw = (open_mwh / month.intervals.hours.sum()).clip(0, most_mw)
            self._volumes_mw[history.now_s, month.contract] = float(mean_mw)

    def hedge(self, month: Month, history: History) -> Hedge:
        self.prepare_hedge(month, history)
        return Hedge(base_mw=self._volumes_mw[history.now_s, month.contract])
