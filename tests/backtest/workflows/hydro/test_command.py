import numpy as np
import pandas as pd
import pytest

import backtest
from tests.hydro import day_prices, hourly, lake, planned
from tests.support import ROOT, full_study, wattfolio


def test_the_command_writes_a_folder_that_opens_again(tmp_path):
    hourly(day_prices(h2=-50, h18=300) * 2).rename_axis("time").rename("price").to_csv(
        tmp_path / "austria-prices.csv"
    )
    study, out = ROOT / "data/pumped-storage.toml", tmp_path / "run"
    flags = f"--data {tmp_path} --from 2024-03-04 --to 2024-03-05 --vary assets.plant.export_fee_per_mwh=0,12"
    done = wattfolio(f"schedule {study} {flags} --out {out} --xlsx")
    assert done.exit_code == 0
    result, rows = backtest.load_result(out), pd.read_csv(out / "schedule.csv")
    profit = rows.groupby("assets.plant.export_fee_per_mwh")["profit"].sum()
    np.testing.assert_allclose(result.summary["profit"], profit)
    assert f"{profit[0]:,.0f}" in done.output
    assert rows["time"][0] == "2024-03-03T23:00:00Z"
    page = (out / "report.html").read_bytes()
    (out / "report.html").unlink()
    assert wattfolio(f"report {out}").exit_code == 0
    assert (out / "report.html").read_bytes() == page


def test_a_schedule_takes_the_place_of_a_backtest_whole(tmp_path):
    backtest.run(full_study()).save(tmp_path, report=False)
    result = backtest.schedule(
        planned({"h": lake()}, day_prices(h7=50)), vary={"assets.h.export_fee_per_mwh": [0, 1]}, jobs=2
    )
    result.save(tmp_path, report=False)
    assert {file.name for file in tmp_path.iterdir()} == {
        "run.json",
        "summary.csv",
        "monthly.csv",
        "schedule.csv",
        "bids.parquet",
    }
    for table in result.files:
        pd.testing.assert_frame_equal(
            getattr(backtest.load_result(tmp_path), table), getattr(result, table), check_exact=True
        )


def test_the_figures_show_prices_power_levels_and_water_values():
    result = backtest.schedule(planned({"h": lake()}, day_prices(h7=100, h8=90, h18=80)))
    price, power, level, value = result.figures()["plan"].data
    assert (price.y[7], power.y[7], power.y[18]) == (100, 10, 4)
    assert (level.x[7], level.y[7]) == ("2024-03-04 08:00", pytest.approx(48 * 0.0036, abs=5e-4))
    assert value.y[0] == pytest.approx(80 / 3600, abs=1e-5)
    assert "2,220 EUR" in result._repr_html_()
