"""Checks the arguments of a live decision."""

import datetime as dt
from numbers import Real

from backtest.clock import month_start, parse_day
from backtest.errors import InputError
from portfolio.markets.futures import Volumes
from portfolio.settings import LARGEST


def given_day(day: str | dt.date) -> dt.date:
    try:
        if (first := parse_day(day, last=False)) == parse_day(day, last=True):
            return first
    except ValueError:
        pass
    raise InputError(f'"{day}" is no day. Write it like 2024-06-03.')


def given_month(month: str | dt.date) -> dt.date:
    try:
        if (first := parse_day(month, last=False)) == month_start(first):
            return first
    except ValueError:
        pass
    raise InputError(f'"{month}" is no month. Write it like 2024-06.')


def given_number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < LARGEST:
        raise InputError(f"{name} = {value!r} must be a number.")
    return float(value)


def given_volumes(base_mw: float | None, peak_mw: float | None) -> Volumes | None:
    """None if neither is given."""
    if base_mw is None and peak_mw is None:
        return None
    given = {"base_mw": base_mw, "peak_mw": peak_mw}
    return Volumes(*(given_number(0 if mw is None else mw, key) for key, mw in given.items()))
