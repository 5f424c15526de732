"""Figures of risk, benchmarks, the automatic risk level and stress tests."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.hedging import hedged, market_of_months, steady_quotes
from tests.support import HEDGE, SOLAR, WIND, assert_same_tables, full_study, local

HOURS = np.array([744, 696, 743, 720, 744, 720, 744, 744, 720, 745, 720, 744])
QUOTES = steady_quotes("2024-01", "2024-12")


def year(prices, keys=None, wind=0.5):
    """2024 with one price for each month, after a year at 100. Every quote is 100."""
    prices = np.array([100.0] * 12 + list(prices))
    market = market_of_months("2023-01-01", np.full(len(prices), wind), prices)
    return hedged(QUOTES, keys, market, "2024-01", f"2024-{len(prices) - 12:02}")


class SellsAlpha:
    def hedge(self, month, history):
        return backtest.Hedge(base_mw=10 * month.alpha)

    def bid(self, day, history):
        return backtest.Bids({"wind": day.alpha})


def test_figures_of_five_months():
    prices = np.array([100, 40, -20, 160, 70])
    keys = {
        "hedge.method": "none",
        "risk.tail_share": 0.5,
        "risk.budget": {f"2024-0{n}": 1e5 for n in range(1, 6)},
    }
    figures = backtest.run(year(prices, keys)).summary.iloc[0]
    profit = [372_000, 139_200, -74_300, 576_000, 260_400]  # its mean is 254,660
    expected = {
        "profit": sum(profit),
        "downside_deviation": np.sqrt((115_460**2 + 328_960**2) / 5),
        "var": 139_200,
        "cvar": (139_200 - 74_300) / 2,
        "worst_month_profit": -74_300,
        "drawdown": 74_300,
        "capture_price": sum(profit) / (5 * 3647),
        "capture_rate": 1,
        "over_budget": sum(profit) / 5e5 - 1,
        "over_budget_cvar": (139_200 - 74_300) / 2e5 - 1,
    }
    assert figures[list(expected)].tolist() == pytest.approx(list(expected.values()))


@pytest.mark.parametrize("delivery", ["financial", "physical"])
def test_both_splits_of_the_profit_add_up(delivery):
    period = {"start": "2024-10", "end": "2024-10", "price_per_mwh": 44}
    keys = {
        "hedge": HEDGE | {"method": "value", "delivery": delivery, "transaction_cost_per_mwh": 0.3},
        "settlement.rule": "single",
        "settlement.day_ahead_fee_per_mwh": 0.2,
        "assets.wind": WIND | {"cost_per_mwh": 2},
        "assets.solar": SOLAR | {"subsidy_per_mwh": 9},
        "contracts.a": period | {"kind": "fixed-price", "volume_mw": 1, "product": "peak"},
        "contracts.b": period | {"kind": "pay-as-produced", "asset": "solar"},
    }
    result = backtest.run(full_study(keys=keys))
    for table in (result.summary, result.monthly, result.intervals):
        for formula in (
            "futures_payoff + day_ahead_value - imbalance_cost + subsidy - costs",
            "futures_revenue + day_ahead_revenue + surplus_revenue + subsidy - shortfall_cost - costs",
            "revenue + subsidy - operating_cost - fees - transaction_cost",
        ):
            assert table.eval(formula).tolist() == pytest.approx(table["profit"].tolist())


def test_any_run_can_be_the_benchmark():
    prices = np.array([80, 110, 60, 90])
    gain = 5 * (100 - prices) * HOURS[:4]
    vary = {"hedge.method": ["volume", "none"]}
    result = backtest.sweep(year(prices), [0.5], vary=vary, benchmark={"hedge.method": "none"})
    hedge, none = result.summary.iloc[0], result.summary.iloc[1]
    assert hedge["sharpe"] == pytest.approx(gain.mean() / gain.std(ddof=1))
    assert hedge["sortino"] == pytest.approx(gain.mean() / (34_800 / 2))
    assert np.isnan(none["sharpe"])
    assert result.verdicts == [
        "The best Sharpe ratio is that of hedge.method volume. "
        "The months are too few to say whether that is more than luck."
    ]
    difference = result.compare({"hedge.method": "none"}, {"hedge.method": "volume"})["difference"]
    assert difference["monthly_profit"] == pytest.approx(-gain.mean())


@pytest.mark.parametrize(
    ("benchmark", "message"),
    [
        ({"alpha": 0.3}, "not in the sweep. Use one of: 0.5"),
        ({"hedge.method": "none"}, "does not vary"),
        ({"period.end": "2024-01"}, "covers other days"),
    ],
)
def test_a_benchmark_that_cannot_be_is_refused_before_any_solve(no_solve, benchmark, message):
    with pytest.raises(backtest.InputError, match=message):
        backtest.sweep(year([1, 2]), [0.5], vary={"period.end": ["2024-01", "2024-02"]}, benchmark=benchmark)


class GainsByMonth:
    """With a price 1 below the quote, a month gains its volume for each hour."""

    def __init__(self, volumes_mw):
        self.volumes_mw = volumes_mw

    def hedge(self, month, history):
        return backtest.Hedge(base_mw=self.volumes_mw[month.alpha][month.start.month - 1])


@pytest.mark.parametrize(
    ("level", "words"), [(9, "cannot be told from alpha 0.9"), (0.1, "ahead of each of the others")]
)
def test_the_verdict_says_whether_the_best_can_be_told_from_the_rest(level, words):
    noise = np.random.default_rng(0).normal(0, 1, (2, 12))
    noise = (noise - noise.mean(axis=1, keepdims=True)) / noise.std(axis=1, keepdims=True)
    volumes_mw = {0.1: np.zeros(12), 0.5: 10 + noise[0], 0.9: level + 1.1 * noise[1]}
    result = backtest.sweep(year([99] * 12), list(volumes_mw), strategy=GainsByMonth(volumes_mw))
    assert "that of alpha 0.5" in result.verdicts[0]
    assert words in result.verdicts[0]
    gap = result.compare({"alpha": 0.5}, {"alpha": 0.9}).loc["sharpe"]
    assert (
        gap.tolist() == result.summary[["sharpe_gap", "sharpe_gap_low", "sharpe_gap_high"]].iloc[2].tolist()
    )


AUTO = {
    "alpha": "auto",
    "auto": {"alphas": [0.1, 0.9], "by": "profit", "min_months": 2},
    "hedge.lead_months": 1,
}
TURNING = [90, 90, 130, 130, 130, 130]
"""Selling more pays in January and February, and from March on has lost in sum."""


def test_auto_goes_by_the_months_settled_at_each_decision():
    """An imbalance price comes a day late: February is settled on 2 March, after April's hedge."""
    keys = AUTO | {"settlement.imbalance_price": "imbalance", "series.price.published": "end"}
    market = market_of_months("2023-01-01", np.full(18, 0.5), np.array([100.0] * 12 + TURNING))
    study = hedged(QUOTES, keys, market.assign(imbalance=market["price"]), "2024-01", "2024-06")
    result = backtest.run(study, strategy=SellsAlpha())
    assert result.trades["chosen_alpha"].tolist() == [0.5, 0.5, 0.5, 0.5, 0.9, 0.1]
    bids = result.intervals.set_index("time")["day_ahead_mw"]
    days = {"2024-03-02": 0.5, "2024-03-03": 0.9, "2024-04-02": 0.9, "2024-04-03": 0.1}
    assert {day: bids[local(day)] for day in days} == days
    summary = result.summary.iloc[0]
    assert summary[["alpha", "hindsight_alpha"]].tolist() == ["auto", 0.1]
    assert summary["hindsight_profit"] == pytest.approx((4 * np.array(TURNING) + 100) @ HOURS[:6])
    assert [backtest.bid(study, day, strategy=SellsAlpha()).alpha for day in days] == list(days.values())
    assert backtest.hedge(study, "2024-05", strategy=SellsAlpha()).alpha == 0.9


