"""Sweeps of more combinations than are held in memory at a time, and the limit on their number."""

import gc
import itertools
import json
import pickle
import re
import tempfile
import weakref

import pandas as pd
import pyarrow.parquet as pq
import pytest

import backtest
from backtest.inputs.market_data import MarketData
from backtest.parallel import batches, checkpoints
from backtest.study import Study
from tests.support import BATTERY, WIND, Plan, assert_same_tables, flat_market, study, times, wattfolio

KEY = "series.price.scale"


def two_months(keys=None):
    """At 100 a MWh, 1 MW earns 2,400 on each of two days, and all the wind 12,000."""
    market = flat_market(times("2024-04-01", "2024-06-03"))
    return study(market, "2024-05-31", "2024-06-01", keys={"bidding.method": "perfect"} | (keys or {}))


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_SIZE", 2)


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("kind", ["sweep", "schedule", "size"])
def test_the_data_of_few_combinations_is_held_at_a_time(kind, monkeypatch):
    markets, held, build = weakref.WeakSet(), [], MarketData.__init__

    def counted(market, *arguments):
        gc.collect(1)
        held.append(len(markets))
        markets.add(market)
        build(market, *arguments)

    monkeypatch.setattr(MarketData, "__init__", counted)
    scales = list(range(1, 13))
    given = two_months({"sizing": {"objective": "profit"}} if kind == "size" else {})
    result = getattr(backtest, kind)(
        given, vary={KEY: scales}, **({"alphas": [1]} if kind == "sweep" else {})
    )
    assert result.summary["profit"].tolist() == pytest.approx([24_000 * scale for scale in scales])
    assert max(held) <= 4


@pytest.mark.usefixtures("small_batches")
def test_a_benchmark_may_be_in_any_batch():
    vary = {KEY: [1, 2, 3], "series.price.offset": [0, 50]}
    result = backtest.sweep(two_months(), [1], vary=vary, benchmark={KEY: 3}, strategy=Plan(wind=1))
    first_month = result.monthly[result.monthly["month"] == "2024-05"]
    assert first_month["profit"].tolist() == [2400, 3600, 4800, 6000, 7200, 8400]
    assert first_month["benchmark_profit"].tolist() == [7200, 8400] * 3


@pytest.mark.parametrize("jobs", [1, 2])
def test_batches_change_no_result(monkeypatch, jobs):
    keys = {"bidding.method": "robust", "stress.dear.price_factor": 2, "auto.alphas": [0.5, 1]}
    arguments = two_months(keys | {"assets": {"wind": WIND, "store": BATTERY}}), [0.5, "auto"]
    at_once = backtest.sweep(*arguments, vary={KEY: [1, 2, 3, 4, 5]})
    monkeypatch.setattr(batches, "BATCH_SIZE", 2)
    steps = []
    in_batches = backtest.sweep(
        *arguments, vary={KEY: [1, 2, 3, 4, 5]}, jobs=jobs, progress=lambda *call: steps.append(call)
    )
    assert_same_tables(in_batches, at_once)
    assert in_batches.record == at_once.record
    assert steps[-1] == (60, 60)  # two days of a ceiling, three runs and two stress tests, five times


@pytest.mark.usefixtures("small_batches", "no_solve")
def test_a_fault_in_the_last_batch_shows_before_any_solve():
    with pytest.raises(backtest.InputError, match=r"(?s)With uncertainty.weeks = 90: .*too little history"):
        backtest.sweep(
            two_months({"bidding.method": "robust"}), [1], vary={"uncertainty.weeks": [1, 2, 3, 4, 90]}
        )


@pytest.mark.usefixtures("small_batches")
def test_a_stopped_sweep_goes_on_in_a_later_batch(tmp_path):
    def stop(done, total):
        if done > 14:
            raise KeyboardInterrupt

    arguments, news = {"vary": {KEY: [1, 2, 3, 4, 5]}, "out": tmp_path / "run"}, []
    with pytest.raises(KeyboardInterrupt):
        backtest.sweep(two_months(), [1], progress=stop, **arguments)
    result = backtest.sweep(two_months(), [1], say=news.append, **arguments)
    assert news == ["Going on from an earlier try: 7 of 10 parts are finished."]
    assert result.summary["profit"].tolist() == pytest.approx([24_000, 48_000, 72_000, 96_000, 120_000])


