"""Persistence forecasts: an interval repeats the same interval some days or years earlier."""

from collections.abc import Callable

import numpy as np

from uncertainty.arrays import Floats, Ints


def persistence(
    observed: Callable[[Ints, Ints], Floats],
    start_s: Ints,
    end_s: Ints,
    *,
    known_until_s: int,
    lag_s: int,
    cycle_s: int,
) -> Floats:
    """What was observed `lag_s` before each interval, or whole cycles more where that is not yet known.

    `observed(start_s, end_s)` gives the mean over each of the spans that it is asked for.
    """
    unknown_s = np.maximum(end_s - lag_s - known_until_s, 0)
    shift_s = lag_s + cycle_s * -(-unknown_s // cycle_s)
    return observed(start_s - shift_s, end_s - shift_s)
