"""The values, in some intervals, of settings that go by the month or name a series."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from backtest.clock import Calendar
from backtest.errors import InputError
from backtest.inputs.outages import parts_of
from backtest.timeseries.series import Origin, TimeSeries
from portfolio.assets import Conditions, Hydro
from portfolio.hydro.horizon import service_key
from portfolio.hydro.natural import natural_mw
from portfolio.profiles import Varying
from uncertainty.arrays import Floats, Ints

Reader = Callable[[str], Floats]
"""From a series' name to its values in the intervals."""


def resolved(
    varying: Mapping[str, Varying], edges_s: Ints, calendar: Calendar, read: Reader
) -> dict[str, Floats]:
    if not varying:
        return {}
    month = calendar.local_time(edges_s[:-1]).day.astype("datetime64[M]").astype(np.int64) % 12
    return {
        key: read(own.given) if isinstance(own.given, str) else np.broadcast_to(own.given, 12)[month]
        for key, own in varying.items()
    }


def with_service(
    asset: str, profiles: Mapping[str, Floats], in_service: Mapping[str, Floats]
) -> dict[str, Floats]:
    """An asset's profiles, and the shares of its machines that outages leave."""
    if not in_service:
        return dict(profiles)
    return {**profiles, **{service_key(part): share for part, share in parts_of(asset, in_service).items()}}


def inflow_series(hydro: Hydro) -> list[str]:
    return sorted(
        {
            own.given
            for own in hydro.varying.values()
            if own.quantity == "inflow" and isinstance(own.given, str)
        }
    )


def natural_output(
    origin: Origin, hydro: Hydro, series: Mapping[str, TimeSeries], price: TimeSeries
) -> TimeSeries:
    """What a scheme's inflow makes as it comes, as a capacity factor, on the steps that its inflows share."""
    inflows = [series[name] for name in inflow_series(hydro)]
    edges_s = reduce(np.intersect1d, [own.edges_s for own in inflows or [price]])
    if len(edges_s) < 2:
        raise InputError(f"{origin.label} needs inflows that have some intervals in common. Align them.")
    spans = edges_s[:-1], edges_s[1:]
    values = resolved(hydro.varying, edges_s, origin.calendar, lambda name: series[name].means_or_nan(*spans))
    lacking = np.isnan([0 * edges_s[1:], *values.values()]).any(axis=0)
    conditions = Conditions(
        np.diff(edges_s) / 3600,
        hydro.initial_state(),
        profiles={key: np.nan_to_num(own) for key, own in values.items()},
    )
    share = natural_mw(hydro.horizon(conditions)) / max(hydro.limits_mw[1], 1e-9)
    # An open gap must not be read from the value that will close it.
    filled = [
        replace(own, values=own.missing.astype(np.float64)).means(*spans) > 0
        for own in inflows
        if own.fill == "interpolate"
    ]
    missing = np.any([lacking & False, *filled], axis=0) & (np.arange(len(share)) > 0)
    return TimeSeries(
        origin,
        edges_s,
        np.where(lacking, np.nan, share.clip(0, 1)),
        missing,
        "interpolate" if filled else None,
    )
