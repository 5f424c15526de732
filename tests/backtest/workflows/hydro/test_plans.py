"""Schedules that can be worked out by hand. In them, 1 m³/s makes 1 MW, and each is replayed."""

import numpy as np
import pytest

import backtest
from tests.hydro import (
    DAY,
    HEAD_M,
    HOUR_HM3,
    PUMP,
    day_prices,
    hourly,
    lake,
    planned,
    random_scheme,
    scheduled,
)
from tests.support import BATTERY, WIND

PEAKS = day_prices(h7=100, h8=90, h18=80)
LOWER = {"max_hm3": 100 * HOUR_HM3, "start_hm3": 0, "end_hm3": "free"}
LOWER_UNIT = {"source": "pond", "head_m": HEAD_M, "max_flow_m3s": 10, "efficiency": 1}
ON_OR_OFF = {"turbines.unit.min_flow_m3s": 10}


def profit(result):
    return result.summary["profit"].item()


def test_a_days_inflow_goes_into_the_dearest_hours_and_is_worth_the_last_of_them():
    result = scheduled(lake(), PEAKS)
    assert profit(result) == pytest.approx(10 * 100 + 10 * 90 + 4 * 80)
    np.testing.assert_allclose(result.intervals["h.lake.value_per_m3"], 80 / 3600, rtol=1e-4)
    assert result.summary["constant_profit"].item() == pytest.approx(sum(PEAKS))
    first = result.bids[result.bids["time"] == result.bids["time"][0]]
    assert first["volume_mw"].tolist() == [0, 10]
    assert first["price"].iloc[1] == pytest.approx(80, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"reservoirs.lake.end_hm3": 60 * HOUR_HM3}, 10 * 100 + 4 * 90),
        ({"reservoirs.lake.end_hm3": "free"}, 2700 + 44 * 10),
        ({"reservoirs.lake.end_value_per_m3": 85 / 3600}, 10 * 100 + 10 * 90),
        ({"reservoirs.lake.min_flow_m3s": 0.5}, 0.5 * sum(PEAKS) + 9.5 * 100 + 2.5 * 90),
        ({"reservoirs.lake.fish_pass_m3s": 0.25, "reservoirs.lake.lock_m3s": 0.25}, 10 * 100 + 2 * 90),
        ({"reservoirs.lake.max_flow_m3s": 6}, 6 * 270 + 6 * 10),
        ({"reservoirs.lake.min_hm3": 45 * HOUR_HM3}, 10 * 100 + 4 * 90 + 10 * 80),
        ({"penstocks.pipe": {"machines": ["unit"], "max_flow_m3s": 7}}, 7 * 270 + 3 * 10),
        ({"export_fee_per_mwh": 3, "turbines.unit.cost_per_mwh": 2}, 2220 - 24 * 5),
        ({"turbines.unit.min_flow_m3s": 6}, 10 * 100 + 8 * 90 + 6 * 80),
        ({"turbines.unit.forbidden_m3s": [[1, 7]]}, 10 * 100 + 7 * 90 + 7 * 80),
        (ON_OR_OFF, 10 * 100 + 10 * 90),
        ({"turbines.unit.min_flow_m3s": 4, "turbines.unit.start_cost": 500}, 1900 + 4 * 10 - 500),
    ],
)
def test_each_limit_and_cost_by_hand(keys, expected):
    assert profit(scheduled(lake(keys), PEAKS)) == pytest.approx(expected)


def test_a_ramp_spreads_a_peak():
    hydro = lake({"reservoirs.lake.ramp_m3s_per_hour": 4, "reservoirs.lake.inflow_m3s": 16 / 24})
    flow_m3s = scheduled(hydro, day_prices(0, h10=100)).intervals["h.lake.river_m3s"]
    assert flow_m3s[9:12].tolist() == pytest.approx([4, 8, 4])


