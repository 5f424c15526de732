import math

import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.metrics import monthly_std, sharpe_ratio
from tests.support import (
    BATTERY,
    SOLAR,
    WIND,
    Plan,
    assert_same_tables,
    flat_market,
    full_study,
    study,
    times,
)


class SellAlpha:
    def bid(self, day, history):
        return backtest.Bids({"wind": day.alpha})


def test_figures_of_risk_by_hand():
    """A day of May, 30 of June and one of July, at prices that make 1 MW earn 24, 72 and 120 in them."""
    index = times("2024-05-31", "2024-07-02")
    market = flat_market(index, price=index.month.map({5: 1, 6: 0.1, 7: 5}).to_numpy())
    vary = {"series.price.scale": [1, -1]}
    result = backtest.sweep(
        study(market, "2024-05-31", "2024-07-01"), [1, 0.5], vary=vary, strategy=SellAlpha()
    )
    expected = [
        [0.5, 1, 108, 24, np.nan, 12],
        [1, 1, 216, 48, 36 / 24, 24],
        [0.5, -1, -108, 24, np.nan, -60],
        [1, -1, -216, 48, -36 / 24, -120],
    ]
    columns = ["alpha", "series.price.scale", "profit", "std", "sharpe", "worst_month_profit"]
    np.testing.assert_allclose(result.summary[columns], expected)
    assert any("only in part" in line for line in result.record["assumptions"])


def test_no_ratio_from_one_month_or_from_rounding():
    assert math.isnan(monthly_std(np.array([5.0])))
    assert math.isnan(sharpe_ratio(np.array([5.0]), np.array([1.0])))
    assert math.isnan(sharpe_ratio(np.array([1e6 + 1e-10, 2e6]), np.array([1e6, 2e6])))


def test_each_run_of_a_sweep_equals_that_run_alone():
    vary = {"assets.battery.power_mw": [0, 2], "uncertainty.clusters": [2, 4]}
    swept = backtest.sweep(full_study(), [0.2, 0.8], vary=vary)
    assert len(swept.summary) == 8
    for (alpha, *values), rows in swept.intervals.groupby(["alpha", *vary]):
        alone = backtest.run(full_study(keys=dict(zip(vary, values, strict=True))), alpha).intervals
        pd.testing.assert_frame_equal(rows[alone.columns].reset_index(drop=True), alone, check_exact=True)


def test_results_do_not_depend_on_jobs_or_on_order():
    one = backtest.sweep(full_study(), [0.2, 0.5, 0.8])
    reordered = full_study(keys={"assets": {"solar": SOLAR, "battery": BATTERY, "wind": WIND}})
    assert_same_tables(one, backtest.sweep(reordered, [0.8, 0.2, 0.5], jobs=2))


def test_progress_counts_every_day_once():
    calls = []
    backtest.sweep(full_study(), [0.2, 0.8], progress=lambda *call: calls.append(call))
    assert calls == [(done, 24) for done in range(25)]  # 8 days, in two runs and the ceiling


def test_alphas_from_numpy_keep_their_plain_values():
    alphas = backtest.sweep(full_study(), np.arange(1, 4) * 0.1).summary["alpha"]
    assert alphas.tolist() == [0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alphas": [0.5, 0]}, r"alpha = 0 is outside \(0, 1\]"),
        ({"alphas": [0.5, 0.5]}, "twice"),
        ({"alphas": []}, "no values"),
        ({"alphas": 0.5}, "needs a list"),
        ({"alphas": [0.5], "vary": {"alpha": [0.1]}}, "alpha is given twice"),
        ({"vary": {"hedge.limit": "output"}}, "needs a list"),
        ({"vary": {"assets.battery.start_mwh": [1, 9]}}, "start_mwh = 9"),
        ({"vary": {"uncertainty.weeks": [3, 90]}}, "too little history"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_every_combination_is_checked_before_any_solve(no_solve, arguments, message):
    with pytest.raises(backtest.InputError, match=message):
        backtest.sweep(full_study(), **arguments)


def test_the_stress_tests_cannot_be_varied_as_a_whole(no_solve):
    with pytest.raises(backtest.InputError, match="stress cannot be varied"):
        backtest.sweep(full_study(), [0.5], vary={"stress": [{"dear": {"price_factor": 2}}, {}]})


@pytest.mark.parametrize(("imbalance", "share"), [(150, 1.5), (50, 0.5)])
def test_a_share_beyond_the_ceiling_is_explained(imbalance, share):
    """Nothing is bid, so all the wind is surplus."""
    market = flat_market(times("2024-01-01", "2024-03-05"), imbalance=imbalance)
    result = backtest.run(
        study(market, "2024-03-04", keys={"settlement.rule": "single"}), strategy=Plan(wind=0)
    )
    assert result.summary["ceiling_share"].item() == pytest.approx(share)
    assert any("passes 100 %" in note for note in result.record["assumptions"]) == (share > 1)
