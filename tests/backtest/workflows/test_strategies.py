"""Several strategies in one sweep."""

import html
import json
import threading
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import backtest
from tests.running import count_passes
from tests.support import (
    BATTERY,
    HEDGE,
    MARKUP,
    WIND,
    HedgedPlan,
    Plan,
    flat_market,
    full_market,
    study,
    times,
)


@dataclass
class Sell:
    power_mw: float

    def bid(self, day, history):
        return backtest.Bids({"wind": self.power_mw})


class Remembers:
    """Sells more with each day that it has seen, so it would show a state that runs share."""

    def __init__(self, step_mw):
        self.step_mw, self._days = step_mw, 0

    def bid(self, day, history):
        self._days += 1
        return backtest.Bids({"wind": min(self._days * self.step_mw * day.alpha, 10), "battery": 0})


class OnlyHedges:
    def hedge(self, month, history):
        return backtest.Hedge(base_mw=4 * month.alpha)


@pytest.fixture
def farm():
    """It has 5 MW at a price of 100, for one day in May and two in June. Each MW sold earns 2,400 a day."""
    market = flat_market(times("2024-05-01", "2024-06-03"))
    return study(market, "2024-05-31", "2024-06-02", keys={"bidding.method": "forecast"})


THREE = {"cautious": Sell(1), "bold": Sell(4), "study": None}


def test_each_table_names_the_strategy_after_the_risk_level(farm):
    result = backtest.sweep(farm, [0.5], strategy=THREE, vary={"assets.wind.cost_per_mwh": [0, 50]})
    assert result.summary["strategy"].tolist() == ["cautious", "cautious", "bold", "bold", "study", "study"]
    assert result.summary["profit"].tolist() == pytest.approx([7200, 3600, 28800, 14400, 36000, 18000])
    for name in result.files:
        assert list(getattr(result, name))[:3] == ["alpha", "strategy", "assets.wind.cost_per_mwh"]


def test_a_strategy_is_a_benchmark_and_is_compared(farm):
    result = backtest.sweep(farm, [0.5], strategy=THREE, benchmark={"strategy": "bold"})
    assert result.monthly["benchmark_profit"].tolist() == pytest.approx([9600, 19200] * 3)
    gap = result.compare({"strategy": "study"}, {"strategy": "cautious"})
    assert gap.loc["monthly_profit", "difference"] == pytest.approx((36000 - 7200) / 2)
    assert "day" in result.figures({"strategy": "cautious"})
    with pytest.raises(backtest.InputError, match="Use one of: cautious, bold, study"):
        backtest.sweep(farm, [0.5], strategy=THREE, benchmark={"strategy": "rash"})


def test_the_record_has_each_strategy_as_it_was_given(farm):
    record = backtest.sweep(farm, [0.5], strategy=THREE).record
    assert (record["strategy"], record["vary"]) == (None, {"strategy": ["cautious", "bold", "study"]})
    assert record["strategies"] == [
        {"name": "cautious", "class": "Sell", "parameters": {"power_mw": 1}},
        {"name": "bold", "class": "Sell", "parameters": {"power_mw": 4}},
        {"name": "study", "class": None, "parameters": {}},
    ]


def test_one_strategy_is_recorded_and_adds_no_column(farm):
    result = backtest.run(farm, strategy=Sell(2))
    assert (result.record["strategy"], result.record["vary"]) == ("Sell", {})
    assert result.record["strategies"] == [{"name": None, "class": "Sell", "parameters": {"power_mw": 2}}]
    assert "strategy" not in result.summary
    assert {"strategies", "plugins"}.isdisjoint(backtest.run(farm).record)


def test_a_strategy_that_is_a_dictionary_is_still_one_strategy(farm):
    class Volumes(dict):
        def bid(self, day, history):
            return backtest.Bids(dict(self))

    assert backtest.run(farm, strategy=Volumes(wind=1)).summary["profit"].tolist() == pytest.approx([7200])


@pytest.mark.parametrize("names", [["0.20", "1", "007"], ["NA", "nan", "true"], ["=1+1", MARKUP, "größer"]])
def test_any_names_last_through_the_folder_the_report_and_the_workbook(farm, tmp_path, names):
    strategies = dict(zip(names, [Sell(1.25), Sell(4), None], strict=True))
    result = backtest.sweep(farm, [0.5, 1], strategy=strategies, benchmark={"strategy": names[1]})
    result.save(tmp_path, xlsx=True)
    again = backtest.load_result(tmp_path)
    assert again.summary["strategy"].tolist() == np.repeat(names, 2).tolist()
    assert again.record == result.record
    assert len(again.compare({"strategy": names[0], "alpha": 1}, {"strategy": names[2], "alpha": 1})) == 3
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert MARKUP not in page
    assert "power_mw = 1.25" in html.unescape(page)
    rows = CalamineWorkbook.from_path(tmp_path / "tables.xlsx").get_sheet_by_name("summary").to_python()
    assert [row[1] for row in rows[::2]] == ["strategy", *names]


