"""The real studies against figures that were computed independently."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.support import ROOT

TOLERANCES = {
    "base_price": 0.001,
    "base_mw": 0.001,
    "peak_mw": 0.001,
    "stage_one_value": 1,
    "stage_two_value": 1,
    "profit": 1500,
}


def assert_matches(result, file):
    expected = pd.read_csv(file).merge(result.monthly, on=["month", "alpha"], suffixes=("_expected", ""))
    assert len(expected) == len(result.monthly)
    for column, tolerance in TOLERANCES.items():
        np.testing.assert_allclose(expected[column], expected[f"{column}_expected"], rtol=0, atol=tolerance)


def austria(shared, name="austria-2019", **keys):
    return backtest.load_study(ROOT / f"data/{name}.toml", data=shared / "data", overrides=keys)


@pytest.mark.parametrize("name", ["austria-2019", "austria-2019-full-cost"])
def test_austrian_sweep(shared, name, tmp_path):
    result = backtest.sweep(austria(shared, name))
    assert len(result.monthly) == 81
    assert_matches(result, shared / f"expected/{name}.csv")
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_bytes()
    assert len(page) < 10e6
    assert b"To keep the file small" not in page


def test_austrian_month_on_gurobi(shared):
    pytest.importorskip("gurobipy")
    study = austria(shared, period={"start": "2019-06", "end": "2019-06"}, solver={"name": "gurobi"})
    assert_matches(backtest.sweep(study, [0.1, 0.6]), shared / "expected/austria-2019.csv")


def test_austrian_month_in_quarter_hours(shared):
    hourly = pd.read_csv(shared / "data/austria.csv", index_col="time", parse_dates=True)
    quarters = hourly.resample("15min").ffill().rename(columns=lambda name: name.removesuffix("_cf"))
    study = backtest.load_study(
        ROOT / "data/austria-2019-full-cost.toml",
        series=quarters[["price", "wind", "solar"]],
        overrides={"period": {"start": "2019-10", "end": "2019-10"}},
    )
    result = backtest.run(study, 0.3)
    assert len(result.intervals) == 4 * 745
    assert_matches(result, shared / "expected/austria-2019-full-cost.csv")


def test_first_austrian_month_that_works(shared, no_solve):
    with pytest.raises(backtest.InputError, match="first month that would work is 2019-04"):
        backtest.run(austria(shared, period={"start": "2018-06", "end": "2019-12"}))


@pytest.mark.parametrize(
    ("assets", "ceiling"),
    [
        ({"battery": {"kind": "battery", "power_mw": 1, "max_mwh": 2, "start_mwh": 1}}, 63_498),
        (
            {
                "wind": {"kind": "wind", "capacity_mw": 30, "cost_per_mwh": 0.7, "actual": "wind_cf"},
                "solar": {"kind": "solar", "capacity_mw": 3, "cost_per_mwh": 0.7, "actual": "solar_cf"},
            },
            2_797_121,
        ),
    ],
)
def test_danish_ceilings(shared, assets, ceiling):
    table = {
        "period": {"start": "2024-03", "end": "2024-12"},
        "series": {name: {"file": "denmark.csv"} for name in ("price", "imbalance", "wind_cf", "solar_cf")},
        "market": {"timezone": "Europe/Copenhagen", "holidays": "DK", "price": "price"},
        "settlement": {"rule": "shortfall", "imbalance_price": "imbalance"},
        "assets": assets,
    }
    result = backtest.run(backtest.Study(table, data=shared / "data"))
    assert result.summary["ceiling"].item() == pytest.approx(ceiling, abs=1)


def denmark(shared, name, **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return backtest.run(backtest.load_study(ROOT / f"data/{name}.toml", data=shared / "data", overrides=keys))


@pytest.mark.parametrize(
    ("name", "method", "rule", "percent"),
    [
        ("denmark-wind-solar", "forecast", "single", 96.5),
        ("denmark-wind-solar", "forecast", "dual", 93.4),
        ("denmark-wind-solar", "limit", "single", 97.3),
        ("denmark-wind-solar", "limit", "dual", 94.4),
        ("denmark-battery", "forecast", "dual", 73.8),
        ("denmark", "perfect", "dual", 100),
    ],
)
def test_danish_baselines(shared, name, method, rule, percent):
    summary = denmark(shared, name, bidding__method=method, settlement__rule=rule).summary
    assert 100 * summary["ceiling_share"].item() == pytest.approx(percent, abs=0.2)


def test_a_danish_battery_crosses_into_quarter_hours(shared):
    days = {"start": "2025-09-30", "end": "2025-10-01"}
    result = denmark(shared, "denmark-15min", period=days, uncertainty__scenarios=5)
    assert len(result.intervals) == 192
    assert 0.7 < result.summary["ceiling_share"].item() <= 1.05


def test_the_spanish_hedges_against_the_budget(shared):
    study = backtest.load_study(ROOT / "data/spain-hedge.toml", data=shared / "data")
    summary = backtest.sweep(study, [0.2], vary={"hedge.method": ["none", "volume", "value", "cvar"]}).summary
    std, tail = (100 * summary[column].to_numpy() for column in ("over_budget_std", "over_budget_cvar"))
    assert std[:3] == pytest.approx([44.9, 15.9, 15.3], abs=0.05)
    assert tail[:3] == pytest.approx([-54.6, -28.8, -26.4], abs=0.05)
    assert tail[3] >= tail[2] - 1
