"""From the volumes that a strategy wants to hold to the trade that a desk's terms allow."""

import math
from typing import NamedTuple

import numpy as np

from portfolio.markets.futures import Volumes
from portfolio.noise import decimals_for, tolerance_for
from uncertainty.arrays import Floats


class Terms(NamedTuple):
    """The terms on which one tranche trades: its share, its products, its lot size and its limits.

    `hours` has a row for each month of the contract, with those of base and of peak.
    A sale's energy is at least `min_mwh` over the contract, and at most `max_mwh` in each month.
    Rounding to lots does not take base + peak above `deliverable_mw`.
    """

    hours: Floats
    share: float = 1.0
    trades_peak: bool = True
    adjust: bool = True
    lot_mw: float | None = None
    min_mwh: float = -math.inf
    max_mwh: Floats | float = math.inf
    size_mw: float = 1.0
    deliverable_mw: float = math.inf

    def rounded(self, amount: float) -> float:
        """A power or an energy, without the noise in a portfolio of `size_mw`."""
        return round(float(amount), decimals_for(self.size_mw, 6))

    def breaches_mw(self, sale_mw: Floats) -> tuple[float, float]:
        """How far a sale passes the upper and the lower limit, as mean power."""
        energy_mwh, hours = self.hours @ sale_mw, self.hours[:, 0]
        above_mw = ((energy_mwh - self.max_mwh) / hours).max()
        below_mw = (self.min_mwh - energy_mwh.sum()) / hours.sum()
        return self.rounded(max(above_mw, 0)), self.rounded(max(below_mw, 0))


def size_trade(wanted: Volumes, held: Volumes, contracts: Volumes, terms: Terms) -> Volumes:
    """The futures to sell now: contracts + share × (wanted − contracts) − held, within the terms' limits.

    Shares of 0.3 and 0.6 on a 10 MW target sell 3 MW, then 3 more. `contracts` are the part of what is
    `held` that no tranche has traded. The share applies only to the rest, so that a first tranche does not
    undo a contract. A strategy that wants just what is held does not trade, whatever the share.
    """
    held_mw, fixed_mw, hours = np.array(held), np.array(contracts), terms.hours.sum(axis=0)
    sale_mw = fixed_mw + terms.share * (np.array(wanted) - fixed_mw) - held_mw
    if np.allclose(wanted, held, rtol=0, atol=tolerance_for(terms.size_mw, 1e-9)):
        sale_mw = np.zeros(2)
    if not terms.trades_peak:
        sale_mw = np.array([sale_mw @ hours / hours[0], 0.0])
    may_buy = np.array([terms.adjust, terms.adjust and terms.trades_peak])
    floor_mw = np.minimum(-held_mw, np.minimum(sale_mw, 0)) * may_buy
    sale_mw = np.maximum(sale_mw, floor_mw)
    sale_mw[0] += max(terms.min_mwh - sale_mw @ hours, 0) / hours[0]
    excess_mwh, room_mwh = terms.hours @ sale_mw - terms.max_mwh, terms.hours @ (sale_mw - floor_mw)
    if room_mwh.min() > 0:
        sale_mw -= (excess_mwh / room_mwh).max().clip(0, 1) * (sale_mw - floor_mw)
    if terms.lot_mw is not None:
        sale_mw = _in_lots(sale_mw, floor_mw, held_mw, terms, terms.lot_mw)
    return Volumes(*(sale_mw.round(decimals_for(terms.size_mw, 9)) + 0.0).tolist())


def _in_lots(sale_mw: Floats, floor_mw: Floats, held_mw: Floats, terms: Terms, lot_mw: float) -> Floats:
    """Of the whole lots around a sale, the nearest within the limits. The upper limit comes first."""
    bases, peaks = (sorted({math.floor(lots), math.ceil(lots)}) for lots in (sale_mw / lot_mw).round(6))
    choices: list[Floats] = [lot_mw * np.array([base, peak]) for base in bases for peak in peaks]
    room_mw = terms.deliverable_mw - held_mw.sum()
    if terms.rounded(sale_mw.sum() - room_mw) > 0:  # a strategy that wants more is not held to it
        room_mw = math.inf

    def faults(choice_mw: Floats) -> tuple[float, ...]:
        above_mw, below_mw = terms.breaches_mw(choice_mw)
        overbought_mw = terms.rounded(max((floor_mw - choice_mw).max(), 0))
        undeliverable_mw = terms.rounded(max(choice_mw.sum() - room_mw, 0))
        distance_mwh = terms.rounded((terms.hours @ np.abs(choice_mw - sale_mw)).sum())
        return above_mw, overbought_mw, undeliverable_mw, below_mw, distance_mwh

    return min(choices, key=faults)