def test_a_damaged_entry_of_a_strategy_is_refused(farm, tmp_path):
    backtest.run(farm, strategy=Sell(1)).save(tmp_path, report=False)
    record = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))
    record["strategies"][0]["parameters"] = [1]
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(backtest.InputError, match=r"damaged at strategies\.0\.parameters"):
        backtest.load_result(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strategy": {}}, "strategy has no values"),
        ({"strategy": {1: Sell(1)}}, "Name each with text"),
        ({"strategy": {"": Sell(1)}}, "cannot name a run"),
        ({"strategy": {"a\nb": Sell(1)}}, "cannot name a run"),
        ({"strategy": [Sell(1), Sell(2)]}, "Several go to a sweep, by name"),
        ({"strategy": {"a": Sell(1), "b": Sell}}, r'(?s)Pass an instance.*The strategy is "b"'),
        ({"strategy": {"a": Sell(1), "b": OnlyHedges()}}, r'(?s)Set hedge.prices.*The strategy is "b"'),
        (
            {"strategy": {"a": None, "b": Sell(threading.Lock())}},
            "strategy = b: The strategy cannot be copied",
        ),
        ({"vary": {"strategy": ["a", "b"]}}, "--strategy a,b"),
        (
            {"strategy": dict.fromkeys(map(str, range(101))), "vary": {"risk.seed": range(100)}},
            "10,100 combinations of strategy, risk.seed",
        ),
    ],
)
def test_bad_strategies_are_refused_before_any_solve(farm, no_solve, arguments, message):
    with pytest.raises(backtest.InputError, match=message):
        backtest.sweep(farm, [0.5], **arguments)


def test_a_fault_within_a_run_names_its_strategy(farm):
    with pytest.raises(backtest.StrategyError, match=r'(?s)asks too much.*The strategy is "rash"'):
        backtest.sweep(farm, [0.5], strategy={"bold": Sell(4), "rash": Sell(40)})


def test_a_stopped_sweep_takes_up_the_studys_parts_and_runs_the_strategies_anew(farm, tmp_path, monkeypatch):
    def stop(done, total):
        if done > 4 * 3:  # two strategies, each with a ceiling and a run of three days
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        backtest.sweep(farm, [1], strategy={"study": None, **THREE}, out=tmp_path / "run", progress=stop)
    passes = count_passes(monkeypatch)
    result = backtest.sweep(farm, [1], strategy={"cautious": Sell(2), "study": None}, out=tmp_path / "run")
    assert result.summary["profit"].tolist() == pytest.approx([14400, 36000])
    assert len(passes) == 2


@pytest.mark.parametrize("seed", range(3))
def test_each_strategy_has_the_rows_of_a_sweep_of_it_alone(seed):
    """Whatever its name, its place and its company. With over eight combinations, they come in batches."""
    random = np.random.default_rng(seed)
    keys = {"hedge": HEDGE | {"method": "volume"}, "bidding.method": ["limit", "perfect", "forecast"][seed]}
    keys |= {"stress.dear.price_factor": 2, "auto": {"alphas": [0.3, 1], "min_months": 2}}
    desk = study(full_market(seed), "2024-10-31", "2024-11-01", {"wind": WIND, "battery": BATTERY}, keys)
    pool = [
        None,
        OnlyHedges(),
        Remembers(random.uniform(1, 4)),
        Plan(wind=random.uniform(0, 10), battery=0),
        HedgedPlan(random.uniform(0, 3), 0, wind=random.uniform(0, 10), battery=0),
    ]
    names = random.permutation(["study", "a", "B", "10", "9", "z z"]).tolist()
    strategies = {name: pool[place] for name, place in zip(names, random.permutation(5), strict=False)}
    alphas = [[0.3, 1], [0.5, 0.8], [0.3, "auto"]][seed]
    vary = {"assets.wind.cost_per_mwh": [0, 20]} if seed == 1 else {}
    together = backtest.sweep(desk, alphas, strategy=strategies, vary=vary)
    for name, strategy in strategies.items():
        alone = backtest.sweep(desk, alphas, strategy=strategy, vary=vary)
        for table in alone.files:
            expected, rows = getattr(alone, table), getattr(together, table)
            rows = rows[rows["strategy"] == name].drop(columns="strategy").reset_index(drop=True)
            assert rows.drop(columns=list(expected)).isna().all(axis=None)  # another strategy's forecasts
            pd.testing.assert_frame_equal(rows[list(expected)], expected, check_exact=True)