def test_auto_sees_no_later_month():
    one, other = (
        backtest.run(year(p, AUTO), strategy=SellsAlpha()) for p in (TURNING, [*TURNING[:3], 1, 1, 1])
    )
    assert one.summary["hindsight_alpha"].item() != other.summary["hindsight_alpha"].item()
    pd.testing.assert_frame_equal(one.trades[:5], other.trades[:5])


def test_a_sweep_with_auto_and_stress_is_the_same_in_two_processes_and_from_its_folder(tmp_path):
    study = year(
        TURNING[:4],
        AUTO
        | {
            "stress.dear.price_factor": 2,
            "hedge.method": "cvar",
            "hedge.view_factor": 0.95,
            "period.start": "2024-02",
        },
    )
    days = []
    one = backtest.sweep(study, [0.9, "auto", 0.3], progress=lambda *done: days.append(done))
    backtest.sweep(study, [0.9, "auto", 0.3], jobs=2).save(tmp_path / "run")
    again = backtest.load_result(tmp_path / "run")
    assert_same_tables(one, again)
    assert again.verdicts == one.verdicts
    assert one.summary["alpha"].tolist() == ["0.3", "0.9", "auto"]
    assert days[-1] == (90 * 8, 90 * 8)  # the ceiling, the hidden 0.1, and three runs with their stresses


@pytest.mark.parametrize(
    ("stress", "profit_per_hour"),
    [
        ({"price_factor": 2, "output_factor": 0.6}, 3 * 200 + 5 * (100 - 200)),
        ({"output_factor": 3}, 10 * 100),
        ({"price_factor": 0}, 5 * 100),
    ],
)
def test_a_stress_comes_after_the_hedge_is_fixed(stress, profit_per_hour):
    result = backtest.run(year([100], {"stress.test": stress}))
    assert result.summary["profit"].item() == pytest.approx(500 * 744)
    assert result.stress[["profit", "profit_change"]].iloc[0].tolist() == pytest.approx(
        [profit_per_hour * 744, (profit_per_hour - 500) * 744]
    )


def test_a_stress_of_the_imbalance_price_leaves_the_day_ahead_price():
    """0.5 MW is bid, and nothing delivered."""
    result = backtest.run(year([100], {"stress.test.imbalance_factor": 3}, wind=0.0), strategy=SellsAlpha())
    assert result.stress["profit"].item() == pytest.approx(0.5 * (100 - 300) * 744)


@pytest.mark.parametrize(
    ("mean_mw", "words"), [(-0.1, "cannot be told from alpha 0.5"), (-9, "by more than luck")]
)
def test_a_benchmark_that_wins_may_be_lucky_too(mean_mw, words):
    volumes_mw = {0.1: np.zeros(12), 0.5: mean_mw + np.array([1, -1, -1, 1, 1, -1, 2, -2, 0, 0, -1, 1])}
    (verdict,) = backtest.sweep(year([99] * 12), list(volumes_mw), strategy=GainsByMonth(volumes_mw)).verdicts
    assert "the benchmark earned more" in verdict
    assert words in verdict
