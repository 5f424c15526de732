"""The values, in some intervals, of settings that go by the month or name a series."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from backtest.clock import HOUR_S, Calendar
from backtest.errors import InputError
from backtest.inputs.outages import parts_of
from backtest.timeseries.series import Origin, TimeSeries
from portfolio.assets import Conditions, Hydro
from portfolio.hydro.horizon import service_key
from portfolio.hydro.natural import natural_mw
from portfolio.profiles import Varying
from uncertainty.arrays import Floats, Ints

_Profiles = dict[str, Floats]
Reader = Callable[[str], Floats]
"""From a series' name to its values in the intervals."""


def profile_values(
    varying: Mapping[str, Varying], edges_s: Ints, calendar: Calendar, read: Reader
) -> _Profiles:
    """Each setting's value in each interval: that of its series, or that of the local month."""
    if not varying:
        return {}
    month = calendar.month_of_year(edges_s[:-1])
    return {
        key: read(value) if isinstance(value, str) else np.broadcast_to(value, 12)[month]
        for key, (value, _) in varying.items()
    }


def with_service(asset: str, profiles: Mapping[str, Floats], in_service: Mapping[str, Floats]) -> _Profiles:
    """An asset's profiles, and the shares of its machines that outages leave."""
    if not in_service:
        return dict(profiles)
    return {**profiles, **{service_key(part): share for part, share in parts_of(asset, in_service).items()}}


def inflow_series(hydro: Hydro) -> list[str]:
    """The names of the series that a scheme's inflows are read from, sorted."""
    inflows = [setting.given for setting in hydro.varying.values() if setting.quantity == "inflow"]
    return sorted({inflow for inflow in inflows if isinstance(inflow, str)})


def natural_output(
    origin: Origin, hydro: Hydro, series: Mapping[str, TimeSeries], price: TimeSeries
) -> TimeSeries:
    """A scheme's run-of-river output, with no water stored, as a capacity factor.

    It has the steps that the inflows share, or those of the `price` if no inflow is a series.
    """
    inflows = [series[name] for name in inflow_series(hydro)]
    edges_s = reduce(np.intersect1d, [inflow.edges_s for inflow in inflows or [price]])
    if len(edges_s) < 2:
        raise InputError(f"{origin.label} needs inflows that have some intervals in common. Align them.")
    spans = edges_s[:-1], edges_s[1:]
    profiles = profile_values(
        hydro.varying, edges_s, origin.calendar, lambda key: series[key].means_or_nan(*spans)
    )
    without_gaps = {key: np.nan_to_num(values) for key, values in profiles.items()}
    conditions = Conditions(np.diff(edges_s) / HOUR_S, hydro.initial_state(), profiles=without_gaps)
    share = (natural_mw(hydro.horizon(conditions)) / max(hydro.limits_mw[1], 1e-9)).clip(0, 1)
    for values in profiles.values():
        share[np.isnan(values)] = np.nan
    # Interpolated gaps stay marked, so that an open one is not read from the value that will close it.
    interpolated = [inflow for inflow in inflows if inflow.fill == "interpolate"]
    missing = np.zeros(len(share), dtype=np.bool_)
    for inflow in interpolated:
        missing |= replace(inflow, values=inflow.missing.astype(np.float64)).means(*spans) > 0
    missing[0] = False
    return TimeSeries(origin, edges_s, share, missing, "interpolate" if interpolated else None)
