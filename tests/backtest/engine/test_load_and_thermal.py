"""Load, thermal and river plants in a traded portfolio."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.support import BATTERY, WIND, ZONE, Plan, flat_market, full_market, local, study, times

GAS = {"kind": "thermal", "fuel": "fossil", "capacity_mw": 10, "cost_per_mwh": 60}
TOWN = {"kind": "load", "load_mw": "town"}
SINGLE = {"settlement.rule": "single", "uncertainty.scenarios": 5}


def flat(assets, keys=None, last="2024-03-04", **columns):
    market = flat_market(times("2023-11-01", "2024-03-10")).assign(**columns)
    return study(market, "2024-03-04", last, assets, SINGLE | (keys or {}))


@pytest.mark.parametrize("method", ["limit", "scenario", "perfect"])
def test_a_free_thermal_plant_runs_above_its_cost(method):
    rows = backtest.run(
        study(full_market(), "2024-10-26", "2024-10-28", {"gas": GAS}, SINGLE | {"bidding.method": method})
    ).intervals
    np.testing.assert_allclose(rows["profit"], 10 * (rows["price"] - 60).clip(0), atol=1e-6)


@pytest.mark.parametrize("method", ["robust", "forecast", "scenario", "perfect"])
def test_ramp_and_fuel_hold_across_midnight(method):
    gas = GAS | {"cost_per_mwh": 20, "ramp_share_per_hour": 0.2, "max_yearly_mwh": 8760 * 4}
    assets = {"gas": gas, "river": WIND | {"kind": "river"}, "town": TOWN}
    result = backtest.run(
        study(
            full_market().assign(town=3.0),
            "2024-10-28",
            "2024-10-30",
            assets,
            SINGLE | {"bidding.method": method},
        )
    )
    power_mw = result.intervals["gas_mw"].to_numpy()
    assert np.abs(np.diff(power_mw)).max() <= 2 + 1e-6
    assert 0 < power_mw.reshape(3, 24).sum(axis=1).max() <= 96 + 1e-5


def test_a_plan_beyond_the_ramp_is_refused():
    with pytest.raises(backtest.StrategyError, match="ramp and fuel allow 2 MW, not 9"):
        backtest.run(
            flat({"gas": GAS | {"ramp_share_per_hour": 0.2}}), strategy=Plan(gas=[0] * 12 + [9] * 12)
        )


@pytest.mark.parametrize("method", ["robust", "limit", "scenario"])
def test_load_is_bought_as_a_week_before_and_its_error_is_imbalance(method):
    plant_study = flat(
        {"town": TOWN},
        {"bidding.method": method},
        town=lambda market: np.where(market.index >= local("2024-03-03"), 5.0, 3.0),
    )
    summary = backtest.run(plant_study).summary.iloc[0]
    assert summary[["profit", "ceiling"]].tolist() == pytest.approx([-24 * (300 + 2 * 150), -24 * 500])


def test_a_loads_forecast_is_bid_and_nothing_after_the_gate():
    keys = {"series.town.forecast": "guess", "series.guess.published": "D-1 09:00"}
    one, two = (flat({"town": TOWN, "wind": WIND}, keys, town=mw, guess=4.0) for mw in (3.0, 7.0))
    pd.testing.assert_frame_equal(backtest.run(one).bids, backtest.run(two).bids)
    assert backtest.bid(one, "2024-03-04").curves["volume_mw"].tolist() == pytest.approx([5 - 4] * 24)


def test_load_comes_before_a_store_at_the_connection_and_pays_its_fee():
    keys = {"sites.s": {"assets": ["town", "b"], "import_mw": 3.25, "import_fee_per_mwh": 2}}
    rows = backtest.run(
        flat({"town": TOWN, "b": BATTERY}, keys, town=3.0), strategy=Plan(town=-3, b=[-1] + [0] * 23)
    ).intervals
    assert rows[["town_mw", "b_mw", "fees"]].iloc[0].tolist() == pytest.approx([-3, -0.25, 6.5])


@pytest.mark.parametrize("day", ["2025-03-30", "2025-04-03", "2025-04-06", "2025-10-26", "2025-10-29"])
@pytest.mark.parametrize(("freq", "published"), [("h", "end"), ("15min", "end"), ("h", "end+9d")])
def test_a_loads_peak_keeps_its_hour_across_a_clock_change(day, freq, published):
    index = times(pd.Timestamp(day) - pd.Timedelta(days=20), pd.Timestamp(day) + pd.Timedelta(days=1), freq)
    market = flat_market(index).assign(works=np.where(index.hour == 17, 6.0, 1.0))
    keys = {"bidding.method": "limit", "series.works": {"unit": "MW", "published": published}}
    curves = backtest.bid(
        study(market, day, None, {"works": {"kind": "load", "load_mw": "works"}}, keys), day
    ).curves
    hour = curves["time"].dt.tz_convert(ZONE).dt.hour
    assert curves["volume_mw"].tolist() == np.where(hour == 17, -6, -1).tolist()


def test_a_forecast_without_a_unit_is_not_taken_as_mw_beside_a_meter_in_kw():
    market = flat_market(times("2024-05-01", "2024-06-04")).assign(town=400.0, guess=500.0)
    keys = {"bidding.method": "limit", "series.town": {"unit": "kW", "forecast": "guess"}}
    keys |= {"series.guess.published": "D-1 11:00"}

    def bought_mw(frame, more):
        return backtest.bid(
            study(frame, "2024-06-03", None, {"town": TOWN}, keys | more), "2024-06-03"
        ).curves

    with pytest.raises(backtest.InputError, match=r'factor of 1,250\.\n.*series\.guess\.unit = "kW"'):
        bought_mw(market, {})
    assert bought_mw(market, {"series.guess.unit": "kW"})["volume_mw"].tolist() == [-0.5] * 24
    assert bought_mw(market.assign(guess=0.5), {})["volume_mw"].tolist() == [-0.5] * 24


def test_a_loads_week_goes_by_its_own_clock_and_not_by_the_auctions():
    index = times("2025-03-10", "2025-04-05")
    market = flat_market(index).assign(town=np.where(index.hour == 17, 6.0, 1.0))
    keys = {"bidding.method": "limit", "market.auction_timezone": "UTC"}
    curves = backtest.bid(study(market, "2025-04-03", None, {"town": TOWN}, keys), "2025-04-03").curves
    assert curves["time"][curves["volume_mw"] == -6].tolist() == [local("2025-04-03 17:00")]
