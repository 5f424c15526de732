"""The terminal value that a scheme's settings state: `end_hm3` and `end_value_per_m3`."""

import numpy as np

from portfolio.hydro.horizon import Horizon
from portfolio.hydro.parts import M3_PER_HM3
from portfolio.hydro.water import Targets, TerminalValue
from uncertainty.arrays import Bools, Floats

_PRICE_MARGIN = 100.0


def target_value(
    horizon: Horizon,
    price: Floats,
    *,
    transit_hm3: Floats | None = None,
    strict: bool = False,
    floors: bool = False,
) -> TerminalValue:
    """The terminal value from the reservoirs' end targets and end values. It is 0 at the opening water.

    `transit_hm3` is the target for the water in transit, by default what the natural flows would leave.
    Water that misses a target is charged well beyond what it could earn at any of these prices.
    """
    scheme = horizon.scheme
    reservoirs = [scheme.reservoirs[name] for name in scheme.order]
    slope = M3_PER_HM3 * np.array([reservoir.end_value_per_m3 or 0.0 for reservoir in reservoirs])
    price_bound = float(np.abs(price).max()) + scheme.import_fee_per_mwh + _PRICE_MARGIN
    targets = Targets(
        np.array([reservoir.target_hm3 for reservoir in reservoirs]),
        horizon.natural_transit_hm3 if transit_hm3 is None else transit_hm3,
        3 * (price_bound * max(*scheme.mwh_per_hm3.values(), 1.0) + float(slope.max())),
        strict,
        floors,
    )
    return TerminalValue(np.array([-slope @ horizon.water_hm3]), slope[None], targets)


def missed_hm3(terminal_value: TerminalValue, volume_hm3: Floats) -> Floats:
    """How far each reservoir ends off its target."""
    if (targets := terminal_value.targets) is None:
        return 0 * volume_hm3
    above_hm3 = np.nan_to_num(volume_hm3 - targets.volume_hm3)
    return np.maximum(-above_hm3, 0) if targets.floors else np.abs(above_hm3)


def is_penalty(terminal_value: TerminalValue, values_per_hm3: Floats) -> Bools:
    """Whether a water value is so far beyond any price that it comes from a charge on a missed limit."""
    targets = terminal_value.targets
    return np.abs(values_per_hm3) > 0.9 * (targets.charge_per_hm3 if targets else np.inf)
