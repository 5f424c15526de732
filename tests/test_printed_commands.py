"""Every command that a page or a study's header prints is run, and what it prints is checked.

A page's commands run in their order, in one folder. The studies are cut to two days, and their data is
synthetic. Downloads and clusters are on loopback.
"""

import math
import re
import runpy
import shlex
import shutil
import sys
import time
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

import backtest
from backtest.workflows import starter
from tests import services
from tests.cluster import started
from tests.examples import EXAMPLES, shortened, write_examples, write_stand_ins
from tests.printed import PAGES, commands_of, printed_lines, variants
from tests.support import ROOT, wattfolio

PLACEHOLDERS = {
    "STUDY": ["study.toml"],
    "RUN": ["earlier-run"],
    "PATH": ["other/mine.toml"],
    "FILE": ["prices.csv"],
    "FILE...": ["prices.csv"],
    "X.csv": ["x.csv"],
    "A": ["0.3"],
    "H": ["3"],
    "M": ["2024-09"],
    "D": ["2024-06-03"],
    "N": ["2"],
    "KEY=a,b": ["assets.battery.cost_per_mwh=1,3"],
    "SERVICE": ["elia"],
    "...": ["--zone", "BE", "--from", "2024-06-03", "--to", "2024-06-04", "--out", "elia.csv"],
}
NEEDS_NO_ARGUMENT = {"demo", "init", "--help", "--version"}
PRICES = "time,price\n2024-06-03T00:00Z,50\n2024-06-03T01:00Z,60\n"


@pytest.fixture(scope="session")
def stand_ins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand-ins")
    write_stand_ins(folder)
    return folder


@pytest.fixture(scope="session")
def server():
    """One for all services, since the cache of replies goes by the address."""
    with services.serving(None) as server:
        yield server


class Reader:
    """Types a page's commands, in a folder with the examples, a starter study and a file of prices."""

    def __init__(self, request, lines):
        self._request = request
        self._stand_ins = request.getfixturevalue("stand_ins")
        write_examples(Path("data"))
        for file in self._stand_ins.iterdir():
            if not any(f"--out data/{file.name}" in line for line in lines):
                shutil.copy(file, "data")
        if not any("--out prices.csv" in line for line in lines):
            Path("prices.csv").write_text(PRICES)
        shutil.copytree(ROOT / "tests/release/format-1/backtest", "earlier-run")

    def run(self, words):
        command = words[0]
        if len(words) == 1 and command not in NEEDS_NO_ARGUMENT:  # the text only names the command
            words = [command, "--help"]
        if "--help" in words:
            assert "Usage:" in self._printed(words)
        elif "data/STUDY.toml" in words:
            for example in EXAMPLES:
                if 'kind = "hydro"' in example.read_text(encoding="utf-8"):
                    self.run([word.replace("STUDY", example.stem) for word in words])
        else:
            words = self._filled(words)
            CHECKS[command](words, self._fetched(words) if command == "fetch" else self._on_the_study(words))

    def _filled(self, words):
        filled = []
        for before, word in zip(["", *words], words, strict=False):
            if before == "--cluster":
                filled.append(self._request.getfixturevalue("cluster"))
            elif word == "DIR":
                filled.append(str(self._stand_ins) if before == "--data" else "folder")
            elif (before, word) == ("size", "STUDY"):
                filled.append("data/denmark-sizing.toml")
            else:
                filled += PLACEHOLDERS.get(word, [word])
        return filled

    def _on_the_study(self, words):
        """`init` overwrites nothing, so it alone runs without a starter study."""
        if words[0] == "init":
            Path("study.toml").unlink(missing_ok=True)
        elif "study.toml" in words and not Path("study.toml").exists():
            self._printed(["init"])
        return self._printed(words)

    def _fetched(self, words):
        server = self._request.getfixturevalue("server")
        server.answer = getattr(services, words[1].replace("-", "_"))
        cache = self._stand_ins.with_name("replies")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(time, "sleep", lambda _: None)
            patch.setenv("no_proxy", "*")
            patch.setenv("ENTSOE_TOKEN", services.TOKEN)
            return self._printed([*words, "--url", server.url, "--cache", str(cache)])

    def _printed(self, words):
        done = wattfolio(shlex.join(words), env={"COLUMNS": "200"})
        assert done.exit_code == 0, f"wattfolio {shlex.join(words)}\n{done.stderr}"
        return done.stdout