def test_pumps_are_on_or_off_and_pay_their_fee():
    hydro = lake({"pumps.pump": PUMP, "reservoirs.lake.inflow_m3s": 0, "import_fee_per_mwh": 5})
    result = scheduled(hydro, day_prices(50, h2=10, h18=100))
    # A second hour of pumping, for 550, would sell 2 at 100 and 6 at 50.
    assert profit(result) == pytest.approx(8 * 100 - 10 * 15)


def test_at_negative_prices_the_plan_stays_on_the_curve_and_never_runs_both_ways():
    keys = {"pumps.pump": PUMP, "turbines.unit.efficiency": "francis", "reservoirs.lake.max_spill_m3s": 0}
    rows = scheduled(lake(keys), day_prices(-40, h3=-90, h4=-5)).intervals
    assert rows["h.unit.flow_m3s"].sum() == pytest.approx(24 + rows["h.pump.flow_m3s"].sum())


def test_two_units_share_a_flow_on_their_curve():
    curve = {"turbines.unit.efficiency": [[2, 0.5], [6, 0.9], [10, 0.7]], "turbines.unit.units": 2}
    rows = scheduled(lake(curve | {"reservoirs.lake.inflow_m3s": 0.5}), day_prices(0, h7=100)).intervals
    assert rows.loc[7, ["h.unit.unit_1_m3s", "h.unit.unit_2_m3s", "h_mw"]].tolist() == pytest.approx(
        [6, 6, 10.8]
    )


def test_friction_takes_the_cube_of_the_flow():
    hydro = lake({"penstocks.pipe": {"machines": ["unit"], "friction_s2_m5": 0.05}})
    assert scheduled(hydro, day_prices(h7=100)).intervals["h_mw"][7] == pytest.approx(
        10 - 0.00981 * 0.05 * 1000
    )


def two_plants(delay_hours, **lower):
    keys = {"reservoirs.lake.to": "pond", "reservoirs.lake.delay_hours": delay_hours}
    return lake(keys | {"reservoirs.pond": LOWER | lower, "turbines.lower": LOWER_UNIT})


@pytest.mark.parametrize("window_days", [1, 4])
def test_water_released_at_23_arrives_at_1_the_next_day_once(window_days):
    hydro = two_plants(2)
    hydro["reservoirs"]["lake"] |= {"inflow_m3s": 0, "start_hm3": 10 * HOUR_HM3, "end_hm3": "free"}
    prices = day_prices(1, h23=100) + day_prices(1, h0=90, h1=80) + [1] * 48
    rows = scheduled(hydro, prices, {"schedule.window_days": window_days}).intervals
    assert rows["h.unit.flow_m3s"].to_numpy().nonzero()[0].tolist() == [23]
    assert rows["h.lower.flow_m3s"].to_numpy().nonzero()[0].tolist() == [25]
    assert rows["profit"].sum() == pytest.approx(10 * 100 + 10 * 80)


def test_water_in_transit_is_neither_lost_nor_free():
    """The last two hours release what the two before the start did, though the first ones are dearer."""
    rows = scheduled(
        two_plants(2, start_hm3=20 * HOUR_HM3, end_hm3=20 * HOUR_HM3), day_prices(h0=90, h1=90, h2=90)
    ).intervals
    assert rows["h.lake.river_m3s"][22:].sum() == pytest.approx(2)
    assert rows["h.lower.flow_m3s"].sum() == pytest.approx(24)


@pytest.mark.parametrize(
    ("delay_hours", "wedge", "freq"), [(0.5, False, "h"), (1, True, "h"), (1.25, False, "15min")]
)
def test_delays_of_any_length_and_the_wedge(delay_hours, wedge, freq):
    hydro = two_plants(delay_hours, start_hm3=40 * HOUR_HM3, end_hm3=40 * HOUR_HM3)
    hydro["reservoirs"]["lake"]["wedge"] = wedge
    prices = np.repeat(PEAKS, 4 if freq == "15min" else 1)
    assert scheduled(hydro, prices, freq=freq).summary["generated_mwh"].item() == pytest.approx(48)


