"""Quotes, tranches, terms and contracts, worked out by hand. June has 720 hours, 240 of them peak."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import backtest
from backtest.hedging.trade_sizing import Terms, size_trade
from portfolio.markets.futures import Volumes
from tests.hedging import hedged, quotes, steady_market, steady_quotes
from tests.support import HedgedPlan, local

JUNE = quotes(("2024-02-29", "base", "2024-06-01", 1, 110.0))
LADDER = quotes(
    ("2024-02-29", "base", "2024-06-01", 1, 110.0),
    ("2024-04-30", "base", "2024-06-01", 1, 120.0),
    ("2024-02-29", "base", "2024-04-01", 3, 90.0),
    ("2023-11-30", "base", "2024-01-01", 12, 80.0),
)
UNHEDGED = 5 * 100 * 720


def june(*arguments, strategy=None, **keywords):
    return backtest.run(hedged(*arguments, **keywords), strategy=strategy).monthly.iloc[0]


class Wants:
    """Wants some volumes at each decision in turn."""

    def __init__(self, *volumes):
        self.volumes = list(volumes)

    def hedge(self, month, history):
        base_mw, peak_mw = self.volumes.pop(0)
        return backtest.Hedge(base_mw=base_mw, peak_mw=peak_mw)


def test_the_price_is_the_last_settlement_before_the_day_of_the_decision():
    days = {"2024-02-28": 1.0, "2024-02-29": 110.0, "2024-03-01": 3.0}
    month = june(quotes(*((day, "base", "2024-06-01", 1, price) for day, price in days.items())))
    assert month[["base_price", "base_mw", "profit"]].tolist() == pytest.approx([110, 5, 5 * 110 * 720])


@pytest.mark.parametrize(("method", "base_mw"), [("none", 0), ("volume", 4), ("value", 3.25)])
def test_formula_hedges_take_the_mean_of_that_month_in_earlier_years(method, base_mw):
    """June 2022 has 3 MW throughout. June 2023 has 8 MW at 50 and 2 MW at 150: 5 by volume, 3.5 by value."""
    market = (
        steady_market().reindex(pd.date_range(local("2022-01-01"), local("2024-07-01"), freq="h")).bfill()
    )
    market.loc["2022-06", "wind"] = 0.3
    market.loc["2023-06", ["wind", "price"]] = [[0.8, 50], [0.2, 150]] * 360
    month = june(JUNE, {"hedge.method": method}, market)
    assert month[["base_mw", "budget"]].tolist() == pytest.approx([base_mw, 3.25 * 110 * 720])
    assert month["over_budget"] == pytest.approx((500 + 10 * base_mw) / (3.25 * 110) - 1)


def test_a_hedge_counts_a_sites_limit_and_a_planned_outage():
    keys = {
        "sites.farm": {"assets": ["wind"], "export_mw": 4},
        "outages": [{"asset": "wind", "start": "2024-06-01", "end": "2024-06-15"}],
    }
    assert june(JUNE, keys)["base_mw"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("day", "message"),
    [("2024-02-22", "is from 2024-02-22, 8 days before"), ("2024-03-01", "no base quote for 2024-06 before")],
)
def test_a_stale_or_missing_quote_is_an_error_or_a_recorded_skip(day, message):
    table = quotes((day, "base", "2024-06-01", 1, 110.0), ("2024-02-29", "base", "2024-04-01", 3, 90.0))
    with pytest.raises(backtest.InputError, match=message):
        june(table)
    result = backtest.run(hedged(table, {"hedge.quotes.if_missing": "skip"}))
    assert result.summary[["profit", "fallback_hedges"]].iloc[0].tolist() == pytest.approx([UNHEDGED, 1])
    assert message in result.record["hedge_fallbacks"][0]["reason"]
    assert np.isnan(result.summary["budget"].item())


def test_peak_is_traded_at_its_own_quote_and_only_where_it_has_one():
    both = pd.concat([JUNE, quotes(("2024-02-29", "peak", "2024-06-01", 1, 130.0))])
    assert june(both, strategy=Wants((1, 2)))["futures_payoff"] == pytest.approx(10 * 720 + 2 * 30 * 240)
    with pytest.raises(backtest.StrategyError, match="trades peak, which is not on offer"):
        june(JUNE, strategy=Wants((1, 2)))
    robust = june(JUNE, {"hedge.method": "robust"})
    assert robust[["base_mw", "peak_mw"]].tolist() == pytest.approx([5, 0])


def test_tranches_reach_their_shares_and_pay_their_costs():
    tranches = [{"lead_months": 3, "share": 0.4}, {"lead_months": 1}]
    result = backtest.run(hedged(LADDER, {"hedge.tranches": tranches, "hedge.transaction_cost_per_mwh": 0.5}))
    assert result.trades[["day", "volume_mw", "price", "held_mw"]].to_numpy().tolist() == [
        ["2024-03-01", 2, 110, 2],
        ["2024-05-01", 3, 120, 5],
    ]
    month = result.monthly.iloc[0]
    assert month[["base_price", "transaction_cost", "profit"]].tolist() == pytest.approx(
        [116, 1800, 580 * 720 - 1800]
    )
    assert result.summary["ceiling_share"].item() == pytest.approx(1)


@pytest.mark.parametrize(("adjust", "payoff", "traded_mw"), [(True, 6 * 10 - 2 * 20, 8), (False, 6 * 10, 6)])
def test_a_later_tranche_buys_back_only_if_it_may_adjust(adjust, payoff, traded_mw):
    keys = {"hedge.tranches": [{"lead_months": 3}, {"lead_months": 1}], "hedge.adjust": adjust}
    month = june(LADDER, keys | {"hedge.transaction_cost_per_mwh": 1}, strategy=Wants((6, 0), (4, 0)))
    assert month[["futures_payoff", "transaction_cost"]].tolist() == pytest.approx(
        [payoff * 720, traded_mw * 720]
    )


def test_a_year_and_a_quarter_are_sold_whole_at_their_own_prices():
    tranches = [
        {"lead_months": 1, "tenor": "year", "share": 0.2},
        {"lead_months": 1, "tenor": "quarter", "share": 0.6},
    ]
    market = (
        steady_market().reindex(pd.date_range(local("2022-01-01"), local("2024-07-01"), freq="h")).bfill()
    )
    result = backtest.run(hedged(LADDER, {"hedge.tranches": tranches}, market, "2024-04", "2024-06"))
    assert result.trades["contract"].tolist() == ["2024", "2024-Q2"]
    assert result.monthly["futures_payoff"].tolist() == pytest.approx(
        [(-20 - 2 * 10) * h for h in (720, 744, 720)]
    )


def test_a_months_hedge_does_not_depend_on_where_the_run_begins():
    """April is sold before the quarter is, and so counts in the quarter's trade."""
    table = pd.concat([LADDER[2:], steady_quotes("2024-04", "2024-06")])
    keys = {"hedge.tranches": [{"lead_months": 2}, {"lead_months": 1, "tenor": "quarter"}]}
    whole, part = (
        backtest.run(hedged(table, keys, start=start, end="2024-06")) for start in ("2024-04", "2024-06")
    )
    assert part.trades.set_index("contract")["volume_mw"]["2024-Q2"] == pytest.approx(5 * (744 + 720) / 2184)
    assert whole.monthly["profit"].iloc[-1] == pytest.approx(part.monthly["profit"].item())


