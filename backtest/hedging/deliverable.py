"""How much of the hedged plants' output can reach the market: planned outages and export limits."""

from collections.abc import Mapping

import numpy as np

from backtest.clock import Intervals
from backtest.inputs.outages import parts_of, shares_in_service
from backtest.study import StudySettings
from portfolio.assets.questions import share_in_service
from uncertainty.arrays import Floats


def in_service(intervals: Intervals, settings: StudySettings) -> dict[str, Floats]:
    """For each hedged plant, the share of its power that planned outages leave in each interval."""
    shares = shares_in_service(settings, intervals.edges_s, planned_only=True)
    whole = np.ones(len(intervals))
    return {
        name: share_in_service(settings.assets[name], shares.get(name, whole), parts_of(name, shares))
        for name in settings.hedged_plants
    }


def exported_mw(output_mw: Mapping[str, Floats], settings: StudySettings) -> dict[str, Floats]:
    """Each plant's export. Plants that together pass their site's limit are curtailed pro rata."""
    exports_mw = dict(output_mw)
    for site in settings.sites.values():
        names = [name for name in output_mw if name in site.assets]
        if names and site.export_mw is not None:
            share = site.export_mw / np.maximum(sum(output_mw[name] for name in names), site.export_mw or 1)
            exports_mw |= {name: share * output_mw[name] for name in names}
    return exports_mw


def deliverable_mw(intervals: Intervals, settings: StudySettings) -> float:
    """The plants' power in service and within their connections, as a mean over the intervals."""
    shares = in_service(intervals, settings)
    power_mw = {name: plant.capacity_mw * shares[name] for name, plant in settings.hedged_plants.items()}
    total_mw = sum(exported_mw(power_mw, settings).values(), np.zeros(len(intervals)))
    return float(min(np.average(total_mw, weights=intervals.hours), total_mw.max()))
