"""Nothing finished is lost, and nothing half-written passes for a result."""

import errno
import os
import signal
from pathlib import Path

import pytest

import backtest
from backtest.parallel import fingerprint, source_hash
from backtest.results.store import tables
from tests.running import (
    ALPHAS,
    PARTS,
    SWEEP,
    VARY,
    command,
    count_passes,
    interrupted,
    kept_parts,
    once_kept,
    wait_until,
)
from tests.support import Plan, assert_same_tables, wattfolio

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits")


def left_over():
    return {path.name for path in Path().iterdir()} - {"study.toml", "synthetic-market.csv", "run"}


@posix
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_killed_sweep_goes_on_from_its_finished_parts(study, expected, monkeypatch, jobs):
    """The pipes close only once the workers have gone too."""
    with command(f"{SWEEP} --out run --jobs {jobs}", once_kept(3, "os.kill(os.getpid(), 9)")) as process:
        process.communicate(timeout=120)
    assert process.returncode == -signal.SIGKILL
    assert not Path("run").exists()
    passes = count_passes(monkeypatch)
    done = wattfolio(f"{SWEEP} --out run")
    assert done.stderr == "Going on from an earlier try: 3 of 8 parts are finished.\n"
    assert len(passes) == PARTS - 3
    assert_same_tables(backtest.load_result("run"), expected)
    assert backtest.load_result("run").record == expected.record
    assert left_over() == set()


@posix
@pytest.mark.parametrize(("send", "number"), [("killpg", signal.SIGINT), ("kill", signal.SIGTERM)])
def test_a_signal_stops_the_workers_quietly_and_says_what_is_kept(study, send, number):
    action = f"os.{send}(os.getpid(), {number:d}); time.sleep(60)"
    with command(f"{SWEEP} --out run --jobs 2", once_kept(2, action)) as process:
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert errors.splitlines() == [
        "Interrupted. Nothing is left half-written.",
        f"Finished parts: 2, kept in {Path('.run.wattfolio').resolve()}. The same run goes on from them.",
    ]


def test_progress_starts_from_what_is_finished(study):
    interrupted(study, 5)
    calls = []
    backtest.sweep(study, ALPHAS, vary=VARY, out="run", progress=lambda *call: calls.append(call))
    assert calls == [(0, 32), *((done, 32) for done in range(20, 33))]


@pytest.mark.parametrize("change", ["study", "data", "source", "library"])
def test_no_part_outlives_what_it_rests_on(study, monkeypatch, change):
    interrupted(study, 5)
    if change == "study":
        study = study.replace({"assets.wind.cost_per_mwh": 9})
    elif change == "data":
        file = Path("synthetic-market.csv")
        file.write_text(file.read_text() + "\n")
    elif change == "source":
        monkeypatch.setattr(fingerprint, "source_digest", lambda: "other")
    else:
        monkeypatch.setattr(fingerprint, "installed_version", lambda name="": "99")
    passes = count_passes(monkeypatch)
    backtest.sweep(study, ALPHAS, vary=VARY, out="run")
    assert len(passes) == PARTS
    assert left_over() == set()


@pytest.mark.parametrize("way", [{"out": "run"}, {"jobs": 2}])
def test_code_that_has_changed_since_its_import_leaves_no_part_and_starts_no_worker(
    study, monkeypatch, no_solve, way
):
    monkeypatch.setitem(source_hash._AT_IMPORT, Path(source_hash.__file__), (0, 0))
    with pytest.raises(backtest.RunError, match="Start Python again"):
        backtest.sweep(study, ALPHAS, **way)


def test_a_file_that_a_strategy_lacks_is_not_blamed_on_the_folder(study):
    class Mine:
        def bid(self, day, history):
            Path("model.json").read_text()

    with pytest.raises(FileNotFoundError, match=r"model\.json"):
        backtest.run(study, strategy=Mine(), out="run")


def test_the_parts_of_a_strategy_of_ones_own_are_never_taken_up(study):
    interrupted(study, 3, strategy=Plan(wind=1, solar=0, battery=0))
    result = backtest.sweep(study, ALPHAS, vary=VARY, out="run", strategy=Plan(wind=2, solar=0, battery=0))
    assert set(result.intervals["wind_planned_mw"]) == {2}


def test_a_part_serves_a_sweep_with_other_risk_levels(study, monkeypatch):
    interrupted(study, 4)
    passes = count_passes(monkeypatch)
    result = backtest.sweep(study, [0.5, 0.6], vary=VARY, out="run")
    assert len(passes) == 1 + 3
    assert_same_tables(result, backtest.sweep(study, [0.5, 0.6], vary=VARY))


