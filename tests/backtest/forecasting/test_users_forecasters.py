"""Forecasters of a user's own: what they are asked, and what becomes of their answers."""

import datetime as dt
import json
import re
import threading

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import backtest
from backtest import InputError
from backtest.report.provenance import basis_listings
from tests.support import (
    BATTERY,
    ROOT,
    WIND,
    ZONE,
    Plan,
    assert_same_tables,
    flat_market,
    local,
    random_market,
    table,
    times,
)
from uncertainty import Forecast

MARKET = random_market(times("2024-02-01", "2024-06-20"))
STORE = {"battery": BATTERY}
PUBLISHED = {"series.wind.forecast": "vendor", "series.vendor.published": "D-1 09:00"}


class Answers:
    """Answers with a function, which its copies share."""

    def __init__(self, function):
        self.function = function

    def predict(self, series, intervals, history):
        return self.function(series, intervals, history)


def constant(value):
    return Answers(lambda series, intervals, history: np.full(len(intervals), value))


def recording(fits):
    class Mean:
        def fit(self, features, target):
            fits.append((features, target))
            self.mean = target.mean()

        def predict(self, features):
            assert np.isfinite(features.to_numpy()).all()
            return np.full((len(features), 1), self.mean)

    return Mean()


def study(forecaster, method="scenario", days=("2024-06-03",), *, of="price", market=MARKET, keys=None):
    keys = {"bidding.method": method, f"series.{of}.forecaster": "mine"} | (keys or {})
    assets = STORE if of == "price" else {"wind": WIND}
    plain = backtest.Study(table(*days, assets=assets), series=market, forecasters={"mine": forecaster})
    return plain.replace({"uncertainty.scenarios": 3} | keys)


def test_each_day_is_asked_for_once_as_of_its_own_gate():
    asked = []

    def look(series, intervals, history):
        asked.append((intervals.index[0], history.now, history.known_until(series)))
        return np.zeros(len(intervals))

    backtest.sweep(study(Answers(look), days=("2024-06-03", "2024-06-04")), [0.5, 1])
    midnights = times("2024-05-31", "2024-06-05", "D")
    assert sorted(asked) == [(day, day - pd.Timedelta(hours=12), day) for day in midnights]


def test_its_past_errors_make_the_scenarios():
    """It says 40, and the last days had 10, 20 and 60. Centred, the errors are −20, −10 and 30."""
    market = flat_market(times("2024-04-01", "2024-06-04"))
    for day, price in {"2024-05-31": 10, "2024-06-01": 20, "2024-06-02": 60}.items():
        market.loc[day, "price"] = price
    ledger = backtest.run(study(constant(40), market=market)).intervals
    assert ledger[["price_p10", "price_forecast", "price_p90"]].to_numpy().tolist() == [[20, 40, 70]] * 24


@pytest.mark.parametrize("method", ["forecast", "limit", "scenario"])
@pytest.mark.parametrize(("day", "step"), [("2024-03-31", "h"), ("2024-04-01", "15min"), ("2024-10-28", "h")])
def test_a_perfect_forecaster_has_no_error_when_clocks_change(method, day, step):
    market = random_market(times(pd.Timestamp(day) - pd.Timedelta(days=40), f"{day} 23:59", step))
    oracle = Answers(lambda series, intervals, history: market[series].reindex(intervals.index))
    ledger = backtest.run(study(oracle, method, [day], market=market)).intervals
    for column in {"price_forecast", "price_p10", "price_p90"} & set(ledger):
        np.testing.assert_allclose(ledger[column], ledger["price"], atol=1e-9)


@pytest.mark.parametrize("method", ["forecast", "limit", "scenario"])
def test_the_repeated_hour_has_a_forecast_of_its_own(method):
    counting = Answers(lambda series, intervals, history: range(len(intervals)))
    market = random_market(times("2024-09-01", "2024-10-28"))
    ledger = backtest.run(study(counting, method, ["2024-10-27"], market=market)).intervals
    assert ledger["price_forecast"].tolist() == list(range(25))


