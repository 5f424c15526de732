"""Multiplying every size by one factor multiplies the money by it, and changes nothing else."""

from functools import cache

import numpy as np
import pytest

import backtest
from tests.backtest.workflows.size.test_sizes import GAS, LOAD, PUMPED, SOLAR, size_of, sized
from tests.hydro import HOUR_HM3, PUMP, day_prices, lake, planned
from tests.scaling import scaled
from tests.support import HEDGE, WIND, random_market, table, times

FACTORS = [1.3e-6, 730.0]
BATTERY = {"kind": "battery", "power_mw": 1.37, "max_mwh": 4.13, "start_mwh": 1, "cycles_per_day": 1.5}
THERMAL = {
    "kind": "thermal",
    "fuel": "fossil",
    "capacity_mw": 5,
    "cost_per_mwh": 40,
    "ramp_share_per_hour": 0.3,
    "max_yearly_mwh": 9000,
}
PUMPED_STORAGE = {
    "kind": "hydro",
    "reservoirs": {"upper": {"max_hm3": 0.9, "start_hm3": 0.5, "inflow_m3s": 0.7, "min_flow_m3s": 0.2}},
    "turbines": {
        "unit": {
            "source": "upper",
            "head_m": 230,
            "min_flow_m3s": 2,
            "max_flow_m3s": 7,
            "efficiency": "francis",
            "points": 6,
        }
    },
    "pumps": {"pump": {"to": "upper", "head_m": 230, "flow_m3s": 5, "efficiency": 0.9}},
}


@cache
def market():
    """Prices in steps of 10, so that many plans tie."""
    series = random_market(times("2023-01-01", "2024-11-03"), seed=5)
    return series.assign(price=series["price"].round(-1))


def study_table(assets, method, **tables):
    study = table("2024-10-26", "2024-10-28", assets)
    study["uncertainty"]["scenarios"] = 5
    study["settlement"]["rule"] = "single"
    return study | {"bidding": {"method": method}} | tables


def assert_scales(command, study):
    ordinary = command(backtest.Study(study, series=market()))
    powers = [f"{name}_mw" for name in study["assets"]]
    for factor in FACTORS:
        result = command(backtest.Study(scaled(study, factor), series=market()))
        np.testing.assert_allclose(result.intervals[powers] / factor, ordinary.intervals[powers], atol=1e-6)
        for column in {"profit", "ceiling"} & set(ordinary.summary):
            assert result.summary[column].item() / factor == pytest.approx(ordinary.summary[column].item())
        if "ceiling_share" in ordinary.summary:
            share = ordinary.summary["ceiling_share"].item()
            assert result.summary["ceiling_share"].item() == pytest.approx(share, nan_ok=True)
        assert len(result.record["fallbacks"]) == len(ordinary.record["fallbacks"])


@pytest.mark.parametrize("method", ["robust", "limit", "scenario", "forecast"])
@pytest.mark.parametrize("auction", [{}, {"volume_tick_mw": 0.1, "price_tick": 0.5, "max_points": 6}])
def test_a_mixed_fleet_scales(method, auction):
    assets = {
        "wind": WIND | {"ramp_mw_per_hour": 3},
        "battery": BATTERY,
        "gas": THERMAL,
        "town": {"kind": "load", "load_mw": 0.7},
    }
    sites = {"park": {"assets": ["wind", "battery"], "export_mw": 6, "import_mw": 0.5}}
    assert_scales(backtest.run, study_table(assets, method, sites=sites, auction=auction))


@pytest.mark.parametrize("method", ["robust", "limit", "scenario"])
def test_hydro_scales(method):
    assert_scales(backtest.run, study_table({"plant": PUMPED_STORAGE}, method))


def test_a_schedule_scales():
    assert_scales(backtest.schedule, study_table({"plant": PUMPED_STORAGE, "battery": BATTERY}, "limit"))


def test_a_battery_of_one_watt_stays_below_its_ceiling():
    battery = {"kind": "battery", "power_mw": 1e-6, "max_mwh": 2e-6, "start_mwh": 0}
    study = backtest.Study(study_table({"battery": battery}, "scenario"), series=market())
    result = backtest.run(
        study.replace({"assets.battery.end_mwh": "free", "settlement.imbalance_price": "price"})
    )
    stored_mwh = (
        np.where(result.intervals["battery_mw"] < 0, 0.95, 1 / 0.95) * -result.intervals["battery_mw"]
    )
    np.testing.assert_allclose(stored_mwh.cumsum(), result.intervals["battery_level_mwh"], atol=1e-14)
    assert result.summary["profit"].item() <= result.summary["ceiling"].item()


