"""The revenue that a month was expected to bring when it was first hedged."""

import datetime as dt
import math
from typing import NamedTuple

from backtest.clock import Intervals, month_start
from backtest.errors import InputError
from backtest.hedging.exposure import Exposure
from backtest.hedging.monthly_history import expected_mw
from backtest.hedging.pricing import quote
from backtest.inputs.market_data import MarketData
from backtest.inputs.timeline import Timeline


class Budget(NamedTuple):
    """The budgeted revenue of the days of a month that a run covers. `lacking` says why there is none."""

    amount: float = math.nan
    base_price: float = math.nan
    lacking: str | None = None


def budgets(data: MarketData, timeline: Timeline) -> dict[dt.date, Budget]:
    """Each month's budget: that in `risk.budget`, or else value hedge × first quote × hours."""
    stated = data.settings.risk.budget
    by_month = {}
    for month, rows in timeline.months.items():
        whole = data.calendar.hourly(month, month_start(month, 1))
        if not stated:
            budget = _from_quote(month, whole, data, timeline)
        elif f"{month:%Y-%m}" in stated:
            budget = Budget(stated[f"{month:%Y-%m}"])
        else:
            budget = Budget(lacking="risk.budget does not list it.")
        covered = timeline.intervals.hours[rows].sum() / whole.hours.sum()
        by_month[month] = budget._replace(amount=budget.amount * float(covered))
    return by_month


def _from_quote(month: dt.date, hours: Intervals, data: MarketData, timeline: Timeline) -> Budget:
    """A whole month's budget, as of the first of its tranches that has a quote and enough history."""
    settings, budget = data.settings, Budget()
    if settings.hedge.prices is None or not settings.hedged_plants:
        return budget
    for slot in (slot for slot in timeline.tranches if month in slot.contract.month_starts):
        history = data.history(slot.decision_s)
        try:
            budget = Budget(base_price=quote(slot.contract, "base", history, settings).price)
            captured_mw = expected_mw([month], history, settings, by_price=True)
        except InputError as error:
            budget = budget._replace(lacking=str(error).splitlines()[0])
        else:
            exposure = Exposure.of(hours, history, settings)
            captured_mwh = (captured_mw * (exposure.open_hours + exposure.sold_hours)).sum()
            return budget._replace(amount=float(captured_mwh) * budget.base_price)
    return budget
