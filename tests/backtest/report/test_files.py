"""The page and the workbook in a run folder, and the command that writes them again."""

import datetime as dt
import json
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import backtest
from backtest.report import workbook
from tests.support import full_study, wattfolio

SHORT = "--from 2024-04-29 --to 2024-05-02"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sheets(file="run/tables.xlsx"):
    book = CalamineWorkbook.from_path(file)
    rows = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {name: pd.DataFrame(cells[1:], columns=cells[0]) for name, cells in rows.items()}


@pytest.mark.parametrize(
    "command", ["backtest study.toml", "sweep study.toml --alpha 0.1,0.9,auto --set 'auto.alphas=[0.1,0.9]'"]
)
def test_the_report_is_written_again_from_the_folder_alone(starter, command):
    assert "report.html" in wattfolio(f"{command} {SHORT} --out run").stdout
    first = Path("run/report.html").read_bytes()
    for file in ("study.toml", "synthetic-market.csv", "run/report.html"):
        Path(file).unlink()
    assert wattfolio("report run").exit_code == 0
    assert Path("run/report.html").read_bytes() == first
    assert b"The market is synthetic" in first


def test_no_report_or_workbook_of_an_earlier_run_stays():
    demo = f"demo {SHORT} --alpha 0.5 --set bidding.method=robust --out run"
    wattfolio(f"{demo} --xlsx")
    assert {"report.html", "tables.xlsx"} <= {file.name for file in Path("run").iterdir()}
    assert "report" not in wattfolio(f"{demo} --no-report").stdout
    assert not {"report.html", "tables.xlsx"} & {file.name for file in Path("run").iterdir()}


def test_the_report_can_go_elsewhere(bare):
    bare.save("run", report=False)
    assert wattfolio("report run --xlsx --out mail/today").exit_code == 0
    assert sorted(file.name for file in Path("mail/today").iterdir()) == ["report.html", "tables.xlsx"]
    assert not Path("run/report.html").exists()


def drop_cases():
    record = json.loads(Path("run/run.json").read_text())
    del record["cases"][0]["stores"]
    Path("run/run.json").write_text(json.dumps(record))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: Path("run/run.json").unlink(), "Name a folder that a run has written"),
        (lambda: Path("run/summary.csv").write_text("profit\n1e9\n"), "summary.csv has changed"),
        (drop_cases, "run.json is damaged at cases.0.stores"),
    ],
)
def test_a_damaged_folder_keeps_its_report(bare, damage, message):
    bare.save("run")
    before = Path("run/report.html").read_bytes()
    damage()
    outcome = wattfolio("report run")
    assert (outcome.exit_code, Path("run/report.html").read_bytes()) == (2, before)
    assert message in outcome.stderr


def test_the_workbook_holds_the_tables(swept):
    swept.save("run", report=False, xlsx=True)
    tables = sheets()
    assert list(tables) == ["summary", "monthly", "trades", "forecasts", "intervals", "bids", "about"]
    for name in ("summary", "monthly", "intervals"):
        assert tables[name]["profit"].tolist() == pytest.approx(getattr(swept, name)["profit"].tolist())
    twice = tables["intervals"].iloc[26:28]
    assert twice["market_time"].tolist() == [dt.datetime.fromisoformat("2024-10-27 02:00")] * 2
    assert ([end.hour for end in twice["end_utc"]], tables["summary"]["sharpe"][0]) == ([1, 2], "")


def test_a_long_table_goes_on_over_further_sheets(bare, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 10)
    bare.save("run", report=False, xlsx=True)
    assert [len(rows) for name, rows in sheets().items() if name.startswith("intervals")] == [10, 10, 4]


def test_a_users_text_is_no_formula_link_or_markup():
    names = ["=1+1", "{=1+1}", "internal:summary!A1", "<r><t>x</t></r>", "@SUM(1)", "007"]
    mine = full_study(keys={"name": "=2+2", "period.end": "2024-10-26"})
    backtest.sweep(mine, [0.5], vary={"name": names}).save("run", report=False, xlsx=True)
    assert (sheets()["summary"]["name"].tolist(), sheets()["about"]["about"][0]) == (names, "=2+2")
    with zipfile.ZipFile("run/tables.xlsx") as book:
        xml = "".join(book.read(name).decode() for name in book.namelist() if "worksheets/" in name)
    assert not re.search("<f[ >]", xml)
    assert "<hyperlink" not in xml
