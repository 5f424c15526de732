"""Plants beside a load or a store: own supply, a subsidy on feed-in, and the connection's limits."""

import numpy as np
import pytest

import backtest
from tests.support import SOLAR, WIND, flat_market, study, times

INDEX, DAY = times("2024-03-01", "2024-05-04"), "2024-05-02"
METHODS = ["limit", "scenario", "robust", "perfect"]
LOAD = {"kind": "load", "load_mw": 2}
STORE = {"kind": "battery", "power_mw": 2, "max_mwh": 8, "start_mwh": 0}
STORE |= {"charge_efficiency": 1, "discharge_efficiency": 1}


def on_a_site(price, assets, site, method, keys=None, **output):
    market = flat_market(INDEX, price=price, imbalance=price, **output)
    keys = {"settlement.rule": "single", "bidding.method": method, "uncertainty.scenarios": 4} | (keys or {})
    keys |= {"sites.yard": {"assets": list(assets)} | site, "uncertainty.clusters": 2}
    return study(market, DAY, None, assets, keys)


@pytest.mark.parametrize("rule", ["single", "shortfall"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("price", "plant_mw", "per_hour"), [(-20.0, 2, -2 * 4), (-40.0, 0, 2 * (40 - 30))])
def test_a_plant_covers_its_sites_load_where_that_saves_the_fee(method, rule, price, plant_mw, per_hour):
    """Its own power costs 4, and bought power the price + 30."""
    assets = {"plant": WIND | {"cost_per_mwh": 4}, "works": LOAD}
    result = backtest.run(
        on_a_site(price, assets, {"import_fee_per_mwh": 30}, method, {"settlement.rule": rule})
    )
    assert result.intervals["plant_mw"].tolist() == pytest.approx([plant_mw] * 24)
    assert result.intervals["imbalance_mw"].tolist() == pytest.approx([0] * 24)
    assert result.summary[["profit", "ceiling"]].iloc[0].tolist() == pytest.approx([24 * per_hour] * 2)


@pytest.mark.parametrize("site", [{"import_fee_per_mwh": 30}, {"import_mw": 0}])
def test_own_supply_is_planned_and_so_charged_where_cost_falls_on_the_plan(site):
    assets = {"plant": WIND | {"cost_per_mwh": 4}, "works": LOAD}
    result = backtest.run(on_a_site(-20.0, assets, site, "limit", {"settlement.cost_on": "planned"}))
    assert result.intervals["plant_planned_mw"].tolist() == pytest.approx([2] * 24)
    assert result.summary["profit"].item() == pytest.approx(-24 * 2 * 4)


def test_the_order_stops_buying_where_the_plant_takes_over():
    assets = {"plant": WIND | {"cost_per_mwh": 4}, "works": LOAD}
    curves = backtest.bid(on_a_site(-20.0, assets, {"import_fee_per_mwh": 30}, "limit"), DAY).curves
    assert curves[["price", "volume_mw"]][:3].to_numpy() == pytest.approx(
        np.array([[np.nan, -2], [4 - 30, 0], [4, 5 - 2]]), abs=1e-5, nan_ok=True
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_plant_charges_its_sites_battery_where_that_saves_the_fee(method):
    """8 MWh of its own at night, sold at 100 by day beside 5 MW for 18 hours."""
    price = np.where(INDEX.hour < 6, -10.0, 100.0)
    result = backtest.run(
        on_a_site(price, {"plant": WIND, "store": STORE}, {"import_fee_per_mwh": 50}, method)
    )
    assert result.summary[["profit", "fees"]].iloc[0].tolist() == pytest.approx([(8 + 90) * 100, 0], abs=1e-3)
    assert result.intervals["imbalance_mw"].tolist() == pytest.approx([0] * 24, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("site", [{}, {"import_mw": 0}])
@pytest.mark.parametrize(("subsidy_on", "subsidy"), [("production", 120 * 20), ("feed-in", (120 - 8) * 20)])
def test_a_charge_earns_a_subsidy_on_production_and_none_on_feed_in(method, site, subsidy_on, subsidy):
    price = np.where(INDEX.hour < 6, 10.0, 100.0)
    assets = {"plant": WIND | {"subsidy_per_mwh": 20, "subsidy_on": subsidy_on}, "store": STORE}
    hybrid = on_a_site(price, assets, site, method)
    profit = (30 - 8) * 10 + (90 + 8) * 100 + subsidy
    for summary in (backtest.run(hybrid).summary, backtest.schedule(hybrid).summary):
        assert summary[["subsidy", "profit"]].iloc[0].tolist() == pytest.approx([subsidy, profit])


@pytest.mark.parametrize(("subsidy_on", "charged_mwh"), [("production", 8), ("feed-in", 0)])
def test_a_store_stays_idle_where_it_would_forgo_more_subsidy_than_it_earns(subsidy_on, charged_mwh):
    price = np.where(INDEX.hour < 6, 10.0, 25.0)
    assets = {"plant": WIND | {"subsidy_per_mwh": 20, "subsidy_on": subsidy_on}, "store": STORE}
    plan = backtest.schedule(on_a_site(price, assets, {}, "perfect")).intervals
    assert -plan["store_mw"][:6].sum() == pytest.approx(charged_mwh)


def test_what_a_site_exports_goes_to_the_highest_subsidy_on_feed_in():
    """5 MW at 20 and 1 MW at 50 beside a load of 2: 3 MW earn 20, and 1 MW 50."""
    assets = {
        "plant": WIND | {"subsidy_per_mwh": 20, "subsidy_on": "feed-in"},
        "roof": SOLAR | {"subsidy_per_mwh": 50, "subsidy_on": "feed-in"},
        "works": LOAD,
    }
    result = backtest.run(on_a_site(60.0, assets, {}, "limit", solar=0.25))
    assert result.intervals["subsidy"].tolist() == pytest.approx([110] * 24)
    assert result.summary["ceiling"].item() == pytest.approx(24 * (110 + 4 * 60))


def test_a_sizing_counts_feed_in_where_the_site_cannot_import():
    price = np.where(INDEX.hour < 6, 10.0, 100.0)
    assets = {"plant": WIND | {"subsidy_per_mwh": 20, "subsidy_on": "feed-in"}, "store": STORE}
    keys = {"sizing.objective": "profit"}
    sizing = backtest.size(on_a_site(price, assets, {"import_mw": 0}, "perfect", keys))
    assert sizing.intervals["subsidy"].sum() == pytest.approx((120 - 8) * 20)
    with pytest.raises(backtest.InputError, match=r"cannot be sized.*\n.*sites\.yard\.import_mw = 0"):
        backtest.size(on_a_site(price, assets, {}, "perfect", keys))


@pytest.mark.parametrize("method", ["limit", "scenario"])
def test_a_plant_behind_a_full_connection_leaves_the_sale_to_a_free_one(method):
    """4 MW of solar behind 1 MW, and 5 MW of wind elsewhere: 6 MW are sold and delivered."""
    keys = {"settlement.rule": "shortfall", "assets.wind": WIND}
    ledger = backtest.run(
        on_a_site(50.0, {"sun": SOLAR}, {"export_mw": 1}, method, keys, solar=1.0)
    ).intervals
    assert ledger[["day_ahead_mw", "sun_mw", "wind_mw"]].to_numpy() == pytest.approx(
        np.tile([6, 1, 5], (24, 1))
    )


@pytest.mark.parametrize("method", ["robust", "forecast", "limit", "scenario"])
def test_a_forecast_that_leaves_a_load_short_is_a_fallback_and_no_failure(method):
    """The wind is calm until the day of delivery, and then covers what the connection cannot."""
    wind = np.where(INDEX < "2024-05-02", 0.0, 0.5)
    result = backtest.run(
        on_a_site(50.0, {"plant": WIND, "works": LOAD}, {"import_mw": 0.5}, method, wind=wind)
    )
    (fallback,) = result.record["fallbacks"]
    assert "passes a site's limit" in fallback["reason"]
    assert result.intervals["day_ahead_mw"].tolist() == pytest.approx([-0.5] * 24)


def surprised(assets):
    """The load is 1 MW as expected, but 3 MW in the day's first hour."""
    market = flat_market(INDEX, price=50.0, imbalance=50.0).assign(works=1.0)
    market.loc["2024-05-02 00:00", "works"] = 3.0
    keys = {"settlement.rule": "single", "bidding.method": "limit", "series.works.unit": "MW"}
    keys |= {"sites.yard": {"assets": ["works", *assets], "import_mw": 2}}
    return backtest.run(study(market, DAY, None, {"works": LOAD | {"load_mw": "works"}} | assets, keys))


def test_a_store_makes_up_a_load_above_the_import_limit():
    result = surprised({"store": STORE | {"start_mwh": 4, "cost_per_mwh": 1}})
    assert result.intervals["store_mw"].tolist() == pytest.approx([1] + [0] * 23)
    assert result.record["fallbacks"] == []


def test_a_limit_that_nothing_can_keep_is_recorded():
    """The ceiling has ramped the plant up in time."""
    plant = {"kind": "thermal", "fuel": "fossil", "capacity_mw": 2, "cost_per_mwh": 90}
    market = flat_market(INDEX, price=50.0, imbalance=50.0).assign(works=1.0)
    market.loc["2024-05-02 12:00", "works"] = 3.0
    assets = {"works": LOAD | {"load_mw": "works"}, "gas": plant | {"ramp_share_per_hour": 0.1}}
    keys = {"settlement.rule": "single", "bidding.method": "limit", "series.works.unit": "MW"}
    keys |= {"sites.yard": {"assets": ["works", "gas"], "import_mw": 2}}
    (fallback,) = backtest.run(study(market, DAY, None, assets, keys)).record["fallbacks"]
    assert fallback["reason"] == 'the site of "works" broke its import_mw, with 2.8 MW'


@pytest.mark.parametrize("method", ["robust", "limit", "scenario"])
@pytest.mark.parametrize("rule", ["single", "shortfall"])
@pytest.mark.parametrize("real_mw", [0.5, 3.0])
def test_own_supply_follows_the_real_load(method, rule, real_mw):
    market = flat_market(INDEX, price=-10.0, imbalance=-10.0).assign(
        works=np.where(INDEX < DAY, 1.5, real_mw)
    )
    keys = {"settlement.rule": rule, "bidding.method": method, "uncertainty.scenarios": 3}
    keys |= {"sites.yard": {"assets": ["plant", "works"], "import_fee_per_mwh": 40}}
    result = backtest.run(
        study(market, DAY, None, {"plant": WIND, "works": LOAD | {"load_mw": "works"}}, keys)
    )
    assert result.intervals["plant_mw"].tolist() == pytest.approx([real_mw] * 24)
    assert result.summary["profit"].item() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("load_mw", "price", "per_hour"),
    [(8, -10.0, 80), (2.5, -6.0, 15), (2.5, -4.0, 2.5 * (30 - 4) - 5 * 10)],
)
def test_a_plant_does_not_run_for_a_subsidy_that_its_load_takes_away(method, load_mw, price, per_hour):
    """5 MW at a cost of 10, with 30 on what is fed in. With half of it used, running pays from −5."""
    plant = WIND | {"cost_per_mwh": 10, "subsidy_per_mwh": 30, "subsidy_on": "feed-in"}
    result = backtest.run(
        on_a_site(price, {"plant": plant, "works": LOAD | {"load_mw": load_mw}}, {}, method)
    )
    assert result.summary["profit"].item() == pytest.approx(24 * per_hour)
    assert result.intervals["imbalance_mw"].tolist() == pytest.approx([0] * 24)


@pytest.mark.parametrize(
    ("plant", "stops_buying"),
    [
        ({}, 4 - 30 - 2),
        ({"subsidy_per_mwh": 15}, 4 - 15 - 30 - 2),
        ({"subsidy_per_mwh": 15, "subsidy_at_negative_prices": False}, 4 - 30 - 2),
        ({"subsidy_per_mwh": 15, "subsidy_on": "feed-in"}, 4 - 30 - 2),
    ],
)
def test_a_schedules_curve_and_tomorrows_stop_buying_at_the_same_price(plant, stops_buying):
    assets = {"plant": WIND | {"cost_per_mwh": 4} | plant, "works": LOAD}
    yard = on_a_site(
        -20.0, assets, {"import_fee_per_mwh": 30}, "limit", {"settlement.day_ahead_fee_per_mwh": 2}
    )
    for curves in (backtest.schedule(yard).bids, backtest.bid(yard, DAY).curves):
        assert curves[["price", "volume_mw"]].iloc[1].tolist() == pytest.approx([stops_buying, 0], abs=1e-5)