def test_a_past_day_keeps_its_products_when_the_step_changes():
    index = times("2024-04-01", "2024-06-02").append(times("2024-06-02", "2024-06-04", "15min"))
    market, counts = random_market(index), {}

    def oracle(series, intervals, history):
        counts[history.today.isoformat()] = len(intervals)
        return market[series].loc[intervals.index]

    ledger = backtest.run(study(Answers(oracle), market=market)).intervals
    assert counts == {"2024-05-30": 24, "2024-05-31": 24, "2024-06-01": 96, "2024-06-02": 96}
    np.testing.assert_allclose(ledger["price_p90"], ledger["price"], atol=1e-9)


def test_a_past_day_with_a_gap_is_not_asked_for():
    market, asked = MARKET.copy(), []
    market.loc[local("2024-06-01 05:00"), "price"] = np.nan
    look = Answers(lambda series, intervals, history: asked.append(history.today.day) or [0] * 24)
    backtest.run(study(look, market=market))
    assert sorted(asked) == [1, 2, 29, 30]


def test_a_plant_bids_the_forecast_and_its_band_is_scored():
    band = Answers(lambda *_: Forecast(np.full(24, 0.3), np.full(24, -0.1), np.full(24, 0.6)))
    market = flat_market(MARKET.index, wind=0.5).assign(vendor=0.9)
    result = backtest.run(study(band, "forecast", of="wind", market=market, keys=PUBLISHED))
    columns = ["day_ahead_mw", "wind_p10_mw", "wind_p90_mw"]
    np.testing.assert_allclose(result.intervals[columns], [[3, 0, 6]] * 24)
    assert result.forecasts.loc[0, ["mae", "coverage"]].tolist() == pytest.approx([2, 1])


def test_a_stress_test_reaches_the_history():
    seen = set()
    look = Answers(lambda series, _, history: seen.add(history.series(series).iloc[-1]) or [0] * 24)
    backtest.run(study(look, market=flat_market(MARKET.index), keys={"stress.dear.price_factor": 2}))
    assert seen == {100, 200}


class Drifting:
    """Keeps state, and draws from the global generator."""

    calls = 0

    def predict(self, series, intervals, history):
        self.calls += 1
        return 50 * self.calls + np.random.normal(0, 20, len(intervals))  # noqa: NPY002


@pytest.mark.parametrize("forecaster", [Drifting(), ExtraTreesRegressor(2, max_depth=3, warm_start=True)])
def test_a_day_depends_on_nothing_that_came_before(forecaster):
    before, state = dict(vars(forecaster)), np.random.get_state()[1].copy()  # noqa: NPY002
    whole = backtest.run(study(forecaster, days=("2024-06-01", "2024-06-05")))
    late = backtest.run(study(forecaster, days=["2024-06-05"]))
    columns = ["price_forecast", "price_p10", "price_p90"]
    np.testing.assert_array_equal(whole.intervals[columns].tail(24), late.intervals[columns])
    orders = backtest.bid(study(forecaster, market=MARKET[:"2024-06-04"]), "2024-06-05")
    np.testing.assert_array_equal(orders.curves["volume_mw"], late.bids["volume_mw"])
    assert vars(forecaster) == before
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_workers_give_the_same():
    class Noise:
        def predict(self, series, intervals, history):
            return np.random.normal(50, 20, len(intervals))  # noqa: NPY002

    both = {"mine": Noise(), "mean": recording([])}
    mixed = backtest.Study(study(Noise()).table, series=MARKET, forecasters=both)
    mixed = mixed.replace({"series.wind.forecaster": "mean", "assets.wind": WIND})
    assert_same_tables(backtest.run(mixed, jobs=2), backtest.run(mixed))


def test_a_regressor_is_refitted_for_mondays_on_what_was_known_then():
    fits = []
    result = backtest.run(study(recording(fits), "forecast", ("2024-06-01", "2024-06-10")))
    last_known = [MARKET["price"][local(f"2024-{day} 23:00")] for day in ("05-26", "06-02", "06-09")]
    assert [target[-1] for _, target in fits] == last_known
    means = np.repeat([target.mean() for _, target in fits], [2 * 24, 7 * 24, 24])
    np.testing.assert_allclose(result.intervals["price_forecast"], means)
    features, target = fits[0]
    assert features["hour"].tolist()[-24:] == list(range(24))
    np.testing.assert_array_equal(features["lag_1d"][-48:], target[-72:-24])


