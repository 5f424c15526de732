"""--plugin and --strategy, and that nothing else makes a command run code."""

import hashlib
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

import backtest
from backtest.workflows.plugins.importer import plugin_entries
from portfolio.assets import base
from tests.cluster import started
from tests.release.surface import flags, study_keys
from tests.running import kept_parts
from tests.support import HEDGE, ROOT, assert_same_tables, flat_market, table, times, wattfolio

DESK = """
from __future__ import annotations

import enum
import functools
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pyomo.core as pyo

import units.power
import wattfolio
from rounding import whole

with open("loads.txt", "a") as log:
    log.write("x")


class Side(enum.Enum):
    SELL = 1


@functools.cache
def sold_mw(power_kw):
    return whole(units.power.to_mw(power_kw))


@dataclass(frozen=True)
class Sell:
    power_kw: float
    side: Side = Side.SELL
    stages: ClassVar[int] = 1

    @functools.cached_property
    def power_mw(self):
        return self.side.value * sold_mw(self.power_kw)

    def bid(self, day: wattfolio.Day, history: wattfolio.History) -> wattfolio.Bids:
        return wattfolio.Bids(dict.fromkeys(day.assets, 0) | {"wind": self.power_mw})


class SellAhead:
    def hedge(self, month, history):
        return wattfolio.Hedge(base_mw=3)


class Diesel(wattfolio.Asset):
    kind: Literal["diesel"] = "diesel"
    power_mw: float

    def build(self, block, hours):
        block.power_mw = pyo.Var(range(len(hours)), bounds=(0, self.power_mw))
        block.cost = pyo.Expression(expr=60 * pyo.sum_product(hours, block.power_mw))

    def parameters(self, conditions):
        return {}

    def violation(self, planned_mw, conditions):
        return None

    def deliver(self, planned_mw, conditions):
        return wattfolio.Operation(np.clip(planned_mw, 0, self.power_mw))

    def cost(self, operation, hours):
        return 60 * operation.power_mw * hours


STRATEGIES = {"cautious": Sell(1000), "bold": Sell(4000), "ahead": SellAhead()}
"""
BESIDE = {
    "rounding.py": "def whole(value):\n    return round(value)\n",
    "units/power.py": "import units.factors\n\ndef to_mw(kw):\n    return kw / units.factors.KILO\n",
    "units/factors.py": "KILO = 1000\n",
}
IDLE = """import wattfolio
class Idle:
    def bid(self, day, history):
        return wattfolio.Bids({"wind": 0})
"""
GUESS = """
class Constant:
    def predict(self, series, intervals, history):
        return [0.2] * len(intervals)

FORECASTERS = {"low": Constant()}
"""
DIESEL = """--set 'assets.diesel={kind="diesel",power_mw=2}'"""
TRAP = "open('sprung', 'w').close()\n"
BACKTEST = "backtest study.toml --out run --no-report"
SWEEP = "sweep study.toml --alpha 1 --no-report"


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A farm has 5 MW for a day, at a price of 100. So each MW sold earns 2,400, and one of diesel 960."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(base, "_KINDS", dict(base._KINDS))
    flat_market(times("2024-05-01", "2024-06-04")).to_csv("market.csv")
    series = {name: {"file": "market.csv", "column": name} for name in ("price", "imbalance", "wind")}
    keys = table("2024-06-03") | {"series": series, "bidding": {"method": "forecast"}}
    write({"study.toml": tomli_w.dumps(keys)})
    write({f"code/{name}": text for name, text in {"desk.py": DESK, **BESIDE}.items()})


def done(line):
    outcome = wattfolio(line)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome


def refused(line):
    outcome = wattfolio(line)
    assert outcome.exit_code == 2, outcome.output
    assert not Path("run").exists()
    return outcome.stderr


def profits():
    return backtest.load_result("run").summary["profit"].round(6).tolist()


def in_its_own_process(line):
    """As the installed command starts: without the working folder on the path."""
    start = [sys.executable, "-P", "-c", "from wattfolio.cli import main; main()", *line.split()]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    outcome = subprocess.run(start, capture_output=True, text=True, env=environment, check=False)
    assert outcome.returncode == 0, outcome.stderr


