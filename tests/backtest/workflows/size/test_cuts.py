"""Benders' cuts find the optimum that the interior point method finds in one solve."""

import numpy as np
import pandas as pd
import pytest

import backtest
from portfolio.solver import highs
from tests.backtest.workflows.size.test_limits import gains
from tests.backtest.workflows.size.test_sizes import (
    GAS,
    LOAD,
    PUMPED,
    SOLAR,
    STORE,
    TRIANGLE,
    capital,
    size_of,
    sized,
)
from tests.hydro import PUMP, hourly, lake
from tests.support import ZONE, times

IN_ONE_SOLVE = {"solver.options": {"solver": "ipm"}}
BATTERY = STORE | {"power_mw": [0, 50], "max_mwh": [0, 200], "charge_efficiency": 0.9}


@pytest.fixture(autouse=True)
def searches(monkeypatch):
    """Lets short sizings use the cuts too, and lists the searches that came to their end."""
    ended, solve_by_cuts = [], highs.solve_by_cuts
    monkeypatch.setattr("portfolio.sizing.problem.MIN_STEPS_FOR_CUTS", 0)
    monkeypatch.setattr(highs, "solve_by_cuts", lambda *given: ended.append(solve_by_cuts(*given)))
    return ended


def assert_same_optimum(result, expected, figure):
    assert result.summary[figure].item() == pytest.approx(expected.summary[figure].item(), rel=1e-7)
    assert result.chosen() == pytest.approx(expected.chosen(), rel=1e-5, abs=1e-6)
    found, wanted = gains(result), gains(expected)
    for key in found | wanted:  # a limit that gains nothing is listed only if it has a dual
        assert found.get(key, 0) == pytest.approx(wanted.get(key, 0), rel=1e-3, abs=1e-3), key


@pytest.mark.parametrize("most_mw", [40, 100, 1e6])
def test_a_size_within_its_range_is_exact(most_mw, searches):
    """The 140 MWh of the dark hours take 175 from the sun, which makes 275 in all."""
    result = sized({"load": LOAD, "gas": GAS, "solar": SOLAR | {"capacity_mw": [0, most_mw]}, "p": PUMPED})
    assert size_of(result, "solar") == pytest.approx(275 / 8, rel=1e-9)
    assert len(searches) == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_random_supply(seed, searches):
    rng = np.random.default_rng(seed)
    series = {"wind": hourly(rng.uniform(0, 1, 72)), "town": hourly(rng.uniform(5, 15, 72))}
    assets = {
        "load": LOAD | {"load_mw": "town"},
        "gas": GAS | {"capacity_mw": [0, 20], "ramp_share_per_hour": 0.2},
        "wood": GAS | {"fuel": "biomass", "capacity_mw": 2, "max_yearly_mwh": 5000},
        "solar": SOLAR,
        "wind": {"kind": "wind", "capacity_mw": [1, 8], "actual": "wind"},
        "pumped": PUMPED | {"max_mwh": [0, 20], "pump_mw": 3},
    }
    keys = {"sizing.curtailment": seed % 2 == 0}
    result, expected = (sized(assets, keys | way, days=3, **series) for way in ({}, IN_ONE_SOLVE))
    assert_same_optimum(result, expected, "objective_gwh")
    assert len(searches) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_random_site(seed, searches):
    prices = np.random.default_rng(seed).normal(40, 45, 72)
    assets = {"solar": SOLAR, "b": BATTERY, "h": lake({"pumps.p": PUMP | {"flow_m3s": [0, 8]}})}
    keys = {"sites.s": {"assets": ["solar", "b"], "export_mw": 20, "import_mw": 10}}
    keys |= capital("solar", cost_per_mw=200) | capital("h", cost_per_mw=50)
    keys |= capital("b", cost_per_mw=50, cost_per_mwh=30)
    result, expected = (sized(assets, keys | way, "profit", prices, days=3) for way in ({}, IN_ONE_SOLVE))
    assert_same_optimum(result, expected, "profit")
    assert len(searches) == 1


@pytest.mark.parametrize("alpha", [0.5, 0.75])
def test_the_worst_years_decide(alpha, searches):
    """One year is sunny and the other windy, so which is the worse depends on the sizes."""
    index, rng = times("2021-01-01", "2023-01-01"), np.random.default_rng(0)
    sunny = np.where(index.year == 2021, 0.8, 0.3)
    sun, wind = rng.uniform(0, 1, (2, 730)).repeat(24, axis=1) * [sunny, 1 - sunny]
    market = pd.DataFrame({"price": 100.0, "sun": sun, "wind": wind}, index)
    cost = {"cost_per_mw": 1e5, "lifetime_years": 1}
    table = {
        "alpha": alpha,
        "period": {"start": "2021-01", "end": "2022-12"},
        "market": {"timezone": ZONE, "price": "price"},
        "sizing": {
            "objective": "profit",
            "step_hours": 24,
            "interest_rate": 0,
            "capital": {"solar": cost, "wind": cost},
        },
        "sites": {"s": {"assets": ["solar", "wind"], "export_mw": 20}},
        "assets": {"solar": SOLAR, "wind": SOLAR | {"kind": "wind", "actual": "wind"}},
    }
    study = backtest.Study(table, series=market)
    result, expected = backtest.size(study), backtest.size(study.replace(IN_ONE_SOLVE))
    assert_same_optimum(result, expected, "profit_cvar")
    assert result.yearly["profit"].tolist() == pytest.approx(expected.yearly["profit"].tolist())
    assert len(searches) == 2  # the second runs each year at its best


def behind_a_connection(most_mw):
    """A load of 10 MW that may import 2."""
    keys = {"sites.s": {"assets": ["load", "gas"], "import_mw": 2}} | capital("gas", cost_per_mw=1)
    assets = {"load": LOAD, "gas": GAS | {"capacity_mw": [0, most_mw], "cost_per_mwh": 60}}
    return sized(assets, keys, "profit", [50] * 24)


@pytest.mark.parametrize("most_mw", [10, 100])
def test_a_trial_without_a_plan_does_not_stop_the_sizing(most_mw, searches):
    """The first trial has 5 MW, or a later one has too few."""
    assert size_of(behind_a_connection(most_mw), "gas") == pytest.approx(8)
    assert not searches


def test_a_sizing_without_any_plan_is_refused():
    with pytest.raises(backtest.InputError, match="No sizes keep every limit"):
        behind_a_connection(7)


def test_a_time_limit_is_named():
    with pytest.raises(backtest.RunError, match=r"solver\.options\.time_limit"):
        sized(
            {"load": LOAD, "gas": GAS, "solar": SOLAR, "p": PUMPED}, {"solver.options": {"time_limit": 1e-9}}
        )


@pytest.mark.parametrize(
    "keys",
    [
        {"solver.options": {"run_crossover": "off"}},
        {"solver.options": {"ipm_optimality_tolerance": 1e-9}},
        {"grid": TRIANGLE},
    ],
)
def test_a_grid_or_an_option_of_the_interior_point_method_means_one_solve(keys, searches):
    sized({"load": LOAD, "gas": GAS, "solar": SOLAR}, keys)
    assert not searches
