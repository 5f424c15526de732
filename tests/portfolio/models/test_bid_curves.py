"""Small problems whose best curves can be worked out by hand."""

import numpy as np
import pytest

from portfolio import Battery, Wind
from portfolio.assets import Conditions
from portfolio.fleet import Fleet
from portfolio.models.scenario_day import ScenarioDay
from portfolio.models.stochastic_day_ahead import best_curves
from portfolio.solver import Solver

WIND = Wind(capacity_mw=10, actual="wind")


def solve(assets, price, wind=None, surplus=0.0, shortfall=0.0, alpha=1.0, futures_mw=0.0):
    """`surplus` and `shortfall` are added to the price."""
    price = np.array(price, dtype=float)
    hours = np.ones(price.shape[1])
    conditions = {name: Conditions(hours, asset.initial_state()) for name, asset in assets.items()}
    available = {
        name: np.array(wind, dtype=float) for name, asset in assets.items() if isinstance(asset, Wind)
    }
    imbalance = price + surplus, price + shortfall
    day = ScenarioDay(
        Fleet(assets), hours, conditions, price, *imbalance, available, futures_mw * hours, alpha, (0, 1)
    )
    best = best_curves(day, Solver())
    return best.curves, best.value


def test_the_best_bid_is_the_newsvendors_quantile():
    """A surplus loses 10 and a shortfall 30, so a quarter of the outcomes lie below the bid."""
    curves, value = solve({"wind": WIND}, [[50]] * 10, np.arange(10)[:, None], -10, 30)
    assert curves["wind"].power_mw.round(9).tolist() == [[0, 2]]
    assert value == pytest.approx(4.5 * 50 - (30 * 3 + 10 * 28) / 10)


@pytest.mark.parametrize(("alpha", "futures_mw", "bid_mw"), [(1, 0, 8), (0.5, 0, 2), (0.5, 20, 8)])
def test_caution_protects_the_worst_scenario_around_the_futures(alpha, futures_mw, bid_mw):
    """The calm scenario is the worst, until futures make the dear one worse."""
    curves, _ = solve({"wind": WIND}, [[10], [100]], [[2], [8]], -20, 10, alpha, futures_mw)
    assert curves["wind"].power_mw[0, -1] == pytest.approx(bid_mw)


def test_plants_of_different_cost_step_up_at_their_own_prices():
    assets = {"cheap": WIND, "dear": WIND.model_copy(update={"cost_per_mwh": 40.0})}
    curves, _ = solve(assets, [[20], [60]], [[3], [3]], -5, 5)
    assert [curves[name].at(np.array([[20.0, 60.0]])).tolist() for name in assets] == [[[3, 3]], [[0, 3]]]


def test_a_battery_trades_only_where_the_price_says_that_it_pays():
    """On one kind of day the first hour is cheap and the second dear. On the other, the reverse."""
    battery = Battery(power_mw=1, max_mwh=2, start_mwh=1, charge_efficiency=1, discharge_efficiency=1)
    curves, value = solve({"store": battery}, [[10, 90], [90, 10]] * 5)
    assert curves["store"].at(np.array([[10.0, 90.0]] * 2)).round(9).tolist() == [[-1, 1], [-1, 1]]
    assert value == pytest.approx(80)


def test_a_full_battery_does_not_burn_energy_at_a_negative_price():
    battery = Battery(power_mw=1, max_mwh=1, start_mwh=1, charge_efficiency=0.9, discharge_efficiency=0.9)
    curves, value = solve({"store": battery}, [[-100], [-100]])
    assert (np.abs(curves["store"].power_mw).max(), value) == pytest.approx((0, 0))