def test_every_command_that_reads_a_study_takes_plugins():
    readers = {name for name, words in flags().items() if "study" in words}
    assert readers == {name for name, words in flags().items() if "--plugin" in words} >= {"bid", "size"}


@pytest.mark.parametrize("command", ["backtest", "sweep --alpha 1", "schedule"])
def test_a_plugins_asset_runs(command):
    done(f"{command} study.toml --plugin code/desk.py {DIESEL} --out run --no-report")
    assert profits() == [5 * 2400 + 2 * 960]
    assert Path("loads.txt").read_text() == "x"


def test_a_sizing_records_its_plugin():
    sizing = "--set sizing.objective=profit --set assets.wind.capacity_mw=[0,10] --set sizing.interest_rate=0"
    sizing += " --set sizing.capital.wind.cost_per_mw=1 --set sizing.capital.wind.lifetime_years=20"
    done(f"size study.toml --plugin code/desk.py {sizing} --out run --no-report")
    assert backtest.load_result("run").record["plugins"][0]["file"] == "desk.py"


def test_an_unknown_kind_hints_at_the_flag():
    assert "--plugin FILE.py" in refused(f"{BACKTEST} {DIESEL}")
    assert "--plugin" not in refused(f"{BACKTEST} --set assets.other.power_mw=1")


def test_a_backtest_records_its_strategy_and_its_files_and_opens_without_them():
    printed = done(f"{BACKTEST} --plugin code/desk.py --strategy bold {DIESEL}")
    assert "Total" in printed.stdout
    assert not printed.stderr
    result = backtest.load_result("run")
    assert profits() == [4 * 2400]
    assert "strategy" not in result.summary
    parameters = {"power_kw": 4000, "side": "Side.SELL"}
    assert result.record["strategies"] == [{"name": "bold", "class": "Sell", "parameters": parameters}]
    assert {entry["file"]: (entry["role"], entry["sha256"]) for entry in result.record["plugins"]} == {
        name: ("import" if name in BESIDE else "plugin", hashlib.sha256(text.encode()).hexdigest())
        for name, text in {"desk.py": DESK, **BESIDE}.items()
    }
    assert not list(Path("code").rglob("__pycache__"))
    assert plugin_entries() == []
    Path("code").rename("gone")
    in_its_own_process("report run")
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert hashlib.sha256(DESK.encode()).hexdigest()[:12] in page
    assert "power_kw = 4000" in page


def test_a_sweep_compares_the_strategies_of_several_plugins_with_the_study():
    write({"other.py": f"{IDLE}STRATEGIES = {{'0.50': Idle()}}"})
    chosen = "--strategy bold,study --strategy 0.50 --benchmark strategy=0.50"
    printed = done(f"{SWEEP} --out run --plugin code/desk.py --plugin other.py {chosen}")
    assert backtest.load_result("run").summary["strategy"].tolist() == ["bold", "study", "0.50"]
    assert profits() == [9600, 12000, 0]
    assert ["bold", "9,600"] in [line.split()[:2] for line in printed.stdout.splitlines()]


def test_bid_takes_a_strategy():
    printed = done("bid study.toml --day 2024-06-03 --plugin code/desk.py --strategy bold --out bids.csv")
    assert "Strategy bold at alpha" in printed.stdout
    assert set(pd.read_csv("bids.csv")["volume_mw"]) == {4}


def test_hedge_takes_a_strategy_and_says_if_it_does_not_hedge():
    flat_market(times("2023-01-01", "2024-06-04")).to_csv("market.csv")
    line = f"hedge study.toml --month 2024-06 --set hedge.prices={HEDGE['prices']} --set hedge.method=volume"
    line += " --plugin code/desk.py --out trades.csv --strategy"
    assert "Strategy ahead at alpha" in done(f"{line} ahead").stdout
    assert pd.read_csv("trades.csv")["volume_mw"][0] == 3
    assert "Strategy bold does not hedge. Method volume at alpha" in done(f"{line} bold").stdout
    assert pd.read_csv("trades.csv")["volume_mw"][0] == pytest.approx(5)


