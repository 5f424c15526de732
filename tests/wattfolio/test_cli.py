import hashlib
import subprocess
import sys
from pathlib import Path

import pytest

import backtest
from backtest.engine.desk import Desk
from tests.support import wattfolio

SHORT = "--from 2024-04-29 --to 2024-05-02"
FETCH = "--zone BE --from 2024-01 --to 2024-02 --out x.csv"

pytestmark = pytest.mark.usefixtures("starter")


def test_starter_study_is_the_demo_from_files():
    assert (
        wattfolio(f"sweep study.toml {SHORT}").exit_code
        == wattfolio(f"demo {SHORT} --set bidding.method=scenario").exit_code
        == 0
    )
    from_files, demo = backtest.load_result("runs/study"), backtest.load_result("runs/demo-synthetic")
    assert from_files.summary.equals(demo.summary)
    assert demo.summary["alpha"].tolist() == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    assert backtest.load_study("study.toml").settings.bidding.method == "scenario"
    assert backtest.demo_study().settings.bidding.method == "robust"  # as released
    sha256 = hashlib.sha256(Path("synthetic-market.csv").read_bytes()).hexdigest()
    assert {entry["sha256"] for entry in from_files.record["inputs"]} == {sha256}


def test_demo_sets_three_ways_to_bid_side_by_side():
    printed = wattfolio(f"demo {SHORT} --set uncertainty.scenarios=4 --out run").stdout
    assert ["alpha", "robust", "limit", "scenario"] in [line.split() for line in printed.splitlines()]
    assert len(backtest.load_result("run").summary) == 9


def test_demo_is_labelled_synthetic_wherever_it_shows():
    printed = wattfolio(
        f"demo {SHORT} --alpha 0.5 --set bidding.method=limit --set name=Mine --out run"
    ).stdout
    result = backtest.load_result("run")
    assert printed.startswith("Mine (synthetic)")
    assert repr(result).startswith("Mine (synthetic)")
    assert result.record["synthetic"] is True
    for table in (result.summary, result.monthly, result.intervals, result.bids):
        assert set(table["data"]) == {"synthetic"}


def test_table_marks_the_best_sharpe_ratio_of_each_variant_and_cuts_no_number():
    line = f"sweep study.toml {SHORT} --alpha 0.1,0.5,0.9 --vary settlement.imbalance_factor=1,9 --out run"
    printed = wattfolio(line, env={"COLUMNS": "30"}).stdout
    marked = [line.split() for line in printed.splitlines() if line.rstrip().endswith("*")]
    summary = backtest.load_result("run").summary
    best = summary.loc[summary.groupby("settlement.imbalance_factor")["sharpe"].idxmax()]
    assert [(row[0], row[1], row[-2]) for row in marked] == [
        (str(run.alpha), f"{run.profit:,.0f}", f"{run.sharpe:.2f}") for run in best.itertuples()
    ]


def test_backtest_takes_its_flags():
    Path("elsewhere").mkdir()
    Path("synthetic-market.csv").rename("elsewhere/synthetic-market.csv")
    flags = (
        "--alpha 0.3 --data elsewhere --from 2024-05 --to 2024-05 --set hedge.method=none --set 'name=[a] b'"
    )
    printed = wattfolio(f"backtest study.toml {flags} --out run").stdout
    monthly = backtest.load_result("run").monthly
    assert monthly[["alpha", "month", "days", "base_mw"]].to_numpy().tolist() == [[0.3, "2024-05", 31, 0]]
    assert printed.startswith("[a] b")
    assert f"the profit is {monthly['profit'].item():,.0f}." in printed