@pytest.mark.parametrize("spill", ["any-time", "when-full"])
def test_a_flood_spills(spill):
    inflow_m3s = [1] * 10 + [200] * 4 + [1] * 10
    hydro = lake(
        {
            "reservoirs.lake.inflow_m3s": "river",
            "reservoirs.lake.spill": spill,
            "reservoirs.lake.end_hm3": "free",
        }
    )
    limited = planned(
        {"h": hydro}, [10] * 24, {"assets.h.reservoirs.lake.max_flow_m3s": 30}, river=hourly(inflow_m3s)
    )
    rows = scheduled(hydro, [10] * 24, inflows={"lake": inflow_m3s}, river=hourly(inflow_m3s)).intervals
    assert rows["h_mw"].sum() == pytest.approx(60 + 14 * 10)
    assert 30 < backtest.schedule(limited).intervals["h.lake.river_m3s"].max() <= 200


def test_a_spillway_feeds_another_reservoir():
    keys = {"reservoirs.pond": LOWER, "turbines.lower": LOWER_UNIT | {"head_m": 2 * HEAD_M}}
    hydro = lake(keys | {"spillways.canal": {"source": "lake", "to": "pond", "max_flow_m3s": 0.5}})
    assert profit(scheduled(hydro, [10] * 24)) == pytest.approx(12 * 20 + 12 * 10)


def outage(start, end, **more):
    return {"outages": [{"asset": "h", "start": f"{DAY} {start}", "end": f"{DAY} {end}", **more}]}


def test_maintenance_takes_one_of_two_units():
    hydro = lake({"turbines.unit.units": 2, "turbines.unit.max_flow_m3s": 5})
    result = scheduled(hydro, PEAKS, outage("07:00", "08:00", part="unit", in_service_share=0.5))
    assert profit(result) == pytest.approx(5 * 100 + 10 * 90 + 9 * 80)


@pytest.mark.parametrize(("planned_ahead", "expected"), [(True, 500 + 400 + 4 * 10), (False, 24 * 10)])
def test_an_outage_that_nobody_saw_coming_is_planned_for_once_it_is_there(planned_ahead, expected):
    prices = day_prices(h2=50, h3=40, h12=100, h13=100, h14=100)
    result = scheduled(lake(), prices, outage("12:00", "15:00", planned=planned_ahead))
    assert profit(result) == pytest.approx(expected)
    assert result.intervals["h.lake.volume_hm3"].iloc[-1] == pytest.approx(50 * HOUR_HM3)


def test_an_energy_target_holds_across_an_outage():
    target = {"asset": "h", "start": f"{DAY} 00:00", "end": f"{DAY} 06:00", "min_mwh": 15}
    keys = {"schedule.energy.night": target} | outage("03:00", "04:00", planned=False)
    assert profit(scheduled(lake(), day_prices(h1=20, h7=100), keys)) == pytest.approx(200 + 50 + 900)


@pytest.mark.parametrize(("fee", "expected"), [(0, 2220 - 480), (500, 0)])
def test_own_load_is_served_once_buying_is_dear(fee, expected):
    assets = {"h": lake(), "town": {"kind": "load", "load_mw": 1}}
    keys = {"sites.valley": {"assets": ["h", "town"], "import_fee_per_mwh": fee}}
    assert profit(backtest.schedule(planned(assets, PEAKS, keys))) == pytest.approx(expected, abs=1e-6)


def test_a_reserve_band_keeps_room_uses_water_and_is_paid():
    band = {"asset": "h", "up_mw": 2, "down_mw": 0.5, "up_use": 0.1, "up_price_per_mw_hour": 7}
    result = scheduled(lake(), PEAKS, {"schedule.reserves.band": band})
    rows = result.intervals
    # What is sold lies between 0.5 and 8, and the calls add 0.2.
    assert (rows["day_ahead_mw"].min(), rows["day_ahead_mw"].max()) == pytest.approx(
        (0.5, 0.5 + 24 - 24 * 0.7)
    )
    assert profit(result) == pytest.approx(0.7 * sum(PEAKS) + 7.2 * 100 + 24 * 2 * 7)
    assert result.bids["volume_mw"].tolist() == pytest.approx(rows["day_ahead_mw"].tolist())


