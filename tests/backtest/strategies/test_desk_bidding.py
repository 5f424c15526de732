"""Forecasts, the methods that use them, and tomorrow's orders."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import backtest
from tests.support import BATTERY, HEDGE, SOLAR, WIND, flat_market, local, random_market, study, times
from wattfolio.cli.app import app

DAY, GATE = "2024-06-03", local("2024-06-02 12:00")
HOURS = times(DAY, "2024-06-04")
DESK = {"settlement.rule": "single", "bidding.method": "scenario", "uncertainty.scenarios": 8}
FORECAST = {"series.wind.forecast": "guess", "series.guess.published": "D-1 11:00"}
ALL = {"wind": WIND, "solar": SOLAR, "battery": BATTERY}


def market(start="2024-04-01", stop="2024-06-06", freq="h"):
    frame = random_market(times(start, stop, freq))
    return frame.assign(
        guess=(frame["wind"] + np.random.default_rng(1).normal(0, 0.05, len(frame))).clip(0, 1)
    )


def bids_of(result, day=DAY):
    start = local(day)
    bids = result.bids[result.bids["time"].between(start, start + pd.Timedelta(hours=23, minutes=59))]
    return bids[["time", "price", "volume_mw"]].reset_index(drop=True)


@pytest.mark.parametrize("method", ["robust", "forecast", "limit", "scenario"])
@pytest.mark.parametrize("hybrid", [False, True])
def test_nothing_published_after_the_gate_changes_the_bids(method, hybrid):
    """In a hybrid site, that afternoon's weather also decides the level from which the day starts."""
    keys = DESK | FORECAST | {"bidding.method": method}
    keys |= {"sites.farm": {"assets": ["solar", "battery"], "import_mw": 0}} if hybrid else {}
    before, after = market(), market()
    first_unknown = {
        "wind": GATE,
        "solar": GATE,
        "imbalance": GATE - pd.Timedelta(days=1),
        "price": local(DAY),
        "guess": local("2024-06-04"),
    }
    for name, moment in first_unknown.items():
        after.loc[moment:, name] = after.loc[moment:, name].to_numpy()[::-1] * 0.1
    one, other = (backtest.run(study(frame, "2024-06-01", DAY, ALL, keys), 0.5) for frame in (before, after))
    assert one.summary["profit"].item() != other.summary["profit"].item()
    pd.testing.assert_frame_equal(bids_of(one), bids_of(other), check_exact=True)


@pytest.mark.parametrize("source", ["file", "pandas"])
def test_of_two_issues_the_bid_uses_the_one_before_the_gate(tmp_path, source):
    issues = {
        local("2024-06-02 11:00"): 10.0,
        local("2024-06-02 18:00"): 20.0,
        local("2024-06-01 11:00"): 5.0,
    }
    guess = pd.concat({moment: pd.Series(mw, HOURS) for moment, mw in issues.items()}, names=["made"]).rename(
        "MW"
    )
    series = dict(flat_market(times("2024-05-20", "2024-06-04")).drop(columns="solar").items())
    keys = {"settlement.rule": "single", "bidding.method": "limit", "series.wind.forecast": "guess"}
    if source == "file":
        guess.to_csv(tmp_path / "guess.csv")
        keys |= {"series.guess": {"file": str(tmp_path / "guess.csv"), "issued": "made"}}
    else:
        series, keys = series | {"guess": guess}, keys | {"series.guess.unit": "MW"}
    result = backtest.run(study(series, DAY, None, {"wind": WIND | {"capacity_mw": 30}}, keys))
    assert result.intervals["day_ahead_mw"].tolist() == pytest.approx([10] * 24)


@pytest.mark.parametrize("method", ["limit", "scenario"])
def test_a_missing_forecast_falls_back_and_is_counted(method):
    frame = market()
    frame.loc[HOURS[5:], "guess"] = np.nan
    result = backtest.run(
        study(frame, "2024-06-02", "2024-06-04", keys=DESK | FORECAST | {"bidding.method": method})
    )
    (fallback,) = result.record["fallbacks"]
    assert (result.summary["fallback_days"].item(), fallback["day"]) == (1, DAY)
    assert '"guess" is missing' in fallback["reason"]
    assert result.intervals["wind_forecast_mw"].between(0, 10).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"series.wind.forecast": "guess"}, 'published at "end".*never has it at the gate'),
        (FORECAST | {"series.guess.published": "D-1 18:00"}, "never has it at the gate"),
        ({"series.wind.forecast": "wind"}, "both an outcome and a forecast"),
        ({"series.wind.forecast": "guss"}, 'Did you mean "guess"'),
        ({"series.wind.quantiles": {"0.5": "guess"}}, "two or more levels"),
        ({"series.wind.scenarios": "guess"}, "names 1 series"),
        ({"settlement.rule": "dual"}, "surplus_price is missing"),
        ({"sites.a.assets": ["wnd"]}, 'Did you mean "wind"'),
        ({"sites.a.assets": ["wind"], "sites.b.assets": ["wind"]}, "one grid connection"),
        ({"outages": [{"asset": "wind", "start": "2024-06-04", "end": "2024-06-02"}]}, "not after its start"),
        ({"bidding.quantiles": [0.9, 0.1]}, "a lower and an upper level"),
        ({"period.start": "2024-04-10"}, "first month that would work is 2024-06"),
    ],
)
def test_bad_settings_are_refused_before_any_solve(no_solve, keys, message):
    with pytest.raises(backtest.InputError, match=message):
        backtest.run(study(market(), DAY, keys=DESK | {"uncertainty.scenarios": 20} | keys))


