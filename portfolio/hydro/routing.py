"""Flow routing: releases into a reach arrive at its end after a travel time, with optional wedge storage."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from portfolio.hydro.parts import HM3_PER_M3S_HOUR
from portfolio.hydro.scheme import Reach
from portfolio.hydro.water import Wave
from uncertainty.arrays import Floats

_DIGITS = 9


def steady(reach: Reach, flow_m3s: float) -> Wave:
    """The water in a reach that has carried a constant flow."""
    return Wave(np.array([0.0, reach.delay_hours]), np.array([flow_m3s]), flow_m3s)


def transit_hm3(reach: Reach, wave: Wave) -> float:
    """The volume in a reach, less the wedge storage, which the reservoir below has counted already."""
    wedge = _wedge_hours(reach) * wave.last_m3s
    return HM3_PER_M3S_HOUR * (float(np.diff(wave.edges_h) @ wave.flow_m3s) - wedge)


@lru_cache(256)
def shares(reach: Reach, hours: tuple[float, ...]) -> list[dict[int, float]]:
    """For each interval, the flow that arrives in it for each m³/s released in that or an earlier one.

    With hourly intervals and a delay of 1.5 h, interval 2 gets {0: 0.5, 1: 0.5}.
    The wedge is the last term of Rössel's equation 3.1.11: the delay × the change of the arriving flow.
    """
    edges_h = _edges_h(np.array(hours))
    later_h = (edges_h + reach.delay_hours).round(_DIGITS)
    cuts_h = np.union1d(edges_h, later_h[later_h < edges_h[-1]])
    cuts_h = cuts_h[cuts_h >= later_h[0]]
    weights: list[dict[int, float]] = [defaultdict(float) for _ in hours]
    arrivals = edges_h.searchsorted(cuts_h[:-1], "right") - 1
    releases = later_h.searchsorted(cuts_h[:-1], "right") - 1
    for t, s, length in zip(arrivals.tolist(), releases.tolist(), np.diff(cuts_h).tolist(), strict=True):
        share = length / hours[t]
        weights[t][s] += share
        if reach.wedge:
            weights[t][s] += reach.delay_hours * share / hours[t]
            if t + 1 < len(hours):
                weights[t + 1][s] -= reach.delay_hours * share / hours[t + 1]
    return weights


def arriving_m3s(reach: Reach, wave: Wave, hours: Floats, released_m3s: Floats | None = None) -> Floats:
    """What arrives in each interval: of a wave alone, or with the releases that follow it."""
    if released_m3s is not None:
        wave = _extended(reach, wave, hours, released_m3s)
    flow_m3s = _plain_m3s(wave, hours)
    return flow_m3s + _wedge_hours(reach) * np.diff(flow_m3s, prepend=wave.last_m3s) / hours


def wave_after(reach: Reach, wave: Wave, hours: Floats, released_m3s: Floats) -> Wave:
    """The water that is still in a reach after these releases."""
    whole = _extended(reach, wave, hours, released_m3s)
    edges_h = (whole.edges_h - hours.sum()).round(_DIGITS)
    first = int(edges_h.searchsorted(0, "right")) - 1
    return Wave(np.maximum(edges_h[first:], 0), whole.flow_m3s[first:], float(_plain_m3s(whole, hours)[-1]))


def _extended(reach: Reach, wave: Wave, hours: Floats, released_m3s: Floats) -> Wave:
    """A wave, followed by further releases."""
    edges_h = np.append(wave.edges_h, reach.delay_hours + hours.cumsum())
    return Wave(edges_h, np.append(wave.flow_m3s, released_m3s), wave.last_m3s)


def _plain_m3s(wave: Wave, hours: Floats) -> Floats:
    """The mean flow that a wave delivers in each interval, without the wedge."""
    arrived = np.append(0, (np.diff(wave.edges_h) * wave.flow_m3s).cumsum())
    return np.asarray(np.diff(np.interp(_edges_h(hours), wave.edges_h, arrived)) / hours)


def _wedge_hours(reach: Reach) -> float:
    return reach.delay_hours if reach.wedge else 0.0


def _edges_h(hours: Floats) -> Floats:
    return np.append(0, hours.cumsum()).round(_DIGITS)