def test_a_reserve_keeps_a_unit_spinning():
    hydro = lake({"turbines.unit.min_flow_m3s": 3, "reservoirs.lake.inflow_m3s": 5})
    power_mw = scheduled(
        hydro, PEAKS, {"schedule.reserves.band": {"asset": "h", "up_mw": 2, "down_mw": 1}}
    ).intervals["h_mw"]
    assert (power_mw.min(), power_mw.max()) == pytest.approx((4, 8))


def test_a_battery_keeps_power_and_energy_for_its_band():
    battery = BATTERY | {"start_mwh": 2, "charge_efficiency": 1, "discharge_efficiency": 1}
    band = {"asset": "b", "up_mw": 0.4, "down_mw": 0.25, "hold_hours": 2}
    prices = [10] * 8 + [100] * 8 + [10] * 8
    result = backtest.schedule(planned({"b": battery}, prices, {"schedule.reserves.band": band}))
    assert profit(result) == pytest.approx(((3 - 0.5) - (0.5 + 0.8)) * 90)
    assert result.intervals["b_mw"].between(-0.75 - 1e-9, 0.6 + 1e-9).all()


@pytest.mark.parametrize(
    "keys",
    [{}, {"outages": [{"asset": "w", "start": f"{DAY} 12:00", "end": f"{DAY} 13:00", "planned": False}]}],
)
def test_any_portfolio_is_scheduled_and_cycles_count_by_the_day(keys):
    battery = BATTERY | {"min_mwh": 0, "max_mwh": 1, "start_mwh": 0, "cycles_per_day": 1}
    assets = {"b": battery | {"charge_efficiency": 1, "discharge_efficiency": 1}, "w": WIND}
    prices = day_prices(h7=100, h18=80) * 2
    result = backtest.schedule(planned(assets, prices, keys, wind=hourly([0.1] * 48)))
    assert profit(result) == pytest.approx(2 * 90 + sum(prices) - 10 * bool(keys))


def test_a_shared_connection_holds_on_the_true_curve():
    hydro = lake({"turbines.unit.efficiency": "francis", "turbines.unit.points": 4})
    rows = scheduled(hydro, PEAKS, {"sites.s": {"assets": ["h"], "export_mw": 7.5}}).intervals
    assert rows["h_mw"].max() == pytest.approx(7.5, abs=1e-8)


def test_windows_on_water_values_come_near_the_whole_plan():
    random = np.random.default_rng(3)
    prices = np.repeat(random.uniform(20, 80, 12), 24) + 20 * np.sin(np.arange(288) / 3.8)
    whole, split = (profit(scheduled(lake(), prices, {"schedule.window_days": days})) for days in (12, 2))
    assert 0.99 * whole < split <= whole + 1e-6


def test_a_year_of_scenarios_keeps_water_for_a_dear_one():
    """Later water sells at 20 or at 100, so it is worth 60, which neither first price reaches."""
    hydro = lake({"reservoirs.lake.inflow_m3s": 0, "reservoirs.lake.end_hm3": "free"})
    scenarios = {"low": hourly([20] * 96), "high": hourly([100] * 96)}
    keys = {"schedule": {"window_days": 1, "over": "scenarios"}, "series.price.scenarios": ["low", "high"]}
    rows = scheduled(hydro, day_prices(h5=70, h6=50) + [20] * 72, keys, **scenarios).intervals
    assert rows["h_mw"][:24].to_numpy().nonzero()[0].tolist() == [5]
    assert rows["h.lake.value_per_m3"][0] == pytest.approx(60 / 3600, rel=1e-4)


