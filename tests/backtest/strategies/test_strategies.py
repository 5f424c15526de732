import numpy as np
import pandas as pd
import pytest

import backtest
from tests.support import BATTERY, HEDGE, WIND, HedgedPlan, Plan, flat_market, full_study, study, times

DAY = times("2024-06-03", "2024-06-04")


def one_day(keys=None):
    assets = {"wind": WIND | {"ramp_mw_per_hour": 4}, "battery": BATTERY}
    return study(flat_market(times("2023-10-01", "2024-06-04")), "2024-06-03", None, assets, keys)


@pytest.mark.parametrize("power_mw", [2, [2] * 24, pd.Series(2, DAY), pd.Series(2, DAY.tz_convert("UTC"))])
def test_a_plan_is_a_number_an_array_or_a_series(power_mw):
    result = backtest.run(one_day(), strategy=Plan(wind=power_mw, battery=0))
    assert result.summary["profit"].item() == 4800
    assert result.monthly["stage_two_value"].isna().all()
    assert result.record["strategy"] == "Plan"


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"wind": 1}, r"the assets are \['battery', 'wind'\]"),
        ({"wind": [1] * 23, "battery": 0}, "the day has 24 intervals"),
        ({"wind": np.nan, "battery": 0}, "missing or infinite"),
        ({"wind": "lots", "battery": 0}, "not made of numbers"),
        ({"wind": pd.Series(1, DAY + pd.Timedelta(hours=1)), "battery": 0}, "on other times"),
        ({"wind": 11, "battery": 0}, "11 MW is outside 0 to capacity_mw = 10"),
        ({"wind": [0] * 12 + [5] * 12, "battery": 0}, "12:00 Europe/Vienna: a change of 5 MW"),
        ({"wind": 0, "battery": -2}, "beyond power_mw = 1"),
        ({"wind": 0, "battery": 0.19}, '"battery" at 2024-06-03 02:00 Europe/Vienna: the level would be 0.4'),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(plan, message):
    with pytest.raises(backtest.StrategyError, match=message):
        backtest.run(one_day(), strategy=Plan(**plan))


def test_a_hedge_must_be_finite():
    with pytest.raises(backtest.StrategyError, match="2024-06 has base_mw = nan"):
        backtest.run(one_day({"hedge": HEDGE}), strategy=HedgedPlan(np.nan, 0))


@pytest.mark.parametrize(
    ("strategy", "message"),
    [(object(), "needs a method bid"), (Plan, "Pass an instance"), (HedgedPlan(1, 0), "Set hedge.prices")],
)
def test_unusable_strategy_is_refused(no_solve, strategy, message):
    with pytest.raises(backtest.InputError, match=message):
        backtest.run(one_day(), strategy=strategy)


def test_a_strategy_replaces_only_the_stage_that_it_has():
    class Flat:
        def hedge(self, month, history):
            return backtest.Hedge(base_mw=1.5, planned_value=7)

    robust = backtest.run(full_study()).monthly
    own_hedge = backtest.run(full_study(), strategy=Flat()).monthly
    own_bids = backtest.run(full_study(), strategy=Plan(wind=0, solar=0, battery=0)).monthly
    assert own_hedge[["base_mw", "stage_one_value"]].to_numpy().tolist() == [[1.5, 7]] * 2
    assert own_hedge["stage_two_value"].notna().all()
    assert own_bids["stage_one_value"].tolist() == robust["stage_one_value"].tolist()


def test_fallbacks_are_recorded():
    class Timid:
        def bid(self, day, history):
            return backtest.Bids({"wind": 0, "battery": 0}, fallback="no forecast")

    fallbacks = backtest.run(one_day(), 0.2, strategy=Timid()).record["fallbacks"]
    assert fallbacks == [{"alpha": 0.2, "day": "2024-06-03", "reason": "no forecast"}]


@pytest.mark.parametrize(
    ("members", "says"),
    [
        ({"hedge": print, "bids": print}, 'has a method "bids", but none named "bid"'),
        ({"Hedge": print, "bid": print}, 'has a method "Hedge", but none named "hedge"'),
        ({"hedge": 0.5, "bid": print}, '"hedge" is no method'),
    ],
)
def test_a_stage_is_never_left_to_the_study_by_a_slip(no_solve, members, says):
    with pytest.raises(backtest.StrategyError, match=says):
        backtest.run(full_study(), strategy=type("Mine", (), members)())
