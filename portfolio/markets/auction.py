"""The day-ahead auction: the one order that it takes from a portfolio, within its ticks and limits."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from portfolio.bid_curve import Curve, Offer, after_fees, along_rows, as_curve, total
from portfolio.feed_in import paid_on_feed_in
from portfolio.fleet import Fleet
from portfolio.noise import decimals_for, size_of
from portfolio.settings import SettingError, Settings
from uncertainty.arrays import Floats, Ints

_DIGITS = 9
"""Below so many decimals of a price, or of an ordinary volume, there is only the solver's noise."""


class Points(NamedTuple):
    """An order as it is sent: for each point its interval, its price (NaN: any) and its volume."""

    interval: Ints
    price: Floats
    volume_mw: Floats


class Auction(Settings):
    """An auction's ticks and limits. One that is not set does not apply."""

    price_tick: float | None = Field(default=None, gt=0)
    volume_tick_mw: float | None = Field(default=None, gt=0)
    min_price: float | None = None
    max_price: float | None = None
    max_points: int | None = Field(default=None, ge=4)

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        if self.min_price is not None and self.max_price is not None and self.min_price >= self.max_price:
            raise SettingError("max_price", f"= {self.max_price:g} must be above min_price.")
        for key, limit in (("min_price", self.min_price), ("max_price", self.max_price)):
            if limit and self.price_tick and abs(math.remainder(limit, self.price_tick)) > 1e-9:
                raise SettingError(key, f"= {limit:g} must be a multiple of price_tick.")
        return self

    @property
    def max_steps(self) -> float:
        """The steps that fit into `max_points`, beside the floor and the cap. With a tick, each takes two."""
        return math.inf if self.max_points is None else (self.max_points - 2) // (2 if self.price_tick else 1)

    def order(
        self,
        fleet: Fleet,
        offers: Mapping[str, Offer],
        netted_mw: Floats,
        fee_per_mwh: float = 0.0,
        *,
        site_fees: bool = False,
    ) -> tuple[Curve, dict[str, Offer]]:
        """The portfolio's curve less the physical futures, and the offers as they stand in it.

        A store is held to its rounded offer, so that rounding alone makes no imbalance. A site does not buy
        what its plants have offered and make for less, and a plant on feed-in sells nothing below its
        break-even. `fee_per_mwh` is the day-ahead fee. With `site_fees`, the stores' curves leave the import
        fee out.
        """
        curves = {name: as_curve(offer) for name, offer in offers.items()}
        for name, curve in _above_break_even(fleet, curves, fee_per_mwh).items():
            curves[name] = self._priced(curve)
            if name not in fleet.plants:
                curves[name] = self._sized(curves[name], *fleet.assets[name].limits_mw)
        metered = [curves[name] for name in fleet.assets if not fleet.site_of(name)]
        supply_prices = fleet.supply_prices(fee_per_mwh) if fleet.sites else {}
        for site in fleet.sites:
            net = total([curves[name] for name in fleet.behind(site)])
            stores = [curves[name] for name in site.assets if name not in fleet.plants]
            if site_fees and not all(curve.is_flat for curve in stores):
                net = after_fees(net, site.import_fee_per_mwh, 0.0)
            else:
                suppliers = [(curves[n], price) for n, price in supply_prices.items() if n in site.assets]
                net = self._supplied(net, suppliers)
            metered.append(net._replace(power_mw=net.power_mw.clip(*site.limits_mw)))
        order = total([*metered, Curve.flat(-netted_mw)])
        low_mw, high_mw = fleet.limits_mw
        order = self._sized(order, low_mw - netted_mw, high_mw - netted_mw)
        return self._thinned(denoised(order, fleet)), dict(curves)

    def points(self, order: Curve) -> Points:
        """The order as the points that are sent to the exchange.

        With a price tick, a step is two points, so that it clears alike where curves are interpolated.
        """
        interval, step = np.nonzero(_rises_mw(order) > 0)
        price, volume_mw = order.price[interval, step], order.power_mw[interval, step]
        if self.min_price is not None:
            price = np.maximum(price, self.min_price)
        columns = [np.array([interval, price, volume_mw])]
        if self.price_tick is not None:
            later = np.flatnonzero(step > 0)
            columns.append(np.array([interval[later], price[later] - self.price_tick, volume_mw[later - 1]]))
        if self.max_price is not None:
            cap = np.full(len(order.price), self.max_price)
            columns.append(np.array([np.arange(len(cap)), cap, order.power_mw[:, -1]]))
        points = np.hstack(columns)
        points[1] = points[1].round(_DIGITS)
        interval_of, price, volume_mw = _distinct(points + 0.0)
        return Points(interval_of.astype(np.int64), np.where(np.isinf(price), np.nan, price), volume_mw)

    def _supplied(self, net: Curve, suppliers: Sequence[tuple[Curve, float]]) -> Curve:
        """A site's curve where its plants replace its purchases: max(net, min(net + spare, 0)).

        Each supplier is a plant's curve and its supply price, from which it can spare what it does not sell.
        """
        stepped = [
            (sold, self._priced(Curve.steps([price], sold.power_mw[:, -1:] * [0, 1])))
            for sold, price in suppliers
            if not sold.is_flat
        ]
        if not stepped:
            return net
        price = total([net, *(offered for _, offered in stepped)]).price
        net_mw = net.at(price)
        spare_mw = sum(np.maximum(offered.at(price) - sold.at(price), 0) for sold, offered in stepped)
        return Curve(price, np.maximum(net_mw, np.minimum(net_mw + spare_mw, 0)))

    def _priced(self, curve: Curve) -> Curve:
        """The curve with each step moved up to the next price tick.

        A step at the floor is always taken, and one above the cap never.
        """
        if curve.is_flat:
            return curve
        price = curve.price
        if self.price_tick is not None:
            price = (np.ceil((price / self.price_tick).round(6)) * self.price_tick).round(_DIGITS)
        floor = -np.inf if self.min_price is None else self.min_price
        cap = np.inf if self.max_price is None else self.max_price
        price = np.where((price <= floor) | (price > cap), -np.inf, price)
        kept_mw = np.where(curve.price > cap, -np.inf, curve.power_mw)
        order = np.argsort(price, axis=1, kind="stable")
        price = along_rows(price, order)
        stepped = Curve(price, np.maximum.accumulate(along_rows(kept_mw, order), axis=1))
        return Curve(price, stepped.at(price))

    def _sized(self, curve: Curve, low_mw: Floats | float, high_mw: Floats | float) -> Curve:
        """The curve with each volume at the nearest tick, or the next inward if that passes a limit."""
        tick = self.volume_tick_mw
        if tick is None:
            return curve
        low_ticks, high_ticks = (np.array([low_mw, high_mw]) / tick).round(6).reshape(2, -1, 1)
        ticks = np.rint((curve.power_mw / tick).round(6))
        power_mw = np.minimum(np.maximum(ticks, np.ceil(low_ticks)), np.floor(high_ticks)) * tick
        return Curve(curve.price, power_mw.round(decimals_for(tick, 13)))

    def _thinned(self, order: Curve) -> Curve:
        """The order within `max_points`: an interval's smallest steps join the next larger one."""
        if self.max_points is None or order.is_flat:
            return order
        heights = (_rises_mw(order) / (size_of(order.power_mw) or 1)).round(7)  # so that equal steps tie
        rank = np.argsort(np.argsort(-heights, axis=1, kind="stable"), axis=1)
        power_mw = np.maximum.accumulate(np.where(rank <= self.max_steps, order.power_mw, -np.inf), axis=1)
        return order._replace(power_mw=power_mw)


