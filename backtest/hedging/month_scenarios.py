"""A delivery period's scenarios of prices and profit, as of a decision. None of it depends on α."""

import datetime as dt
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from backtest.clock import Intervals
from backtest.errors import InputError
from backtest.hedging.exposure import Exposure
from backtest.hedging.monthly_history import captured_mw, observed, too_early, whole_months
from backtest.hedging.pricing import quote
from backtest.study import StudySettings
from backtest.timeseries.futures_quotes import Contract
from backtest.timeseries.history import History
from portfolio.markets.futures import Quotes
from uncertainty.arrays import Floats
from uncertainty.month_scenarios import MIN_MONTHS, Surprises, month_scenarios

_MAX_MONTHS = 120
_MIN_QUOTES = 6
_MONTH_DAYS = 365.25 / 12
_PROXY = "too few past months have a quote, so the changes of the day-ahead price show how far one can miss"


class MonthScenarios(NamedTuple):
    """Joint scenarios of prices and profit: a row for each, and for the prices a column for each month.

    `profit` is the plants', with what they sell as produced and with no fixed volume. `open_mwh` is the
    output, weighted by price, that is left to hedge, and `peak_lift_mw` its mean excess in peak hours.
    """

    base_price: Floats
    peak_price: Floats
    profit: Floats
    open_mwh: Floats
    peak_lift_mw: float
    fallback: str | None


def profit_scenarios(
    contract: Contract, intervals: Intervals, quotes: Quotes, history: History, settings: StudySettings
) -> MonthScenarios:
    """Scenarios of a contract's months, drawn from past months and centred on quote × `view_factor`."""
    if quotes.base_price <= 0:
        raise InputError(
            f"The base price for {contract} is {quotes.base_price:g}, and scenarios need one above 0.\n"
            "Correct the quote, or choose another hedge.method."
        )
    months = whole_months(history, settings)[-_MAX_MONTHS:]
    if len(months) < MIN_MONTHS:
        raise too_early(f"{MIN_MONTHS} whole months for its scenarios", history, settings)
    past = observed(months, history, settings)
    captured_mw(past, months)  # refuses a month that has none
    surprises, fallback = _surprises(contract, months, past.price, history, settings)
    first = 12 * (contract.start.year - months[0].year) + contract.start.month - months[0].month
    scenarios = month_scenarios(past, first + np.arange(contract.months), surprises)
    view = settings.hedge.view_factor
    base_price = view * quotes.base_price * scenarios.price
    peak_price = view * quotes.base_price * scenarios.peak_price
    if not math.isnan(quotes.peak_price):
        peak_price *= view * quotes.peak_price / peak_price.mean(axis=0)
    exposure = Exposure.of(intervals, history, settings)
    cost_per_mwh = np.array([plant.marginal_cost_per_mwh for plant in settings.hedged_plants.values()])
    cost_per_mw = cost_per_mwh[:, None] * (exposure.open_hours + exposure.sold_hours)
    margin_per_mw = exposure.sold_value_per_mw - cost_per_mw
    open_mwh = np.einsum("psm,pm->sm", scenarios.captured_mw, exposure.open_hours)
    profit = (open_mwh * base_price).sum(axis=1) + np.einsum("psm,pm->s", scenarios.output_mw, margin_per_mw)
    lift_mw = (scenarios.peak_lift_mw.mean(axis=1) * exposure.open_hours).sum() / intervals.hours.sum()
    return MonthScenarios(base_price, peak_price, profit, open_mwh.sum(axis=1), float(lift_mw), fallback)


def _surprises(
    contract: Contract, months: list[dt.date], price: Floats, history: History, settings: StudySettings
) -> tuple[Surprises, str | None]:
    """Each past month's price / its quote, for the same tenor and lead as now.

    With too few quotes an earlier month's price stands in for the quote, and the reason is returned too.
    """
    lead = contract.start - history.today
    horizon_months = lead.days / _MONTH_DAYS + contract.months
    quoted = np.full(len(months), np.nan)
    for n, month in enumerate(months):
        past_contract = Contract.containing(month, contract.months)
        with suppress(InputError):  # a month without a quote is no observation
            known_then = history.earlier(history.calendar.moment_s(past_contract.start - lead))
            quoted[n] = quote(past_contract, "base", known_then, settings).price
    if np.count_nonzero(quoted > 0) >= _MIN_QUOTES:
        return Surprises(price / np.where(quoted > 0, quoted, np.nan), horizon_months), None
    lag = int(np.clip(round(horizon_months), 1, len(months) // 2))
    ratio = np.append(np.full(lag, np.nan), price[lag:] / price[:-lag])
    return Surprises(ratio, horizon_months), _PROXY