def values_of(flag, words):
    return [words[place + 1] for place, word in enumerate(words) if word == flag]


def saved_to(printed):
    return Path(re.search(r"(?m)^Saved to (.*)", printed)[1])


def check_run(words, printed):
    """Each run of summary.csv has a row with its figure, and each ranking with a ratio a star."""
    folder = saved_to(printed)
    summary = pd.read_csv(folder / "summary.csv")
    axes = [value for flag in ("--vary", "--alpha", "--strategy") for value in values_of(flag, words)]
    counts = [value.count(",") + 1 for value in axes]
    unstated = {"demo": 9, "sweep": 1 if "--alpha" in words else 9}.get(words[0], 1)
    assert len(summary) == unstated * math.prod(counts)
    column, layout = ("profit", "z,.0f") if "profit" in summary else ("objective_gwh", "z,.1f")
    table_rows = [line.split() for line in printed.splitlines() if not line.startswith("Note")]
    varied = [value.partition("=")[0] for value in values_of("--vary", words)]
    for run in summary.to_dict("records"):
        label = [] if len(varied) != 1 or summary["alpha"].nunique() > 1 else [str(run[varied[0]])]
        assert any(format(run[column], layout) in row and row[: len(label)] == label for row in table_rows)
    if "sharpe" in summary and len(summary) > 1:
        assert any(row[-1:] == ["*"] for row in table_rows) == summary["sharpe"].notna().any()
    assert f"Open {folder / 'report.html'} for the report." in printed
    assert "</html>" in (folder / "report.html").read_text(encoding="utf-8")


def check_bid(words, printed):
    assert f"bids for {values_of('--day', words)[0]}" in printed
    assert (
        len(re.findall(r"(?m)^\d\d:00 ", printed)) == pd.read_csv(saved_to(printed))["time"].nunique() == 24
    )


def check_hedge(words, printed):
    assert f"the hedge for {values_of('--month', words)[0]}" in printed
    trades = pd.read_csv(saved_to(printed))
    assert len(trades)
    for trade in trades.itertuples():
        assert re.search(
            rf"(?m)^ *{trade.product} +\w+ +{abs(trade.volume_mw):.2f} +{trade.price:.2f}", printed
        )


def check_inspect(words, printed):
    assert "2, from 50 to 60, mean 55" in printed
    assert tomllib.loads(printed[printed.index("[series]") :])["series"]["price"]["file"] == words[1]


def check_convert(words, printed):
    (out,) = values_of("--out", words)
    assert f"Wrote {out}: 2 rows of price." in printed
    assert pd.read_csv(out)["price"].tolist() == [50, 60]


def check_fetch(words, printed):
    table = pd.read_csv(values_of("--out", words)[0])
    assert printed.startswith(f"Wrote {len(table):,} rows")
    first, last = (pd.Timestamp(time).tz_convert("Europe/Brussels") for time in table["time"].iloc[[0, -1]])
    assert str(first).startswith(values_of("--from", words)[0])
    assert str(last).startswith(values_of("--to", words)[0])


def check_init(words, printed):
    study = Path(words[1] if words[1:] else "study.toml")
    assert f'wattfolio sweep "{study}"' in printed
    assert study.with_name(
        tomllib.loads(study.read_text(encoding="utf-8"))["series"]["price"]["file"]
    ).exists()


def check_report(words, printed):
    folder = Path(*values_of("--out", words) or [words[1]])
    files = [
        folder / name for name in (["report.html", "tables.xlsx"] if "--xlsx" in words else ["report.html"])
    ]
    assert printed.splitlines() == [f"Wrote {file}" for file in files]
    assert all(file.stat().st_size for file in files)


CHECKS = dict.fromkeys(["demo", "backtest", "sweep", "schedule", "size"], check_run) | {
    "bid": check_bid,
    "hedge": check_hedge,
    "inspect": check_inspect,
    "convert": check_convert,
    "fetch": check_fetch,
    "init": check_init,
    "report": check_report,
}


