"""The example studies against their source, and the command."""

import numpy as np
import pytest

import backtest
from tests.support import ROOT, random_market, times, wattfolio

TABLE_4_21 = [
    [1, 0, 0, 0, 0, 0, 0],
    [0, -0.87, -0.68, -0.26, -0.36, -0.61, -0.44],
    [0, -0.09, -0.23, -0.63, -0.36, -0.29, -0.44],
    [0, -0.04, -0.09, -0.11, -0.29, -0.10, -0.12],
    [0, 0.13, -0.68, -0.26, -0.36, -0.61, -0.44],
    [0, 0.05, 0.12, -0.05, -0.27, 0.08, -0.01],
    [0, 0.08, 0.20, -0.21, -0.09, -0.69, -0.43],
    [0, -0.02, -0.04, 0.14, -0.30, -0.02, 0.02],
    [0, -0.08, -0.18, 0.23, -0.06, -0.26, -0.46],
    [0, -0.01, -0.02, -0.02, 0.15, -0.05, -0.12],
    [0, 0.08, 0.20, -0.21, -0.09, 0.31, -0.43],
]


def test_the_flow_matrix_is_that_of_groiss():
    grid = backtest.load_study(ROOT / "data/austria-grid.toml").settings.grid
    np.testing.assert_allclose(np.delete(grid.flow_matrix(slack="2"), 1, axis=1), TABLE_4_21, atol=0.01)
    assert len(list(grid.meshes)) == 11 - 8 + 1


def test_austria_as_one_node(shared):
    """benchmarks/sizing_cases.py has the other cases."""
    summary = backtest.size(
        backtest.load_study(ROOT / "data/austria-sizing.toml", data=shared / "data")
    ).summary
    assert summary["objective_gwh"].item() == pytest.approx(12_493.5, rel=0.005)
    assert summary["renewable_share"].item() == pytest.approx(0.912, abs=0.003)


def test_the_chosen_portfolio_runs_in_a_backtest_from_any_folder(tmp_path, monkeypatch):
    market = random_market(times("2024-01-01", "2024-06-01"))
    columns = {
        "wind_cf": "wind",
        "solar_cf": "solar",
        "wind_forecast_cf": "wind",
        "solar_forecast_cf": "solar",
    }
    columns |= {"offshore_forecast_mw": "wind", "surplus_price": "price", "shortfall_price": "price"}
    market.assign(**{name: market[source] for name, source in columns.items()}).to_csv(
        tmp_path / "denmark.csv"
    )
    flags = f"--data {tmp_path} --from 2024-05-01 --to 2024-05-07 --step-hours 2"
    flags += " --vary sizing.interest_rate=0.01,0.9"
    sets = """--set 'sizing.backtest_period=["2024-05-08", "2024-05-09"]' --set bidding.method=limit"""
    done = wattfolio(
        f"size {ROOT / 'data/denmark-sizing.toml'} {flags} {sets} --out {tmp_path / 'run'} --xlsx"
    )
    assert done.exit_code == 0
    assert "variables and" in done.output
    result = backtest.load_result(tmp_path / "run")
    solar_mw = result.capacity.query("asset == 'solar'")["size"].tolist()
    assert solar_mw[0] > solar_mw[1] == 0
    monkeypatch.chdir(tmp_path / "run")
    assert backtest.load_study("chosen-1.toml").settings.assets["solar"].capacity_mw == solar_mw[0]
    assert wattfolio("backtest chosen-1.toml --out after --no-report").exit_code == 0
    page = (tmp_path / "run/report.html").read_bytes()
    assert wattfolio("report . --out again").exit_code == 0
    assert (tmp_path / "run/again/report.html").read_bytes() == page


def test_two_jobs_give_the_same(shared):
    study = backtest.load_study(
        ROOT / "data/austria-grid.toml", data=shared / "data", overrides={"period.end": "2019-01-03"}
    )
    one, two = (backtest.size(study, vary={"grid.stage": ["today", "ring"]}, jobs=jobs) for jobs in (1, 2))
    assert one.capacity.equals(two.capacity)
    assert one.summary["objective_gwh"].is_monotonic_decreasing


@pytest.mark.parametrize("name", ["denmark-sizing", "austria-grid"])
def test_an_example_has_all_its_data(shared, name):
    study = backtest.load_study(ROOT / f"data/{name}.toml", data=shared / "data")
    with pytest.raises(backtest.InputError, match="The model has"):
        backtest.size(study.replace({"sizing.memory_limit_gb": 0.001}))
