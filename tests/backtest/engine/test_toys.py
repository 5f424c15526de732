"""A market and an asset that the packages know nothing of. Each is one file under tests/toys."""

import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import wattfolio
from tests.support import (
    BATTERY,
    ROOT,
    WIND,
    Plan,
    assert_same_tables,
    flat_market,
    local,
    study,
    table,
    times,
)
from tests.toys.asset import Tidal
from tests.toys.market import TopUp
from wattfolio.cli.show_results import show_sweep

INDEX = times("2024-09-01", "2024-10-30")
DAY, LONG_DAY = "2024-10-15", "2024-10-27"
SERIES = {"early": {"published": "D-1 05:00"}, "late": {"published": "D-1 17:00"}, "intraday": {}}


def market(days_before=1, hour=18, forecast="late", **keys):
    return {
        "price": "intraday",
        "days_before": days_before,
        "hour": hour,
        "asset": "wind",
        "forecast": forecast,
    } | keys


def windy(markets, day=DAY, end=None, data=None, **keys):
    """10 MW make 7, and are forecast at 5, then 7. Prices are 100, 90 and, for imbalance, 40."""
    data = (
        flat_market(INDEX, imbalance=40.0, wind=0.7).assign(early=0.5, late=0.7, intraday=90.0)
        if data is None
        else data
    )
    keys = {"series.wind.forecast": "early", "bidding.method": "forecast", "settlement.rule": "single"} | keys
    return wattfolio.Study(table(day, end) | {"series": SERIES, "top-up": markets}, series=data).replace(keys)


@pytest.mark.parametrize(("day", "hours"), [(DAY, 24), (LONG_DAY, 25)])
def test_an_evening_market_sells_what_would_have_been_a_surplus(day, hours):
    without, evening = (wattfolio.run(windy(markets, day)) for markets in ({}, {"evening": market()}))
    assert without.summary["profit"].item() == pytest.approx(hours * (5 * 100 + 2 * 40))
    wanted = {
        "profit": 5 * 100 + 2 * 90,
        "revenue": 5 * 100 + 2 * 90,
        "day_ahead_revenue": 5 * 100,
        "evening_revenue": 2 * 90,
        "further_revenue": 2 * 90,
        "further_payoff": 2 * (90 - 100),
        "surplus_mwh": 0,
        "ceiling": 7 * 100,
    }
    for figures in (evening.summary, evening.monthly, evening.intervals):
        assert figures[list(wanted)].sum().to_dict() == pytest.approx(
            {key: hours * value for key, value in wanted.items()}
        )
    assert evening.intervals["evening_mw"].tolist() == pytest.approx([2] * hours)
    assert evening.intervals["wind_planned_mw"].tolist() == pytest.approx([7] * hours)
    assert (
        "The ceiling trades in the day-ahead market alone, without: evening." in evening.record["assumptions"]
    )


def test_its_gate_knows_only_what_is_published_by_then():
    result = wattfolio.run(windy({"afternoon": market(hour=16)}))  # an hour before the late forecast
    assert not result.intervals["afternoon_mw"].any()


def test_a_gate_within_the_day_trades_only_what_has_not_begun():
    ledger = wattfolio.run(windy({"noon": market(days_before=0, hour=10)})).intervals
    assert ledger["noon_mw"].tolist() == pytest.approx([0] * 11 + [2] * 13)  # the result is out at 10:30
    assert ledger["profit"].sum() == pytest.approx(24 * 5 * 100 + 11 * 2 * 40 + 13 * 2 * 90)


def test_the_day_ahead_order_is_net_of_an_earlier_market_in_a_backtest_and_in_bid():
    morning = windy({"morning": market(hour=6, forecast="early")})
    result, orders = (
        wattfolio.run(morning, strategy=Plan(wind=7)),
        wattfolio.bid(morning, DAY, strategy=Plan(wind=7)),
    )
    assert result.bids["volume_mw"].tolist() == orders.curves["volume_mw"].tolist() == [2] * 24
    assert result.summary["profit"].item() == pytest.approx(24 * (5 * 90 + 2 * 100))
    assert "The bids count on what morning would have traded." in orders.notes


def test_markets_trade_in_the_order_of_their_gates_and_not_of_their_tables():
    data = flat_market(INDEX, wind=0.7).assign(early=0.5, late=0.7, intraday=90.0, last=80.0)
    markets = {"a": market(hour=22, price="last"), "b": market(hour=18)}
    both = wattfolio.Study(table(DAY) | {"series": SERIES, "top-up": markets}, series=data)
    figures = wattfolio.run(both, strategy=Plan(wind=4)).summary
    assert figures[["a_revenue", "b_revenue"]].iloc[0].tolist() == pytest.approx([0, 24 * 3 * 90])


def test_it_is_settled_by_imbalance_interval_where_those_are_shorter():
    data = dict(flat_market(INDEX, wind=0.7).assign(early=0.5, late=0.6, intraday=90.0).items())
    quarters = times("2024-09-01", "2024-10-30", "15min")
    data["imbalance"] = pd.Series(np.where(quarters.minute == 0, 200.0, 0.0), quarters)
    ledger = wattfolio.run(windy({"evening": market()}, data=data)).intervals
    assert ledger["evening_mw"].tolist() == pytest.approx([1] * 24)
    assert ledger["profit"].tolist() == pytest.approx([5 * 100 + 1 * 90 + 1 * 200 / 4] * 24)


