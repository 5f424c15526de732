"""Sizings that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.hydro import HEAD_M, HOUR_HM3, PUMP, day_prices, hourly, lake, planned
from tests.support import ZONE, times

LOAD = {"kind": "load", "load_mw": 10}
GAS = {"kind": "thermal", "fuel": "fossil", "capacity_mw": 20}
SOLAR = {"kind": "solar", "capacity_mw": [0, 100], "actual": "sun"}
SUN = [0] * 8 + [1] * 6 + [0.5] * 4 + [0] * 6
"""Each MW makes 8 MWh a day."""
STORE = {"kind": "battery", "start_mwh": 0, "charge_efficiency": 1, "discharge_efficiency": 1}
PUMPED = {"kind": "reservoir", "max_mwh": 1000, "turbine_mw": 10, "pump_mw": 100, "efficiency": 0.8}
SHARE = 24 / 8760
"""Of a year, in one day."""


def sized(assets, keys=None, objective="renewable", prices=None, days=1, **series):
    prices = [0] * 24 * days if prices is None else prices
    keys = {"sizing.objective": objective} | (keys or {})
    return backtest.size(planned(assets, prices, keys, sun=hourly(SUN * days), **series))


def figures(result, *names):
    return result.summary[list(names)].iloc[0].tolist()


def size_of(result, asset, key="capacity_mw"):
    return result.capacity.set_index(["asset", "key"]).loc[(asset, key), "size"]


def capital(name, **per_day):
    """Costs for the one day that is sized."""
    costs = {key: cost / SHARE for key, cost in per_day.items()}
    return {"sizing.interest_rate": 0, f"sizing.capital.{name}": {"lifetime_years": 1, **costs}}


def test_solar_grows_until_it_would_curtail_more_than_it_saves():
    """Beyond 10 MW, one more saves 2 MWh and curtails 6."""
    result = sized({"load": LOAD, "gas": GAS, "solar": SOLAR})
    assert size_of(result, "solar") == pytest.approx(10)
    assert figures(result, "objective_gwh", "renewable_share") == pytest.approx([0.160, 80 / 240])


@pytest.mark.parametrize(("days", "step_hours"), [(1, 1), (3, 2), (2, 0.25)])
def test_a_store_ends_where_it_began_and_its_losses_count(days, step_hours):
    """The 140 MWh of the dark hours take 175 from the sun, which makes 275 in all."""
    result = sized(
        {"load": LOAD, "gas": GAS, "solar": SOLAR, "pumped": PUMPED},
        {"sizing.step_hours": step_hours},
        days=days,
    )
    assert size_of(result, "solar") == pytest.approx(275 / 8)
    assert figures(result, "objective_gwh", "renewable_share") == pytest.approx([days * 1.05 * 0.035, 1])
    rows = result.intervals
    stored_mwh = -np.where(rows["pumped_mw"] < 0, 0.8, 1) * rows["pumped_mw"] * rows["hours"]
    np.testing.assert_allclose(
        rows["pumped_level_mwh"] - np.roll(rows["pumped_level_mwh"], 1), stored_mwh, atol=1e-4
    )
    np.testing.assert_allclose(rows[["load_mw", "gas_mw", "solar_mw", "pumped_mw"]].sum(axis=1), 0, atol=1e-4)


def test_of_stores_that_do_equally_well_the_smallest_is_built():
    battery = STORE | {"power_mw": [0, 500], "max_mwh": [0, 5000], "min_mwh": 1000, "start_mwh": 2500}
    result = sized({"load": LOAD, "gas": GAS, "solar": SOLAR, "b": battery})
    assert [size_of(result, "b", key) for key in ("power_mw", "max_mwh")] == pytest.approx([20, 140 / 0.8])
    assert result.intervals["b_level_mwh"].agg(["min", "max"]).tolist() == pytest.approx([35, 175])
    chosen = result.chosen()
    assert [chosen[f"assets.b.{key}"] for key in ("min_mwh", "start_mwh")] == pytest.approx([35, 87.5])


def test_a_limit_that_binds_is_named_with_its_value():
    result = sized(
        {
            "load": LOAD,
            "gas": GAS,
            "solar": SOLAR | {"capacity_mw": [0, 6]},
            "b": STORE | {"power_mw": 1, "max_mwh": 1},
        }
    )
    assert result.limits[["limit", "value"]].to_numpy().tolist() == [
        ["assets.solar.capacity_mw, upper end", 6]
    ]
    assert result.limits["gain_per_unit"].item() == pytest.approx(8, abs=1e-3)


def test_the_value_of_a_limit_is_that_of_easing_it():
    assets = {
        "load": LOAD,
        "gas": GAS,
        "solar": SOLAR | {"capacity_mw": 30},
        "pumped": PUMPED | {"pump_mw": 4},
    }
    one, more = (sized(assets, {"assets.pumped.pump_mw": mw}) for mw in (4, 4.5))
    limit = one.limits.set_index("limit").loc["assets.pumped.pump_mw"]
    assert limit[["hours", "gain_per_unit"]].tolist() == pytest.approx([10, 10 * (1 + 0.8 - 1.05 * 0.2)])
    assert 1e3 * (one.summary["objective_gwh"] - more.summary["objective_gwh"]).item() == pytest.approx(
        0.5 * limit["gain_per_unit"]
    )


def test_biomass_has_its_share_of_the_years_fuel_wherever_it_needs_it():
    biomass = GAS | {"fuel": "biomass", "max_yearly_mwh": 50 / SHARE}
    load = hourly([10] * 24 + [0] * 24)
    result = sized({"load": LOAD | {"load_mw": "load"}, "gas": GAS, "bio": biomass}, days=2, load=load)
    assert figures(result, "fossil_gwh") == pytest.approx([0.140])


@pytest.mark.parametrize("capacity_mw", [20, [0, 20]])
def test_a_ramp_holds_round_the_clock(capacity_mw):
    """Gas must be at 10 by 18:00, and may change by 4 an hour: 2 and 6 before that, and 6 and 2 at dawn."""
    gas = GAS | {"ramp_share_per_hour": 0.2, "capacity_mw": capacity_mw}
    result = sized({"load": LOAD, "gas": gas, "solar": SOLAR | {"capacity_mw": 20}})
    assert figures(result, "fossil_gwh") == pytest.approx([0.140 + 0.016])


def test_load_that_nothing_can_serve_counts_against_the_share():
    result = sized({"load": LOAD, "gas": GAS | {"capacity_mw": 4}, "solar": SOLAR | {"capacity_mw": 20}})
    assert figures(result, "unserved_gwh", "renewable_share") == pytest.approx([14 * 0.006, 100 / 240])
    assert any("not served" in note for note in result.record["assumptions"])


def test_without_curtailment_less_is_built():
    assets = {"load": LOAD, "gas": GAS, "solar": SOLAR | {"actual": "flat"}}
    flat = hourly([0.5] * 23 + [1])
    free, bound = (sized(assets, {"sizing.curtailment": on}, flat=flat) for on in (True, False))
    assert (size_of(free, "solar"), size_of(bound, "solar")) == pytest.approx((20, 10))
    with pytest.raises(
        backtest.InputError, match=r"more than can be used or stored: 2 MW at 2024-03-04 23:00"
    ):
        sized(assets, {"sizing.curtailment": False, "assets.solar.capacity_mw": [12, 50]}, flat=flat)


def test_a_reservoir_spills_what_it_cannot_hold():
    reservoir = {
        "kind": "reservoir",
        "max_mwh": 30,
        "turbine_mw": 10,
        "inflow_mw": "sun",
        "yearly_inflow_mwh": 200 / SHARE,
    }
    result = sized({"load": LOAD, "gas": GAS, "lake": reservoir})
    assert figures(result, "spilled_gwh", "fossil_gwh", "objective_gwh") == pytest.approx(
        [0.07, 0.11, 0.11 + 1.05 * 0.07]
    )


def test_pumps_weaken_as_their_reservoir_fills():
    """In the one sunny hour, p = 100 × (1 − p / 2 / 100)."""
    pumped = PUMPED | {"max_mwh": 100, "efficiency": 1, "pump_curve": [[0, 1], [1, 0]]}
    assets = {"load": LOAD, "gas": GAS, "solar": SOLAR | {"capacity_mw": 500, "actual": "once"}, "p": pumped}
    assert sized(assets, once=hourly([0] * 23 + [1])).intervals["p_mw"].min() == pytest.approx(-200 / 3)


@pytest.mark.parametrize(("capacity_mw", "fossil_mwh", "unserved_mwh"), [(20, 140 - 36, 0), (6, 84 - 36, 56)])
def test_gas_from_power_is_burnt_in_the_plants_own_capacity(capacity_mw, fossil_mwh, unserved_mwh):
    gas = {"kind": "power-to-gas", "power_mw": 10, "efficiency": 0.36, "through": "gas"}
    result = sized(
        {
            "load": LOAD,
            "gas": GAS | {"capacity_mw": capacity_mw},
            "solar": SOLAR | {"capacity_mw": 40},
            "p2g": gas,
        }
    )
    assert figures(result, "fossil_gwh", "unserved_gwh", "lost_gwh") == pytest.approx(
        [fossil_mwh / 1e3, unserved_mwh / 1e3, 0.064]
    )


def test_the_most_load_that_needs_no_fossil_energy():
    """The store carries 70 MWh through the 14 dark hours."""
    result = sized(
        {"load": LOAD, "gas": GAS, "solar": SOLAR, "p": PUMPED | {"max_mwh": 70}}, objective="load"
    )
    assert figures(result, "objective_gwh", "renewable_share") == pytest.approx([24 * 0.005, 1])
    assert size_of(result, "solar") == pytest.approx((50 + 70 / 0.8) / 8)


TRIANGLE = {
    "nodes": {"a": ["solar"], "b": [], "c": ["load", "gas"]},
    "lines": {
        "ab": {"ends": ["a", "b"], "susceptance": 1, "limit_mw": 50},
        "bc": {"ends": ["b", "c"], "susceptance": 1, "limit_mw": 50},
        "ac": {"ends": ["a", "c"], "susceptance": 1, "limit_mw": 4, "transit_mw": {"south": 1}},
    },
}


@pytest.mark.parametrize(
    ("keys", "solar_mw"),
    [
        ({}, 6),
        ({"transit": "south"}, 4.5),
        ({"transit": "south", "transit_factor": -1}, 7.5),
        ({"usable_share": 0.5}, 3),
    ],
)
def test_two_thirds_take_the_direct_line_of_a_triangle(keys, solar_mw):
    result = sized({"load": LOAD, "gas": GAS, "solar": SOLAR}, {"grid": TRIANGLE | keys})
    assert size_of(result, "solar") == pytest.approx(solar_mw)
    assert result.intervals["line ab_mw"].max() == pytest.approx(solar_mw / 3)
    assert "grid.lines.ac.limit_mw" in result.limits["limit"].tolist()


@pytest.mark.parametrize(
    ("cost", "solar_mw", "profit"), [(50, 20, 20 * 50), (150, 10, 10 * 250), (450, 0, 0)]
)
def test_solar_behind_a_connection_pays_while_it_earns_its_capital(cost, solar_mw, profit):
    """At 50, each MW earns 400 up to 10 MW, and 100 up to 20."""
    keys = capital("solar", cost_per_mw=cost) | {"sites.s": {"assets": ["solar"], "export_mw": 10}}
    result = sized({"solar": SOLAR}, keys, "profit", [50] * 24)
    assert size_of(result, "solar") == pytest.approx(solar_mw)
    assert figures(result, "profit") == pytest.approx([profit + 3000 * (cost == 50)])


def test_capital_is_an_annuity_on_what_is_added():
    keys = {
        "sizing.interest_rate": 0.05,
        "sizing.capital.solar": {
            "cost_per_mw": 1e5,
            "lifetime_years": 20,
            "existing_mw": 3,
            "upkeep_share_per_year": 0.01,
        },
    }
    result = sized({"solar": SOLAR | {"capacity_mw": [3, 5]}}, keys, "profit", [50] * 24)
    assert figures(result, "capital_cost") == pytest.approx([2 * 1e5 * (0.0802426 + 0.01) * SHARE])


@pytest.mark.parametrize(("cycles", "max_mwh", "profit"), [(None, 10, 1800 - 200 - 100), (1, 10, 900 - 300)])
def test_a_battery_for_two_peaks(cycles, max_mwh, profit):
    battery = (
        STORE | {"power_mw": [0, 10], "max_mwh": [0, 10]} | ({"cycles_per_day": cycles} if cycles else {})
    )
    result = sized(
        {"b": battery}, capital("b", cost_per_mw=10, cost_per_mwh=20), "profit", day_prices(h7=100, h18=100)
    )
    assert size_of(result, "b", "max_mwh") == pytest.approx(max_mwh)
    assert figures(result, "profit") == pytest.approx([profit + 50 * bool(cycles)])


def test_a_hydro_schemes_turbine_and_reservoir_are_sized():
    """All 24 MWh go into the dearest hour, and 23 of them wait for it."""
    keys = {
        "turbines.unit.max_flow_m3s": [1, 40],
        "turbines.unit.min_flow_m3s": 4,
        "reservoirs.lake.start_hm3": 0,
    }
    hydro = lake(keys | {"reservoirs.lake.max_hm3": [0, 1]})
    study = planned(
        {"h": hydro},
        day_prices(h7=100),
        {"sizing.objective": "profit"} | capital("h", cost_per_mw=20, cost_per_mwh=5),
    )
    result = backtest.size(study)
    assert size_of(result, "h", "turbines.unit.max_flow_m3s") == pytest.approx(24)
    assert size_of(result, "h", "reservoirs.lake.max_hm3") == pytest.approx(23 * HOUR_HM3)
    assert figures(result, "profit") == pytest.approx([2400 - 24 * 20 - 23 * 5])
    assert study.replace(result.chosen()).settings.assets["h"].turbines["unit"].min_flow_m3s == pytest.approx(
        2.4
    )


def test_a_pump_that_does_not_pay_is_left_out():
    hydro = lake({"pumps.p": PUMP | {"flow_m3s": [0, 8], "head_m": HEAD_M}})
    study = planned({"h": hydro}, day_prices(), {"sizing.objective": "profit"} | capital("h", cost_per_mw=20))
    built = study.replace(backtest.size(study).chosen())
    assert backtest.schedule(built).summary["consumed_mwh"].item() == 0


@pytest.mark.parametrize(
    ("alpha", "solar_mw", "cvar"),
    [(1, 100, 100 * (438_000 - 300_000)), (0.75, 100, 100 * 89_333.33), (0.5, 0, 0)],
)
def test_each_year_is_a_scenario(alpha, solar_mw, cvar):
    """A MW earns 584,000 in the dear year and 292,000 in the other, and costs 300,000."""
    index = times("2021-01-01", "2023-01-01")
    market = pd.DataFrame({"price": np.where(index.year == 2021, 200.0, 100.0), "sun": 1 / 3}, index)
    table = {
        "alpha": alpha,
        "period": {"start": "2021-01", "end": "2022-12"},
        "market": {"timezone": ZONE, "price": "price"},
        "sizing": {
            "objective": "profit",
            "step_hours": 24,
            "interest_rate": 0,
            "capital": {"solar": {"cost_per_mw": 3e6, "lifetime_years": 10}},
        },
        "assets": {"solar": SOLAR},
    }
    result = backtest.size(backtest.Study(table, series=market))
    assert size_of(result, "solar") == pytest.approx(solar_mw)
    assert figures(result, "profit_cvar", "worst_year_profit") == pytest.approx([cvar, -8000 * solar_mw])
    assert figures(result, "profit") == pytest.approx([138_000 * solar_mw])
    assert result.yearly["year"].tolist() == ["2021-01-01", "2022-01-01"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"assets.solar.capacity_mw": [5, 2]}, r"assets.solar.capacity_mw = \[5, 2\] is an empty range"),
        ({"assets.solar.capacity_mw": [0, float("inf")]}, "assets.solar.capacity_mw is unbounded"),
        ({"assets.solar.capacity_mw": [0]}, "a range with both its ends"),
        ({"grid": TRIANGLE, "grid.nodes.d": []}, "grid.nodes.d is reached by no line"),
        ({"grid": TRIANGLE, "grid.nodes.a": []}, 'has "solar" 0 times'),
        ({"grid": TRIANGLE, "grid.lines.ab.ends": ["a", "x"]}, '"x", which is no node'),
        ({"grid": TRIANGLE, "grid.transit": "sout"}, 'Did you mean "south"'),
        ({"grid": TRIANGLE, "grid.stage": "ring"}, "would change nothing"),
        ({"grid": TRIANGLE, "grid.transit": "south", "grid.transit_factor": 5}, "less than the transit"),
        ({"sizing.objective": "profit"}, "would cost nothing. Set sizing.capital.solar.cost_per_mw"),
        ({"sizing.step_hours": 5}, "does not divide a day"),
        ({"assets.load": None}, "needs a load"),
        ({"assets.p": PUMPED | {"pump_curve": [[0, 1], [0.5, 0.2], [1, 0.1]]}}, "never bend upward"),
        (
            {"assets.p": PUMPED | {"pump_curve": [[0, 1], [1, 0]], "pump_mw": [0, 5]}},
            "as numbers, not ranges",
        ),
        (
            {"assets.p": {"kind": "power-to-gas", "power_mw": 1, "efficiency": 0.4, "through": "solar"}},
            "no thermal plant",
        ),
        ({"sizing.memory_limit_gb": 1e-6}, r"The model has \d+ variables.*\nRaise sizing.step_hours"),
        ({"period.end": "2025-05-01"}, "leaves a part of a year"),
    ],
)
def test_what_cannot_be_sized_is_refused_by_name(keys, message, monkeypatch):
    monkeypatch.setattr("portfolio.solver.Solver.solve_large", lambda *_: pytest.fail("a model was solved"))
    with pytest.raises(backtest.InputError, match=message):
        sized({"load": LOAD, "gas": GAS, "solar": SOLAR}, keys)


@pytest.mark.parametrize(
    ("asset", "message"),
    [
        (SOLAR, "capacity_mw is a range"),
        (PUMPED, "for a sizing alone"),
        (LOAD | {"yearly_mwh": 5}, "yearly_mwh is for a sizing alone"),
    ],
)
def test_only_a_sizing_takes_ranges_and_shapes(asset, message):
    study = planned({"a": asset}, [0] * 24, sun=hourly(SUN))
    for command in (
        backtest.run,
        backtest.schedule,
        lambda study: backtest.bid(study, "2024-03-04"),
        lambda study: backtest.hedge(study, "2024-03"),
    ):
        with pytest.raises(backtest.InputError, match=message):
            command(study)


def test_gurobi_finds_the_same():
    assets = {
        "load": LOAD,
        "gas": GAS,
        "solar": SOLAR | {"capacity_mw": 30},
        "pumped": PUMPED | {"pump_mw": 4},
    }
    limits = sized(assets, {"solver.name": "gurobi"}).limits.set_index("limit")
    assert limits.loc["assets.pumped.pump_mw", "gain_per_unit"] == pytest.approx(15.9)


def test_a_year_beyond_the_tail_is_still_run_at_its_best():
    index = times("2021-01-01", "2023-01-01")
    market = pd.DataFrame({"price": np.where(index.year == 2021, 200.0, 100.0), "sun": 0.5}, index)
    table = {
        "alpha": 0.5,
        "period": {"start": "2021-01-01", "end": "2022-12-30"},
        "market": {"timezone": ZONE, "price": "price"},
        "sizing": {"objective": "profit", "step_hours": 24},
        "assets": {"solar": SOLAR | {"capacity_mw": 2}},
    }
    yearly = backtest.size(backtest.Study(table, series=market)).yearly
    assert yearly["profit"].tolist() == pytest.approx([200 * 8760, 100 * 8736])


def test_a_size_that_is_a_number_pays_its_capital_too():
    keys = {"sizing.objective": "profit", "sites.s": {"assets": ["solar"], "export_mw": 10}} | capital(
        "solar", cost_per_mw=150
    )
    study = planned({"solar": SOLAR}, [50] * 24, keys, sun=hourly(SUN))
    result = backtest.size(study, vary={"assets.solar.capacity_mw": [20, [0, 100], [15, 100]]})
    assert result.summary["profit"].tolist() == pytest.approx([5000 - 3000, 4000 - 1500, 4500 - 2250])
    lower_end = result.limits.set_index("limit").loc["assets.solar.capacity_mw, lower end"]
    assert lower_end["gain_per_unit"] == pytest.approx(50)


CURVED = PUMPED | {
    "max_mwh": 15,
    "pump_mw": 9,
    "turbine_curve": [[0, 0.2], [1, 1]],
    "pump_curve": [[0, 1], [0.3, 1], [1, 0.3]],
}


@pytest.mark.parametrize(
    ("asset", "key"),
    [
        *(
            (
                STORE | {"power_mw": 3, "min_mwh": 1, "start_mwh": 1, "max_mwh": 8.3, "cycles_per_day": 1.2},
                key,
            )
            for key in ("max_mwh", "cycles_per_day", "power_mw")
        ),
        *((CURVED, key) for key in ("max_mwh", "turbine_mw", "pump_mw")),
        (GAS | {"cost_per_mwh": 45, "ramp_share_per_hour": 0.23}, "capacity_mw"),
        (lake({"pumps.p": PUMP}), "pumps.p.flow_m3s"),
    ],
)
def test_a_limits_gain_is_its_finite_difference(asset, key):
    prices = np.random.default_rng(1).normal(40, 35, 48)
    result = sized({"a": asset}, objective="profit", prices=prices, days=2)
    value, gain = result.limits.set_index("limit").loc[f"assets.a.{key}", ["value", "gain_per_unit"]]
    eased = sized({"a": asset}, {f"assets.a.{key}": value + 1e-3}, "profit", prices, days=2)
    assert (eased.summary["profit"] - result.summary["profit"]).item() / 1e-3 == pytest.approx(
        gain, rel=2e-3, abs=0.03
    )
    assert gain > 5


def test_pumps_and_turbines_take_turns():
    """At -100, it pumps for 1 / 1.8 of the time and loses a fifth of that."""
    result = sized({"p": PUMPED | {"max_mwh": 0, "pump_mw": 10}}, objective="profit", prices=[-100] * 24)
    assert figures(result, "profit") == pytest.approx([24 * 100 * 0.2 * 10 / 1.8])
    assert any("by turns" in note for note in result.record["assumptions"])


def test_gas_is_burnt_where_its_plant_is():
    gas = {"kind": "power-to-gas", "power_mw": 10, "efficiency": 0.36, "through": "gas"}
    with pytest.raises(backtest.InputError, match="at another node or site"):
        sized({"load": LOAD, "gas": GAS, "p2g": gas}, {"sites.s": {"assets": ["gas"], "export_mw": 2}})