@pytest.mark.parametrize("line", [BACKTEST, SWEEP, "bid study.toml --day 2024-06-03"])
def test_strategies_of_which_none_is_chosen_are_named(line):
    assert "--strategy takes: cautious, bold, ahead, study." in done(f"{line} --plugin code/desk.py").stderr
    assert not done(f"{line} --plugin code/desk.py --strategy study").stderr


def test_a_plugin_that_offers_nothing_is_named():
    write({"mine.py": f"{IDLE}class Strategy: pass\nforecasts = {{}}\nif __name__ == '__main__': 1 / 0"})
    assert "mine.py defines no kind of asset" in done(f"{BACKTEST} --plugin mine.py").stderr


def test_a_study_names_a_plugins_forecaster():
    """One that expects 2 of the 5 MW is 3 MW off, and sells only those."""
    write({"code/guess.py": GUESS})
    plugin, key = "--plugin code/guess.py", "series.wind.forecaster"
    assert "--plugin FILE.py" in refused(f"{BACKTEST} --set {key}=low")
    assert "forecaster takes: low, built-in." in done(f"{BACKTEST} {plugin}").stderr
    assert not done(f"{SWEEP} --out run {plugin} --vary {key}=low,built-in").stderr
    assert profits() == [4800, 12000]
    assert backtest.load_result("run").forecasts.query("forecast == 'wind'")["mae"].round(6).tolist() == [
        3,
        0,
    ]
    assert not done(f"bid study.toml --day 2024-06-03 {plugin} --set {key}=low --out bids.csv").stderr
    assert pd.read_csv("bids.csv")["volume_mw"].max() == pytest.approx(2)


def test_workers_get_a_plugin_by_value(tmp_path_factory):
    write({"code/guess.py": GUESS})
    line = f"{SWEEP} --plugin code/desk.py --strategy cautious,study {DIESEL}"
    line += " --plugin code/guess.py --set series.wind.forecaster=low"
    done(f"{line} --out run")
    assert profits() == [2400, 2 * 2400 + 2 * 960]
    done(f"{line} --out processes --jobs 2")
    with started(tmp_path_factory.mktemp("cluster"), workers=1) as (address, _):
        done(f"{line} --out cluster --cluster {address}")
        write({"code/units/factors.py": "KILO = 500\n"})
        done(f"{line} --out changed --cluster {address}")
        late = IDLE.replace("        return", "        import rounding\n        return")
        write({"code/late.py": f"{late}STRATEGIES = {{'late': Idle()}}"})
        outcome = wattfolio(f"{SWEEP} --plugin code/late.py --strategy late --cluster {address}")
    for other in ("processes", "cluster"):
        assert_same_tables(backtest.load_result("run"), backtest.load_result(other))
    assert backtest.load_result("changed").summary["profit"][0] == pytest.approx(4800)
    assert Path("loads.txt").read_text() == "xxxx"
    assert outcome.exit_code == 2
    assert "imported at the top" in outcome.stderr


def test_a_module_beside_a_plugin_travels_even_if_python_would_find_it(monkeypatch):
    monkeypatch.syspath_prepend("code")
    done(f"{BACKTEST} --plugin code/desk.py")
    assert len(backtest.load_result("run").record["plugins"]) == 4


@pytest.mark.parametrize("order", [("desk", "more"), ("more", "desk")])
def test_a_plugin_that_another_imports_runs_once(order):
    write({"code/more.py": "from desk import *\nSTRATEGIES = STRATEGIES | {'two': Sell(2000)}"})
    done(f"{SWEEP} --out run --plugin code/{order[0]}.py --plugin code/{order[1]}.py --strategy two,bold")
    assert profits() == [4800, 9600]
    assert Path("loads.txt").read_text() == "x"