def test_it_can_be_varied_run_in_workers_and_saved(tmp_path):
    evening, vary = windy({"evening": market()}), {"top-up.evening.hour": [16, 18]}
    result = wattfolio.sweep(evening, [0.5], vary=vary, jobs=2, out=tmp_path / "run")
    assert result.summary["evening_revenue"].tolist() == pytest.approx([0, 24 * 2 * 90])
    assert_same_tables(result, wattfolio.sweep(evening, [0.5], vary=vary))
    assert result.record["study"]["top-up"]["evening"]["forecast"] == "late"
    assert result.record["study"]["series"]["intraday"]["published"] == "D-1 18:30"


def test_a_schedule_says_that_it_leaves_the_market_out():
    plan = wattfolio.schedule(windy({"evening": market()}))
    assert plan.summary["profit"].item() == pytest.approx(24 * 7 * 100)
    assert "A schedule trades in the day-ahead market alone, without: evening." in plan.record["assumptions"]


@pytest.mark.parametrize(
    ("markets", "keys", "message"),
    [
        ({"x": market(hour=12)}, {}, "top-up.x closes before the result of market is out"),
        ({"x": market(), "y": market()}, {}, "top-up.y closes before the result of top-up.x is out"),
        (
            {"x": market(days_before=-1)},
            {},
            "top-up.x must have its result after its gate, and before its day ends",
        ),
        (
            {"x": market(price="price")},
            {},
            r"would show the auction's prices at its gate.*or move the gate of x",
        ),
        ({"x": market()}, {"series.intraday.published": "D-1 18:00"}, 'Set it later than "D-1 18:00"'),
        ({"x": market(price="wind")}, {}, "would be both a price and an output"),
        ({"x": market(price="nothing")}, {}, r'top-up.x.price = "nothing" is not under \[series\]'),
        ({"x": market(hour="six")}, {}, 'top-up.x.hour = "six" must be a whole number'),
        ({"x": market(huor=6)}, {}, 'top-up.x.huor is not a known key. Did you mean "hour"'),
        ({"x": 5}, {}, "top-up.x must be a table"),
        ({"futures": market()}, {}, 'top-up.futures would give a second column "futures_mw"'),
        ({"further": market()}, {}, 'top-up.further would give a second column "further_mw"'),
        (
            {"x": market()},
            {"series.price.published": "D-1 19:00"},
            "is too late for x, whose gate sees the fills",
        ),
        ({"contracts": market()}, {}, "top-up.contracts would give a second column"),
        ({"wind": market()}, {}, 'assets.wind would give a second column "wind_mw"'),
        ({}, {"top_up": {}}, 'top_up is not a known key. Did you mean "top-up"'),
    ],
)
def test_a_bad_market_is_refused_by_name(markets, keys, message, no_solve):
    with pytest.raises(wattfolio.InputError, match=message):
        wattfolio.run(windy(markets, **keys))


def test_a_gap_in_its_prices_is_refused_before_any_solve(no_solve):
    data = flat_market(INDEX).assign(early=0.5, late=0.7, intraday=90.0)
    data.loc[local("2024-10-16 07:00"), "intraday"] = np.nan
    with pytest.raises(wattfolio.InputError, match="has no value for 2024-10-16 07:00"):
        wattfolio.run(windy({"evening": market()}, end="2024-10-16", data=data))


@pytest.mark.parametrize(
    ("offer", "message"),
    [
        ({"sun": 1}, "is for no asset"),
        ({"wind": np.full(24, np.nan)}, "has a missing or infinite value"),
        ({"wind": np.ones(23)}, "but the day has 24 intervals"),
        ({"wind": 5.1}, "leaves the asset's range of 0 to 10 MW"),  # 5 MW are sold already
        ({"wind": wattfolio.Curve.steps([50], [-5.1, 0])}, "leaves the asset's range of 0 to 10 MW"),
    ],
)
def test_an_offer_that_cannot_be_traded_is_refused(offer, message, monkeypatch):
    monkeypatch.setattr(TopUp, "offers", lambda *_: offer)
    with pytest.raises(wattfolio.StrategyError, match=f"in evening for {DAY} .*{message}"):
        wattfolio.run(windy({"evening": market()}))


@pytest.mark.parametrize(("limit", "traded_mw"), [(89, 1), (91, -2)])
def test_a_curve_clears_at_its_price(limit, traded_mw, monkeypatch):
    monkeypatch.setattr(TopUp, "offers", lambda *_: {"wind": wattfolio.Curve.steps([limit], [-2, 1])})
    assert wattfolio.run(windy({"evening": market()})).intervals["evening_mw"].tolist() == [traded_mw] * 24


