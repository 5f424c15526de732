"""Bid curves: power as a step function of the price, for each interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uncertainty.arrays import Floats, Ints, added

JUST_ABOVE = 1e-6
"""A step holds from its price on. One that must not hold at a price lies this much above it."""


class Curve(NamedTuple):
    """A bid curve for each interval: power as a rising step function of the price.

    `power_mw[t, k]` is sold at any price from `price[t, k]` up to the next. Build one with `Curve.steps`.

    Attributes
    ----------
    price : ndarray
        Prices per MWh, with a row per interval. A row begins with −∞ and never falls.
    power_mw : ndarray
        The power on each step, in the same shape. A row never falls, and a purchase is negative.

    Examples
    --------
    One interval, in which a battery buys 1 MW below a price of 20 and sells 1 MW from 80.

    >>> import wattfolio
    >>> import numpy as np
    >>> curve = wattfolio.Curve.steps([20, 80], [[-1, 0, 1]])
    >>> curve.at(np.array([[10, 50, 80]])).tolist()
    [[-1.0, 0.0, 1.0]]
    """

    price: Floats
    power_mw: Floats

    @classmethod
    def steps(cls, prices: ArrayLike, power_mw: ArrayLike) -> "Curve":
        """The curve that steps up at some prices.

        Parameters
        ----------
        prices : array-like
            The rising prices per MWh of the steps: a row per interval, or one row for all.
        power_mw : array-like
            A row per interval, with one entry more than the prices. The first holds below the lowest price.

        Returns
        -------
        Curve
        """
        volumes = np.array(power_mw, dtype=np.float64, ndmin=2)
        limits = np.broadcast_to(np.asarray(prices, dtype=np.float64), (len(volumes), volumes.shape[1] - 1))
        return cls(np.column_stack([np.full(len(volumes), -np.inf), limits]), volumes)

    @classmethod
    def flat(cls, power_mw: Floats) -> "Curve":
        """The same power at any price."""
        return cls(np.full((len(power_mw), 1), -np.inf), power_mw[:, None])

    def at(self, price: Floats) -> Floats:
        """The power at one price for each interval, or at a row of prices for each."""
        prices = price.reshape(len(self.price), -1)
        if self.is_flat:
            return self.power_mw.repeat(prices.shape[1], axis=1).reshape(price.shape)
        step = (prices[:, :, None] >= self.price[:, None, :]).sum(axis=2) - 1
        return along_rows(self.power_mw, step).reshape(price.shape)

    @property
    def is_flat(self) -> bool:
        return bool(self.price.shape[1] == 1)


Offer = Floats | Curve
"""An asset's power in each interval: at any price, or by a curve."""


def along_rows(values: Floats, columns: Ints) -> Floats:
    """`np.take_along_axis`, whose own checks cost more than the work on arrays this small."""
    return values[np.arange(len(values))[:, None], columns]


def as_curve(offer: Offer) -> Curve:
    return offer if isinstance(offer, Curve) else Curve.flat(offer)


def total(curves: Sequence[Curve]) -> Curve:
    """The curves' summed power at each price."""
    if all(curve.is_flat for curve in curves):
        return Curve(curves[0].price, added([curve.power_mw for curve in curves]))
    price = np.sort(np.hstack([curves[0].price, *(curve.price[:, 1:] for curve in curves[1:])]), axis=1)
    return Curve(price, added([curve.at(price) for curve in curves]))


def count_steps(curve: Curve) -> Ints:
    """How often each interval's curve rises by more than noise."""
    noise_mw = 1e-7 * np.abs(curve.power_mw).max()
    return np.asarray((np.diff(curve.power_mw, axis=1) > noise_mw).sum(axis=1))


def within_limits(curve: Curve, sells_from: ArrayLike, buys_below: ArrayLike) -> Curve:
    """The curve that sells only from one price on, and buys only below another. ∓∞ is no limit."""
    sells_from = np.broadcast_to(sells_from, len(curve.price))[:, None]
    buys_below = np.broadcast_to(buys_below, len(curve.price))[:, None]
    limits = np.nan_to_num(np.hstack([sells_from, buys_below]), posinf=0, neginf=0)
    price = np.sort(np.hstack([curve.price, limits]), axis=1)
    power_mw = curve.at(price)
    is_barred = np.where(power_mw > 0, price < sells_from, price >= buys_below)
    return Curve(price, np.where(is_barred, 0.0, power_mw))


def after_fees(curve: Curve, buying_per_mwh: float, selling_per_mwh: float) -> Curve:
    """The curve with its purchases moved down by the buying fee, and its sales up by the selling fee."""
    if not (buying_per_mwh or selling_per_mwh):
        return curve
    bought = Curve(curve.price - buying_per_mwh, curve.power_mw.clip(max=0))
    return total([bought, Curve(curve.price + selling_per_mwh, curve.power_mw.clip(0))])
