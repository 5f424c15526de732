"""Runs a user's forecaster reproducibly, and checks what it returns."""

import datetime as dt
import random
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtest.clock import Calendar, Intervals
from backtest.errors import InputError, LookAheadError, TooEarlyError
from portfolio.settings import LARGEST
from uncertainty.arrays import Bools, Floats
from uncertainty.scoring import Forecast

_OVERSHOOT = 0.5
"""So far a forecast of a capacity factor may stray beyond 0 to 1. Any further, and it is in another unit."""


@contextmanager
def seeded(date: dt.date) -> Iterator[None]:
    """Seeds the global generators of NumPy and Python by a day, and puts their states back afterwards."""
    numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
    np.random.seed(date.toordinal())  # noqa: NPY002
    random.seed(date.toordinal())
    try:
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)


@contextmanager
def blaming(where: str) -> Iterator[None]:
    """Begins the message of any error with `where`. The user's exception stays as its cause."""
    try:
        yield
    except TooEarlyError as error:
        raise TooEarlyError(f"{where}: {error}", error.remedy) from error
    except LookAheadError as error:
        raise LookAheadError(f"{where}: {error}") from error
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    except Exception as error:
        raise InputError(
            f"{where}: it raised {type(error).__name__}{_place(error)}: {error}\nCorrect it, or name another."
        ) from error


def _place(error: Exception) -> str:
    """The line at which an error left the outermost `predict` or `fit`."""
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if frame.name in ("predict", "fit")
    ]
    return f" at line {frames[0].lineno} of {Path(frames[0].filename).name}" if frames else ""


def checked_forecast(answer: Any, intervals: Intervals, calendar: Calendar, *, is_output: bool) -> Forecast:
    """A forecaster's answer, with a finite value for each interval. An output is clipped to [0, 1]."""

    def refuse(faulty: Bools, values: Floats, way_out: str) -> None:
        if faulty.any():
            moment = calendar.describe(intervals.start_s[faulty.argmax()])
            raise InputError(f"it returned {values[faulty.argmax()]:g} for {moment}. {way_out}")

    def checked(numbers: Any) -> Floats:
        values = _per_interval(numbers, intervals)
        refuse(~(np.abs(values) <= LARGEST), values, f"Return finite numbers, within {LARGEST:g}.")
        if not is_output:
            return values
        strays = (values < -_OVERSHOOT) | (values > 1 + _OVERSHOOT)
        refuse(strays, values, "Return capacity factors, from 0 to 1, and not MW.")
        return values.clip(0, 1)

    given = answer if isinstance(answer, Forecast) else Forecast(answer)
    point = checked(given.point)
    low, high = (None if bound is None else checked(bound) for bound in (given.low, given.high))
    if low is not None and high is not None:
        refuse(low > high, low, "That is its low, which must not lie above its high.")
    return Forecast(point, low, high)


def _per_interval(numbers: Any, intervals: Intervals) -> Floats:
    way_out = f"Return a value for each of the day's {len(intervals)} intervals."
    if numbers is None:
        raise InputError(f"it returned None. {way_out}")
    if isinstance(numbers, pd.Series) and list(numbers.index) != list(intervals.index):
        raise InputError("it returned a Series on other times than the day's. Use intervals.index.")
    try:
        values = np.ma.array(numbers, dtype=np.float64, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(f"it returned a {type(numbers).__name__} that is not numbers. {way_out}") from None
    if values.shape != (len(intervals),):
        what = f"{values.size} values" if values.ndim == 1 else f"an array of the shape {values.shape}"
        raise InputError(f"it returned {what if values.ndim else 'one number'}. {way_out}")
    return np.asarray(values)