@pytest.mark.parametrize(
    "damage",
    [
        lambda part: part[: len(part) // 2],
        lambda part: b"",
        lambda part: part[:9000] + b"wrong" + part[9005:],
    ],
)
def test_a_damaged_part_is_made_again(study, expected, damage):
    interrupted(study, 3)
    file = max(kept_parts(), key=lambda path: path.stat().st_size)
    file.write_bytes(damage(file.read_bytes()))
    news = []
    assert_same_tables(backtest.sweep(study, ALPHAS, vary=VARY, out="run", say=news.append), expected)
    assert news == [
        "Parts of an earlier try that are damaged, and made again: 1.",
        "Going on from an earlier try: 2 of 8 parts are finished.",
    ]


@posix
@pytest.mark.parametrize(("most_bytes", "kept"), [(20_000, 1), (1_000_000, PARTS)])
def test_a_full_disk_keeps_the_earlier_run_and_the_finished_parts(
    study, expected, monkeypatch, most_bytes, kept
):
    """The system refuses a larger file: in the first case a run's part, and in the second the report."""
    backtest.run(study, out="run")
    before = {file: file.read_bytes() for file in Path("run").iterdir()}
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes}, {most_bytes}))"
    with command(f"{SWEEP} --out run", limit) as process:
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert errors.startswith(
        f"run could not be written, and is as it was: File too large.\nFinished parts: {kept},"
    )
    assert {file: file.read_bytes() for file in Path("run").iterdir()} == before
    assert sorted(path for path in Path(".run.wattfolio").resolve().rglob("*") if path.is_file()) == [
        part.resolve() for part in kept_parts()
    ]
    passes = count_passes(monkeypatch)
    assert_same_tables(backtest.sweep(study, ALPHAS, vary=VARY, out="run"), expected)
    assert len(passes) == PARTS - kept


def test_a_disk_that_says_so_only_when_a_file_is_flushed(study, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", refuse)
    done = wattfolio(f"{SWEEP} --out run")
    assert (done.exit_code, done.stderr) == (
        1,
        "run could not be written, and is as it was: No space left on device.\n",
    )
    assert left_over() == set()
    assert not Path("run").exists()


def test_of_two_runs_into_one_folder_the_second_is_refused(study, expected):
    wait = "open('waiting', 'w').close()\n        while not os.path.exists('go'): time.sleep(0.05)"
    with command(f"{SWEEP} --out run", once_kept(2, wait)) as first:
        try:
            wait_until(Path("waiting").exists)
            second = wattfolio("backtest study.toml --to 2024-04-02 --out ./run/")
            with pytest.raises(backtest.InputError, match="Another run is writing run"):
                expected.save("run")
        finally:
            Path("go").touch()
        first.communicate(timeout=120)
    assert (first.returncode, second.exit_code) == (0, 2)
    assert second.stderr.startswith("Another run is writing run.")
    assert_same_tables(backtest.load_result("run"), expected)


def test_without_out_another_command_leaves_the_parts_of_a_stopped_one(study, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tables, "_write_table", lambda *_: signal.raise_signal(signal.SIGINT))
        assert wattfolio(SWEEP).exit_code == 1
    assert "Saved to runs/study-2" in wattfolio(f"{SWEEP} --set hedge.method=none").stdout.replace("\\", "/")
    passes = count_passes(monkeypatch)
    assert wattfolio(SWEEP).exit_code == 0
    assert passes == []
    assert sorted(path.name for path in Path("runs").iterdir()) == ["study", "study-2"]


@pytest.mark.parametrize("kind", [backtest.schedule, backtest.size])
def test_schedules_and_sizings_go_on_too(study, kind):
    study = study.replace({"sizing": {"objective": "profit"}} if kind is backtest.size else {})
    vary, news = {"assets.battery.power_mw": [1, 2]}, []

    def stop(done, total):
        if kept_parts():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        kind(study, vary=vary, out="run", progress=stop)
    resumed, at_one_go = kind(study, vary=vary, out="run", say=news.append), kind(study, vary=vary)
    assert news[-1] == "Going on from an earlier try: 1 of 2 parts are finished."
    assert_same_tables(resumed, at_one_go)
    assert resumed.record == at_one_go.record


def test_a_large_ledger_stays_on_the_disk_and_is_checked_when_it_is_read(study, expected, monkeypatch):
    monkeypatch.setattr(tables, "HELD_BYTES", 100)
    one = backtest.sweep(study, ALPHAS, vary=VARY, out="run")
    other = backtest.load_result("run")
    other.save("run")
    assert_same_tables(one, expected)
    backtest.run(study, out="run")
    with pytest.raises(backtest.InputError, match=r"intervals.parquet has changed"):
        _ = other.intervals
