"""The interval in which a plant's output is taken to lie."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uncertainty.arrays import finite_array
from uncertainty.risk import tail_mean


class OutputInterval(NamedTuple):
    """[capacity × tail mean, capacity]. A plan that holds for all of it stays below `low_mw`."""

    low_mw: float
    high_mw: float

    @classmethod
    def fit(cls, capacity_factors: ArrayLike, capacity_mw: float, alpha: float) -> "OutputInterval":
        """The interval at level α, from capacity factors of equally long spans."""
        factors = finite_array(capacity_factors, "capacity factors", 1)
        if np.abs(factors - 0.5).max() > 0.5 + 1e-9:
            raise ValueError(f"capacity factors lie in [0, 1], not in [{factors.min():g}, {factors.max():g}]")
        return cls(capacity_mw * tail_mean(factors, alpha), capacity_mw)