@pytest.mark.parametrize("seed", [1, 2, 5, 6, 9, 12, 14, 17, 19, 23, 26, 37])
def test_the_replay_agrees_on_random_schemes(seed):
    hydro, noise = random_scheme(seed), np.random.default_rng(seed).normal(0, 15, 24)
    result = scheduled(hydro, 40 + 35 * np.sin(np.arange(24) / 2.2) + noise, {"solver.gap": 1e-3})
    for name, pond in hydro["reservoirs"].items():
        assert result.intervals[f"h.{name}.volume_hm3"].iloc[-1] == pytest.approx(pond["start_hm3"], abs=1e-6)
    assert not result.summary["gain_over_constant"].item() < 0


def test_the_curve_serves_own_load_before_it_sells():
    assets = {
        "h": lake({"reservoirs.lake.end_value_per_m3": 60 / 3600}),
        "town": {"kind": "load", "load_mw": 3},
    }
    keys = {"sites.valley": {"assets": ["h", "town"], "import_fee_per_mwh": 5}}
    bids = backtest.schedule(planned(assets, PEAKS, keys)).bids
    np.testing.assert_allclose(bids[["price", "volume_mw"]][:3], [[np.nan, -3], [55, 0], [60, 7]], atol=1e-3)


@pytest.mark.parametrize(
    ("keys", "band"),
    [
        ({"penstocks.pipe": {"machines": ["unit"], "max_flow_m3s": 3}}, {"up_mw": 7}),
        ({"reservoirs.lake.max_flow_m3s": 3}, {"up_mw": 7}),
        ({"reservoirs.lake.ramp_m3s_per_hour": 0.1}, {"up_mw": 7}),
        ({"reservoirs.pond": {"max_hm3": 0, "start_hm3": 0}, "turbines.dry": LOWER_UNIT}, {"up_mw": 15}),
        ({"reservoirs.lake.max_spill_m3s": 0, "reservoirs.lake.min_flow_m3s": 1}, {"down_mw": 1}),
        ({"reservoirs.lake.spill": "when-full"}, {"down_mw": 1, "hold_hours": 60}),
    ],
)
def test_a_band_that_the_water_could_not_deliver_is_refused(keys, band):
    with pytest.raises(backtest.InputError, match='the reserve of "h"'):
        backtest.schedule(
            planned({"h": lake(keys)}, PEAKS, {"schedule.reserves.band": {"asset": "h", **band}})
        )


def test_a_band_leaves_room_in_the_penstock():
    hydro = lake({"penstocks.pipe": {"machines": ["unit"], "max_flow_m3s": 8}})
    rows = scheduled(hydro, PEAKS, {"schedule.reserves.band": {"asset": "h", "up_mw": 3}}).intervals
    assert rows["h_mw"].max() == pytest.approx(5)


@pytest.mark.parametrize("inflow_m3s", [[8] + [2] * 23, [2] + [8] * 23])
@pytest.mark.parametrize("size_hm3", [0, 0.3])
def test_at_one_price_nothing_is_gained_on_a_changing_river(inflow_m3s, size_hm3):
    hydro = two_plants(6, start_hm3=50 * HOUR_HM3, end_hm3=50 * HOUR_HM3)
    hydro["reservoirs"]["lake"] |= {"inflow_m3s": "river", "max_hm3": size_hm3, "start_hm3": size_hm3 / 2}
    result = scheduled(hydro, [50] * 24, inflows={"lake": inflow_m3s}, river=hourly(inflow_m3s))
    assert result.summary["gain_over_constant"].item() == pytest.approx(0, abs=1e-4)
    assert result.record["fallbacks"] == []


def test_a_charge_on_a_missed_target_is_no_water_value():
    hydro = lake({"reservoirs.lake.inflow_m3s": 0.1, "reservoirs.lake.end_hm3": 90 * HOUR_HM3})
    result = scheduled(hydro, PEAKS * 4, {"schedule.window_days": 1})
    assert result.intervals["h.lake.value_per_m3"].isna().all()
    assert result.bids["price"].isna().all()
    assert "off its end_hm3" in result.record["fallbacks"][-1]["reason"]
    assert np.isnan(result.summary["constant_profit"].item())
