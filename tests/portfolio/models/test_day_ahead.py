import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portfolio import Battery, Solar, Wind
from portfolio.assets import Conditions, State
from portfolio.fleet import Fleet
from portfolio.models.cvar import ClusterPrices
from portfolio.models.robust_day_ahead import RobustDay, best_plan, robust_plan
from portfolio.solver import Solver
from uncertainty import PriceSet


def robust(asset, weekly_means, cluster, *, alpha=1.0, bound_mw=None, futures_mw=0.0, step=1.0, state=None):
    hours = np.full(len(cluster), step)
    bound_mw = None if bound_mw is None else np.array(bound_mw, dtype=float)
    conditions = {"it": Conditions(hours, state or asset.initial_state(), bound_mw)}
    prices = ClusterPrices(PriceSet(weekly_means, alpha), np.array(cluster))
    day = RobustDay(Fleet({"it": asset}), hours, conditions, prices, np.full(len(cluster), futures_mw))
    plan = robust_plan(day, Solver())
    return plan.power_mw["it"], plan.value


def wind(**settings):
    return Wind(capacity_mw=10, actual="wind", **settings)


@pytest.mark.parametrize(("alpha", "power_mw", "value"), [(0.5, 0, 0), (1, 4, 4 * (45 - 40))])
def test_plant_runs_only_where_the_worst_price_covers_its_cost(alpha, power_mw, value):
    plan, planned = robust(wind(cost_per_mwh=40), [[30], [60]], [0], alpha=alpha, bound_mw=[4])
    assert (*plan, planned) == pytest.approx((power_mw, value))


def test_tied_hours_plan_the_same_share_of_their_bound():
    """Cost 40 lies between the two prices, so it pays to cover the 3 MWh of futures and no more."""
    solar = Solar(capacity_mw=10, cost_per_mwh=40, actual="solar")
    plan, value = robust(solar, [[30], [60]], [0, 0, 0], alpha=0.5, bound_mw=[0, 4, 8], futures_mw=1)
    assert plan == pytest.approx([0, 1, 2])
    assert value == pytest.approx(-120)


@pytest.mark.parametrize(("step", "expected"), [(1, [2, 4, 5, 5]), (0.25, [0.5, 1, 1.5, 2])])
def test_ramp_holds_from_the_day_before(step, expected):
    plan, _ = robust(wind(ramp_mw_per_hour=2), [[50]], [0] * 4, bound_mw=[5] * 4, step=step, state=State(0.0))
    assert plan == pytest.approx(expected)


def test_first_interval_of_a_run_is_free_of_the_ramp():
    assert robust(wind(ramp_mw_per_hour=2), [[50]], [0, 0], bound_mw=[9, 9])[0] == pytest.approx([9, 9])


def test_calm_day_after_a_windy_one_has_a_plan():
    plan, _ = robust(wind(ramp_mw_per_hour=2), [[50]], [0, 0], bound_mw=[1, 1], state=State(10.0))
    assert plan == pytest.approx([1, 1])


def test_ramp_slows_the_fall_into_a_negative_price():
    plan, value = robust(wind(ramp_mw_per_hour=2), [[100, -1]], [0, 1, 1, 1], bound_mw=[5] * 4)
    assert plan == pytest.approx([5, 3, 1, 0])
    assert value == pytest.approx(496)


def test_ramp_that_forbids_an_even_plan_gives_the_nearest():
    """The 12 MWh of futures would be 3 MW throughout, but the first hour can reach only 2."""
    farm = wind(cost_per_mwh=40, ramp_mw_per_hour=2)
    plan, _ = robust(
        farm, [[30], [60]], [0] * 4, alpha=0.5, bound_mw=[10] * 4, futures_mw=3, state=State(0.0)
    )
    assert (plan[0], plan.sum(), np.abs(plan - 3).sum()) == pytest.approx((2, 12, 2))


def test_battery_cycle_with_all_its_costs():
    battery = Battery(
        power_mw=2,
        max_mwh=5,
        start_mwh=1,
        charge_efficiency=0.9,
        discharge_efficiency=0.8,
        cost_per_mwh=1,
        holding_cost_per_mwh=0.5,
    )
    plan, value = robust(battery, [[10, 100]], [0, 1], step=0.5)
    assert plan == pytest.approx([-2, 1.44])  # 1 MWh in, 0.9 stored, 0.72 out
    assert value == pytest.approx(72 - 10 - 1 * (1 + 0.72) - 0.5 * 0.5 * (1.9 + 1))


@st.composite
def batteries(draw):
    low, start, high = sorted(draw(st.lists(st.integers(0, 8), min_size=3, max_size=3)))
    efficiency = st.sampled_from([0.6, 0.9, 1.0])
    return Battery(
        power_mw=draw(st.sampled_from([0, 0.5, 3])),
        min_mwh=low,
        start_mwh=start,
        max_mwh=high,
        charge_efficiency=draw(efficiency),
        discharge_efficiency=draw(efficiency),
        cost_per_mwh=draw(st.sampled_from([0, 5])),
    )


@given(batteries(), st.integers(0, 999), st.sampled_from([0.25, 1.0]), st.booleans())
def test_battery_keeps_its_limits(battery, seed, step, known_prices):
    random = np.random.default_rng(seed)
    hours, price = np.full(12, step), random.normal(0, 80, 12)
    if known_prices:
        conditions = {"it": Conditions(hours, battery.initial_state())}
        plan = best_plan(Fleet({"it": battery}), hours, conditions, price, Solver()).power_mw["it"]
    else:
        plan, _ = robust(battery, price.reshape(4, 3), random.integers(0, 3, 12), alpha=0.6, step=step)
    level_mwh = battery.start_mwh
    for power_mw in plan:  # net power alone gives this level only if it never charges and discharges at once
        level_mwh -= (
            step
            * power_mw
            * (1 / battery.discharge_efficiency if power_mw > 0 else battery.charge_efficiency)
        )
        assert abs(power_mw) <= battery.power_mw + 1e-7
        assert battery.min_mwh - 1e-7 <= level_mwh <= battery.max_mwh + 1e-7
    assert level_mwh == pytest.approx(battery.start_mwh, abs=1e-7)


@given(st.lists(st.integers(-100, 100), min_size=1, max_size=8))
def test_lossless_battery_equals_dynamic_programming(price):
    best = {1: 0}
    for now in price:
        moves = [(level - sold, value + sold * now) for level, value in best.items() for sold in (-1, 0, 1)]
        best = {level: max(v for to, v in moves if to == level) for level, _ in moves if 0 <= level <= 2}
    battery = Battery(power_mw=1, max_mwh=2, start_mwh=1, charge_efficiency=1, discharge_efficiency=1)
    assert robust(battery, [price], range(len(price)))[1] == pytest.approx(best[1], abs=1e-6)
