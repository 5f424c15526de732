"""What a schedule strives for. The two aims beside the best are yardsticks, valued at the true prices."""

from typing import NamedTuple

import numpy as np

from backtest.workflows.schedule.inputs import ScheduleInputs
from portfolio.hydro.parts import HM3_PER_M3S_HOUR
from portfolio.models.deterministic import Cap
from uncertainty.arrays import Floats

_PEAK_PRICE, _OTHER_PRICE, _CAP_CHARGE = 1000.0, 250.0, 500.0
"""Even output in the peak hours comes first, then more in those, then other hours, and spill last."""


class Aim(NamedTuple):
    """The prices to plan on, and the schemes' caps."""

    price: Floats
    caps: dict[str, Cap]


def aim_of(given: ScheduleInputs) -> Aim:
    aim, price, peak = given.settings.schedule.objective, given.price, given.intervals.peak
    if aim == "best":
        return Aim(price, {})
    if aim == "worst":  # above every cost, so that the water is still used
        return Aim(2 * np.abs(price).max() + _OTHER_PRICE - price, {})
    peak_hours = max(float(given.intervals.hours @ peak), 1.0)
    caps = {
        name: Cap(np.where(peak, _energy_mwh(given, name) / peak_hours, hydro.limits_mw[1]), _CAP_CHARGE)
        for name, hydro in given.fleet.hydros.items()
    }
    return Aim(np.where(peak, _PEAK_PRICE, _OTHER_PRICE), caps)


def _energy_mwh(given: ScheduleInputs, name: str) -> float:
    """What the period's inflow makes, with what the targets take from the reservoirs."""
    hydro, energy_mwh = given.fleet.hydros[name], 0.0
    horizon = hydro.horizon(given.conditions(slice(0, len(given.price)), {name: hydro.initial_state()})[name])
    for part, own in hydro.reservoirs.items():
        drawn_hm3 = np.nan_to_num(own.start_hm3 - own.target_hm3)
        energy_mwh += hydro.mwh_per_hm3[part] * (
            HM3_PER_M3S_HOUR * horizon.hours @ horizon.inflow_m3s[part] + drawn_hm3
        )
    return max(energy_mwh, 0.0)
