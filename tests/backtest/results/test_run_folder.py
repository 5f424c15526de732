import copy
import errno
import hashlib
import itertools
import json
import signal
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import backtest
from backtest.results.store.folder import claimed
from tests.support import assert_same_tables, full_market, full_study, wattfolio


@pytest.fixture(scope="module")
def result():
    return backtest.run(full_study(), 0.3)


@pytest.fixture(scope="module")
def other():
    return backtest.run(full_study(), 0.9)


def content(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    "vary",
    [
        {},
        {"settlement.imbalance_factor": [1, 1.6], "uncertainty.weeks": [2]},
        {"name": ["NA", "007", "Süd, neu"], "synthetic": [False, True]},
        {"period.end": ["2024-10", "2024-11-02"], "hedge": [None, {"prices": "past-quarter"}]},
        {"assets.battery": [None, {"kind": "battery", "power_mw": 1, "max_mwh": 1, "start_mwh": 0}]},
    ],
)
def test_run_folder_opens_as_it_was_saved(tmp_path, vary):
    swept = backtest.sweep(full_study(), [0.2, 1], vary=vary)
    swept.save(tmp_path / "a/run")
    again = backtest.load_result(tmp_path / "a/run")
    assert_same_tables(swept, again)
    assert again.record == swept.record
    for table in (again.summary, again.monthly, again.intervals, again.bids):
        assert list(table.columns[: 1 + len(vary)]) == ["alpha", *vary]


def test_resolved_study_gives_the_same_run(result):
    assert result.record["study"]["alpha"] == 0.3
    assert_same_tables(result, backtest.run(backtest.Study(result.record["study"], series=full_market())))


def test_hash_follows_the_data(result):
    market = full_market()
    market.iloc[0, 0] += 1
    changed = backtest.run(full_study(market)).record["inputs"]
    assert [one == two for one, two in zip(result.record["inputs"], changed, strict=True)] == [
        False,
        True,
        True,
        True,
    ]


class KilledError(Exception):
    pass


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_failure_in_writing_leaves_an_earlier_run_as_it_was(tmp_path, monkeypatch, result, other, failure):
    result.save(tmp_path / "run")
    before = content(tmp_path)

    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(pd.DataFrame, "to_csv", fail)
    with pytest.raises(failure):
        other.save(tmp_path / "run")
    assert content(tmp_path) == before


def stopped_save(result, folder, moves, killed=True):
    rename, calls = Path.rename, itertools.count()

    def move(source, target):
        if source.exists() and ((call := next(calls)) == moves or (killed and call > moves)):
            raise KilledError
        return rename(source, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "rename", move)
        with pytest.raises(KilledError):
            result.save(folder, report=False)


def test_a_swap_whose_record_has_come_stays(tmp_path, result, other):
    result.save(tmp_path / "run", report=False)
    stopped_save(other, tmp_path / "run", 16)
    with claimed(tmp_path / "run"):
        assert_same_tables(backtest.load_result(tmp_path / "run"), other)
    assert list(tmp_path.iterdir()) == [tmp_path / "run"]


def test_undoing_a_swap_spares_a_file_that_the_user_has_written_since(tmp_path, result, other):
    result.save(tmp_path / "run", report=False)
    stopped_save(other, tmp_path / "run", 15)
    (tmp_path / "run/summary.csv").write_text("mine")
    with pytest.raises(backtest.InputError, match=r"holds summary\.csv"):
        result.save(tmp_path / "run")
    assert (tmp_path / "run/summary.csv").read_text() == "mine"


def test_a_mounted_folder_is_refused_before_any_work(tmp_path, monkeypatch, no_solve):
    def move(source, target):
        raise OSError(errno.EXDEV, "Invalid cross-device link")

    monkeypatch.setattr(Path, "rename", move)
    with pytest.raises(backtest.InputError, match="Name a folder within it"):
        backtest.run(full_study(), out=tmp_path)


def test_a_page_with_notes_in_it_is_the_users(tmp_path, result):
    result.save(tmp_path, xlsx=True)
    assert zipfile.ZipFile(tmp_path / "tables.xlsx").comment.startswith(b"<!-- Written by Wattfolio")
    page = tmp_path / "report.html"
    page.write_bytes(page.read_bytes().replace(b"\n", b"\r\n"))
    result.save(tmp_path)
    page.write_bytes(page.read_bytes().replace(b"</body>", b"<p>Mine</p></body>"))
    with pytest.raises(backtest.InputError, match=r"holds report\.html"):
        result.save(tmp_path)


def test_a_report_never_goes_into_the_folder_of_another_run(tmp_path, result, other):
    result.save(tmp_path / "one", report=False)
    other.save(tmp_path / "other", report=False)
    done = wattfolio(f"report {tmp_path / 'one'} --out {tmp_path / 'other'}")
    assert (done.exit_code, "holds another run" in done.stderr) == (2, True)


def test_what_a_user_does_to_a_table_changes_no_result(tmp_path):
    result = backtest.sweep(full_study(), [0.2, 0.9])
    before, mine = result.summary.copy(), result.summary
    mine.loc[0, "alpha"] = 0.5
    mine["profit"] /= 1000
    result.save(tmp_path, report=False)
    pd.testing.assert_frame_equal(backtest.load_result(tmp_path).summary, before)


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("moves", [0, 1, 7, 8, 9, 15])
def test_a_swap_that_stops_at_any_file_is_undone(tmp_path, result, other, moves, killed):
    """Eight files leave, and eight come. After a kill, the next run undoes it."""
    folder = tmp_path / "run"
    result.save(folder, report=False)
    (folder / "notes.txt").write_text("mine")
    before = content(tmp_path)
    stopped_save(other, folder, moves, killed=killed)
    if killed:
        assert (folder / "run.json").exists() == (moves == 0)
        assert (folder / "notes.txt").read_text() == "mine"
        with claimed(folder):
            pass
    assert content(tmp_path) == before


