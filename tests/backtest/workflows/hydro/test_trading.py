"""Hydro in the main job."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.hydro import HEAD_M, HOUR_HM3, PUMP, lake, random_scheme
from tests.replay import replayed
from tests.support import SOLAR, WIND, ZONE, Plan, flat_market, full_market, local, study, times

FIRST, LAST = "2024-10-26", "2024-10-29"
QUICK = {
    "uncertainty.scenarios": 4,
    "settlement.rule": "single",
    "solver.gap": 1e-3,
    "water_values.horizon_days": 5,
}
PUMPED = lake({"pumps.pump": PUMP, "turbines.unit.min_flow_m3s": 4, "reservoirs.lake.inflow_m3s": "river"})


def wet_market(seed=0):
    market = full_market(seed)
    return market.assign(river=1 + np.sin(np.arange(len(market)) / 15 + seed) ** 2)


def mixed(hydro=PUMPED, market=None, keys=None):
    assets = {"wind": WIND, "solar": SOLAR, "h": hydro}
    return study(wet_market() if market is None else market, FIRST, LAST, assets, QUICK | (keys or {}))


def flat(assets, last="2024-03-05", keys=None, **market):
    keys = {"settlement.rule": "single"} | (keys or {})
    return study(flat_market(times("2024-01-01", "2024-03-10"), **market), "2024-03-04", last, assets, keys)


@pytest.mark.parametrize(
    ("seed", "method"),
    [*product([None, 9], ["robust", "forecast", "limit", "scenario", "perfect"]), (6, "scenario")],
)
def test_what_is_delivered_is_what_the_replay_finds(seed, method):
    """Levels, running units and waves carry over three midnights, one of them after 25 hours."""
    hydro = PUMPED if seed is None else random_scheme(seed)
    result = backtest.run(mixed(hydro, keys={"bidding.method": method}))
    rows = result.intervals
    replay = replayed("h", hydro, rows, {"lake": wet_market()["river"][rows["time"]].to_numpy()})
    assert rows["operating_cost"].sum() == pytest.approx(replay.cost, abs=1e-3)
    assert (rows["h_mw"] - rows["h_planned_mw"]).abs().sum() < 0.05 * rows["h_mw"].abs().sum()
    assert rows["h_mw"].max() > 0


@pytest.mark.parametrize("method", ["robust", "scenario"])
@pytest.mark.parametrize(
    "keys",
    [{}, {"water_values": {"horizon_days": 40, "over": "scenarios"}, "assets.h.balance_within_per_mwh": 50}],
)
def test_no_bid_changes_with_what_comes_after_its_gate(method, keys):
    market, other = wet_market(), wet_market(1)
    changed = market.copy()
    for name in market:
        since = local("2024-10-29 00:00" if name == "price" else "2024-10-28 12:00")
        changed.loc[since:, name] = other.loc[since:, name]
    one, two = (
        backtest.run(mixed(market=data, keys=keys | {"bidding.method": method})) for data in (market, changed)
    )
    pd.testing.assert_frame_equal(one.bids, two.bids, check_exact=True)
    assert not one.intervals["h.lake.volume_hm3"].equals(two.intervals["h.lake.volume_hm3"])


def test_delivery_knows_nothing_of_later_inflow():
    market, changed = wet_market(), wet_market()
    changed.loc[local("2024-10-29 15:00") :, "river"] = 60
    one, two = (
        backtest.run(mixed(market=data)).intervals.filter(like="h.")[:-9] for data in (market, changed)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize("method", ["robust", "scenario"])
def test_tomorrows_bids_are_the_backtests(method):
    traded = mixed(keys={"bidding.method": method})
    result = backtest.run(traded)
    volume_hm3 = result.intervals["h.lake.opening_hm3"].iloc[-1]
    market = wet_market()
    known = {
        name: market[name][: local("2024-10-28 23:00" if name == "price" else "2024-10-28 11:00")]
        for name in market
    }
    orders = backtest.bid(
        mixed(market=known, keys={"bidding.method": method}), LAST, volumes_hm3={"h.lake": volume_hm3}
    )
    bids = result.bids[result.bids["time"] >= local(LAST)]
    np.testing.assert_allclose(orders.curves[["price", "volume_mw"]], bids[["price", "volume_mw"]], atol=1e-7)
    assert np.isfinite(orders.expected_profit)


@pytest.mark.parametrize(
    ("volumes", "message"), [({"h.lak": 0.1}, 'Did you mean "h.lake"'), ({"h.lake": 9}, "9 hm³ is outside")]
)
def test_a_volume_that_cannot_be_is_refused(volumes, message):
    with pytest.raises(backtest.InputError, match=message):
        backtest.bid(mixed(), LAST, volumes_hm3=volumes)


def test_a_release_at_23_arrives_at_1_the_next_day_once():
    keys = {
        "reservoirs.lake": {
            "max_hm3": 1,
            "start_hm3": 0.5,
            "to": "pond",
            "delay_hours": 2,
            "end_value_per_m3": 1,
        }
    }
    hydro = lake(keys | {"reservoirs.pond": {"max_hm3": 1, "start_hm3": 0, "end_value_per_m3": 0.1}})
    hydro["turbines"]["lower"] = {"source": "pond", "head_m": HEAD_M, "max_flow_m3s": 10, "efficiency": 1}

    class Once:
        def bid(self, day, history):
            return backtest.Bids({"h": 10.0 * (day.intervals.hour == 23) * (day.date.day == 4)})

    rows = backtest.run(flat({"h": hydro}, "2024-03-06"), strategy=Once()).intervals
    np.testing.assert_allclose(rows["h.pond.volume_hm3"], [0] * 25 + [10 * HOUR_HM3] * 47, atol=1e-9)


def test_a_minimum_flow_that_day_2_cannot_meet_names_the_day_and_the_limit():
    hydro = lake({"reservoirs.lake.min_flow_m3s": 2.5})  # 50 hours' worth, less 1.5 an hour
    with pytest.raises(
        backtest.InputError, match=r"2024-03-05: .*lake\.min_flow_m3s.* begins at 2024-03-05 09:00"
    ):
        backtest.run(flat({"h": hydro}))


def test_a_minimum_flow_that_the_real_inflow_breaks_is_counted():
    """The lake is drawn down on an inflow of 3, which ends at noon. The ceiling holds water back for that."""
    market = flat_market(times("2024-01-01", "2024-03-10")).assign(river=3.0)
    market.loc[local("2024-03-04 12:00") :, "river"] = 0.0
    hydro = lake({"reservoirs.lake.inflow_m3s": "river", "reservoirs.lake.min_flow_m3s": 2})
    result = backtest.run(study(market, "2024-03-04", assets={"h": hydro}), strategy=Plan(h=6))
    (fallback,) = (entry for entry in result.record["fallbacks"] if entry["alpha"] != "ceiling")
    assert fallback["reason"] == '"h" broke reservoirs.lake.min_flow_m3s by 2 m³/s'
    assert result.summary["fallback_days"].item() == 1


def test_what_an_empty_lake_cannot_deliver_is_imbalance():
    hydro = lake({"reservoirs.lake.inflow_m3s": 0})
    summary = backtest.run(flat({"h": hydro}, "2024-03-04"), strategy=Plan(h=5)).summary.iloc[0]
    assert summary["shortfall_mwh"] == pytest.approx(120 - 50)
    assert summary["profit"] == pytest.approx(120 * 100 - 70 * 150)


def test_water_that_is_used_up_does_not_count_as_earned():
    """At one price all plans are equally good, once the water that they leave is counted."""
    for power_mw in (0, 2):
        summary = backtest.run(flat({"h": lake()}, "2024-03-04"), strategy=Plan(h=power_mw)).summary.iloc[0]
        assert summary["stock_value"] == pytest.approx((1 - power_mw) * 24 * 100, rel=1e-4)
        assert summary["ceiling_share"] == pytest.approx(1, abs=1e-4)


def test_the_ceiling_is_near_the_best_schedule():
    traded = study(wet_market(), "2024-10-20", "2024-10-29", {"h": PUMPED}, QUICK)
    best = backtest.schedule(traded.replace({"solver.gap": 1e-5})).summary["profit"].item()
    assert backtest.run(traded).summary["ceiling"].item() == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize(("within", "shortfall_mw"), [(None, 2), (5, 2), (30, 0)])
def test_hydro_makes_up_for_the_wind_where_its_water_is_worth_about_the_price(within, shortfall_mw):
    hydro = lake(
        {"reservoirs.lake.end_value_per_m3": 120 / 3600}
        | ({"balance_within_per_mwh": within} if within else {})
    )
    rows = backtest.run(flat({"h": hydro, "wind": WIND}, "2024-03-04"), strategy=Plan(h=0, wind=7)).intervals
    np.testing.assert_allclose(rows["imbalance_mw"], -shortfall_mw, atol=1e-7)


def test_an_unplanned_outage_of_a_unit_is_imbalance():
    hydro = lake(
        {
            "turbines.unit": {
                "source": "lake",
                "head_m": HEAD_M,
                "units": 2,
                "min_flow_m3s": 1,
                "max_flow_m3s": 1,
                "efficiency": 1,
            }
        }
    )
    outage = {"asset": "h", "part": "unit", "in_service_share": 0.5, "planned": False}
    keys = {"outages": [outage | {"start": "2024-03-04 06:00", "end": "2024-03-04 09:00"}]}
    rows = backtest.run(flat({"h": hydro}, "2024-03-04", keys), strategy=Plan(h=2)).intervals
    np.testing.assert_allclose(rows["imbalance_mw"], [0] * 6 + [-1] * 3 + [0] * 15, atol=1e-7)


@pytest.mark.parametrize(
    ("site", "power_mw", "delivered_mw"),
    [({"export_mw": 6}, 9, 6), ({"export_mw": 3}, 9, 0), ({"import_mw": 7}, -10, 0)],
)
def test_a_connection_holds_with_machines_that_run_in_steps(site, power_mw, delivered_mw):
    hydro = lake(
        {
            "pumps.pump": PUMP,
            "turbines.unit.min_flow_m3s": 4,
            "reservoirs.lake.max_hm3": 5,
            "reservoirs.lake.start_hm3": 2,
        }
    )
    traded = flat({"h": hydro}, "2024-03-04", {"sites.s": {"assets": ["h"], **site}})
    np.testing.assert_allclose(
        backtest.run(traded, strategy=Plan(h=power_mw)).intervals["h_mw"], delivered_mw, atol=1e-7
    )


def test_imbalance_in_quarter_hours():
    market = dict(flat_market(times("2024-01-01", "2024-03-06")).items())
    market["imbalance"] = pd.Series(150.0, times("2024-01-01", "2024-03-06", "15min"))
    traded = study(market, "2024-03-04", assets={"h": lake()}, keys={"settlement.rule": "single"})
    rows = backtest.run(traded, strategy=Plan(h=2)).intervals
    assert replayed("h", lake(), rows).profit == pytest.approx(24 * 2 * 100)


@pytest.mark.parametrize(("hedged", "base_mw"), [(False, 5), (True, 5 + 3)])
@pytest.mark.parametrize("inflow", [3, "river"])
def test_a_hedge_counts_the_inflow_of_a_hedged_scheme(hedged, base_mw, inflow):
    market = flat_market(times("2022-12-01", "2024-03-06")).assign(river=3.0)
    assets = {"wind": WIND, "h": lake({"reservoirs.lake.inflow_m3s": inflow, "hedged": hedged})}
    for method in ("volume", "value", "robust"):
        hedge = {"prices": "past-quarter", "method": method, "peak": False}
        advice = backtest.hedge(study(market, "2024-03-04", assets=assets, keys={"hedge": hedge}), "2024-03")
        assert any('leaves out "h"' in note for note in advice.notes) != hedged
        if method != "robust":  # at a flat price, it has no reason to sell
            assert advice.trades["volume_mw"].sum() == pytest.approx(base_mw)


def test_a_sweep_with_a_hedge_is_the_same_in_two_processes(tmp_path):
    traded = mixed(
        keys={"hedge.prices": "past-quarter", "assets.h.hedged": True, "stress.dear.price_factor": 2}
    )
    traded = traded.replace({"period.end": "2024-10-27"})
    one, two = (backtest.sweep(traded, [0.3, 1], jobs=jobs) for jobs in (1, 2))
    two.save(tmp_path)
    pd.testing.assert_frame_equal(one.intervals, backtest.load_result(tmp_path).intervals, check_exact=True)
    assert one.monthly["base_mw"].add(one.monthly["peak_mw"]).max() > 0


def test_a_daily_inflow_in_litres_from_a_file(tmp_path):
    days = pd.date_range("2023-10-01", "2024-04-09", tz=ZONE)
    (tmp_path / "river.csv").write_text("time,Abfluss [l/s]\n" + "".join(f"{day:%F},2500\n" for day in days))
    keys = {
        "series.river": {"file": str(tmp_path / "river.csv"), "timezone": ZONE},
        "assets.h.reservoirs.lake.inflow_m3s": "river",
    }
    market = flat_market(times("2024-01-01", "2024-03-10"))[["price", "imbalance"]]
    rows = backtest.run(study(market, "2024-03-04", assets={"h": lake()}, keys=keys)).intervals
    assert set(rows["h.lake.inflow_m3s"]) == {2.5}


@pytest.mark.parametrize("site", [{"import_mw": 0}, {"export_mw": 7}])
def test_the_ceiling_counts_on_the_wind_beside_the_pumps(site):
    hydro = lake({"pumps.pump": PUMP | {"flow_m3s": 2, "units": 2}, "reservoirs.lake.inflow_m3s": 0})
    keys = QUICK | {"sites.s": {"assets": ["h", "wind"], **site}, "solver.gap": 1e-4}
    traded = study(full_market(), "2024-10-22", "2024-10-29", {"h": hydro, "wind": WIND}, keys)
    summary = backtest.run(traded).summary.iloc[0]
    assert summary["ceiling"] == pytest.approx(backtest.schedule(traded).summary["profit"].item(), rel=0.03)
    assert summary["ceiling_share"] < 1


def test_a_flood_that_was_expected_and_has_passed_is_not_spilled():
    market = flat_market(times("2024-01-01", "2024-03-10")).assign(river=40.0)
    market.loc[local("2024-03-04 00:00") :, "river"] = 10.0
    traded = study(market, "2024-03-04", assets={"h": lake({"reservoirs.lake.inflow_m3s": "river"})})
    rows = backtest.run(traded, strategy=Plan(h=10)).intervals
    assert rows["h.lake.volume_hm3"].min() == pytest.approx(50 * HOUR_HM3)
    assert rows["shortfall_mwh"].sum() == 0


def test_water_short_of_a_target_that_is_out_of_reach_counts_at_the_mean_price():
    hydro = lake({"reservoirs.lake.end_hm3": 100 * HOUR_HM3})
    summary = backtest.run(flat({"h": hydro}, "2024-03-04"), strategy=Plan(h=1)).summary.iloc[0]
    assert summary["stock_value"] == pytest.approx(-24 * 100)


def test_a_part_of_a_unit_cannot_be_out():
    outage = {"asset": "h", "start": "2024-03-04", "end": "2024-03-04", "in_service_share": 0.95}
    with pytest.raises(backtest.InputError, match=r'leaves 0\.95 units of "unit"'):
        flat({"h": lake({"turbines.unit.min_flow_m3s": 2})}, keys={"outages": [outage]})