@pytest.fixture
def cluster(tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster"), workers=1) as (address, _):
        yield address


def pages_with(program):
    return [pytest.param(page, id=page.name) for page in PAGES if commands_of(page, program)]


@pytest.mark.parametrize("page", pages_with("wattfolio"))
def test_the_commands_of_a_page_run(page, request, tmp_path, monkeypatch):
    short_starter = tomli_w.dumps(shortened(starter._template()))
    monkeypatch.setattr(starter, "_template", lambda: short_starter)
    monkeypatch.chdir(tmp_path)
    lines = commands_of(page, "wattfolio")
    reader = Reader(request, lines)
    for source, name in re.findall(r"(?s)```python\n(# (\w+\.py)\n.*?)```", page.read_text(encoding="utf-8")):
        Path(name).write_text(source, encoding="utf-8")
    for line in lines:
        for words in variants(line):
            reader.run(words[1:])


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.stem)
def test_each_example_runs(example, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = tomllib.loads(example.read_text(encoding="utf-8"))
    command = "size" if "sizing" in keys else "backtest" if "settlement" in keys else "schedule"
    Reader(request, []).run([command, f"data/{example.name}"])


@pytest.mark.parametrize("page", pages_with("make"))
def test_each_make_target_of_a_page_exists(page):
    targets = re.findall(r"(?m)^([\w-]+):(?!=)", (ROOT / "Makefile").read_text(encoding="utf-8"))
    assert {line.split()[1] for line in commands_of(page, "make")} <= set(targets)


BENCHMARKS = sorted({line for page in PAGES for line in commands_of(page, "python") if "benchmarks/" in line})


@pytest.mark.parametrize(
    "script", sorted(file.name for file in ROOT.glob("benchmarks/*.py") if file.name != "peer_days.py")
)
def test_each_benchmark_loads(script, monkeypatch):
    """Those that measure time or memory run in no test. peer_days.py needs the peers' own libraries."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    assert runpy.run_path(str(ROOT / "benchmarks" / script))["__doc__"]


def test_each_benchmark_of_a_page_exists():
    assert [line for line in BENCHMARKS if not (ROOT / line.split()[1]).exists()] == []


@pytest.mark.parametrize(
    ("script", "last_row"), [("together_or_apart", "together  "), ("sizing_cases", "the most load")]
)
def test_the_benchmarks_that_give_results_run(script, last_row, stand_ins, tmp_path, monkeypatch, capsys):
    (words,) = (line.split()[1:] for line in BENCHMARKS if script in line)
    write_examples(tmp_path)
    load_study = backtest.load_study
    monkeypatch.setattr(
        backtest, "load_study", lambda file, data: load_study(tmp_path / Path(file).name, data=data)
    )
    monkeypatch.setattr(sys, "argv", [str(stand_ins) if word == "DIR" else word for word in words])
    runpy.run_path(str(ROOT / words[0]), run_name="__main__")
    assert re.match(rf"{last_row} +-?\d", capsys.readouterr().out.splitlines()[-1])


def test_commands_are_found_in_blocks_in_sentences_and_in_comments():
    page = "Use `wattfolio a\n--b`, not wattfolio c.\n\n"
    page += "```bat\nwattfolio d \\\n    --e  # f\npip g\n```\n`wattfolio h`"
    assert printed_lines(page, "wattfolio") == ["wattfolio a --b", "wattfolio d --e", "wattfolio h"]
    header = (
        '# So:\n#   wattfolio a \\\n#       --b\n#   wattfolio c    one run\nx = "y"  # see `wattfolio d`'
    )
    assert printed_lines(header, "wattfolio", is_study=True) == [
        "wattfolio a --b",
        "wattfolio c",
        "wattfolio d",
    ]
    assert variants("wattfolio a [--b C] [--d]") == [
        ["wattfolio", "a"],
        ["wattfolio", "a", "--b", "C", "--d"],
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_of_a_page_escapes_the_search(page):
    mentions = re.findall(rf"\bwattfolio\s+(?:{'|'.join(CHECKS)})\b", page.read_text(encoding="utf-8"))
    assert len(mentions) <= len(commands_of(page, "wattfolio"))
