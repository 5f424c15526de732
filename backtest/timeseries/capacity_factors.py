"""Capacity factors: output as a share of capacity, from 0 to 1."""

from dataclasses import replace

import numpy as np

from backtest.errors import InputError
from backtest.timeseries.series import TimeSeries

METER_TOLERANCE = 0.05
"""How far a capacity factor may stray beyond 0 to 1, as with a plant's own use at a standstill."""


def as_capacity_factors(series: TimeSeries, way_out: str) -> tuple[TimeSeries, list[str]]:
    """The series clipped to [0, 1], and a remark if that changed it. Refuses one beyond the tolerance."""
    name, label, _ = series.origin
    beyond = np.maximum(-series.values, series.values - 1)
    if (implausible := beyond > METER_TOLERANCE).any():
        row = int(implausible.argmax())
        raise InputError(
            f"{label} gives a capacity factor of {series.values[row]:g} at {series.start_of(row)}, but "
            f"one lies between 0 and 1.\nEmpty the cell if it stands for no value. {way_out}"
        )
    remarks = []
    if count := np.count_nonzero(beyond > 0):
        extent = f"up to {np.nanmax(beyond):.2g} outside 0 to 1 in {count:,} of its intervals"
        remarks.append(f'"{name}" lies {extent}, and counts as 0 or 1 there.')
    return replace(series, values=series.values.clip(0, 1)), remarks
