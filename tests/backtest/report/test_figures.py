"""What the report says and draws, read from the notebook's figures and the page's text."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.report import days, text_tables
from backtest.report.page import page_html
from tests.support import (
    MARKUP,
    ZONE,
    HedgedPlan,
    Plan,
    flat_market,
    full_market,
    full_study,
    local,
    study,
    times,
)

SCENARIO = {"alpha": 0.5, "bidding.method": "scenario"}


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def steps(figure):
    (bars,) = figure.data
    return {
        name.split("<br><b>")[0]: (base, x) for name, base, x in zip(bars.y, bars.base, bars.x, strict=True)
    }


@pytest.fixture(scope="module")
def by_hand():
    """Two days of 5 MW at 100, with 6 MW bid and the shortfall at 150. 2 MW are sold ahead at 80."""
    market = flat_market(times("2023-09-01", "2024-06-02"))
    market.loc[: local("2024-03-31 23:00"), "price"] = 80.0
    keys = {"hedge": {"prices": "past-quarter", "lead_months": 2}, "assets.wind.cost_per_mwh": 10}
    return backtest.run(
        study(market, "2024-05-31", "2024-06-01", keys=keys), strategy=HedgedPlan(2, 0, wind=6)
    )


def test_the_money_by_hand(by_hand):
    figures = by_hand.figures()
    assert steps(figures["profit_parts"]) == {
        "Plants' output": (0, 48 * 5 * 100),
        "Futures": (24_000, 48 * 2 * (80 - 100)),
        "Imbalance": (22_080, -48 * (150 - 100)),
        "Costs": (19_680, -48 * 5 * 10),
        "Profit": (0, 17_280),
    }
    assert steps(figures["ceiling_gap"]) == {"Imbalance": (0, 2_400), "Gap": (0, 2_400)}
    volumes = {trace.name: trace.y for trace in figures["monthly_volumes"].data}
    assert volumes == {"Futures": (48, 48), "Day-ahead, net": (144, 144), "Delivered": (120, 120)}


def test_the_answer_by_hand(by_hand):
    assert (
        "earned 17,280 EUR in 2 months, and 8,640 in the worst of them. Without the 1,920 that futures lost, "
        "that is 88.9 % of what perfect foresight would have earned."  # 19,200 of 48 × 5 × 90
    ) in words(by_hand._repr_html_())


def test_unused_output_is_part_of_the_gap():
    market = flat_market(times("2024-01-01", "2024-03-05"))
    result = backtest.run(
        study(market, "2024-03-04", keys={"assets.wind.cost_per_mwh": 10}), strategy=Plan(wind=3)
    )
    assert steps(result.figures()["ceiling_gap"]) == {
        "Plants' output": (0, 24 * 2 * 100),
        "Costs": (4_800, -24 * 2 * 10),
        "Gap": (0, 4_320),
    }


def test_the_answer_names_the_best_ratio_and_the_most_profit():
    class ByLevel:
        def bid(self, day, history):
            return backtest.Bids(
                {"wind": {0.1: (1, 1), 0.5: (2, 2.5), 1: (5, 2)}[day.alpha][day.date.month - 5]}
            )

    mine = study(flat_market(times("2024-04-01", "2024-06-02")), "2024-05-31", "2024-06-01")
    text = words(backtest.sweep(mine, [0.1, 0.5, 1], strategy=ByLevel())._repr_html_())
    assert "α = 0.5 has the best Sharpe ratio. It earned 10,800 EUR" in text  # 4.5 MW × 24 h × 100
    assert "The months are too few to say" in text
    assert "The most profit, 16,800, came with α = 1." in text


def test_runs_that_do_not_differ_have_no_winner():
    result = backtest.sweep(
        full_study(keys={"hedge.method": "none", "bidding.method": "forecast"}), [0.2, 0.5, 1]
    )
    assert "The runs do not differ in profit." in words(result._repr_html_())
    assert 'class="best"' not in result._repr_html_()
    assert result.figures()["profit_against_risk"].data[1].text == ("all", "", "")


def test_every_axis_has_a_unit_and_a_level_keeps_its_colour(swept):
    figures, colours = swept.figures(SCENARIO), {}
    for name, figure in figures.items():
        for axis in (*figure.select_xaxes(), *figure.select_yaxes()):
            if axis.type not in ("category", "date"):
                assert re.search(r"\(.+\)|^MWh?$|/MWh$", axis.title.text), name
        for trace in figure.data:
            if (trace.name or "").startswith("α"):
                colours.setdefault(trace.name, set()).add(trace.line.color)
    assert [len(used) for used in colours.values()] == [1, 1, 1]
    assert len(set.union(*colours.values())) == 3


def test_the_bid_curve_is_the_runs_own(swept):
    bids = swept.bids.merge(pd.DataFrame([SCENARIO]))
    time = bids.groupby("time")["volume_mw"].nunique().idxmax()
    bid = bids[bids["time"] == time]
    curve, _ = swept.figures(SCENARIO, time)["bid_curve"].data
    assert len(curve.x) > 2
    for price, volume_mw in zip(bid["price"].fillna(curve.x[0]), bid["volume_mw"], strict=True):
        assert curve.y[np.searchsorted(curve.x, price + 0.006) - 1] == pytest.approx(volume_mw, abs=6e-4)


@pytest.mark.parametrize(("utc", "shown"), [("00:00", "02:00,"), ("01:00", "02:00 again,")])
def test_the_hour_that_comes_twice(swept, utc, shown):
    time = pd.Timestamp(f"2024-10-27 {utc}", tz="UTC")
    figure = swept.figures(SCENARIO, time)["bid_curve"]
    assert f"2024-10-27 {shown}" in figure.layout.title.subtitle.text
    assert figure.data[1].x[0] == pytest.approx(full_market()["price"][time], abs=0.005)


@pytest.mark.parametrize("at", ["2024-12-01", "2024-10-28 18:07", "2024-10-28 18:00+05:00", "soon", ""])
def test_a_moment_outside_the_run_is_refused(swept, at):
    with pytest.raises(backtest.InputError, match="from 2024-10-26 to 2024-11-02"):
        swept.figures(at=at)


def test_the_price_set_is_that_of_the_weeks_before_the_decision():
    market = full_market()
    keys = {"hedge.method": "none", "uncertainty.clusters": 1}
    figure = backtest.sweep(full_study(market, keys), [0.1, 1]).figures()["price_set"]
    hull, mean, weeks = figure.data
    assert set(zip(hull.x, hull.y, strict=True)) == set(zip(weeks.x, weeks.y, strict=True))  # a triangle
    assert (mean.x[0], mean.y[0]) == pytest.approx((np.mean(weeks.x), np.mean(weeks.y)), abs=0.01)
    market.loc[local("2024-10-26") :, "price"] += 500
    assert backtest.sweep(full_study(market, keys), [0.1, 1]).figures()["price_set"] == figure


def test_a_long_run_offers_fewer_days_and_says_so(swept, monkeypatch):
    assert "To keep the file small" not in page_html(swept)
    monkeypatch.setattr(days, "MAX_BYTES", 20_000)
    page = page_html(swept)
    offered = json.loads(re.search('id="data">(.*?)</script>', page)[1])["days"]
    assert 1 <= len(offered) < 8
    assert f"it offers {len(offered)} of the 8 days" in page
    lead = swept.summary.iloc[[int(re.search(r'value="(\d)" selected', page)[1])]]
    rows = swept.intervals.merge(lead[["alpha", "bidding.method"]])
    assert str(rows.groupby(rows["time"].dt.tz_convert(ZONE).dt.date)["profit"].sum().idxmin()) in offered


def test_the_page_lists_gaps_in_market_time_and_no_value_that_was_not_run():
    market = full_market()
    market.loc[local("2024-10-28 05:00"), "wind"] = np.nan
    mine = full_study(market, {"series.wind.fill": "interpolate", "settlement.imbalance_factor": 7})
    page = page_html(backtest.sweep(mine, [0.5], vary={"settlement.imbalance_factor": [1, 2]}))
    basis = words(page[page.index('<section id="basis">') : page.index("</main>")])
    assert "wind 2024-10-28 05:00 2024-10-28 06:00 1 interpolate" in basis
    assert re.findall(r"imbalance_factor = \S+", basis) == ["imbalance_factor = [1,"]


def test_a_notebook_shows_a_users_text_as_text():
    shown = backtest.run(full_study(keys={"name": MARKUP}))._repr_html_()
    assert "<img" not in shown
    assert words(shown).startswith(MARKUP)


def test_a_worst_month_that_is_covered_in_part_says_so(by_hand):
    assert "May 2024, 1 of its days" in words(page_html(by_hand))


def test_physical_and_financial_sales_are_shown_apart():
    contract = {"kind": "fixed-price", "start": "2024-03", "end": "2024-03", "price_per_mwh": 90}
    keys = {
        "contracts.one": contract | {"volume_mw": 2, "delivery": "physical"},
        "contracts.two": contract | {"volume_mw": 1, "delivery": "financial"},
    }
    market = flat_market(times("2024-01-01", "2024-03-05"))
    result = backtest.run(study(market, "2024-03-04", keys=keys), strategy=Plan(wind=5))
    shown = {trace.meta: set(trace.y) for trace in result.figures()["day"].data}
    assert (shown["physical"], shown["financial"], shown["day_ahead_mw"]) == ({2}, {1}, {3})
    assert "that futures and contracts lost" in words(result._repr_html_())


def test_forecasts_that_differ_only_in_their_band_are_listed_apart():
    keys = {"bidding.method": "scenario", "settlement.rule": "single"}
    result = backtest.sweep(full_study(keys=keys), [1], vary={"uncertainty.scenarios": [3, 9]})
    (listing,) = text_tables.forecasts(result)
    assert len(listing.rows) == len(result.forecasts) == 6


@pytest.mark.parametrize("name", ["", "a\rb", "\u202eabc"])
def test_a_value_that_cannot_name_a_run_is_refused(name):
    with pytest.raises(backtest.InputError, match="cannot name a run"):
        backtest.sweep(full_study(), [1], vary={"name": ["plain", name]})