@pytest.mark.parametrize("factor", FACTORS)
def test_a_sizing_scales(factor):
    """The 140 MWh of the dark hours take 175 from the sun, which makes 275 in all, at 8 for each MW."""
    result = sized(scaled({"load": LOAD, "gas": GAS, "solar": SOLAR, "pumped": PUMPED}, factor))
    assert size_of(result, "solar") / factor == pytest.approx(275 / 8)
    assert result.summary["objective_gwh"].item() / factor == pytest.approx(1.05 * 0.035)
    assert result.summary["renewable_share"].item() == pytest.approx(1)


@pytest.mark.parametrize("method", ["robust", "cvar", "value", "volume"])
@pytest.mark.parametrize("terms", [{}, {"lot_mw": 0.3, "max_ratio": 0.7}])
def test_a_hedge_scales(method, terms):
    hedge = HEDGE | {"method": method} | terms
    assert_scales(backtest.run, study_table({"wind": WIND}, "forecast", hedge=hedge))


@pytest.mark.parametrize("factor", [1e-6, 1e-4, 1e3])
def test_pumped_storage_of_any_size_earns_what_a_hand_calculation_says(factor):
    """The pump lifts 8 for 10 MW at a price of 10, and the turbine sells those 8 at 100."""
    keys = {"reservoirs.lake.inflow_m3s": 0, "reservoirs.lake.max_hm3": 58 * HOUR_HM3, "pumps": {"p": PUMP}}
    study = planned({"h": scaled(lake(keys), factor)}, [10, 100] + [55] * 22)
    keys = {"assets.h.reservoirs.lake.min_hm3": factor * 50 * HOUR_HM3}
    assert backtest.schedule(study.replace(keys)).summary["profit"].item() / factor == pytest.approx(700)


@pytest.mark.parametrize("method", ["limit", "scenario"])
@pytest.mark.parametrize("asset", [BATTERY, PUMPED_STORAGE], ids=["battery", "hydro"])
def test_a_small_asset_beside_a_large_one_runs_as_it_would_alone(asset, method):
    """At α = 1 and without a site, nothing ties it to the wind farm."""
    series, factor = random_market(times("2024-08-01", "2024-11-03"), seed=5), 1e-4
    wind = WIND | {"capacity_mw": 100}
    revenues = []
    for assets in ({"small": asset, "wind": wind}, {"small": scaled(asset, factor), "wind": wind}):
        rows = backtest.run(backtest.Study(study_table(assets, method, alpha=1), series=series)).intervals
        revenues.append(rows["small_mw"] @ rows["price"])
    assert revenues[1] / factor == pytest.approx(revenues[0], rel=1e-4)


@pytest.mark.parametrize("factor", [1e-3, 1e-6])
def test_branching_minds_a_small_battery_beside_a_large_plant(factor):
    """Negative prices make it branch, and all that it earns is within solver.gap of the plant's profit."""
    price = np.append(np.random.default_rng(3).normal(-60, 25, 20), [300] * 4)
    battery = BATTERY | {"cycles_per_day": 9, "charge_efficiency": 0.8}
    alone = backtest.schedule(planned({"battery": battery}, price)).summary["profit"].item()
    gas = {"kind": "thermal", "fuel": "fossil", "capacity_mw": 500}
    rows = backtest.schedule(planned({"battery": scaled(battery, factor), "gas": gas}, price)).intervals
    assert rows["battery_mw"] @ price / factor == pytest.approx(alone, rel=1e-4)


@pytest.mark.parametrize("factor", FACTORS)
def test_a_conflict_is_named_at_any_size(factor):
    hydro = lake({"reservoirs.lake.min_flow_m3s": 9})
    with pytest.raises((backtest.InputError, backtest.RunError), match=r"lake\.min_flow_m3s"):
        backtest.schedule(planned({"h": scaled(hydro, factor)}, day_prices()))