@pytest.mark.parametrize(("refit_days", "count"), [(1, 4), (366, 1)])
def test_refit_days(refit_days, count):
    fits, keys = [], {"series.price.refit_days": refit_days}
    backtest.run(study(recording(fits), "forecast", ("2024-06-01", "2024-06-04"), keys=keys))
    assert len(fits) == count


def test_a_pipeline_learns_a_vendors_bias_and_does_without_a_missing_forecast():
    market = MARKET.assign(vendor=MARKET["wind"], wind=0.1 + 0.5 * MARKET["wind"])
    market.loc["2024-04-10":"2024-04-12", "vendor"] = np.nan
    market.loc[local("2024-06-04 05:00"), "vendor"] = np.nan
    linear = make_pipeline(StandardScaler(), LinearRegression())
    days = "2024-06-03", "2024-06-04"
    result = backtest.run(study(linear, "limit", days, of="wind", market=market, keys=PUBLISHED))
    error = (result.intervals["wind_forecast_mw"] - result.intervals["wind_available_mw"]).abs()
    assert error[:24].max() < 1e-6
    assert 0.5 < error[24:].mean() < 2  # the mean of a uniform output of 1 to 6 MW misses by 1.25
    [fallback] = result.record["fallbacks"]
    assert fallback["day"] == "2024-06-04"
    assert fallback["reason"].startswith('the forecaster of "wind" lacks the features guess')


def test_a_feature_with_too_short_a_past_is_done_without():
    fits, market = [], MARKET.assign(vendor=MARKET["wind"]["2024-05-30":])
    result = backtest.run(study(recording(fits), "limit", of="wind", market=market, keys=PUBLISHED))
    [(features, _)] = fits
    assert len(features) > 100 * 24
    assert not features["guess"].any()
    assert result.summary["fallback_days"].tolist() == [1]


def with_inputs(forecaster, inputs):
    keys = {f"series.{name}.published": "D-1 09:00" for name in inputs}
    keys["uncertainty.price_inputs"] = list(inputs)
    return study(forecaster, "forecast", market=MARKET.assign(**inputs), keys=keys)


@pytest.mark.parametrize(("begins", "days", "fallbacks"), [("2024-05-20", 102, 1), ("2024-03-01", 93, 0)])
def test_a_late_input_may_cost_half_of_the_rows_at_most(begins, days, fallbacks):
    """Of the 123 days until 2 June, 21 only serve as lags. An input from March leaves 94, less one of lag."""
    fits = []
    result = backtest.run(with_inputs(recording(fits), {"late": MARKET["wind"][begins:]}))
    [(features, _)] = fits
    assert len(features) == days * 24
    assert features["late__value"].any() != fallbacks
    assert result.summary["fallback_days"].tolist() == [fallbacks]


def test_a_regressor_gets_the_same_table_whatever_the_series_are_called():
    fits = []
    for first, second in (("a-b", "a_b"), ("z__y", "b_")):
        backtest.run(with_inputs(recording(fits), {first: MARKET["wind"], second: MARKET["solar"]}))
    np.testing.assert_array_equal(fits[0][0], fits[1][0])


def test_a_regressor_waits_for_enough_whole_days():
    """Two days of February and the 19 from 17 May come before Wednesday, 5 June."""
    fits, market = [], MARKET.copy()
    market.loc["2024-02-03":"2024-05-16", "price"] = np.nan
    backtest.run(study(recording(fits), "forecast", ("2024-06-05", "2024-06-07"), market=market))
    assert {target[-1] for _, target in fits} == {MARKET["price"][local("2024-06-04 23:00")]}
    with pytest.raises(InputError, match=r'needs 21 whole days of "price" to fit on, and 20 of'):
        backtest.run(study(recording(fits), "forecast", ["2024-06-04"], market=market))