@pytest.mark.parametrize(
    ("keys", "wanted_mw", "base_mw"),
    [
        ({"lot_mw": 2}, 4.9, 4),
        ({"lot_mw": 2}, 5.1, 6),
        ({"max_ratio": 0.8}, 7, 4),
        ({"min_ratio": 0.5}, 1, 2.5),
        ({"max_ratio": 0.78, "lot_mw": 1}, 7, 3),
        ({"min_ratio": 0.45, "lot_mw": 1}, 0, 3),
    ],
)
def test_lots_and_limits_on_the_ratio(keys, wanted_mw, base_mw):
    month = june(JUNE, {f"hedge.{key}": value for key, value in keys.items()}, strategy=Wants((wanted_mw, 0)))
    assert month[["base_mw", "hedge_ratio"]].tolist() == pytest.approx([base_mw, base_mw / 5])


def test_limits_that_no_lot_fits_are_recorded():
    result = backtest.run(hedged(JUNE, {"hedge.min_ratio": 0.5, "hedge.max_ratio": 0.7, "hedge.lot_mw": 2}))
    assert result.monthly["base_mw"].item() == 2
    assert "within its limits" in result.record["hedge_fallbacks"][0]["reason"]


volumes = st.builds(Volumes, st.floats(0, 20), st.floats(0, 20))


@given(volumes, volumes, st.floats(0.1, 1), st.booleans(), st.booleans(), st.sampled_from([None, 0.1, 1.0]))
def test_no_sale_passes_the_upper_limit_or_breaks_the_terms(wanted, held, share, peak, adjust, lot_mw):
    hours = np.array([[720.0, 240.0], [744.0, 276.0]])
    max_mwh = np.maximum([10 * 720, 7 * 744] - hours @ held, 0)
    sale = np.array(
        size_trade(wanted, held, Volumes(), Terms(hours, share, peak, adjust, lot_mw, 100, max_mwh))
    )
    assert (hours @ sale <= max_mwh + 1e-3).all()
    assert peak or sale[1] == 0
    assert adjust or sale.min() >= 0
    assert lot_mw is None or sale / lot_mw == pytest.approx((sale / lot_mw).round())


FIXED = {
    "kind": "fixed-price",
    "start": "2024-06-01",
    "end": "2024-06-15",
    "volume_mw": 4,
    "price_per_mwh": 70,
}
PRODUCED = {
    "kind": "pay-as-produced",
    "start": "2024-01",
    "end": "2024-12",
    "asset": "wind",
    "share": 0.4,
    "price_per_mwh": 60,
}


