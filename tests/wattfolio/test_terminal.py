"""What the commands print: any varied value gives a table, and a user's text stays text."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
import unicodedata
from pathlib import Path

import pytest
import tomli_w

import backtest
from backtest.report.text_tables import Listing
from tests.support import ROOT, Plan, flat_market, study, times, wattfolio
from wattfolio.cli import show_results
from wattfolio.cli.text import plain_console

pytestmark = pytest.mark.usefixtures("starter")

DAYS = "--from 2024-04-30 --to 2024-05-01"
ATTACK = "a\x1b[2J\x1b]0;t\x07\x9b2J\x7f\r\x08\u202e\u2066[red]b[/blink]"
SPELT = r"a\u001b[2J\u001b]0;t\u0007\u009b2J\u007f\u000d\u0008\u202e\u2066[red]b[/blink]"
COLOURS = {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "400"}


@pytest.mark.parametrize("benchmark", [1, 2, 3, 4, 5])
def test_the_best_run_has_the_star_wherever_the_benchmark_stands(capsys, benchmark):
    """1 MW on a day at 100 and a day at 200 earns 24 × 300 × the scale."""
    index = times("2024-04-01", "2024-05-03")
    market = flat_market(index, price=[100.0 if month == 4 else 200.0 for month in index.month])
    key = "series.price.scale"
    result = backtest.sweep(
        study(market, "2024-04-30", "2024-05-01"),
        [1],
        vary={key: [1, 2, 3, 4, 5]},
        benchmark={key: benchmark},
        strategy=Plan(wind=1),
    )
    show_results.show_sweep(result, plain_console())
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    first = next(number for number, line in enumerate(lines) if line[:2] == ["1", "7,200"])
    rows = lines[first : first + 5]
    assert [row[1] for row in rows] == ["7,200", "14,400", "21,600", "28,800", "36,000"]
    (starred,) = (int(row[0]) for row in rows if row[-1] == "*")
    assert starred > benchmark or benchmark == 5


@pytest.mark.parametrize("command", ["sweep study.toml --alpha 0.5", "sweep study.toml --alpha 0.2,1"])
@pytest.mark.parametrize(
    ("vary", "labels"),
    [
        ("hedge.peak=true,false", ["True", "False"]),
        ("name=NA,null,None", ["NA", "null", "None"]),
        ("assets.battery.end_mwh=free,1.5", ["free", "1.5"]),
        ("hedge.tranches=[],[{lead_months=2}]", ["[]", '[{"lead_months": 2}]']),
        ("period.end=2024-05-01,2024-05-02", ["2024-05-01", "2024-05-02"]),
        ("market.gate=11:00:00,12:00", ["11:00:00", "12:00"]),
        ("risk={},{seed=3}", ["{}", '{"seed": 3}']),
        ("risk.seed=1,99999999999999999999", ["99999999999999999999"]),
    ],
)
def test_any_kind_of_value_names_its_row(command, vary, labels):
    file = Path("study.toml")
    text = (
        file.read_text(encoding="utf-8")
        .replace("2024-04-01", "2024-04-30")
        .replace("2024-12-31", "2024-05-01")
    )
    file.write_text(text.replace("lead_months = 3 ", "# "), encoding="utf-8")
    done = wattfolio(f"{command} --vary '{vary}' --out run", env={"COLUMNS": "200"})
    assert (done.exit_code, done.stderr) == (0, "")
    for label in labels:
        assert re.search(rf"(?m)^ *{re.escape(label)}  .*\d", done.stdout)


def test_the_title_has_the_currency_of_the_runs_and_not_of_the_file():
    market = '{timezone="Europe/Vienna",price="price",currency="CHF"}'
    printed = wattfolio(f"schedule study.toml {DAYS} --vary 'market={market}' --no-report").stdout
    assert "money in CHF" in printed


def test_a_table_of_any_width_is_printed_whole(capsys):
    cells = [f"{number:,}" for number in range(10**9, 10**9 + 200)]
    show_results.print_listing(Listing("", cells, cells, {0: cells}), plain_console())
    assert capsys.readouterr().out.split()[-200:] == cells


def assert_only_text(printed):
    """Nothing acts but the styles and the moves of a progress bar."""
    rest = re.sub(
        r"\x1b\[(?:[01]|1;32|3\d|38;[\d;]+|9\d)m|\x1b\[\?25[lh]|\r?\x1b\[2K|\r?\x1b\[1A", "", printed
    )
    assert {char for char in rest if unicodedata.category(char) in ("Cc", "Cf")} <= {"\n"}


def hostile_study():
    """The starter study, with the attack in each name that it has."""
    keys = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
    keys["name"] = keys["market"]["currency"] = ATTACK
    keys["period"] = {"start": "2024-04-30", "end": "2024-05-01"}
    keys["series"][ATTACK] = keys["series"].pop("wind")
    del keys["series"][ATTACK]["forecast"], keys["series"]["wind_forecast"]
    keys["assets"][ATTACK] = keys["assets"].pop("wind") | {"actual": ATTACK}
    keys["bidding"]["method"] = "limit"
    keys["stress"] = {ATTACK: {"price_factor": 2}}
    keys["sizing"] = {"objective": "profit"}
    Path("study.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")


@pytest.mark.parametrize("environment", [{"COLUMNS": "400"}, COLOURS], ids=["pipe", "terminal"])
@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("backtest study.toml --no-report", 0),
        ("schedule study.toml --no-report", 0),
        ("size study.toml --no-report", 0),
        ("bid study.toml --day 2024-06-03 --level battery=1", 0),
        ("hedge study.toml --month 2024-09", 0),
        ("inspect hostile.csv", 0),
        ("convert hostile.csv --out tidy.csv", 0),
        ("inspect hostile.csv --column other", 2),
        ("backtest study.toml --set assets.solar.actual=other", 2),
        ("backtest {}", 2),
        ("backtest study.toml {}", 2),
        ("fetch {} --zone DK1 --from 2024-01 --to 2024-01 --out x.csv", 2),
    ],
)
def test_a_users_text_stays_text(line, status, environment):
    hostile_study()
    header = ATTACK.replace("\r", "")
    rows = f'time,"{header}"\n2024-06-03T00:00Z,50\n2024-06-03T01:00Z,60\n'
    Path("hostile.csv").write_text(rows, encoding="utf-8")
    done = wattfolio(line.format(shlex.quote(ATTACK)), env=environment)
    printed = done.stdout + done.stderr
    assert done.exit_code == status, done.stderr
    assert_only_text(printed)
    assert re.search(r"a\\(u001b|x1b)\[2J", printed)
    assert "[red]b[" in printed


def test_the_title_spells_each_control_character_out_and_stays_on_its_line():
    name = json.dumps(f"{ATTACK}\nProfit 1").replace("\x7f", r"\u007f")
    done = wattfolio(f"backtest study.toml {DAYS} --no-report --set 'name={name}'", env={"COLUMNS": "200"})
    assert done.stdout.splitlines()[0] == rf"{SPELT}\nProfit 1 (synthetic)"


def test_the_lines_that_inspect_prints_name_the_column_that_the_file_has():
    name = "a\x1b[2J\x9b\u202eb"
    Path("odd.csv").write_text(f"time,{name}\n2024-06-03T00:00Z,50\n2024-06-03T01:00Z,60\n", encoding="utf-8")
    lines = wattfolio("inspect odd.csv").stdout.partition("[series]")[2]
    assert [series["column"] for series in tomllib.loads(lines).values()] == [name]


def test_forced_colours_leave_the_help_readable():
    printed = wattfolio("sweep --help", env=COLOURS).stdout
    assert "--vary" in printed
    assert "u001b" not in printed


def test_a_warning_a_log_line_and_a_traceback_stay_text():
    program = f"""
import logging, warnings
from backtest import cli
from backtest.workflows import starter
def broken(path):
    warnings.warn({ATTACK!a})
    logging.error({ATTACK!a})
    raise ZeroDivisionError({ATTACK!a})
starter.write_starter = broken
cli.main()
"""
    done = subprocess.run([sys.executable, "-c", program, "init"], capture_output=True, cwd=ROOT, check=False)
    assert done.returncode == 1
    assert done.stderr.decode().count(SPELT) == 3
    assert_only_text(done.stderr.decode().replace("\r\n", "\n"))
