"""The rules `single` and `dual`, curves, and what assets deliver. Each figure is worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backtest
from portfolio import Curve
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
    study,
    times,
)

DAY = "2024-06-03"
HOURS = times(DAY, "2024-06-04")
SINGLE = {"settlement.rule": "single"}
DUAL = {
    "settlement.rule": "dual",
    "settlement.surplus_price": "low",
    "settlement.shortfall_price": "imbalance",
}
LOSSLESS = {
    "kind": "battery",
    "power_mw": 1,
    "max_mwh": 2,
    "start_mwh": 1,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
}


def hours(*first, rest=0.0):
    return [*first, *[rest] * (24 - len(first))]


def run(strategy, keys, assets=None, **market):
    """By default 5 MW of wind, at a price of 100, an imbalance price of 150 and a low one of 60."""
    frame = flat_market(HOURS, **market).assign(low=60.0)
    return backtest.run(study(frame, DAY, None, assets, keys), strategy=strategy)


@pytest.mark.parametrize(
    ("keys", "bid_mw", "profit"),
    [
        (SINGLE, 3, 300 + 2 * 150),
        (SINGLE, 8, 800 - 3 * 150),
        (DUAL, 3, 300 + 2 * 60),
        (DUAL, 8, 800 - 3 * 150),
        (SINGLE | {"settlement.imbalance_factor": 2}, 3, 300 + 2 * 300),
        (DUAL | {"settlement.imbalance_factor": 2}, 3, 300 + 2 * 60),
        (
            DUAL | {"settlement.day_ahead_fee_per_mwh": 1, "settlement.imbalance_fee_per_mwh": 10},
            3,
            420 - 3 - 20,
        ),
    ],
)
def test_an_hour_under_each_rule(keys, bid_mw, profit):
    ledger = run(Plan(wind=bid_mw), keys).intervals
    assert ledger["profit"].tolist() == pytest.approx([profit] * 24)
    assert ledger["imbalance_mw"].tolist() == pytest.approx([5 - bid_mw] * 24)


def test_quarter_hours_of_imbalance_do_not_net_within_the_hour():
    quarters = times(DAY, "2024-06-04", "15min")
    fine = {"wind": [0.7, 0.3] * 48, "imbalance": [0.0, 200.0] * 48, "low": [40.0, 0.0] * 48}
    series = {"price": pd.Series(100.0, HOURS)} | {
        name: pd.Series(values, quarters) for name, values in fine.items()
    }
    hour = backtest.run(study(series, DAY, keys=DUAL), strategy=Plan(wind=5)).intervals.iloc[0]
    assert hour[["hours", "imbalance_mw", "surplus_mwh", "shortfall_mwh"]].tolist() == pytest.approx(
        [1, 0, 1, 1]
    )
    assert hour["profit"] == pytest.approx(500 + 40 - 200)


def test_a_missing_settlement_price_names_its_interval(no_solve):
    with pytest.raises(backtest.InputError, match='"imbalance" has no value for 2024-06-03 02:00'):
        run(Plan(wind=5), SINGLE, imbalance=hours(1, 1, np.nan))


@pytest.mark.parametrize(
    ("keys", "running", "subsidy"),
    [
        ({}, [0, 0, 0, 0, 0, 1], 0),
        ({"subsidy_per_mwh": 30}, [0, 1, 1, 1, 1, 1], 5 * 30 * 5),
        ({"subsidy_per_mwh": 30, "subsidy_at_negative_prices": False}, [0, 0, 1, 1, 1, 1], 4 * 30 * 5),
    ],
)
@pytest.mark.parametrize("method", ["limit", "perfect"])
def test_a_plant_runs_only_above_its_marginal_cost(keys, running, subsidy, method):
    frame = flat_market(times("2024-05-20", "2024-06-04"), price=-50.0)
    frame.loc[HOURS[:6], "price"] = [-20.5, -19, 0, 5, 9.99, 10.01]
    wind = {"wind": WIND | {"cost_per_mwh": 10} | keys}
    ledger = backtest.run(study(frame, DAY, None, wind, SINGLE | {"bidding.method": method})).intervals
    assert (
        ledger["wind_mw"].tolist()
        == ledger["day_ahead_mw"].tolist()
        == pytest.approx(5 * np.array(hours(*running)))
    )
    assert (ledger["subsidy"].sum(), ledger["profit"].sum()) == pytest.approx(
        (subsidy, ledger["ceiling"].sum())
    )


def test_the_method_forecast_never_curtails():
    frame = flat_market(times("2024-05-20", "2024-06-04"), price=-10.0)
    summary = backtest.run(study(frame, DAY, keys=SINGLE | {"bidding.method": "forecast"})).summary
    assert (summary["profit"].item(), summary["ceiling"].item()) == (-24 * 5 * 10, 0)


def test_a_curve_clears_at_the_real_price():
    result = run(Plan(wind=Curve.steps([20, 50], [0, 2, 5])), SINGLE, price=hours(19.99, 20, 49, rest=50))
    assert result.intervals["day_ahead_mw"].tolist() == hours(0, 2, 2, rest=5)
    assert result.bids[["price", "volume_mw"]].head(3).fillna(-1).to_numpy().tolist() == [
        [-1, 0],
        [20, 2],
        [50, 5],
    ]


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (Curve.steps([20], [5, 2]), "never sells less"),
        (Curve.steps([20, 10], [0, 1, 2]), "must rise"),
        (Curve.steps([20], [0, 11]), "range of 0 to 10 MW"),
        (Curve.steps([np.nan], [0, 1]), "missing"),
        (Curve.steps([20], [[0, 1]] * 5), "each of the 24 intervals"),
    ],
)
def test_a_bad_curve_is_refused(curve, message):
    with pytest.raises(backtest.StrategyError, match=message):
        run(Plan(wind=curve), SINGLE)


def test_an_order_keeps_the_auctions_ticks_and_limits():
    auction = {"price_tick": 0.1, "volume_tick_mw": 0.5, "min_price": -500, "max_price": 4000}
    curve = Curve.steps([-600, 20.03, 5000], [0, 1.1, 3.3, 9])
    result = run(Plan(wind=curve), SINGLE | {"auction": auction}, price=hours(20.05, rest=20.1))
    assert result.bids[["price", "volume_mw"]].head(4).to_numpy().tolist() == [
        [-500, 1],
        [20, 1],
        [20.1, 3.5],
        [4000, 3.5],
    ]
    assert result.intervals["day_ahead_mw"].tolist() == hours(1, rest=3.5)


def test_too_many_points_lose_the_smallest_steps():
    result = run(
        Plan(wind=Curve.steps([10, 20, 30], [0, 3, 3.1, 7])), SINGLE | {"auction.max_points": 4}, price=25.0
    )
    assert result.bids["volume_mw"].head(4).tolist() == [0, 3, 7, 0]
    assert result.intervals["day_ahead_mw"].tolist() == [3] * 24


def test_physical_futures_shift_the_curve():
    keys = SINGLE | {"hedge": HEDGE | {"delivery": "physical"}}
    frame = flat_market(times("2023-09-01", "2024-06-04"))
    result = backtest.run(
        study(frame, DAY, keys=keys), strategy=HedgedPlan(2, 0, wind=Curve.steps([0], [0, 5]))
    )
    assert result.bids["volume_mw"].head(2).tolist() == [-2, 3]
    assert result.intervals["imbalance_mw"].abs().max() == 0


def test_a_day_that_ends_off_its_level_hands_the_real_one_on():
    """The curve sells whenever the price is high. The level allows one hour, and the rest is imbalance."""
    frame = flat_market(times(DAY, "2024-06-05"), price=hours(200, 200, rest=50) + hours(10, 200, rest=50))
    levels = []

    class Curves:
        def bid(self, day, history):
            levels.append(day.states["store"].level_mwh)
            return backtest.Bids({"store": Curve.steps([20, 100], [-1, 0, 1])})

    ledger = backtest.run(
        study(frame, DAY, "2024-06-04", {"store": LOSSLESS}, SINGLE), strategy=Curves()
    ).intervals
    assert levels == [1, 0]
    assert ledger["store_mw"].tolist() == hours(1) + hours(-1, 1)
    assert ledger["profit"].sum() == 400 - 150 - 10 + 200


def perfect(price, battery, keys=None, assets=None, days=1, **market):
    index = times(DAY, f"2024-06-0{3 + days}")
    assets = {"store": LOSSLESS | battery} | (assets or {})
    keys = SINGLE | {"bidding.method": "perfect"} | (keys or {})
    return backtest.run(
        study(flat_market(index, price=price * days, **market), DAY, f"2024-06-0{2 + days}", assets, keys)
    )


TWO_SWINGS = hours(10, 100, 100, 10, 10, 80, 80, 10, rest=10)


@pytest.mark.parametrize(
    ("battery", "profit", "level"),
    [
        ({}, 2 * 90 + 2 * 70, 1),
        ({"cycles_per_day": 1}, 2 * 90, 1),
        ({"cycles_per_day": 1.5}, 2 * 90 + 70, 1),
        ({"wear_cost_per_mwh": 75}, 2 * 15, 1),
        ({"end_mwh": "free"}, 320 + 10, 0),
        ({"end_value_per_mwh": 30}, 320 - 10, 2),
        ({"end_value_per_mwh": 5}, 320 + 10, 0),
    ],
)
def test_a_batterys_limits_and_costs(battery, profit, level):
    ledger = perfect(TWO_SWINGS, battery).intervals
    assert (ledger["profit"].sum(), ledger["store_level_mwh"].iloc[-1]) == pytest.approx((profit, level))


def test_a_battery_leaks_what_lies_above_its_minimum():
    leaking = {"store": LOSSLESS | {"min_mwh": 0.5, "start_mwh": 1.5, "self_discharge_per_day": 0.19}}
    level = run(Plan(store=0), SINGLE, leaking).intervals["store_level_mwh"]
    assert (level[11], level[23]) == pytest.approx((0.5 + 0.9, 0.5 + 0.81))
    # The best plan sells what is left after an hour, and buys it back in the last.
    assert perfect([10.0] * 24, leaking["store"]).summary["profit"].item() == pytest.approx(
        10 * (0.81 ** (1 / 24) - 1)
    )


def test_a_shared_connection_stores_what_it_cannot_carry():
    site = {"sites.farm": {"assets": ["store", "wind"], "export_mw": 4}}
    result = perfect([10.0] * 24, {}, site, {"wind": WIND}, wind=hours(0.9, 0.0, rest=0.4))
    assert result.intervals["delivered_mw"].max() == pytest.approx(4)
    assert result.summary["profit"].item() == pytest.approx(10 * (23 * 4 + 1))


def test_without_grid_charging_a_store_takes_only_what_its_plant_has():
    keys = SINGLE | {"sites.farm": {"assets": ["store", "wind"], "import_mw": 0}}
    assets = {"store": LOSSLESS, "wind": WIND | {"cost_per_mwh": 500}}
    hour = run(Plan(store=hours(-1), wind=0), keys, assets, wind=0.04).intervals.iloc[0]
    assert hour[["store_mw", "wind_mw", "day_ahead_mw", "imbalance_mw"]].tolist() == pytest.approx(
        [-0.4, 0.4, 0, 0]
    )


@pytest.mark.parametrize(("planned", "bid_mw"), [(True, [5, 3.5, 2, 5]), (False, [5] * 4)])
def test_only_a_planned_outage_is_in_the_bids(planned, bid_mw):
    outage = {
        "asset": "wind",
        "start": f"{DAY} 01:30",
        "end": f"{DAY} 03:00",
        "in_service_share": 0.4,
        "planned": planned,
    }
    keys = SINGLE | {"bidding.method": "limit", "outages": [outage]}
    ledger = backtest.run(
        study(flat_market(times("2024-05-20", "2024-06-04")), DAY, keys=keys)
    ).intervals.head(4)
    assert ledger["day_ahead_mw"].tolist() == pytest.approx(bid_mw)
    assert ledger["wind_mw"].tolist() == pytest.approx([5, 3.5, 2, 5])


def test_a_closing_level_that_an_outage_bars_is_a_counted_fallback():
    result = perfect(
        TWO_SWINGS, {"end_mwh": 2}, {"outages": [{"asset": "store", "start": DAY, "end": DAY}]}, days=2
    )
    assert result.intervals["store_level_mwh"][[23, 47]].tolist() == [1, 2]
    assert result.summary["fallback_days"].item() == 1
    assert "cannot be reached, by 1 MWh" in result.record["fallbacks"][0]["reason"]


@settings(max_examples=20)
@given(
    seed=st.integers(0, 3),
    method=st.sampled_from(["robust", "forecast", "limit", "scenario", "perfect"]),
    rule=st.sampled_from(["shortfall", "single", "dual"]),
    site=st.sampled_from([{}, {"export_mw": 3}, {"export_mw": 2, "import_mw": 0}]),
    ticks=st.booleans(),
)
def test_every_method_keeps_physics_and_books(seed, method, rule, site, ticks):
    battery = BATTERY | {"cycles_per_day": 1, "self_discharge_per_day": 0.02, "wear_cost_per_mwh": 2}
    keys = DUAL | {
        "settlement.rule": rule,
        "settlement.day_ahead_fee_per_mwh": 0.5,
        "bidding.method": method,
        "uncertainty.scenarios": 4,
        "period.end": "2024-10-28",
        "hedge.delivery": "physical",
        "assets": {
            "wind": WIND,
            "solar": SOLAR | {"subsidy_per_mwh": 9, "subsidy_at_negative_prices": False},
            "battery": battery,
        },
        "sites.farm": {"assets": ["solar", "battery"], **site},
        "outages": [
            {"asset": "battery", "start": "2024-10-27 10:00", "end": "2024-10-27 20:00", "planned": ticks}
        ],
        "auction": {"price_tick": 0.1, "volume_tick_mw": 0.1} if ticks else {},
    }
    market = full_market(seed).assign(low=lambda frame: frame["imbalance"] - 20)
    result = backtest.run(full_study(market, keys), 0.5)
    ledger, close = result.intervals, np.testing.assert_allclose
    power, level = ledger["battery_mw"].to_numpy(), ledger["battery_level_mwh"].to_numpy()
    kept = 0.5 + (np.append(1, level[:-1]) - 0.5) * 0.98 ** (1 / 24)
    close(level, kept - np.where(power > 0, power / 0.95, power * 0.95), atol=1e-5)
    assert 0.5 <= level.min() <= level.max() <= 3
    assert np.add.reduceat(power.clip(0), [0, 24, 49]).max() / 0.95 <= 2.5 + 1e-5
    assert (
        (ledger["battery_mw"] + ledger["solar_mw"])
        .between(-site.get("import_mw", 9) - 1e-5, site.get("export_mw", 9) + 1e-5)
        .all()
    )
    assert (ledger["solar_mw"] <= ledger["solar_available_mw"] + 1e-9).all()
    close(
        ledger["imbalance_mw"],
        ledger["delivered_mw"] - ledger["futures_mw"] - ledger["day_ahead_mw"],
        atol=1e-7,
    )
    gains = ledger[["futures_revenue", "day_ahead_revenue", "surplus_revenue", "subsidy"]].sum(axis=1)
    close(
        ledger["profit"], gains - ledger[["shortfall_cost", "operating_cost", "fees"]].sum(axis=1), atol=1e-7
    )
    points = result.bids.merge(ledger[["time", "price"]], on="time", suffixes=("", "_real"))
    cleared = points[~(points["price"] > points["price_real"])].groupby("time")["volume_mw"].last()
    close(cleared, ledger["day_ahead_mw"], atol=1e-7)
    assert (result.bids.groupby("time")["volume_mw"].diff().dropna() >= 0).all()


@pytest.mark.parametrize("other", ["a", "z"])
def test_a_sites_limit_is_on_the_net_flow_of_its_stores(other):
    """First −1 + 0.5 MW, which fits. Then 0.6 + 0.4 MW, of which half fits."""
    keys = DUAL | {"sites.s": {"assets": ["b", other], "import_mw": 0.5, "export_mw": 0.5}}
    plan = Plan(**{"b": hours(-1, 0.6), other: hours(0.5, 0.4)})
    ledger = run(plan, keys, {"b": LOSSLESS, other: LOSSLESS}).intervals
    assert ledger["b_mw"].tolist() == pytest.approx(hours(-1, 0.3))
    assert ledger[f"{other}_mw"].tolist() == pytest.approx(hours(0.5, 0.2))


def test_a_plant_stops_where_the_fee_takes_more_than_the_price_leaves():
    curve = Curve.steps([6], [[0, 5]])
    keys = DUAL | {"settlement.day_ahead_fee_per_mwh": 5}
    ledger = run(
        Plan(wind=curve), keys, {"wind": WIND | {"cost_per_mwh": 1}}, price=hours(4, rest=7)
    ).intervals
    assert ledger["wind_mw"].tolist() == hours(0, rest=5)
    assert ledger["profit"].tolist() == pytest.approx(hours(0, rest=5 * (7 - 5 - 1)))


def test_a_tick_never_rounds_past_a_limit():
    assets = {"wind": WIND, "b": LOSSLESS | {"power_mw": 0.36}}
    keys = DUAL | {"auction.volume_tick_mw": 0.1, "sites.s": {"assets": ["wind", "b"], "export_mw": 4.96}}
    first = run(Plan(wind=5, b=hours(0.36)), keys, assets).intervals.iloc[0]
    assert first[["b_planned_mw", "day_ahead_mw"]].tolist() == pytest.approx([0.3, 4.9])


def test_a_store_that_ends_off_its_level_is_pointed_out():
    notes = run(Plan(b=hours(0.75)), DUAL, {"b": LOSSLESS}).record["assumptions"]
    assert any('"b" ends a day 0.75 MWh off its closing level' in note for note in notes)
