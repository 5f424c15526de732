"""The fast path against the full model, against a replay without a solver, and against hand calculations."""

from dataclasses import replace

import numpy as np
import pytest

from portfolio import Battery, Load, Solar, Wind
from portfolio.assets import Conditions
from portfolio.fleet import Fleet
from portfolio.models.first_stage import has_structure, solve_first_stage
from portfolio.models.scenario_day import ScenarioDay
from portfolio.models.stochastic_solution import solve_in_full
from portfolio.sites import Site
from portfolio.solver import Solver, SolverSettings
from tests.portfolio.models.random_days import (
    Objectives,
    may_curtail,
    random_day,
    replayed,
    shortfall_percent,
)

LOSSLESS = Battery(power_mw=1, max_mwh=1, start_mwh=0, charge_efficiency=1, discharge_efficiency=1)
BOTH = pytest.mark.parametrize("solve", [solve_first_stage, solve_in_full])


def day_of(assets, price, output_mw=None, sites=(), losses=(0.01, 0.01), alpha=1.0):
    price = np.array(price, dtype=float)
    hours = np.ones(price.shape[1])
    fleet = Fleet(assets, sites).loosened()
    conditions = {name: Conditions(hours, asset.initial_state()) for name, asset in assets.items()}
    available_mw = {name: np.array(output_mw, dtype=float) for name in fleet.plants}
    imbalance = price - losses[0], price + losses[1]
    return ScenarioDay(fleet, hours, conditions, price, *imbalance, available_mw, 0 * hours, alpha, (0, 1))


@pytest.mark.parametrize("seed", range(40))
def test_on_random_days_it_is_within_half_a_percent_of_the_full_model(seed):
    day = random_day(seed)
    found = Objectives.of(day)
    assert shortfall_percent(found.fast_replayed, found.full_replayed) <= 0.5
    assert found.fast == pytest.approx(found.fast_replayed, rel=0.005, abs=0.01)
    if not may_curtail(day):
        assert shortfall_percent(found.fast, found.full) <= 0.5


@pytest.mark.parametrize("seed", range(6))
def test_in_quarter_hours_a_battery_can_follow_its_curves_in_each_of_many_scenarios(seed):
    day = random_day(seed, intervals=96, scenarios=120)
    chosen = solve_first_stage(day, Solver())
    assert chosen.objective == pytest.approx(replayed(day, chosen), rel=0.005)


def test_a_plant_alone_bids_the_exact_quantile_of_many_scenarios():
    """A surplus loses 7 and a shortfall 13, so 35 % of 201 outcomes lie below the bid: 70.35."""
    output_mw = np.random.default_rng(0).uniform(0, 10, (201, 3))
    day = day_of({"wind": Wind(capacity_mw=10, actual="w")}, np.full((201, 3), 50), output_mw, losses=(7, 13))
    assert solve_first_stage(day, Solver()).tier_mw[0] == pytest.approx(np.sort(output_mw, axis=0)[70])


def test_a_bid_on_which_the_tail_has_no_say_is_the_risk_neutral_one():
    """The worst scenario has a negative price, at which the plant stands still."""
    wind = {"wind": Wind(capacity_mw=10, actual="w")}
    day = day_of(wind, [[-5], [50], [50], [50]], [[1], [2], [5], [9]], losses=(3, 3), alpha=0.25)
    assert solve_first_stage(day, Solver()).tier_mw.item() == pytest.approx(5)


@BOTH
def test_a_battery_stores_what_the_export_limit_would_curtail(solve):
    """Of 3 MW, 2 pass at a price of 60. The third is free, and earns 50 in the next hour."""
    assets = {"solar": Solar(capacity_mw=3, actual="s"), "battery": LOSSLESS}
    day = day_of(assets, [[60, 50]] * 2, [[3, 0]] * 2, [Site(assets=tuple(assets), export_mw=2)])
    chosen = solve(day, Solver())
    assert chosen.objective == pytest.approx(2 * 60 + 50)
    assert chosen.tier_mw[0] == pytest.approx([3, 0])


@BOTH
@pytest.mark.parametrize(("sunny_days", "charge_mw"), [(1, 1), (0, 0)])
def test_charge_that_a_site_cannot_supply_gains_nothing(solve, sunny_days, charge_mw):
    """With sun, a MWh earns 100 in place of 20. Without, it counts at 100 and 3 % of the spread of 40."""
    assets = {"solar": Solar(capacity_mw=1, actual="s"), "battery": LOSSLESS}
    output_mw = [[1, 0]] * sunny_days + [[0, 0]] * (2 - sunny_days)
    day = day_of(assets, [[20, 100]] * 2, output_mw, [Site(assets=tuple(assets), import_mw=0)], (0, 0))
    chosen = solve(day, Solver())
    assert chosen.store_mw["battery"][:, -1] == pytest.approx([-charge_mw, charge_mw])
    assert chosen.objective == pytest.approx(charge_mw * (100 - 1.2) / 2)


@BOTH
def test_the_fee_falls_on_the_net_order(solve):
    """Charging from the plant sells 1 MWh less, and saves its fee of 5. The sale then pays it."""
    assets = {"wind": Wind(capacity_mw=3, actual="w"), "battery": LOSSLESS}
    day = replace(day_of(assets, [[50, 52]] * 2, [[3, 0]] * 2), fee_per_mwh=5.0)
    assert solve(day, Solver()).objective == pytest.approx(2 * 45 + 47)


def test_the_rounds_end_at_a_coarse_tolerance():
    solver = Solver(SolverSettings(options={"primal_feasibility_tolerance": 0.01}))
    day = random_day(5)
    assert solve_first_stage(day, solver).objective == pytest.approx(
        solve_in_full(day, Solver()).objective, 0.01
    )


def test_gurobi_finds_the_same_objective():
    day = random_day(5, intervals=12, scenarios=10)
    with_gurobi = solve_first_stage(day, Solver(SolverSettings(name="gurobi")))
    assert with_gurobi.objective == pytest.approx(solve_in_full(day, Solver()).objective, rel=0.005)


def test_other_assets_and_a_subsidy_on_feed_in_take_the_full_model():
    class Aged(Battery):
        pass

    paid = Solar(capacity_mw=1, actual="s", subsidy_per_mwh=9, subsidy_on="feed-in")
    site = Site(assets=("solar", "battery"))
    assert has_structure(day_of({"solar": paid, "battery": LOSSLESS}, [[1]], [[1]]))
    assert not has_structure(day_of({"solar": paid, "battery": LOSSLESS}, [[1]], [[1]], [site]))
    assert not has_structure(day_of({"battery": Aged(power_mw=1, max_mwh=1, start_mwh=0)}, [[1]]))
    assert not has_structure(day_of({"battery": LOSSLESS, "load": Load(load_mw=1)}, [[1]]))
