"""Checks the arguments of a live decision."""

import datetime as dt
from contextlib import suppress
from numbers import Real

from backtest.clock import month_start, parse_day
from backtest.errors import InputError
from portfolio.markets.futures import Volumes
from portfolio.settings import LARGEST


def checked_day(day: str | dt.date) -> dt.date:
    """The day that an argument names. A month is refused."""
    with suppress(ValueError):
        if (first := parse_day(day, last=False)) == parse_day(day, last=True):
            return first
    raise InputError(f'"{day}" is no day. Write it like 2024-06-03.')


def checked_month(month: str | dt.date) -> dt.date:
    """The first day of the month that an argument names. Any other day is refused."""
    with suppress(ValueError):
        if (first := parse_day(month, last=False)) == month_start(first):
            return first
    raise InputError(f'"{month}" is no month. Write it like 2024-06.')


def checked_number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < LARGEST:
        raise InputError(f"{name} = {value!r} must be a number.")
    return float(value)


def checked_volumes(base_mw: float | None, peak_mw: float | None) -> Volumes | None:
    """The futures that the user says are sold. One that is left out is 0, and with both it is None."""
    if base_mw is None and peak_mw is None:
        return None
    volumes_mw = {"base_mw": base_mw, "peak_mw": peak_mw}
    return Volumes(*(checked_number(0 if mw is None else mw, key) for key, mw in volumes_mw.items()))
