import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backtest
from tests.support import (
    BATTERY,
    HEDGE,
    SOLAR,
    WIND,
    HedgedPlan,
    Plan,
    flat_market,
    full_market,
    full_study,
    random_market,
    study,
    times,
)

MONDAY = "2024-06-03"
PLANTS = {"wind": WIND | {"cost_per_mwh": 2}, "solar": SOLAR | {"cost_per_mwh": 1}}


def first_hour(plan, assets=PLANTS, keys=None, **actuals):
    market = flat_market(times(MONDAY, "2024-06-04"), **actuals)
    return backtest.run(study(market, MONDAY, None, assets, keys), strategy=plan).intervals.iloc[0]


@pytest.mark.parametrize(("cost_on", "cost"), [("delivered", 3 * 2 + 2 * 1), ("planned", 6 * 2 + 1 * 1)])
def test_shortfall_is_pooled_and_bought(cost_on, cost):
    keys = {"settlement.cost_on": cost_on, "settlement.imbalance_factor": 1.6}
    row = first_hour(Plan(wind=6, solar=1), keys=keys, wind=0.3, solar=0.5)
    assert row[["wind_mw", "solar_mw", "imbalance_mw", "shortfall_mwh"]].tolist() == pytest.approx(
        [3, 2, -2, 2]
    )
    assert row["profit"] == pytest.approx(7 * 100 - 2 * 150 * 1.6 - cost)
    assert row["ceiling"] == pytest.approx(3 * 98 + 2 * 99)


def test_solar_goes_first_and_a_surplus_is_curtailed():
    row = first_hour(Plan(wind=5, solar=0), wind=0.9, solar=1.0)
    assert row[["solar_mw", "wind_mw", "curtailed_mw", "imbalance_mw"]].tolist() == pytest.approx(
        [4, 1, 8, 0]
    )
    assert row["profit"] == pytest.approx(500 - 4 - 2)


def test_cheap_plants_go_first_and_equal_ones_share():
    assets = {"a": WIND | {"cost_per_mwh": 9}, "b": WIND, "c": WIND | {"capacity_mw": 30}}
    assert first_hour(Plan(a=8, b=0, c=0), assets)[["a_mw", "b_mw", "c_mw"]].tolist() == pytest.approx(
        [0, 2, 6]
    )


def test_ceiling_stops_a_plant_below_its_cost():
    assert first_hour(Plan(wind=0, solar=0), price=1.5, solar=1.0)["ceiling"] == pytest.approx(4 * 0.5)


@pytest.mark.parametrize(
    ("delivery", "night", "noon"),
    [("financial", [5, -80, 500], [5, -80 - 34, 500]), ("physical", [3, 120, 300], [2, 120 + 66, 200])],
)
def test_futures_by_hand(delivery, night, noon):
    """2 MW of base at 60 and 1 MW of peak at 66, on a day at 100."""
    index = times("2023-10-01", "2024-06-04")
    market = flat_market(index, price=np.where(index.year == 2023, 60.0, 100.0))
    hedged = study(market, MONDAY, keys={"hedge": HEDGE | {"delivery": delivery}})
    result = backtest.run(hedged, strategy=HedgedPlan(2, 1, wind=5))
    parts = result.intervals[["day_ahead_mw", "futures_revenue", "day_ahead_revenue"]]
    np.testing.assert_allclose(parts.iloc[[0, 12]], [night, noon])
    payoff = -24 * 80 - 12 * 34
    summary = result.summary[["profit", "futures_payoff", "ceiling", "ceiling_share"]].iloc[0]
    assert summary.tolist() == pytest.approx([12_000 + payoff, payoff, 12_000, 1])


def test_a_day_that_ends_off_the_start_level_hands_its_level_on():
    market = flat_market(times(MONDAY, "2024-06-05"))
    assets = {"battery": BATTERY | {"charge_efficiency": 0.8}}
    result = backtest.run(study(market, MONDAY, "2024-06-04", assets), strategy=Plan(battery=[-1] + [0] * 23))
    assert result.intervals["battery_level_mwh"].tolist() == pytest.approx([1.8] * 24 + [2.6] * 24)


def test_battery_moves_to_its_end_level_once():
    market = flat_market(times("2024-05-01", "2024-06-05"))
    assets = {"battery": BATTERY | {"end_mwh": 2.9, "charge_efficiency": 0.95}}
    result = backtest.run(study(market, MONDAY, "2024-06-04", assets))
    assert result.intervals["battery_level_mwh"].iloc[[23, 47]].tolist() == pytest.approx([2.9, 2.9])
    assert result.summary[["profit", "ceiling"]].iloc[0].tolist() == pytest.approx([-200, -200])


def test_ramp_holds_across_midnight():
    index = times("2024-05-01", "2024-06-05")
    market = flat_market(index, wind=np.where(index < pd.Timestamp("2024-06-02 12:00+02:00"), 0.1, 0.8))
    assets = {"wind": WIND | {"ramp_mw_per_hour": 3}}
    bids = backtest.run(study(market, MONDAY, "2024-06-04", assets)).bids["volume_mw"]
    assert bids[22:28].tolist() == pytest.approx([1, 1, 4, 7, 8, 8])


def test_plans_come_from_the_reference_and_settle_on_the_actual():
    market = flat_market(times("2024-05-01", "2024-06-04"), wind=0.2).assign(region=0.7)
    row = backtest.run(study(market, MONDAY, keys={"assets.wind.reference": "region"})).intervals.iloc[0]
    assert row[["day_ahead_mw", "delivered_mw"]].tolist() == pytest.approx([7, 2])


