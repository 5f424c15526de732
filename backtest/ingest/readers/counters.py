"""Cumulative counters, such as a meter's readings: how to recognise one, and its energy per interval."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from backtest.clock import HOUR_S, Calendar
from backtest.errors import InputError
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.raw_series import RawSeries
from backtest.ingest.readers.timing.words import has_word
from uncertainty.arrays import Floats, Ints

MIN_RISES = 6
MIN_SPAN_S = 20 * HOUR_S
"""No load or output rises so often, and for so long, without a fall."""

MIN_RISING_SHARE = 0.02
"""A series that rises in fewer of its steps may be a load that grows in stages."""

MIN_READING_IN_RISES = 20
"""A counter that has run for a while stands at so many of its steps, or more."""

_COUNTER_NAME = re.compile(
    r"z(?:ä|ae|a)hler.?st[aä]nd|meter.?stand|tellerstand|m[åa]lerstand|mätarställning"
    r"|(?<!non.)(?<!non)(?:[ck]umul(?:at[ie]v|ated|iert|é)|accumulated|acumulad)|running.total|totali[sz]er",
    re.IGNORECASE,
)
_POSSIBLE_COUNTER_WORDS = (
    r"readings?|counter|register|index|lifetime|cum|stand|ablesung|lectura|lettura|relevé"
)


class CounterEvidence(NamedTuple):
    """Why a series looks like a counter. It is not `sure` of a straight line, or of a few hours."""

    reason: str
    sure: bool

    def fault(self, raw: RawSeries) -> str:
        return f"{raw.quoted} looks like a cumulative counter: {self.reason}."

    def error(self, raw: RawSeries) -> SettingNeededError:
        return SettingNeededError(
            self.fault(raw),
            "readings",
            'Set {} to "cumulative" to take its differences, or to "interval" if each value is its '
            "interval's own.",
        )


def recognise(raw: RawSeries) -> CounterEvidence | None:
    """Why a series looks like a cumulative counter, by its name, its values or both. None if it does not."""
    unit, name = raw.label.unit, raw.label.name
    if unit and unit.standard != "MW":
        return None
    if _COUNTER_NAME.search(name):
        return CounterEvidence("its name says so", sure=True)
    known = raw.known()
    readings = known.values
    if unit and unit.kind == "energy":
        readings = readings * (known.end_s - known.start_s) / HOUR_S
    if len(readings) < 2 or not readings.any():
        return None
    if readings.max() <= 0:  # consumption may count downwards
        readings = -readings
    steps = np.diff(readings)
    noise = 1e-12 * np.abs(readings).max()
    rises, falls = steps[steps > noise], steps < -noise
    if has_word(name, _POSSIBLE_COUNTER_WORDS) and 4 * falls.sum() <= len(rises):
        return CounterEvidence("its name suggests it, and its values hardly ever fall", sure=True)
    rises_often = len(rises) >= max(MIN_RISES, MIN_RISING_SHARE * len(steps))
    if not (rises_often and _only_resets(readings, np.flatnonzero(falls), len(rises))):
        return None
    reason = "its values only rise, but for resets" if falls.any() else "its values never fall"
    if known.end_s[-1] - known.start_s[0] >= MIN_SPAN_S:
        return CounterEvidence(reason, sure=not falls.any() and not np.allclose(rises, rises[0]))
    return CounterEvidence(reason, sure=False) if readings[0] >= MIN_READING_IN_RISES * rises.mean() else None


def differenced(raw: RawSeries, *, read_at_end: bool) -> RawSeries:
    """Each interval's rise, from readings at the intervals' starts or ends. A missing reading is a gap."""
    unit = raw.label.unit
    if unit and unit.kind != "energy":
        raise SettingNeededError(
            f"{raw.quoted} is in {unit.text}, and a counter holds energy.",
            "readings",
            "Drop {}, or name the counter's column alone.",
        )
    rises = np.where(raw.end_s[:-1] == raw.start_s[1:], np.diff(raw.values), np.nan).round(9)
    if (rises < 0).any():
        row = int(np.argmax(rises < 0))
        moment = Calendar("UTC").describe((raw.end_s if read_at_end else raw.start_s)[row + 1])
        raise InputError(
            f"{raw.quoted} falls from {raw.values[row]:.12g} to {raw.values[row + 1]:.12g} at "
            f"{moment}, which a counter does not.\nIf it was reset or misread, empty that cell: the "
            "intervals beside it are then gaps."
        )
    if np.isnan(rises).all():
        raise InputError(f"{raw.quoted} has no two readings in succession.\nAdd the missing ones.")
    return replace(raw.take(slice(1, None) if read_at_end else slice(-1)), values=rises)


def _only_resets(readings: Floats, falls: Ints, rises: int) -> bool:
    """Whether the falls are rare, and but for one in 50 rises go back to near zero."""
    resets = np.count_nonzero(readings[falls + 1] <= 0.2 * readings[falls])
    return bool(MIN_RISES * len(falls) <= rises and 50 * (len(falls) - resets) <= rises)