def test_an_earlier_fit_on_the_future_is_forgotten():
    trees = ExtraTreesRegressor(2, max_depth=3, warm_start=True)
    fresh = backtest.run(study(trees, "forecast"))
    assert_same_tables(backtest.run(study(trees.fit([[0], [1]], [0, 1]), "forecast")), fresh)


def test_too_little_history_names_the_first_month_that_works():
    with pytest.raises(InputError, match=r'(?s)"mine" of "price", for 2024-02-10: .* 21 whole.*is 2024-03'):
        backtest.run(study(LinearRegression(), "forecast", ["2024-02-10"]))


def failing(series, intervals, history):
    return 1 / 0


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda *_: None, "it returned None. Return a value for each of the day's 24 intervals"),
        (lambda *_: 0.5, "it returned one number"),
        (lambda *_: [0.5] * 23, "it returned 23 values"),
        (lambda *_: np.zeros((24, 2)), r"it returned an array of the shape \(24, 2\)"),
        (lambda *_: {"wind": 1}, "it returned a dict that is not numbers"),
        (lambda *_: [0, np.nan] + [0] * 22, f"it returned nan for 2024-06-03 01:00 {ZONE}"),
        (lambda *_: np.ma.masked_equal([0] * 23 + [1], 1), "it returned nan for 2024-06-03 23:00"),
        (lambda *_: [4.0] * 24, "it returned 4 for .* Return capacity factors"),
        (lambda *_: pd.Series([0.5] * 24), "it returned a Series on other times"),
        (lambda _, day, __: pd.Series(0.5, day.index.tz_localize(None)), "it returned a Series on other"),
        (lambda *_: Forecast(np.ones(24), np.ones(24), np.zeros(24)), "it returned 1 .* above its high"),
        (lambda _, day, past: past.series("wind", day.index[0]), 'At .*, "wind" is known only until'),
        (failing, r"it raised ZeroDivisionError at line \d+ of test_users_forecasters.py: division by zero"),
    ],
)
def test_a_bad_answer_names_the_forecaster_the_series_and_the_day(answer, complaint):
    with pytest.raises(InputError, match=f'^The forecaster "mine" of "wind", for 2024-06-03: {complaint}'):
        backtest.run(study(Answers(answer), of="wind"))


