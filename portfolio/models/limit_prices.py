"""The prices at which a battery's planned trades stop paying."""

from collections.abc import Mapping

import numpy as np

from portfolio.assets.base import is_built_in
from portfolio.assets.load import loads_among
from portfolio.bid_curve import Curve, count_steps, total, within_limits
from portfolio.models.scenario_day import ScenarioDay
from uncertainty.arrays import Floats

_CENT = 0.01
_CLEARANCE = 3
"""In standard deviations, beyond the most extreme scenario."""
_CLOSING_WEIGHT = 1e-4
"""As a share of an hour at full power. The closing value counts only where no later trade does."""


def with_limit_prices(curves: Mapping[str, Curve], day: ScenarioDay) -> dict[str, Curve]:
    """The curves, with each battery's limited in the intervals where the order has room for the steps.

    A user's kind of battery may have duties that its trades serve, and so may one beside a load that it must
    keep within the connection. Those get no limits.
    """
    fleet, limited = day.fleet, dict(curves)
    has_room = count_steps(total(list(curves.values()))) + 2 * len(day.storages) <= day.max_steps
    for name in day.storages:
        site = fleet.site_of(name)
        shaves_peaks = site and site.import_mw is not None and loads_among(fleet.behind(site))
        if is_built_in(type(fleet.assets[name])) and not shaves_peaks:
            min_sale_price, max_purchase_price = _limit_prices(curves[name], day, name)
            sells_from = np.where(has_room, min_sale_price, -np.inf)
            buys_below = np.where(has_room, (max_purchase_price + _CENT).round(2), np.inf)
            limited[name] = within_limits(curves[name], sells_from, buys_below)
    return limited


def _limit_prices(curve: Curve, day: ScenarioDay, name: str) -> tuple[Floats, Floats]:
    """The lowest price at which a battery's sale can still pay, and the highest for its purchase.

        a purchase stops above  charge_efficiency × value − cost,  with value from the later sales
        a sale stops below      value / discharge_efficiency + cost,  with value from the later purchases

    If the later sales earn 100 for certain, at 90 % each way, a purchase stops above 81.
    """
    storage, site = day.storages[name], day.fleet.site_of(name)
    traded_mwh = curve.at(day.price.T).T * day.hours
    earned = storage.discharge_efficiency * (day.price - storage.discharge_cost_per_mwh)
    paid = (day.price + storage.charge_cost_per_mwh) / storage.charge_efficiency
    worth = storage.charge_efficiency * _later_mean(earned, traded_mwh.clip(0), day, name)
    cost = _later_mean(paid, (-traded_mwh).clip(0), day, name) / storage.discharge_efficiency
    import_fee = site.import_fee_per_mwh if site else 0.0
    max_purchase_price = _upper_limit(day.price, worth - storage.charge_cost_per_mwh + import_fee)
    min_sale_price = -_upper_limit(-day.price, -(cost + storage.discharge_cost_per_mwh - import_fee))
    if site:  # output that would be curtailed is free at any price
        max_purchase_price[day.site_output_mw(site).mean(axis=0) > site.limits_mw[1] * (1 + 1e-9)] = np.inf
    return min_sale_price, max_purchase_price


def _upper_limit(price: Floats, break_even: Floats) -> Floats:
    """For each interval, a price clear of every scenario's price and break-even, rounded up to the cent.

    A high price seldom comes alone, and a trade that falls away makes a later one fail. So a purchase stops
    only where it would not pay even if the later prices were as far beyond their scenarios.
    """
    both = np.array([price, break_even])
    limit = (both.max(axis=1) + _CLEARANCE * both.std(axis=1)).max(axis=0)
    return np.asarray(np.ceil((100 * limit).round(1)) / 100)


def _later_mean(value: Floats, energy_mwh: Floats, day: ScenarioDay, name: str) -> Floats:
    """The mean value of the energy after each interval, or else what a MWh is worth at the day's end."""
    storage = day.storages[name]
    closing_value = storage.end_value_per_mwh if storage.closing_mwh is None else day.mean_price[:, None]
    closing_mwh = _CLOSING_WEIGHT * float(storage.limit_mw.max()) or 1.0
    later = np.tri(len(day.hours), k=-1)
    money = (value * energy_mwh) @ later + closing_value * closing_mwh
    return np.asarray(money / (energy_mwh @ later + closing_mwh))
