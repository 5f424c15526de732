"""The prices at which a battery's planned trades stop paying."""

import numpy as np

from portfolio.assets.load import loads_among
from portfolio.bid_curve import Curve, within_limits
from portfolio.models.scenario_day import ScenarioDay
from uncertainty.arrays import Floats

_BEST_CASE = 0.9
"""The quantile of the stored energy's value. A price that surprises seldom comes alone."""
_CLOSING_WEIGHT = 1e-4
"""As a share of an hour at full power. The closing value counts only where no later trade does."""


def with_limit_prices(curve: Curve, day: ScenarioDay, name: str) -> Curve:
    """A battery's curve, which buys and sells only at prices at which that can still pay.

        a purchase stops above  charge_efficiency × value − cost,  with value from the later sales
        a sale stops below      value / discharge_efficiency + cost,  with value from the later purchases

    If the later sales earn 100 at 90 % each way, a purchase stops above 81. A trade that falls away makes a
    later one fail, so a limit also stays a standard deviation clear of every scenario's price.
    """
    storage, site = day.storages[name], day.fleet.site_of(name)
    if site and site.import_mw is not None and loads_among(day.fleet.behind(site)):
        return curve  # it may have to keep the load within the connection, whatever that costs
    traded_mwh = curve.at(day.price.T).T * day.hours
    earned = storage.discharge_efficiency * (day.price - storage.discharge_cost_per_mwh)
    paid = (day.price + storage.charge_cost_per_mwh) / storage.charge_efficiency
    highest_value = np.quantile(_later_mean(earned, traded_mwh.clip(0), day, name), _BEST_CASE, axis=0)
    lowest_value = np.quantile(_later_mean(paid, (-traded_mwh).clip(0), day, name), 1 - _BEST_CASE, axis=0)
    import_fee, clearance = site.import_fee_per_mwh if site else 0.0, day.price.std(axis=0)
    max_purchase_price = np.maximum(
        storage.charge_efficiency * highest_value - storage.charge_cost_per_mwh + import_fee,
        day.price.max(axis=0) + clearance,
    )
    min_sale_price = np.minimum(
        lowest_value / storage.discharge_efficiency + storage.discharge_cost_per_mwh - import_fee,
        day.price.min(axis=0) - clearance,
    )
    if site:  # output that would be curtailed is free at any price
        max_purchase_price[day.site_output_mw(site).mean(axis=0) > site.limits_mw[1] * (1 + 1e-9)] = np.inf
    return within_limits(curve, -_up_to_cents(-min_sale_price), _up_to_cents(max_purchase_price))


def _later_mean(value: Floats, energy_mwh: Floats, day: ScenarioDay, name: str) -> Floats:
    """The mean value of the energy after each interval, or else what a MWh is worth at the day's end."""
    storage = day.storages[name]
    closing_value = storage.end_value_per_mwh if storage.closing_mwh is None else day.mean_price[:, None]
    closing_mwh = _CLOSING_WEIGHT * float(storage.limit_mw.max()) or 1.0
    later = np.tri(len(day.hours), k=-1)
    total = (value * energy_mwh) @ later + closing_value * closing_mwh
    return np.asarray(total / (energy_mwh @ later + closing_mwh))


def _up_to_cents(price: Floats) -> Floats:
    return np.asarray(np.ceil((100 * price).round(1)) / 100)