@pytest.mark.parametrize("method", ["volume", "robust"])
@pytest.mark.parametrize(("contract", "payoff"), [(FIXED, -30 * 4 * 360), (PRODUCED, -40 * 2 * 720)])
def test_a_contract_pays_its_price_and_leaves_less_to_hedge(contract, payoff, method):
    month = june(JUNE, {"contracts.ppa": contract, "hedge.method": method})
    figures = month[["base_mw", "contract_payoff", "profit", "hedge_ratio", "ceiling"]].tolist()
    assert figures == pytest.approx([3, payoff, UNHEDGED + payoff + 3 * 10 * 720, 1, UNHEDGED])


def test_a_tranches_share_is_of_what_the_contracts_leave_open():
    keys = {"contracts.ppa": FIXED, "hedge.tranches": [{"lead_months": 3, "share": 0.2}]}
    assert june(JUNE, keys)["base_mw"] == pytest.approx(0.6)


def test_a_physical_contract_is_netted_out_of_the_bid_on_its_days():
    keys = {"contracts.ppa": FIXED | {"delivery": "physical"}}
    ledger = backtest.run(hedged(JUNE, keys), strategy=HedgedPlan(4, 0, wind=5)).intervals
    assert ledger["day_ahead_mw"].tolist() == pytest.approx([1] * 360 + [5] * 360)
    assert ledger["futures_mw"].tolist() == pytest.approx([6] * 360 + [2] * 360)
    assert ledger["profit"].tolist() == pytest.approx([4 * 70 + 100 + 20] * 360 + [520] * 360)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"contracts.a": PRODUCED | {"asset": "wnd"}}, 'is no plant. Did you mean "wind"'),
        ({"contracts.a": PRODUCED, "contracts.b": PRODUCED | {"share": 0.7}}, 'makes 1.1 of "wind" sold'),
        ({"contracts.a": FIXED | {"kind": "fixed"}}, 'Did you mean "fixed-price"'),
        ({"contracts.a": FIXED | {"share": 1}}, "contracts.a.share is not a known key"),
        ({"hedge.lead_months": 2, "hedge.tranches": [{"lead_months": 1}]}, "has no effect beside"),
        ({"hedge.tranches": [{"lead_months": 1}] * 2}, "two with the same"),
        ({"hedge.tranches": [{"lead_months": 3}, {"lead_months": 1, "share": 0.2}]}, "a share that falls"),
        ({"hedge.min_ratio": 0.9, "hedge.max_ratio": 0.5}, "is above max_ratio"),
        ({"hedge.prices": "past-quarter"}, "quotes unused"),
        ({"risk.budget": {"June": 1}}, "is no month"),
        ({"auto.alphas": [0.5]}, "two or more"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(backtest.InputError, match=message):
        hedged(JUNE, keys)


def test_too_little_history_names_the_first_month_that_works(no_solve):
    with pytest.raises(backtest.InputError, match=r"(?s)needs an earlier June.*would work is 2024-01"):
        backtest.run(hedged(steady_quotes("2023-01", "2024-09"), start="2023-06"))


def test_a_strategy_reads_no_quote_of_its_own_day():
    class Spy:
        def hedge(self, month, history):
            return backtest.Hedge(planned_value=history.quotes()["price"].sum())

    table = pd.concat([JUNE, quotes(("2024-03-01", "base", "2024-07-01", 1, 7.0))])
    assert june(table, strategy=Spy())["stage_one_value"] == 110


def test_the_upper_limit_holds_in_each_month_of_a_quarter():
    """April has 4 of its 5 MW sold before the quarter is traded."""
    table = pd.concat([LADDER[2:], steady_quotes("2024-04", "2024-06")])
    tranches = [{"lead_months": 2, "share": 0.8}, {"lead_months": 1, "tenor": "quarter"}]
    result = backtest.run(hedged(table, {"hedge.tranches": tranches, "hedge.max_ratio": 1}, start="2024-04"))
    assert result.monthly["base_mw"].item() == pytest.approx(5)


def test_a_cost_keeps_the_robust_hedge_from_trading_and_never_makes_it():
    """The quote is 0.5 above every past price, and the cost is 1."""
    whole = FIXED | {"end": "2024-06-30"}
    keys = {"hedge.method": "robust", "contracts.ppa": whole, "hedge.transaction_cost_per_mwh": 1}
    assert june(JUNE.assign(price=100.5), keys)["base_mw"] == 0
    assert june(JUNE.assign(price=101.5), keys)["base_mw"] == pytest.approx(1)


def test_the_budget_figures_are_those_of_the_months_that_have_one():
    summary = backtest.run(hedged(JUNE, {"hedge.quotes.if_missing": "skip"}, end="2024-07")).summary
    assert summary[["budget_months", "budget", "over_budget"]].iloc[0].tolist() == pytest.approx(
        [1, 550 * 720, 0]
    )