@pytest.mark.parametrize("name", ["summary.csv", "report.html", "tables.xlsx"])
def test_a_file_that_the_user_has_written_or_changed_is_never_replaced(tmp_path, result, other, name):
    result.save(tmp_path, xlsx=True)
    other.save(tmp_path, xlsx=True)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes() + b"mine")
    before = content(tmp_path)
    with pytest.raises(backtest.InputError, match=f"holds {name}, which Wattfolio did not write"):
        result.save(tmp_path, xlsx=True)
    assert wattfolio(f"report {tmp_path} --xlsx").exit_code == 2
    assert content(tmp_path) == before


def test_only_the_earlier_runs_own_files_go(tmp_path, result, other):
    folder = tmp_path / "run"
    result.save(folder)
    for file in (folder / "tables.xlsx", folder / "mine.csv", tmp_path / "outside.csv"):
        file.write_text("mine")
    record = json.loads((folder / "run.json").read_text())
    record["tables"] |= {"mine.csv": {}, "../outside.csv": {"sha256": hashlib.sha256(b"mine").hexdigest()}}
    (folder / "run.json").write_text(json.dumps(record))
    other.save(folder, report=False)
    assert {file.name for file in folder.iterdir()} == {
        *other.files.values(),
        "run.json",
        "tables.xlsx",
        "mine.csv",
    }
    assert (tmp_path / "outside.csv").exists()


def test_new_run_replaces_the_old_and_keeps_other_files(tmp_path, result, other):
    folder = tmp_path / "run"
    result.save(folder)
    (folder / "notes").mkdir()
    (folder / "notes/summary.csv").write_text("mine")
    other.save(folder)
    assert_same_tables(backtest.load_result(folder), other)
    assert (folder / "notes/summary.csv").read_text() == "mine"
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.parametrize("name", ["summary.csv", "run.json"])
def test_a_folder_that_is_no_run_is_left_alone(tmp_path, result, name):
    (tmp_path / name).write_text("{}")
    for target in (tmp_path, tmp_path / name, tmp_path / name / "below"):
        with pytest.raises(backtest.InputError, match="Choose a new or empty folder"):
            result.save(target)
    assert content(tmp_path) == {tmp_path / name: b"{}"}


@pytest.mark.parametrize("name", ["run.json", "monthly.csv", "bids.parquet"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda file: file.write_bytes(file.read_bytes()[:300])])
def test_damaged_run_folder_names_the_file(tmp_path, result, name, damage):
    result.save(tmp_path)
    damage(tmp_path / name)
    with pytest.raises(backtest.InputError, match=name):
        backtest.load_result(tmp_path)


def test_an_edited_figure_is_refused_but_other_line_ends_are_not(tmp_path, result):
    result.save(tmp_path)
    file = tmp_path / "summary.csv"
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert_same_tables(backtest.load_result(tmp_path), result)
    file.write_bytes(file.read_bytes().replace(b"0.3,", b"0.4,"))
    with pytest.raises(backtest.InputError, match=r"summary.csv has changed"):
        backtest.load_result(tmp_path)


def test_record_without_its_study_is_damaged(tmp_path, result):
    result.save(tmp_path)
    file = tmp_path / "run.json"
    file.write_text(file.read_text().replace('"study"', '"other"'))
    with pytest.raises(backtest.InputError, match=r"run.json is damaged"):
        backtest.load_result(tmp_path)


def test_ctrl_c_during_the_swap_waits_for_its_end(tmp_path, monkeypatch, result, other):
    result.save(tmp_path / "run")
    rename = Path.rename
    monkeypatch.setattr(Path, "rename", lambda a, b: (rename(a, b), signal.raise_signal(signal.SIGINT)))
    with pytest.raises(KeyboardInterrupt):
        other.save(tmp_path / "run")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert_same_tables(backtest.load_result(tmp_path / "run"), other)


def test_a_link_to_itself_is_no_run_folder(tmp_path, result):
    (tmp_path / "run").symlink_to("run")
    with pytest.raises(backtest.InputError, match="cannot be a run folder"):
        result.save(tmp_path / "run")


def test_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(backtest.InputError, match="Upgrade"):
        backtest.load_result(tmp_path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda record: record["cases"][0].update(timezone="Europe/Nowhere"),
        lambda record: record["cases"][0].update(plants=["other"]),
        lambda record: record["cases"][0]["sets"].update(group_of_hour=[]),
        lambda record: record["inputs"][0].update(file=None),
        lambda record: record.update(alphas=[]),
    ],
)
def test_a_record_that_no_report_can_be_made_from_is_damaged(tmp_path, result, damage):
    result.save(tmp_path, report=False)
    record = json.loads((tmp_path / "run.json").read_text())
    damage(record)
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(backtest.InputError, match=r"run.json is damaged"):
        backtest.load_result(tmp_path)


def test_a_file_name_that_is_not_unicode_is_kept(tmp_path, result):
    name = b"pr\xe9is.csv".decode(errors="surrogateescape")
    inputs = [result.record["inputs"][0] | {"file": name}]
    changed = copy.copy(result)
    changed.record = result.record | {"inputs": inputs}
    changed.save(tmp_path, xlsx=True)
    assert backtest.load_result(tmp_path).record["inputs"] == inputs
