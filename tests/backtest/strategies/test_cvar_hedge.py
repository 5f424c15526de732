"""The hedge `cvar`, what any hedge may know, and today's hedge."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import backtest
from portfolio.markets.futures import Volumes
from portfolio.models.cvar_hedge import CvarProblem, cvar_hedge
from portfolio.solver import Solver
from tests.hedging import calm_and_dear, hedged, market_of_months, quotes, steady_quotes
from tests.support import local, random_market, times
from uncertainty.month_scenarios import Months, Surprises, month_scenarios
from wattfolio.cli.app import app

QUOTES = steady_quotes("2021-01", "2024-09")
CVAR = {"hedge.method": "cvar", "alpha": 0.2}
TWO_TRANCHES = {"hedge.tranches": [{"lead_months": 3, "share": 0.5}, {"lead_months": 1}]}


def simulated(seed=0, **model):
    return market_of_months("2021-01-01", *calm_and_dear(42, np.random.default_rng(seed), **model))


def sold_mw(study, **keywords):
    return backtest.hedge(study, "2024-06", **keywords).trades["held_mw"].sum()


@pytest.mark.parametrize("seed", range(5))
def test_where_calm_goes_with_dear_the_tail_beats_both_formulas_on_fresh_draws(seed):
    market = simulated(seed, effect=-0.6)
    wind, price = calm_and_dear(20_000, np.random.default_rng(100 + seed), effect=-0.6)
    tails = {}
    for method in ("volume", "value", "cvar"):
        base_mw = sold_mw(hedged(QUOTES, CVAR | {"hedge.method": method}, market))
        tails[method] = np.sort(10 * wind * price + base_mw * (100 - price))[:4000].mean()
    assert tails["cvar"] > 1.02 * max(tails["volume"], tails["value"])


def test_a_sure_output_is_sold_whole():
    market = simulated(effect=0).assign(wind=0.3)
    advice = backtest.hedge(hedged(QUOTES, CVAR, market), "2024-06")
    assert advice.trades["volume_mw"].item() == pytest.approx(3)
    assert advice.scenarios["after"].to_numpy() == pytest.approx(3 * 100 * 720)
    assert advice.profit.loc["mean", "before"] == pytest.approx(3 * 100 * 720)


def test_without_a_view_the_hedge_does_not_bet():
    """Every past price was half its quote. That is no reason to sell more, nor at α = 1 to sell at all."""
    study = hedged(QUOTES.assign(price=200.0), CVAR, simulated())
    mean = backtest.hedge(study, "2024-06").profit.loc["mean"]
    assert mean["before"] == pytest.approx(mean["after"])
    assert sold_mw(study, alpha=1) == 0
    assert sold_mw(study.replace({"hedge.view_factor": 0.9, "hedge.limit": "nameplate"}), alpha=1) == 10


def test_without_past_quotes_the_scenarios_say_what_they_rest_on():
    result = backtest.run(hedged(steady_quotes("2024-06", "2024-06"), CVAR, simulated()))
    assert "too few past months have a quote" in result.record["hedge_fallbacks"][0]["reason"]


def test_scenarios_hold_price_output_and_capture_rate_together():
    """A windy month is cheap, and captures less of even that price."""
    wind, price = calm_and_dear(120, np.random.default_rng(0), shock=0.02)
    past = Months(price, price, wind[None], (wind * (1.2 - wind))[None], 0 * wind[None])
    ahead = month_scenarios(past, np.array([123]), Surprises(price / 100, 4))
    output, level = ahead.output_mw[0, :, 0], ahead.price[:, 0]
    assert level.mean() == pytest.approx(1)
    assert np.polyfit(np.log(output), np.log(level), 1)[0] == pytest.approx(-1, abs=0.15)
    assert np.corrcoef(output, ahead.captured_mw[0, :, 0] / output)[0, 1] < -0.95


@pytest.mark.parametrize(("cost_per_mwh", "held"), [(0, Volumes()), (2, Volumes(4, 1))])
def test_no_point_of_a_grid_beats_the_program(cost_per_mwh, held):
    random, hours = np.random.default_rng(3), np.array([720.0, 240.0])
    moves = random.normal(0, 20, (200, 2)) @ [[1, 1], [0, 0.5]] * hours
    profit = moves @ [3, 2] * random.uniform(0.6, 1.4, 200) - moves @ held

    def tail(volumes):
        sale = np.subtract(volumes, held)
        return np.sort(profit - moves @ sale)[:50].mean() - cost_per_mwh * np.abs(sale) @ hours

    problem = CvarProblem(profit, -moves, hours, held, True, cost_per_mwh, 10, 10, 7200, 0.25)
    volumes, value = cvar_hedge(problem, Solver())
    assert value == pytest.approx(tail(volumes))
    assert (
        value >= max(tail((base, peak)) for base in np.arange(0, 6, 0.1) for peak in np.arange(0, 4, 0.1)) - 1
    )


@pytest.mark.parametrize("method", ["robust", "volume", "value", "cvar"])
def test_nothing_after_a_decision_changes_the_hedge(method):
    market = random_market(times("2022-10-01", "2024-07-01"))
    table = QUOTES.assign(price=np.random.default_rng(0).uniform(45, 70, len(QUOTES)))
    changed_market, later = market.copy(), table["trade_date"] >= "2024-03-01"
    changed_market.loc[local("2024-03-01") :, ["wind", "solar"]] *= 0.3
    changed_market.loc[local("2024-03-02") :, "price"] += 500
    new = quotes(("2024-03-01", "base", "2024-06-01", 1, 9.0), ("2024-03-01", "peak", "2024-06-01", 1, 9.0))
    changed_table = pd.concat([table.assign(price=table["price"] * (1 + later)), new])
    keys = CVAR | {"hedge.method": method, "hedge.max_ratio": 0.9}
    one, other = (
        backtest.run(hedged(quote_table, keys, frame, end="2024-06-02"))
        for quote_table, frame in ((table, market), (changed_table, changed_market))
    )
    assert one.trades["volume_mw"].item() > 0
    assert one.summary["profit"].item() != other.summary["profit"].item()
    pd.testing.assert_frame_equal(one.trades, other.trades, check_exact=True)


@pytest.mark.parametrize(("until", "row"), [("2024-03-01", 0), ("2024-04-10", 0), ("2024-05-01", 1)])
def test_todays_hedge_is_the_backtests_on_data_that_ends_at_the_decision(until, row):
    market, keys = simulated(), CVAR | TWO_TRANCHES | {"hedge.lot_mw": 0.1}
    trades = backtest.run(hedged(QUOTES, keys, market)).trades.drop(columns=["alpha", "chosen_alpha"])
    advice = backtest.hedge(
        hedged(QUOTES[QUOTES["trade_date"] < until], keys, market[market.index < local(until)]), "2024-06"
    )
    pd.testing.assert_frame_equal(advice.trades, trades.iloc[[row]].reset_index(drop=True), check_exact=True)


def test_todays_hedge_takes_the_day_and_the_futures_that_are_given():
    table = pd.concat([QUOTES, quotes(("2024-04-09", "base", "2024-06-01", 1, 88.0))])
    study = hedged(table, TWO_TRANCHES, simulated().assign(wind=0.3))
    advice = backtest.hedge(study, "2024-06", today="2024-04-10", base_mw=2)
    assert advice.trades[["volume_mw", "price", "held_mw"]].iloc[0].tolist() == pytest.approx([-0.5, 88, 1.5])


@pytest.mark.parametrize(
    ("keys", "arguments", "message"),
    [
        ({"hedge.method": "none"}, {}, "does not hedge"),
        ({}, {"month": "2025-06"}, "first hedges 2025-06 on 2025-03-01"),
        ({}, {"month": "June"}, "is no month"),
        ({}, {"today": "2024-06-02"}, "has begun"),
        ({}, {"peak_mw": 1}, "no peak quote"),
    ],
)
def test_todays_hedge_refuses(keys, arguments, message):
    with pytest.raises(backtest.InputError, match=message):
        backtest.hedge(hedged(QUOTES, keys, simulated()), **{"month": "2024-06"} | arguments)


@pytest.mark.parametrize(
    ("command", "file"),
    [("hedge --month 2024-06", "hedge-2024-06.csv"), ("bid --day 2024-06-03", "bids-2024-06-03.csv")],
)
def test_a_live_command_writes_into_a_folder_that_exists(tmp_path, monkeypatch, command, file):
    monkeypatch.chdir(tmp_path)
    CliRunner().invoke(app, ["init"])
    (tmp_path / "v1.0").mkdir()
    outcome = CliRunner().invoke(app, [*command.split(), "study.toml", "--out", "v1.0"])
    assert outcome.exit_code == 0, outcome.output
    assert "synthetic" in outcome.output
    assert set(pd.read_csv(tmp_path / "v1.0" / file)["data"]) == {"synthetic"}


def test_a_tranche_that_is_not_yet_due_is_not_traded_on_an_old_quote():
    table = quotes(("2024-02-26", "base", "2024-06-01", 1, 88.0))
    with pytest.raises(backtest.InputError, match="--today 2024-02-27"):
        backtest.hedge(hedged(table, {}, simulated()), "2024-06")
    over_a_weekend = quotes(("2024-05-31", "base", "2024-09-01", 1, 88.0))
    assert str(backtest.hedge(hedged(over_a_weekend, {}, simulated()), "2024-09").day) == "2024-06-01"


def test_flat_output_is_not_hedged_in_peak():
    table = pd.concat([QUOTES, steady_quotes("2021-01", "2024-09", 110.0, "peak")])
    trades = backtest.hedge(hedged(table, CVAR, simulated(effect=0)), "2024-06").trades
    assert trades["product"].tolist() == ["base", "peak"]
    assert trades["volume_mw"].tolist() == pytest.approx(
        [sold_mw(hedged(QUOTES, CVAR, simulated(effect=0))), 0], abs=1e-6
    )