def test_runs_without_out_do_not_replace_each_other():
    for alpha in (0.2, 0.7):
        wattfolio(f"backtest study.toml {SHORT} --alpha {alpha}")
    assert [backtest.load_result(f"runs/{name}").record["alphas"] for name in ("study", "study-2")] == [
        [0.2],
        [0.7],
    ]


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("backtest nothing.toml", "nothing.toml does not exist"),
        ("backtest synthetic-market.csv", "not valid TOML"),
        ("backtest study.toml --data nowhere", "Point --data at"),
        ("backtest study.toml --alpha 1.5", "outside (0, 1]"),
        ("backtest study.toml --alpha 0,5", "one risk level"),
        ("backtest study.toml --set assets.battery.efficency=0.8", "charge_efficiency"),
        ("backtest study.toml --set assets.battery.start_mwh=0", "between 0.4 and 4"),
        ("backtest study.toml --set series.wind.column=wnd", 'no column "wnd"'),
        ("backtest study.toml --set alpha", "needs a key and a value"),
        ("backtest study.toml --set alpha.x=1", "alpha is a value"),
        ("backtest study.toml --from 2023-06", "first month that would work is 2024-03"),
        ("backtest study.toml --to April", "neither a day nor a month"),
        ("backtest study.toml --out .", "is no run folder"),
        ("sweep study.toml --alpha 0.1,half", "no list of numbers"),
        ("sweep study.toml --set alpha=0.3", "--alpha"),
        ("sweep study.toml --vary hedge.peak_factr=1,2", "peak_factor"),
        ("sweep study.toml --vary hedge.peak_factor=1,,2", "empty value"),
        ("sweep study.toml --vary name=a,b --set name=c", "both set and varied"),
        ("sweep study.toml --alpha 0,1,0,5", "decimal points"),
        ("sweep study.toml --data study.toml", "is no folder"),
        ("demo --set synthetic=false", "stays labelled"),
        ("demo --set series.price.file=mine.csv", "would have no effect"),
        ("demo --seed -1", "at least 0"),
        ("init", "exists already"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(no_solve, line, says):
    done = wattfolio(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert says in done.stderr
    assert len(done.stderr.splitlines()) <= 2
    assert not Path("runs").exists()


def test_failed_solve_exits_with_1_and_names_the_day():
    done = wattfolio(f"backtest study.toml {SHORT} --set solver.options.simplex_iteration_limit=1")
    assert done.exit_code == 1
    assert done.stderr == "The ceiling for 2024-04-29: HiGHS found no plan: iteration limit reached.\n"


def test_ctrl_c_leaves_an_earlier_run_as_it_was(monkeypatch):
    wattfolio(f"backtest study.toml {SHORT} --out run")
    before = {file: file.read_bytes() for file in Path("run").iterdir()}

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Desk, "step", interrupt)
    done = wattfolio(f"sweep study.toml {SHORT} --out run")
    assert (done.exit_code, done.stderr[:11]) == (1, "Interrupted")
    assert {file: file.read_bytes() for file in Path("run").iterdir()} == before


def test_progress_bar_shows_on_a_terminal():
    done = wattfolio(f"backtest study.toml {SHORT}", env={"FORCE_COLOR": "1", "TERM": "xterm"})
    assert "8/8" in done.stderr  # four days, of the run and of its ceiling


def test_help_needs_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "backtest", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "sweep" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.parametrize(
    "line", ["bid study.toml --day 2024-06-03", "hedge study.toml --month 2024-09", "convert small.csv"]
)
def test_a_table_replaces_an_earlier_one_and_never_the_users_data(line):
    Path("small.csv").write_text("time,price\n2024-06-03T00:00Z,50\n2024-06-03T01:00Z,60\n")
    before = Path("synthetic-market.csv").read_bytes()
    done = wattfolio(f"{line} --out synthetic-market.csv")
    assert (done.exit_code, "would be lost" in done.stderr) == (2, True)
    assert Path("synthetic-market.csv").read_bytes() == before
    assert [wattfolio(f"{line} --out mine.csv").exit_code for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("convert synthetic-market.csv", "--out"),
        ("bid study.toml", "--day"),
        ("hedge study.toml", "--month"),
        *(
            (f"fetch no-service {FETCH.replace(left_out, '')}", left_out.split()[0])
            for left_out in ("--zone BE", "--from 2024-01", "--to 2024-02", "--out x.csv")
        ),
    ],
)
def test_a_required_flag_is_enforced(line, flag):
    done = wattfolio(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert f"Missing option '{flag}'" in done.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["study.toml", "synthetic-market.csv"]


@pytest.mark.parametrize("command", ["backtest", "sweep", "schedule", "size", "report", "inspect"])
def test_a_required_argument_is_enforced(command):
    done = wattfolio(command)
    assert (done.exit_code, "Missing argument" in done.stderr) == (2, True)