def test_a_biased_forecast_is_corrected():
    frame = market().assign(guess=lambda frame: 0.8 * frame["wind"])
    limit, scenario = (
        backtest.run(study(frame, DAY, keys=DESK | FORECAST | {"bidding.method": method})).forecasts.iloc[-1]
        for method in ("limit", "scenario")
    )
    assert limit["mae"] == pytest.approx(2 * frame.loc[HOURS, "wind"].mean())
    assert scenario["mae"] < 0.02 * limit["mae"]


@pytest.mark.parametrize(("spread", "bid_mw"), [(0, 5), (30, 1), (-30, 9)])
def test_a_bet_on_the_spread_stops_at_the_quantiles_of_a_users_scenarios(spread, bid_mw):
    """Eleven scenarios of 0 to 10 MW."""
    frame = flat_market(times("2024-04-01", "2024-06-04"), imbalance=100.0 + spread)
    members = {f"m{n:02}": n / 10 for n in range(11)}
    keys = (
        DESK | {"series.wind.scenarios": "m*"} | {f"series.{name}.published": "D-1 11:00" for name in members}
    )
    ledger = backtest.run(study(frame.assign(**members), DAY, keys=keys), 1).intervals
    assert ledger["day_ahead_mw"].tolist() == pytest.approx([bid_mw] * 24)


def test_a_users_quantiles_set_the_spread_of_the_scenarios():
    frame = market().assign(low=0.3, high=0.7, imbalance=lambda frame: frame["price"])
    keys = DESK | {
        "series.wind.quantiles": {"0.25": "low", "0.75": "high"},
        "series.low.published": "D-1 11:00",
        "series.high.published": "D-1 11:00",
    }
    ledger = backtest.run(study(frame, DAY, keys=keys)).intervals
    # Eight scenarios lie at the levels 1/16 to 15/16 of a line from 1 MW to 9 MW.
    assert ledger[["wind_p10_mw", "wind_forecast_mw", "wind_p90_mw"]].to_numpy() == pytest.approx(
        np.tile([1.5, 5, 8.5], (24, 1))
    )


def test_a_users_price_forecast_is_taken_as_it_is():
    frame = market().assign(guess=lambda frame: frame["price"])
    keys = DESK | {"series.price.forecast": "guess", "series.guess.published": "D-1 11:00"}
    for method in ("limit", "scenario"):
        result = backtest.run(
            study(frame, DAY, None, {"battery": BATTERY}, keys | {"bidding.method": method}), 1
        )
        assert result.forecasts["mae"].item() == 0
        assert result.summary["ceiling_share"].item() == pytest.approx(1, abs=0.01)


def test_scenario_bids_cross_the_change_to_quarter_hours_and_a_25_hour_day():
    frame = pd.concat([market("2025-08-01", "2025-10-01"), market("2025-10-01", "2025-10-27", "15min")])
    for first, last, lengths in (
        ("2025-09-30", "2025-10-01", [1] * 24 + [0.25] * 96),
        ("2025-10-26", None, [0.25] * 100),
    ):
        result = backtest.run(study(frame, first, last, ALL, DESK | FORECAST | {"uncertainty.scenarios": 3}))
        assert result.intervals["hours"].tolist() == lengths
        assert result.forecasts.set_index("forecast").loc["wind", "rmae"] < 0.3


def at_the_gate(frame):
    """Only what had been published."""
    ends = {"price": local(DAY), "guess": local("2024-06-04"), "imbalance": GATE - pd.Timedelta(days=1)}
    return {name: values[values.index < ends.get(name, GATE)] for name, values in frame.items()}


@pytest.mark.parametrize("method", ["robust", "forecast", "limit", "scenario"])
@pytest.mark.parametrize("delivery", ["financial", "physical"])
def test_bid_gives_the_backtests_very_bids_from_data_that_ends_at_the_gate(method, delivery):
    keys = (
        DESK
        | FORECAST
        | {"bidding.method": method, "hedge": HEDGE | {"delivery": delivery}, "auction.price_tick": 0.01}
    )
    frame = market("2023-02-01")
    result = backtest.run(study(frame, "2024-06-01", DAY, ALL, keys), 0.5)
    level_mwh, month = result.intervals["battery_level_mwh"][47], result.monthly.iloc[0]
    live = study(at_the_gate(frame), "2024-01-01", None, ALL, keys)
    for futures in ({}, {"base_mw": month["base_mw"], "peak_mw": month["peak_mw"]}):
        orders = backtest.bid(live, DAY, 0.5, levels_mwh={"battery": level_mwh}, **futures)
        pd.testing.assert_frame_equal(orders.curves.drop(columns="end"), bids_of(result), check_exact=True)
        assert orders.tail_profit < orders.expected_profit


