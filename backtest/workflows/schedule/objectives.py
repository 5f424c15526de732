"""A schedule's objective. The two beside "best" are yardsticks, with plans valued at the true prices."""

from typing import NamedTuple

import numpy as np

from backtest.workflows.schedule.inputs import ScheduleInputs
from portfolio.hydro.parts import HM3_PER_M3S_HOUR
from portfolio.models.deterministic import Cap
from uncertainty.arrays import Floats

_PEAK_PRICE, _OTHER_PRICE, _CAP_CHARGE = 1000.0, 250.0, 500.0
"""Even output in the peak hours comes first, then more in those, then other hours, and spill last."""


class ScheduleObjective(NamedTuple):
    """The prices to plan on, and soft caps on the schemes' power."""

    price: Floats
    caps: dict[str, Cap]


def objective_of(inputs: ScheduleInputs) -> ScheduleObjective:
    """The true prices for "best", those upside down for "worst", and else even output in the peak hours."""
    kind, price, peak = inputs.settings.schedule.objective, inputs.price, inputs.intervals.peak
    if kind == "best":
        return ScheduleObjective(price, {})
    if kind == "worst":  # above every cost, so that the water is still used
        return ScheduleObjective(2 * np.abs(price).max() + _OTHER_PRICE - price, {})
    peak_hours = max(float(inputs.intervals.hours @ peak), 1.0)
    caps = {
        name: Cap(np.where(peak, _energy_mwh(inputs, name) / peak_hours, hydro.limits_mw[1]), _CAP_CHARGE)
        for name, hydro in inputs.fleet.hydros.items()
    }
    return ScheduleObjective(np.where(peak, _PEAK_PRICE, _OTHER_PRICE), caps)


def _energy_mwh(inputs: ScheduleInputs, scheme: str) -> float:
    """The energy of the period's inflow, and of the water that the targets take from the reservoirs."""
    hydro, energy_mwh = inputs.fleet.hydros[scheme], 0.0
    horizon = hydro.horizon(inputs.over_period(scheme))
    for name, reservoir in hydro.reservoirs.items():
        inflow_hm3 = HM3_PER_M3S_HOUR * horizon.hours @ horizon.inflow_m3s[name]
        drawn_hm3 = np.nan_to_num(reservoir.start_hm3 - reservoir.target_hm3)
        energy_mwh += hydro.mwh_per_hm3[name] * (inflow_hm3 + drawn_hm3)
    return max(energy_mwh, 0.0)