def test_a_result_in_a_temporary_file_is_whole_and_can_be_pickled(monkeypatch):
    in_memory = backtest.sweep(two_months(), [1], vary={KEY: [1, 2]})
    monkeypatch.setattr(checkpoints, "SPOOL_BYTES", 100)
    spilled = backtest.sweep(two_months(), [1], vary={KEY: [1, 2]})
    assert_same_tables(pickle.loads(pickle.dumps(spilled)), in_memory)
    assert spilled.intervals["price"].tolist() == [100] * 48 + [200] * 48


def test_a_temporary_file_that_cannot_be_made_is_a_clear_failure(monkeypatch, tmp_path):
    monkeypatch.setattr(checkpoints, "SPOOL_BYTES", 100)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(backtest.RunError, match="TMPDIR"):
        backtest.run(two_months())


def test_over_a_hundred_runs_share_row_groups_and_have_a_hundred_charts(tmp_path):
    class SellAlpha:
        def bid(self, day, history):
            return backtest.Bids({"wind": day.alpha})

    alphas = [number / 100 for number in range(1, 61)]
    result = backtest.sweep(two_months(), alphas, vary={KEY: [1, 100]}, strategy=SellAlpha(), out=tmp_path)
    profits = [4800 * alpha * scale for scale in (1, 100) for alpha in alphas]
    assert pq.read_metadata(tmp_path / "intervals.parquet").num_row_groups < 10
    for ledger in (result.intervals, pd.read_parquet(tmp_path / "intervals.parquet")):
        assert ledger.groupby([KEY, "alpha"])["profit"].sum().tolist() == pytest.approx(profits)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    charted = [(scale, alpha) for scale in (1, 100) for alpha in alphas][20:]
    assert [run["name"] for run in data["runs"]] == [
        f"{KEY} = {scale}, α = {alpha}" for scale, alpha in charted
    ]
    daily = [data["pool"][places["profit"]] for places in data["days"]["2024-06-01"]]
    assert daily == [[round(2400 * alpha * scale)] for scale, alpha in charted]
    assert f'<option value="99" selected>{KEY} = 100, α = 0.6<' in page
    assert "100 of the 120 runs" in page
    assert all(f'<tr data-row="{row}"' in page for row in range(120))


HUNDRED = list(range(1, 101))


@pytest.mark.parametrize(
    ("kind", "arguments", "keys", "says"),
    [
        ("sweep", {"alphas": [1], "vary": dict.fromkeys("abcde", range(10))}, {}, "make 100,000"),
        ("sweep", {"vary": {KEY: HUNDRED, "risk.seed": range(12)}}, {}, "9 risk levels make 10,800"),
        ("sweep", {"alphas": ["auto"], "vary": {KEY: range(1001)}}, {}, "10 risk levels make 10,010"),
        ("sweep", {"alphas": [1], "vary": {KEY: range(4000)}}, {"stress": {"a": {}, "b": {}}}, "12,000"),
        ("sweep", {"vary": {KEY: itertools.count()}}, {}, "too many values"),
        ("sweep", {"alphas": (number / 1e9 for number in range(1, 10**9))}, {}, "too many values"),
        ("schedule", {"vary": {KEY: HUNDRED, "risk.seed": range(101)}}, {}, "make 10,100"),
        ("size", {"vary": {KEY: HUNDRED, "risk.seed": range(101)}}, {}, "make 10,100"),
    ],
)
def test_too_many_runs_are_refused_before_any_combination_is_built(monkeypatch, kind, arguments, keys, says):
    given, replace = two_months(keys), Study.replace

    def only_alpha(study, changes):
        assert list(changes) == ["alpha"]
        return replace(study, changes)

    monkeypatch.setattr(Study, "replace", only_alpha)
    with pytest.raises(backtest.InputError, match=f"{says}.*the limit is 10,000"):
        getattr(backtest, kind)(given, **arguments)


def test_a_stress_test_that_only_vary_adds_counts_too(no_solve):
    with pytest.raises(backtest.InputError, match="make 12,000"):
        backtest.sweep(two_months(), [1], vary={"stress.dear.price_factor": [2, 3], KEY: range(1, 3001)})


def test_the_command_refuses_too_many_runs_with_status_2(starter, tmp_path):
    flags = " ".join(
        f"--vary assets.{name}.cost_per_mwh={','.join(map(str, HUNDRED))}" for name in ("wind", "solar")
    )
    done = wattfolio(f"sweep study.toml {flags}")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "make 90,000, and the limit is 10,000" in done.stderr
    assert not (tmp_path / "runs").exists()