def test_bid_expects_what_a_certain_day_earns():
    frame = flat_market(times("2024-04-01", "2024-06-04"), imbalance=100.0).assign(guess=0.5)
    orders = backtest.bid(study(at_the_gate(frame), DAY, keys=DESK | FORECAST), DAY, step_minutes=15)
    assert (orders.expected_profit, orders.tail_profit) == pytest.approx((24 * 5 * 100, 24 * 5 * 100))
    assert orders.curves["time"].nunique() == 96


def test_bid_refuses_prices_that_end_before_the_gate():
    series = at_the_gate(market())
    with pytest.raises(backtest.InputError, match='"price" ends at 2024-06-02 00:00'):
        backtest.bid(study(series | {"price": series["price"][:-24]}, DAY, keys=DESK | FORECAST), DAY)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--level battery=2 --futures base=3", ""),
        ("--level battery=9", "outside 0.4 to 4 MWh"),
        ("--level wind=1", "stores nothing"),
        ("--level batery=1", 'Did you mean "battery"'),
        ("--level battery=full", "takes a number"),
        ("--futures year=1", "base and peak"),
        ("--step-minutes 7", "does not fit the hour"),
        ("--set bidding.method=perfect", "needs the future"),
        ("--day 2024-06", "is no day"),
        ("--day 2023-01-05 --futures base=0", "too little history"),
    ],
)
def test_the_command_writes_the_curves_or_one_message(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    CliRunner().invoke(app, ["init"])
    done = CliRunner().invoke(app, f"bid study.toml --day {DAY} {flags}".split(), catch_exceptions=False)
    assert (done.exit_code, message in done.stderr) == (2 if message else 0, True)
    assert (tmp_path / f"bids-{DAY}.csv").exists() == (not message)
    if not message:
        assert pd.read_csv(f"bids-{DAY}.csv").iloc[0, :3].tolist() == [
            "2024-06-02T22:00:00Z",
            "2024-06-02T23:00:00Z",
            -500,
        ]
        assert "Expected profit" in done.stdout


@pytest.mark.parametrize("method", ["limit", "scenario"])
def test_a_plants_limit_price_covers_the_fee(method):
    keys = DESK | FORECAST | {"bidding.method": method, "settlement.day_ahead_fee_per_mwh": 5}
    curves = backtest.bid(study(market(), DAY, None, {"wind": WIND | {"cost_per_mwh": 1}}, keys), DAY).curves
    assert curves["price"].dropna().to_numpy() == pytest.approx(6, abs=1e-5)


def test_an_outage_does_not_make_a_forecast_look_better():
    keys = DESK | FORECAST | {"bidding.method": "limit"}
    half = {"outages": [{"asset": "wind", "start": DAY, "end": DAY, "in_service_share": 0.5}]}
    whole, halved = (backtest.run(study(market(), DAY, keys=keys | more)).forecasts for more in ({}, half))
    assert halved["mae"].item() == pytest.approx(whole["mae"].item() / 2)
    assert halved["rmae"].item() == pytest.approx(whole["rmae"].item())


def test_a_users_price_scenarios_need_no_history():
    frame = market(DAY).assign(p1=lambda frame: frame["price"] - 1, p2=lambda frame: frame["price"] + 1)
    keys = DESK | {"series.price.scenarios": "p?"} | {f"series.p{n}.published": "D-1 11:00" for n in (1, 2)}
    result = backtest.run(study(frame, DAY, None, {"battery": BATTERY}, keys), 1)
    assert result.summary["ceiling_share"].item() == pytest.approx(1, abs=0.01)


def test_a_hybrids_bids_follow_from_the_opening_level_in_the_ledger():
    keys = DESK | {"sites.farm": {"assets": ["solar", "battery"], "import_mw": 0}}
    hybrid = study(market(), "2024-06-01", DAY, {"solar": SOLAR, "battery": BATTERY}, keys)
    result = backtest.run(hybrid)
    orders = backtest.bid(
        hybrid, DAY, levels_mwh={"battery": result.intervals["battery_opening_mwh"].iloc[-1]}
    )
    pd.testing.assert_frame_equal(orders.curves.drop(columns="end"), bids_of(result))


def test_a_bid_says_which_products_it_assumes():
    keys = DESK | {"bidding.method": "limit"}
    notes = backtest.bid(study(market(stop=DAY), DAY, keys=keys), DAY).notes
    assert any("60 minutes" in note and "--step-minutes" in note for note in notes)
