"""How much of the hedged plants' output can reach the market: planned outages and export limits."""

from collections.abc import Mapping

import numpy as np

from backtest.clock import Intervals
from backtest.inputs.outages import shares_in_service
from backtest.study import StudySettings
from uncertainty.arrays import Floats


def in_service(intervals: Intervals, settings: StudySettings) -> dict[str, Floats]:
    """For each hedged plant, the share of its power that planned outages leave in each interval.

    A hydro scheme's share is that of its turbines, each weighted by its largest power.
    """
    shares = shares_in_service(settings, intervals.edges_s, planned_only=True)
    found = {name: shares.get(name, np.ones(len(intervals))) for name in settings.hedged_plants}
    for name, hydro in settings.hydros.items():
        if name in found and any(f"{name}.{part}" in shares for part in hydro.turbines):
            left = [np.minimum(found[name], shares.get(f"{name}.{part}", 1.0)) for part in hydro.turbines]
            sizes = [
                hydro.head_range_m(part)[1] * turbine.most_m3s for part, turbine in hydro.turbines.items()
            ]
            found[name] = np.average(left, axis=0, weights=sizes)
    return found


def exported_mw(output_mw: Mapping[str, Floats], settings: StudySettings) -> dict[str, Floats]:
    """Plants that together pass their site's export limit give way by the same share."""
    found = dict(output_mw)
    for site in settings.sites.values():
        names = [name for name in output_mw if name in site.assets]
        if names and site.export_mw is not None:
            share = site.export_mw / np.maximum(sum(output_mw[name] for name in names), site.export_mw or 1)
            found |= {name: share * output_mw[name] for name in names}
    return found


def deliverable_mw(intervals: Intervals, settings: StudySettings) -> float:
    """The plants' power in service and within their connections, as a mean over the intervals."""
    shares = in_service(intervals, settings)
    power_mw = {name: plant.capacity_mw * shares[name] for name, plant in settings.hedged_plants.items()}
    total_mw = sum(exported_mw(power_mw, settings).values(), np.zeros(len(intervals)))
    return float(min(np.average(total_mw, weights=intervals.hours), total_mw.max()))