@pytest.mark.parametrize("name", ["json", "colorsys", "wattfolio", "my desk.v2"])
def test_a_plugin_hides_no_module_of_its_name(name, monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    uses = "import colorsys, json\nassert colorsys.ONE_THIRD and json.dumps\n"
    write({f"{name}.py": f"{uses}{IDLE}STRATEGIES = {{'idle': Idle()}}"})
    done(f"{BACKTEST} --plugin '{name}.py' --strategy idle")
    assert profits() == [0]


@pytest.mark.parametrize(("changed", "is_resumed"), [(None, True), ("stop.py", False), ("limit.py", False)])
def test_a_stopped_sweep_goes_on_only_with_the_same_plugin(changed, is_resumed):
    stop = "import limit\nclass Stop:\n    def bid(self, day, history):\n        raise KeyboardInterrupt\n"
    write({"stop.py": f"{stop}STRATEGIES = {{'stop': Stop()}}\n", "limit.py": ""})
    assert wattfolio(f"{SWEEP} --out run --plugin stop.py --strategy study,stop").exit_code == 1
    assert len(kept_parts()) == 3
    if changed:
        write({changed: f"{Path(changed).read_text()}# edited"})
    assert ("2 of 2 parts" in done(f"{SWEEP} --out run --plugin stop.py").stderr) == is_resumed


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ndef f(:\n", "mine.py, line 2: SyntaxError"),
        ("def f():\n    return 1 / 0\nf()", "mine.py, line 2: ZeroDivisionError: division by zero."),
        ("import json\n\njson.loads('')", "mine.py, line 3: JSONDecodeError"),
        ("import broken", "broken.py, line 2: NameError"),
        ("import unreadable", "unreadable.py, line 1: SyntaxError"),
        ("import no_such_module", "Install it, or put it beside mine.py"),
        ("from signal import mine", "If you mean the signal.py beside the plugin"),
        ("import sys\nsys.exit(0)", "mine.py, line 2: SystemExit: 0.\nPut what only a script"),
        ("x = 1".encode("utf-16"), "Save the file as UTF-8"),
        ("x = 'größer'".encode("cp1252"), "Save the file as UTF-8"),
        (f"{IDLE}STRATEGIES = [Idle()]", "STRATEGIES must be a dictionary, not list"),
        ("FORECASTERS = {'a': 1}", 'mine.py: The forecaster "a" needs a method predict'),
        ("FORECASTERS = None", "FORECASTERS must be a dictionary"),
        (f"{IDLE}STRATEGIES = {{'a': Idle}}", 'mine.py: STRATEGIES["a"]: The strategy is a class'),
        ("STRATEGIES = {'a': print}", 'STRATEGIES["a"]: A strategy needs a method'),
        ("STRATEGIES = {'a': None}", 'STRATEGIES["a"]: A strategy needs a method'),
        (f"{IDLE}STRATEGIES = {{1: Idle()}}", "has the name 1"),
        (f"{IDLE}STRATEGIES = {{'a,b': Idle()}}", "without a comma"),
        (f"{IDLE}STRATEGIES = {{'study': Idle()}}", "stands for the study's own methods"),
        (f"{IDLE}STRATEGIES = {{'a': Idle(),\n'a': Idle()}}", "mine.py, line 6: STRATEGIES has 'a' twice"),
        (f"{IDLE}STRATEGIES = {{'bold': Idle()}}", '"bold" is defined in code/desk.py, and again in mine.py'),
        (f"{IDLE}strategies = {{'a': Idle()}}", "mine.py has strategies, but no STRATEGIES"),
        (f"{IDLE}STRATEGY = Idle()", "has STRATEGY, but no STRATEGIES"),
        (f"{IDLE}STRATEGYS = {{'a': Idle()}}", "has STRATEGYS, but no STRATEGIES"),
        ("FORCASTERS = {}", "has FORCASTERS, but no FORECASTERS"),
        (
            "import wattfolio\nclass A(wattfolio.Asset):\n    kind: str = 'diesel'",
            'The kind "diesel" is defined',
        ),
        (
            "import wattfolio\nclass A(wattfolio.Asset):\n    kind: str = 'wind'",
            "line 2: TypeError: A has kind",
        ),
    ],
)
def test_a_faulty_plugin_is_bad_input(source, message):
    write({"mine.py": source, "broken.py": "\nx = y", "unreadable.py": "def", "signal.py": "mine = 1"})
    assert message in refused(f"{BACKTEST} --plugin code/desk.py --plugin mine.py")


