"""The interval in which a plant's output is taken to lie."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uncertainty.arrays import finite_array
from uncertainty.risk import tail_mean


class OutputInterval(NamedTuple):
    """The uncertainty set of a plant's output: [capacity × tail mean, capacity].

    A plan that is feasible for all of it stays at or below `low_mw`.

    Attributes
    ----------
    low_mw : float
        The capacity × the mean of the lowest capacity factors.
    high_mw : float
        The capacity.

    Examples
    --------
    The lower half of these four factors has a mean of 0.2.

    >>> import wattfolio
    >>> interval = wattfolio.OutputInterval.fit([0.1, 0.3, 0.5, 0.9], capacity_mw=30.0, alpha=0.5)
    >>> round(interval.low_mw, 6), interval.high_mw
    (6.0, 30.0)
    """

    low_mw: float
    high_mw: float

    @classmethod
    def fit(cls, capacity_factors: ArrayLike, capacity_mw: float, alpha: float) -> "OutputInterval":
        """The interval at risk level α, from observed capacity factors.

        Parameters
        ----------
        capacity_factors : array-like
            n values in [0, 1], over equally long spans.
        capacity_mw : float
            The installed power.
        alpha : float
            In (0, 1]. The tail is every factor that is no larger than the ⌈αn⌉-th smallest.

        Returns
        -------
        OutputInterval

        Raises
        ------
        ValueError
            If a factor is missing or outside [0, 1], or `alpha` is out of range.
        """
        factors = finite_array(capacity_factors, "capacity factors", 1)
        if np.abs(factors - 0.5).max() > 0.5 + 1e-9:
            raise ValueError(f"capacity factors lie in [0, 1], not in [{factors.min():g}, {factors.max():g}]")
        return cls(capacity_mw * tail_mean(factors, alpha), capacity_mw)
