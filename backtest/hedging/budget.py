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
    """For the days of a month that a run covers. `lacking` says why the study's keys give it none."""

    amount: float = math.nan
    base_price: float = math.nan
    lacking: str | None = None


def budgets(market: MarketData, timeline: Timeline) -> dict[dt.date, Budget]:
    """The study's own, or else the value hedge × the first quote × the hours."""
    found, stated = {}, market.settings.risk.budget
    for month, rows in timeline.months.items():
        whole = market.calendar.hourly(month, month_start(month, 1))
        if not stated:
            budget = _from_quote(month, whole, market, timeline)
        elif f"{month:%Y-%m}" in stated:
            budget = Budget(stated[f"{month:%Y-%m}"])
        else:
            budget = Budget(lacking="risk.budget does not list it.")
        covered = timeline.intervals.hours[rows].sum() / whole.hours.sum()
        found[month] = budget._replace(amount=budget.amount * float(covered))
    return found


def _from_quote(month: dt.date, hours: Intervals, market: MarketData, timeline: Timeline) -> Budget:
    settings, budget = market.settings, Budget()
    if settings.hedge.prices is None or not settings.hedged_plants:
        return budget
    for slot in (slot for slot in timeline.tranches if month in slot.contract.month_starts):
        history = market.history(slot.decision_s)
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