def test_two_plugins_cannot_mean_different_modules_by_one_name():
    write({"mine.py": "import rounding", "rounding.py": ""})
    assert '"rounding" may be' in refused(f"{BACKTEST} --plugin code/desk.py --plugin mine.py")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--plugin absent.py", "absent.py does not exist"),
        ("--plugin code", "code cannot be read"),
        ("--plugin study.toml", "study.toml is no Python file"),
        ("--plugin code/../code/desk.py", "twice"),
        ("--strategy bold,cautious", "For several, use sweep"),
        ("--strategy bold --strategy bold", '"bold" twice'),
        ("--strategy bold,", "an empty name"),
    ],
)
def test_faulty_flags_are_refused_before_any_plugin_runs(words, message):
    assert message in refused(f"{BACKTEST} --plugin code/desk.py {words}")
    assert not Path("loads.txt").exists()


def test_an_unknown_strategy_is_refused():
    assert 'Did you mean "bold"?' in refused(f"{BACKTEST} --plugin code/desk.py --strategy blod")
    assert "Give --plugin FILE.py" in refused(f"{BACKTEST} --strategy bold")


class Sprung:
    def __reduce__(self):
        return open, ("sprung", "w")


def test_no_study_key_runs_code(monkeypatch):
    """Each key in turn names a file, a module, an object in one, an expression and a pickle."""
    write({"trap.py": TRAP, "trap.pkl": pickle.dumps(Sprung())})
    monkeypatch.syspath_prepend(".")
    homes = {"study": "", "study.series": "series.price.", "wind": "assets.wind."}
    keys = {"plugin", "plugins", "strategy", "bidding.strategy", "series.price.forecaster"}
    for path, words in study_keys().items():
        if path in homes or path.startswith("study."):
            home = homes.get(path, f"{path.removeprefix('study.')}.")
            keys |= {home + word.partition("=")[0] for word in words if ":" not in word.partition("=")[0]}
    assert len(keys) > 100
    for key in sorted(keys):
        for value in ("trap.py", "trap", "trap:Trap", "trap.Trap", "__import__('trap')", "trap.pkl"):
            try:
                study = backtest.load_study("study.toml", overrides={key: value})
                if value in ("trap.py", "trap", "trap.pkl"):
                    backtest.run(study)
            except backtest.InputError:
                pass
    assert "plugin is not a known key" in refused(f"{BACKTEST} --set plugin=trap.py")
    assert not Path("sprung").exists()


def test_no_run_folder_runs_code():
    done(f"{BACKTEST} --plugin code/desk.py --strategy bold")
    record = json.loads(Path("run/run.json").read_text(encoding="utf-8"))
    record["plugins"][0]["file"], record["strategies"][0]["class"] = "trap.py", "trap.Trap"
    write({"run/run.json": json.dumps(record), "run/trap.py": TRAP, "trap.py": TRAP})
    done("report run")
    done(BACKTEST)
    assert not Path("sprung").exists()


def test_no_file_beside_a_study_or_a_plugin_runs_unasked():
    """Some are named like modules that a worker loads, and some like those that a library tries to import."""
    names = "study plugin plugins conftest sitecustomize __init__ random pickle signal loky numpy numexpr"
    write({f"{name}.py": TRAP for name in [*names.split(), "multiprocessing", "optional_speedup"]})
    library = "exec('try: import optional_speedup\\nexcept ImportError: pass', {'__name__': 'library'})\n"
    write({"mine.py": f"import random, loky\n{library}{IDLE}STRATEGIES = {{'idle': Idle()}}"})
    in_its_own_process(f"{SWEEP} --out run --plugin mine.py --strategy idle,study --jobs 2")
    assert profits() == [0, 12000]
    assert not Path("sprung").exists()
