"""The three studies against their sources. Each plan is replayed."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.hydro import hourly
from tests.replay import replayed
from tests.support import ROOT, ZONE

ENERGY = ["generated_mwh", "consumed_mwh"]


def planned(name, keys=None, **data):
    file = ROOT / f"data/{name}.toml"
    result = backtest.schedule(backtest.load_study(file, overrides=keys, **data))
    asset, hydro = next(
        pair
        for pair in tomllib.loads(file.read_text("utf-8"))["assets"].items()
        if pair[1]["kind"] == "hydro"
    )
    month = result.intervals["time"].dt.tz_convert(ZONE).dt.month.to_numpy() - 1
    inflows = {
        r: np.array(reservoir["inflow_m3s"])[month]
        for r, reservoir in hydro["reservoirs"].items()
        if isinstance(reservoir.get("inflow_m3s"), list)
    }
    replay, rows = replayed(asset, hydro, result.intervals, inflows), result.intervals
    load_cost = -(rows.get("town_mw", 0) * rows["price"]).sum() + rows["fees"].sum()
    assert result.summary["profit"].item() == pytest.approx(replay.profit - load_cost, rel=1e-8)
    assert replay.transit_hm3 == pytest.approx(replay.first_transit_hm3, abs=1e-6)
    assert result.record["fallbacks"] == []
    return result


def test_rabs_power_steps_and_bid_prices():
    keys = {
        "period.start": "2024-03-04",
        "period.end": "2024-03-04",
        "assets.plant.reservoirs.upper.end_value_per_m3": 1501 / 3600,
    }
    bids = planned("pumped-storage", keys, series={"price": hourly([400] * 24)}).bids
    curve = bids[bids["time"] == bids["time"][0]]
    assert curve["volume_mw"].iloc[:3].tolist() == pytest.approx([-306.03, 0, 248.08], abs=0.01)
    assert np.diff(curve["volume_mw"])[2:] == pytest.approx([14.43, 13.98, 13.54], abs=0.01)
    assert curve["price"].iloc[1:].tolist() == pytest.approx(
        [323.28, 424.93, 429.91, 442.70, 453.97], rel=0.01
    )


@pytest.mark.parametrize(
    ("first", "last", "optimum"),
    [("2022-12-12", "2022-12-18", 3_921_054), ("2024-05-06", "2024-05-12", 953_429)],
)
def test_rabs_weeks(shared, first, last, optimum):
    result = planned("pumped-storage", {"period.start": first, "period.end": last}, data=shared / "data")
    assert result.summary["profit"].item() == pytest.approx(optimum, rel=1e-3)


def test_roessels_five_days(shared):
    price = pd.read_csv(shared / "data/austria-exaa.csv", index_col=0, parse_dates=True)["price"].tz_convert(
        ZONE
    )
    table = {
        "2018-03-15": 102_980,
        "2018-03-17": 105_450,
        "2018-03-16": 113_890,
        "2018-03-18": 126_430,
        "2018-01-01": 135_300,
    }
    profits = []
    for day in table:
        shifted = price.loc[day] - price.loc[day].mean() + 20
        summary = planned(
            "drau-cascade", {"period.start": day, "period.end": day}, series={"price": shifted}
        ).summary
        profits.append(summary["profit"].item())
        constant_mw = 0.00981 * 0.9 * 299.6 * (414.4 - 343.69)
        assert summary["constant_profit"].item() == pytest.approx(24 * 20 * constant_mw)
    assert profits == pytest.approx(list(table.values()), rel=0.08)
    assert profits == sorted(profits)


def seasonal(shared, keys):
    result = planned("seasonal-hydro", keys | {"schedule.window_days": 14}, data=shared / "data")
    return result.summary.iloc[0]


def test_werlens_year_uses_all_its_water(shared):
    summary = seasonal(shared, {"schedule.objective": "worst"})
    assert summary[ENERGY].tolist() == pytest.approx([527_560, 450_000], abs=5)


def test_werlens_findings(shared):
    """On six weeks of the melt. docs/results.md has them for the whole year, which takes minutes."""
    variants = {
        "best": {},
        "peak-hours": {"schedule.objective": "peak-hours"},
        "worst": {"schedule.objective": "worst"},
        "dearer": {"sites.valley.import_fee_per_mwh": 20},
        "scenarios": {"schedule.over": "scenarios"},
    }
    weeks = {"period.start": "2019-05-06", "period.end": "2019-06-16"}
    found = pd.DataFrame({name: seasonal(shared, weeks | keys) for name, keys in variants.items()}).T
    assert (found[ENERGY].max() - found[ENERGY].min()).max() < 5
    profit = found["profit"]
    assert profit["best"] > profit["peak-hours"] > profit["worst"]
    assert profit["best"] > profit["dearer"]
    assert profit["scenarios"] == pytest.approx(profit["best"], rel=0.005)