def test_a_plant_delivers_what_it_has_sold_there_even_if_the_day_ahead_price_is_below_its_cost():
    data = flat_market(INDEX, price=10.0, wind=0.7).assign(early=0.5, late=0.6, intraday=90.0)
    keys = {"bidding.method": "limit", "assets.wind.cost_per_mwh": 20}
    ledger = wattfolio.run(windy({"evening": market()}, data=data, **keys)).intervals
    assert ledger[["day_ahead_mw", "wind_mw", "profit"]].to_numpy() == pytest.approx(
        np.tile([0, 6, 6 * 70], (24, 1))
    )


def test_a_market_cannot_change_the_prices_that_all_runs_share(monkeypatch):
    monkeypatch.setattr(TopUp, "offers", lambda _, view: view.position.fills["day_ahead"].price.fill(0))
    with pytest.raises(ValueError, match="read-only"):
        wattfolio.run(windy({"evening": market()}))


def test_the_terminal_and_the_report_show_its_part_of_the_profit():
    result, console = wattfolio.run(windy({"evening": market()})), Console(record=True, width=200)
    show_sweep(result, console)
    text = console.export_text()
    assert "output at day-ahead prices 16,800, further markets -480, imbalance 0" in text
    assert "12,000 4,320 16,320" in " ".join(text.replace("│", " ").split())
    figures = result.figures()
    assert figures["profit_parts"].data[0].x == (16_800, -480, 16_320)
    assert figures["ceiling_gap"].data[0].y == ("Further<br>markets<br><b>480</b>", "Gap<br><b>480</b>")
    traces = {trace.name: set(trace.y) for trace in figures["day"].data}
    assert (traces["Further markets"], "Sold ahead" in traces) == ({2}, False)


def test_a_sweep_may_compare_runs_with_and_without_it(tmp_path):
    vary = {"top-up.evening": [None, market()]}
    result = wattfolio.sweep(windy({"evening": market()}), [0.5], vary=vary, out=tmp_path / "run")
    assert result.summary["profit"].tolist() == pytest.approx([24 * (500 + 80), 24 * (500 + 180)])
    assert "Further markets" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_a_later_fill_moves_the_store_that_the_next_day_starts_from(monkeypatch):
    """The gate at 14:00 comes after tomorrow's bids, which counted on the level without its trade."""
    monkeypatch.setattr(TopUp, "offers", lambda *_: {"battery": -1.0 * (np.arange(24) == 20)})
    battery = BATTERY | {"charge_efficiency": 1.0}
    late = windy(
        {"late": market(days_before=0, hour=14)}, end="2024-10-16", assets={"wind": WIND, "battery": battery}
    )
    seen = []

    class Idle:
        def bid(self, day, history):
            seen.append(day.states["battery"].level_mwh)
            return wattfolio.Bids({"wind": 0, "battery": 0})

    level_mwh = wattfolio.run(late, strategy=Idle()).intervals["battery_level_mwh"]
    assert seen == [1, 1]
    assert level_mwh.tolist() == [1] * 20 + [2] * 24 + [3] * 4


def tidal(method):
    """3 MW in the mornings, and 2 on the day itself. The price is 20 until 06:00, and 100 after."""
    data = flat_market(INDEX, price=np.where(INDEX.hour < 6, 20.0, 100.0))
    data["tide"] = np.where(local(DAY) <= INDEX, 2.0, 3.0) * (INDEX.hour < 12)
    keys = {"bidding.method": method, "uncertainty.scenarios": 3}
    return study(data, DAY, assets={"tidal": Tidal(tide="tide", cost_per_mwh=30)}, keys=keys)


@pytest.mark.parametrize("method", ["robust", "forecast", "limit", "scenario"])
def test_an_asset_bids_last_weeks_series_and_delivers_the_real_one(method):
    summary = wattfolio.run(tidal(method)).summary
    assert summary["profit"].item() == pytest.approx(6 * (3 * 100 - 1 * 150 - 2 * 30))
    assert summary["ceiling"].item() == pytest.approx(6 * 2 * (100 - 30))


def test_it_is_scheduled_and_bid_for_with_its_own_default_offer():
    assert wattfolio.schedule(tidal("limit")).summary["profit"].item() == pytest.approx(6 * 2 * (100 - 30))
    curves = wattfolio.bid(tidal("limit"), DAY).curves
    assert curves.dropna()[["price", "volume_mw"]].to_numpy().tolist() == [[30, 3]] * 12


def test_its_default_offer_reaches_the_workers_when_it_is_defined_in_a_script():
    """Yesterday's price was below its cost, so a plan would sell nothing. Its offer sells 3 MW at 100."""
    script = (ROOT / "tests/toys/asset.py").read_text(encoding="utf-8") + textwrap.dedent(
        """
        from tests.support import flat_market, local, study, times

        data = flat_market(times("2024-09-01", "2024-10-16"), price=20.0).assign(tide=3.0)
        data.loc[local("2024-10-15") :, "price"] = 100.0
        assets, keys = {"tidal": Tidal(tide="tide", cost_per_mwh=30)}, {"bidding.method": "limit"}
        result = wattfolio.sweep(study(data, "2024-10-15", assets=assets, keys=keys), [0.5, 1], jobs=2)
        print(*result.summary["profit"].round())
        """
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == [f"{24 * 3 * 70}.0"] * 2