def test_two_half_farms_earn_what_one_does():
    half = WIND | {"capacity_mw": 5}
    one = backtest.run(full_study()).monthly
    two = backtest.run(full_study(keys={"assets.wind": half, "assets.second": half})).monthly
    figures = ["base_mw", "peak_mw", "stage_one_value", "stage_two_value", "shortfall_mwh", "ceiling"]
    pd.testing.assert_frame_equal(one[figures], two[figures], atol=1e-6)


@settings(max_examples=20)
@given(
    seed=st.integers(0, 999),
    alpha=st.sampled_from([0.1, 0.45, 1.0]),
    freq=st.sampled_from(["h", "15min"]),
    physical=st.booleans(),
    on_plan=st.booleans(),
    wind_cost=st.sampled_from([0, 35]),
)
def test_ledger_balances_in_energy_and_money(seed, alpha, freq, physical, on_plan, wind_cost):
    market = random_market(times("2023-09-01", "2024-11-03", freq), seed)
    keys = {
        "hedge.delivery": "physical" if physical else "financial",
        "settlement.cost_on": "planned" if on_plan else "delivered",
        "settlement.imbalance_factor": 1.3,
        "assets.wind.cost_per_mwh": wind_cost,
        "assets.battery.cost_per_mwh": 3,
        "assets.battery.holding_cost_per_mwh": 0.1,
    }
    result = backtest.run(full_study(market, keys), alpha)
    ledger = result.intervals.set_index("time").tz_convert("Europe/Vienna")
    truth, hours = market.loc[ledger.index], {"h": 1, "15min": 0.25}[freq]

    def close(one, other):
        np.testing.assert_allclose(one, other, atol=1e-6)

    close(ledger["delivered_mw"], ledger["wind_mw"] + ledger["solar_mw"] + ledger["battery_mw"])
    close(
        ledger["delivered_mw"],
        ledger["day_ahead_mw"] + physical * ledger["futures_mw"] + ledger["imbalance_mw"],
    )
    available_mw = 10 * truth["wind"] + 4 * truth["solar"]
    close(ledger["wind_mw"] + ledger["solar_mw"] + ledger["curtailed_mw"], available_mw)
    planned_mw = ledger["wind_planned_mw"] + ledger["solar_planned_mw"]
    close(ledger["imbalance_mw"], np.minimum(available_mw - planned_mw, 0))
    stored_mw = -ledger["battery_mw"] * np.where(ledger["battery_mw"] < 0, 0.95, 1 / 0.95)
    close(ledger["battery_level_mwh"], 1 + hours * stored_mw.cumsum())
    assert ledger["battery_level_mwh"].between(0.5, 3).all()

    month = ledger.index.strftime("%Y-%m")
    sold = result.monthly.set_index("month").loc[month].set_index(ledger.index)
    peak = (ledger.index.day_of_week < 5) & (ledger.index.hour >= 8) & (ledger.index.hour < 20)
    per_hour = (
        sold["base_mw"] * (sold["base_price"] - truth["price"])
        + peak * sold["peak_mw"] * (1.1 * sold["base_price"] - truth["price"])
        + (planned_mw + ledger["battery_mw"]) * truth["price"]
        + ledger["imbalance_mw"] * 1.3 * truth["imbalance"]
        - wind_cost * ledger["wind_planned_mw" if on_plan else "wind_mw"]
        - 3 * ledger["battery_mw"].abs()
        - 0.1 * ledger["battery_level_mwh"]
    )
    close(ledger["profit"], hours * per_hour)
    close(result.monthly["profit"], ledger["profit"].groupby(month).sum())
    close(result.summary["profit"], ledger["profit"].sum())
    for table in (ledger, result.monthly, result.summary):
        close(
            table["profit"],
            table.eval("futures_revenue + day_ahead_revenue - shortfall_cost - operating_cost"),
        )


@pytest.mark.parametrize("seed", range(3))
def test_no_run_passes_the_ceiling_when_a_shortfall_is_never_cheap(seed):
    market = full_market(seed).assign(imbalance=lambda frame: frame["price"].clip(lower=0))
    assert (backtest.sweep(full_study(market), [0.2, 1]).summary["ceiling_share"] < 1).all()


def test_ceiling_is_not_ramped_since_no_delivery_is():
    market = flat_market(times(MONDAY, "2024-06-04"), wind=[0.1, 0.8] * 12)
    ramped = study(market, MONDAY, keys={"assets.wind.ramp_mw_per_hour": 1})
    assert backtest.run(ramped, strategy=Plan(wind=0)).summary["ceiling"].item() == pytest.approx(
        12 * 9 * 100
    )


@pytest.mark.parametrize(("solar_cost", "noted"), [(0, False), (150, True)])
def test_solar_that_goes_first_though_dearer_is_noted(solar_cost, noted):
    assets = {"wind": WIND, "solar": SOLAR | {"cost_per_mwh": solar_cost}}
    market = flat_market(times(MONDAY, "2024-06-04"))
    result = backtest.run(study(market, MONDAY, None, assets), strategy=Plan(wind=5, solar=0))
    assert any("solar before wind" in line for line in result.record["assumptions"]) == noted


def test_names_of_plants_change_no_figure():
    wind, solar = (plant | {"capacity_mw": 30, "cost_per_mwh": 45} for plant in (WIND, SOLAR))
    one, other = (
        backtest.sweep(full_study(keys={"assets": assets, "hedge.peak_factor": 1.4}), [0.1, 0.5]).monthly
        for assets in ({"a": wind, "b": solar}, {"a": solar, "b": wind})
    )
    pd.testing.assert_frame_equal(one, other, atol=1e-4, rtol=0)