def test_an_error_keeps_its_kind_or_its_cause():
    with pytest.raises(backtest.LookAheadError):
        backtest.run(study(Answers(lambda series, day, history: history.series(series, day.index[0]))))
    with pytest.raises(InputError) as caught:
        backtest.run(study(Answers(failing)))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"series.wind.forecaster": "min"}, 'not supplied.*forecasters=.*--plugin FILE.py.*mean "mine"'),
        ({"series.imbalance.forecaster": "mine"}, "is only for market.price and a plant's actual"),
        ({"series.solar.forecaster": "built-in"}, "is only for market.price and a plant's actual"),
        ({"bidding.method": "robust"}, 'would have no effect: bidding.method = "robust"'),
        ({"bidding.method": "perfect"}, 'would have no effect: bidding.method = "perfect"'),
        ({"bidding.method": "limit", "series.price.forecaster": "mine"}, "plants bid without a price"),
        ({"series.wind.scenarios": ["solar", "solar"]}, "series.wind.scenarios would take the place"),
        ({"series.price.refit_days": 3}, "series.price.refit_days is for a regressor"),
        ({"series.wind.refit_days": 0}, "series.wind.refit_days"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        study(constant(0), of="wind", keys=keys)


@pytest.mark.parametrize(
    ("forecasters", "complaint"),
    [
        ([LinearRegression()], "must map names to objects"),
        ({3: LinearRegression()}, "name must be a text"),
        ({"built-in": LinearRegression()}, "Give yours another name"),
        ({"mine": LinearRegression}, r"Pass an instance: LinearRegression\(\)"),
        ({"mine": StandardScaler()}, "This StandardScaler has neither"),
        ({"mine": failing}, "This function has neither"),
        ({"mine": Answers(threading.Lock())}, "cannot be copied"),
    ],
)
def test_what_is_no_forecaster_is_refused(forecasters, complaint):
    with pytest.raises(InputError, match=complaint):
        backtest.Study(table("2024-06-03"), series=MARKET, forecasters=forecasters)


def test_a_forecaster_may_have_a_fit_of_its_own():
    class Fitted(Answers):
        def fit(self, features, target):
            raise AssertionError

    ledger = backtest.run(study(Fitted(lambda *_: [7] * 24), "forecast")).intervals
    assert set(ledger["price_forecast"]) == {7}


def test_naming_the_built_in_one_changes_nothing():
    named = study(constant(0), keys={"series.price.forecaster": "built-in"})
    assert not named.settings.runs_users_code
    assert_same_tables(backtest.run(named), backtest.run(named.replace({"series.price.forecaster": None})))


def test_a_strategy_that_bids_is_said_to_pass_the_forecaster_over():
    record = backtest.run(study(Answers(failing)), strategy=Plan(battery=0)).record
    assert any('"mine" of "price" is not asked' in note for note in record["assumptions"])
    assert "forecasters" not in record["cases"][0]


def test_bid_asks_for_the_profit_alone_and_cuts_a_long_fault_short():
    def wordy(*_):
        raise ValueError("x" * 2000)

    orders = backtest.bid(study(Answers(wordy)), "2024-06-03", strategy=Plan(battery=0))
    [note] = [note for note in orders.notes if "cannot be estimated" in note]
    assert re.fullmatch(r'.* "mine" of "price", .* ValueError .*: x{100,250}\.\.\.', note)


def test_the_report_lists_each_forecaster_once():
    record = backtest.sweep(
        study(Level(30), "forecast"), [1], vary={"assets.battery.power_mw": [1, 2]}
    ).record
    [listing] = [listing for listing in basis_listings(record) if listing.title == "Forecasters"]
    assert list(listing[3].values()) == [["price", "mine", "Level", "level = 30"]]


class Level:
    def __init__(self, level):
        self.level = level

    def predict(self, series, intervals, history):
        return np.full(len(intervals), self.level)


def test_a_folder_records_the_forecaster_and_a_study_keeps_the_one_it_got(tmp_path):
    forecaster = Level(30)
    first = study(forecaster, "forecast")
    forecaster.level = 40
    assert set(backtest.run(first, out=tmp_path).intervals["price_forecast"]) == {30}
    [case] = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))["cases"]
    described = {"name": "mine", "class": "Level", "parameters": {"level": 30}, "refit_days": None}
    assert case["forecasters"] == {"price": described}


def test_an_interrupted_sweep_does_not_go_on_with_another_forecaster(tmp_path):
    def interrupt(done, total):
        if done == total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        backtest.sweep(study(constant(30), "forecast"), [0.5, 1], out=tmp_path, progress=interrupt)
    result = backtest.sweep(study(constant(40), "forecast"), [0.5, 1], out=tmp_path)
    assert set(result.intervals["price_forecast"]) == {40}


def test_a_study_file_gets_its_forecasters_from_python(tmp_path):
    file = tmp_path / "study.toml"
    file.write_text(
        'period = { start = "2024-06-03", end = "2024-06-03" }\n'
        'market = { timezone = "UTC", price = "price" }\n'
        'series.price = { file = "prices.csv", forecaster = "mine" }\n'
        'bidding.method = "scenario"\n'
        'assets.store = { kind = "battery", power_mw = 1, max_mwh = 1, start_mwh = 0 }\n'
    )
    with pytest.raises(InputError, match=r'study\.toml: series\.price\.forecaster = "mine" names a'):
        backtest.load_study(file)
    loaded = backtest.load_study(file, forecasters={"mine": Level(1)})
    assert loaded.replace({"period.end": dt.date(2024, 6, 4)}).forecasters["mine"].level == 1


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/forecasters.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert sorted(backtest.load_result("runs/forecasters").forecasts["rank"]) == [1, 2, 3]
