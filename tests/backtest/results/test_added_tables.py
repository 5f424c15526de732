"""A version with more tables opens the folders that were saved without them."""

import json
import shutil

import pandas as pd
import pytest

import backtest
from backtest.results.base import Frame, run_rows
from backtest.results.views import run_views
from tests.support import ROOT, assert_same_tables, wattfolio

FORMAT_1 = ROOT / "tests/release/format-1"
LABELS = {"backtest": ["alpha", "bidding.method"], "schedule": ["alpha"], "sizing": ["alpha"]}
ADDED = {"awards": "awards.csv", "fills": "fills.parquet"}

each_kind = pytest.mark.parametrize("kind", LABELS)


@pytest.fixture
def folder(kind, tmp_path):
    return shutil.copytree(FORMAT_1 / kind, tmp_path / "run")


def add_tables(monkeypatch):
    """Does to each kind of result what `BaseResult.files` asks of whoever adds a table."""
    for result_class in (backtest.Result, backtest.Schedule, backtest.Sizing):
        monkeypatch.setattr(result_class, "files", result_class.files | ADDED)
        for name in ADDED:
            frame = Frame()
            frame.__set_name__(result_class, name)
            monkeypatch.setattr(result_class, name, frame, raising=False)


def assert_added_tables_are_empty(result, labels):
    runs = run_views(result.summary, result.record)
    for name in ADDED:
        pd.testing.assert_frame_equal(getattr(result, name), result.summary[labels].head(0))
        assert run_rows(result, runs[-1], name).empty


@each_kind
def test_an_added_table_opens_empty_and_the_others_as_before(folder, kind, monkeypatch):
    before = backtest.load_result(folder)
    tables = {name: getattr(before, name) for name in before.files}
    add_tables(monkeypatch)
    result = backtest.load_result(folder)
    assert_added_tables_are_empty(result, LABELS[kind])
    assert result.record == before.record
    for name, table in tables.items():
        pd.testing.assert_frame_equal(getattr(result, name), table)


@each_kind
def test_it_gets_a_report_and_is_saved_and_opened_again(folder, kind, monkeypatch):
    add_tables(monkeypatch)
    done = wattfolio(f"report '{folder}' --xlsx")
    assert done.exit_code == 0, done.stderr
    assert "Format 1" in (folder / "report.html").read_text(encoding="utf-8")
    assert (folder / "tables.xlsx").exists()
    result = backtest.load_result(folder)
    result.save(folder, xlsx=True)
    assert json.loads((folder / "run.json").read_bytes())["tables"].keys() >= set(ADDED.values())
    again = backtest.load_result(folder)
    assert_added_tables_are_empty(again, LABELS[kind])
    assert_same_tables(again, result)


@each_kind
def test_a_table_of_format_1_must_be_in_the_record(folder, monkeypatch):
    add_tables(monkeypatch)
    record = json.loads((folder / "run.json").read_bytes())
    for file in record["tables"]:
        others = {name: entry for name, entry in record["tables"].items() if name != file}
        (folder / "run.json").write_text(json.dumps(record | {"tables": others}))
        with pytest.raises(backtest.InputError, match=f"is damaged at tables: {file} is missing"):
            backtest.load_result(folder)


@pytest.mark.parametrize("kind", ["schedule"])
@pytest.mark.parametrize("name", ADDED)
def test_an_added_table_that_was_saved_is_read_and_checked(folder, name, monkeypatch):
    add_tables(monkeypatch)
    older = backtest.load_result(folder)
    tables = {name: getattr(older, name) for name in older.files}
    tables[name] = pd.DataFrame({"alpha": [1.0], "volume_mw": [2.5]})
    backtest.Schedule(tables, older.record).save(folder, report=False)
    pd.testing.assert_frame_equal(getattr(backtest.load_result(folder), name), tables[name])
    (folder / ADDED[name]).unlink()
    with pytest.raises(backtest.InputError, match=f"{ADDED[name]} does not exist"):
        backtest.load_result(folder)


def test_a_sizing_that_varies_alpha_has_that_column_once(tmp_path, monkeypatch):
    study = backtest.load_study(FORMAT_1 / "study.toml", overrides={"sizing": {"objective": "profit"}})
    backtest.size(study, vary={"alpha": [0.5, 1]}).save(tmp_path, report=False)
    add_tables(monkeypatch)
    assert_added_tables_are_empty(backtest.load_result(tmp_path), ["alpha"])
