"""The ending that a scheme's own settings give."""

import numpy as np

from portfolio.hydro.horizon import Horizon
from portfolio.hydro.parts import M3_PER_HM3
from portfolio.hydro.water import Targets, TerminalValue
from uncertainty.arrays import Bools, Floats

_LEAST_PRICE = 100.0


def own_ending(
    horizon: Horizon,
    price: Floats,
    *,
    transit_hm3: Floats | None = None,
    strict: bool = False,
    floors: bool = False,
) -> TerminalValue:
    """Its targets and values. As much should be under way as `transit_hm3`, by default as is natural.

    Water that misses a target is charged well beyond what it could earn at any of these prices.
    """
    scheme = horizon.scheme
    reservoirs = [scheme.reservoirs[name] for name in scheme.order]
    slope = M3_PER_HM3 * np.array([own.end_value_per_m3 or 0.0 for own in reservoirs])
    dearest = float(np.abs(price).max()) + scheme.import_fee_per_mwh + _LEAST_PRICE
    targets = Targets(
        np.array([own.target_hm3 for own in reservoirs]),
        horizon.natural_transit_hm3 if transit_hm3 is None else transit_hm3,
        3 * (dearest * max(*scheme.mwh_per_hm3.values(), 1.0) + float(slope.max())),
        strict,
        floors,
    )
    return TerminalValue(np.array([-slope @ horizon.water_hm3]), slope[None], targets)


def missed_hm3(ending: TerminalValue, volume_hm3: Floats) -> Floats:
    """How far each reservoir ends off its target."""
    if ending.targets is None:
        return 0 * volume_hm3
    above_hm3 = np.nan_to_num(volume_hm3 - ending.targets.volume_hm3)
    return np.maximum(-above_hm3, 0) if ending.targets.floors else np.abs(above_hm3)


def is_charge(ending: TerminalValue, values_per_hm3: Floats) -> Bools:
    """Whether a water value is so far beyond any price that it comes from a charge on a missed limit."""
    return np.abs(values_per_hm3) > 0.9 * (ending.targets.charge_per_hm3 if ending.targets else np.inf)
