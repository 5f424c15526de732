"""Refuses a series that cannot be what the study takes it for, and remarks on one that may not be."""

from collections.abc import Iterator

import numpy as np

from backtest.clock import HOUR_S
from backtest.errors import InputError
from backtest.ingest.readers.units import same_money
from backtest.timeseries.series import TimeSeries
from portfolio.settings import LARGEST
from uncertainty.arrays import Bools

MIN_PEAK, USUAL_PEAK = 0.02, 0.3
"""A capacity factor that never reaches the first is refused, and one below the second is remarked on."""

HIGHEST_PRICE_EUR = 100_000
"""Europe's markets take no price beyond ±99,999 EUR/MWh, even for balancing energy."""

USUAL_PRICES_EUR = (1, 2000)
"""A median outside these points to a price per kWh, or to another currency."""

LARGEST_FORECAST_RATIO = 3
"""The nearest mistake of unit, MWh a quarter-hour for MW, is a factor of 4."""

LARGEST_AMOUNT = 1e6
"""In m³/s or MW, more than any river or load."""

SPIKE_RATIO = 10
"""A price this many times the size that 95 % of them keep within may be a placeholder, like −999."""


def check_steps(series: TimeSeries) -> None:
    """Refuses steps of over an hour, in which nothing is traded or settled."""
    hours = np.diff(series.edges_s) / HOUR_S
    if (too_long := hours > 1).any():
        row = int(too_long.argmax())
        fault = f"{series.origin.label} has a step of {hours[row]:g} hours at {series.start_of(row)}"
        raise InputError(f"{fault}.\nUse data in steps of an hour or less.")


def _refuse_values(series: TimeSeries, impossible: Bools, reason: str) -> None:
    """Raises for the first value that is marked as `impossible`, if there is one."""
    if impossible.any():
        row = int(impossible.argmax())
        fault = f"{series.origin.label} is {series.values[row]:g} at {series.start_of(row)}, {reason}"
        raise InputError(f"{fault}.\nCorrect it, or empty the cell if it stands for no value.")


def check_amounts(series: TimeSeries, *, signed: bool) -> Iterator[str]:
    """Refuses a flow or a power that is huge, or negative without being `signed`.

    An inflow may be negative, as where it is worked out from levels. That may also be a placeholder, so it
    is remarked on.
    """
    lowest = -LARGEST_AMOUNT if signed else 0
    _refuse_values(series, (series.values < lowest) | (series.values > LARGEST_AMOUNT), "which it cannot be")
    if count := np.count_nonzero(series.values < 0):
        extent = f"in {count:,} of its intervals, down to {np.nanmin(series.values):g}"
        yield f'"{series.origin.name}" is below 0 {extent}. That counts as water lost.'


def check_peak(series: TimeSeries, way_out: str, *, capacity_is_stated: bool) -> Iterator[str]:
    """Output that stays far below its capacity points to a wrong unit, or to a wrong capacity."""
    name, label, _ = series.origin
    peak = float(np.nanmax(series.values))
    if 0 < peak < MIN_PEAK and not capacity_is_stated:
        fault = f"{label} never gives a capacity factor above {peak:.2g}, which no plant has"
        raise InputError(f"{fault}.\n{way_out}")
    if 0 < peak < USUAL_PEAK:
        yield f'"{name}" never passes {100 * peak:.2g} % of its capacity. Check its unit and the capacity.'


def like_euros(currency: str) -> bool:
    """Whether prices in a currency are about as large as in euros."""
    return any(same_money(currency, other) for other in ("EUR", "GBP", "CHF", "USD"))


def check_prices(series: TimeSeries, until_s: int, currency: str) -> Iterator[str]:
    """Refuses impossible prices, and remarks on an unusual level and on spikes before `until_s`.

    Real prices have spikes too, in any currency, so they are kept.
    """
    name, size = series.origin.name, np.abs(series.values)
    highest = HIGHEST_PRICE_EUR if like_euros(currency) else LARGEST
    _refuse_values(series, size > highest, "which is no price")
    size = np.nan_to_num(size[: series.edges_s.searchsorted(until_s)])
    if not size.any():
        return
    median = np.median(size[size > 0])
    if like_euros(currency) and not USUAL_PRICES_EUR[0] < median < USUAL_PRICES_EUR[1]:
        way_out = f"Check series.{name}.unit."
        yield f'"{name}" is mostly about {median:,.3g}, and is read as {currency}/MWh. {way_out}'
    if count := np.count_nonzero(size > SPIKE_RATIO * np.quantile(size[size > 0], 0.95)):
        row = int(size.argmax())
        yield (
            f'"{name}" is far beyond its usual range in {count:,} of its intervals, as with '
            f"{series.values[row]:,.0f} at {series.start_of(row)}. Each counts as a real price."
        )


def check_same_size(forecast: TimeSeries, outcome: TimeSeries, unit: str) -> None:
    """Refuses a forecast without a unit that is out of scale with an outcome converted from `unit`."""
    outcomes = outcome.means_or_nan(forecast.edges_s[:-1], forecast.edges_s[1:])
    both = ~np.isnan(outcomes + forecast.values)
    if both.any():
        smaller, larger = sorted(np.abs(values[both]).mean() for values in (forecast.values, outcomes))
    else:
        smaller, larger = sorted(np.nanmean(np.abs(series.values)) for series in (forecast, outcome))
    if larger > LARGEST_FORECAST_RATIO * smaller > 0:
        raise InputError(
            f'{forecast.origin.label} states no unit, and differs from "{outcome.origin.name}" by a factor '
            f"of {larger / smaller:,.0f}.\nIf it is in {unit} too, set "
            f'series.{forecast.origin.name}.unit = "{unit}". If not, set that key to its own unit.'
        )