def _above_break_even(fleet: Fleet, curves: dict[str, Curve], fee_per_mwh: float) -> dict[str, Curve]:
    """The curves, with no step of a plant on feed-in below its break-even price.

    That price is for all that the plant offers, beside what the other assets do at its lowest price.
    """
    raised = dict(curves)
    for site in fleet.sites:
        plants = paid_on_feed_in(fleet.behind(site))
        for name, plant in plants.items():
            lowest_price = np.full(len(curves[name].price), plant.lowest_price(fee_per_mwh))
            power_mw = {other: curve.at(lowest_price) for other, curve in curves.items()}
            power_mw |= {other: curves[other].power_mw[:, -1] for other in plants}
            break_even = fleet.break_even_prices(power_mw, fee_per_mwh)[name]
            steps = np.maximum(curves[name].price[:, 1:], break_even[:, None])
            raised[name] = Curve.steps(steps, curves[name].power_mw)
    return raised


def denoised(curve: Curve, fleet: Fleet) -> Curve:
    """The curve with its volumes rounded to the decimals that suit the fleet's smallest asset."""
    decimals = decimals_for(fleet.smallest_size or size_of(curve.power_mw), _DIGITS)
    return Curve(curve.price, curve.power_mw.round(decimals))


def _rises_mw(order: Curve) -> Floats:
    """The height of each step. The first is infinite."""
    rises_mw = np.full(order.power_mw.shape, np.inf)
    rises_mw[:, 1:] = order.power_mw[:, 1:] - order.power_mw[:, :-1]
    return rises_mw


def _distinct(columns: Floats) -> Floats:
    """`np.unique` along the second axis, without its slow sort of structured values."""
    ordered = columns[:, np.lexsort(columns[::-1])]
    is_new = np.ones(ordered.shape[1], dtype=np.bool_)
    is_new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    return ordered[:, is_new]
