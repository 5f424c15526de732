"""The tables are the same however a run is spread. The cluster is a real one, on loopback."""

import importlib
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import psutil
import pytest

import backtest
from backtest.errors import RunError
from backtest.parallel import cluster, fingerprint
from tests import running
from tests.cluster import started
from tests.running import ALPHAS, SWEEP, VARY, Slow, kept_parts, wait_until
from tests.support import assert_same_tables, full_study, wattfolio

cloudpickle.register_pickle_by_value(running)  # a worker need not be able to import the tests

EVERYTHING = {"stress.dear.price_factor": 2, "auto.alphas": [0.5, 1], "uncertainty.scenarios": 3}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster"), workers=2) as (address, _):
        yield address


def test_every_kind_of_run_is_the_same_here_in_processes_and_on_a_cluster(address):
    arguments = full_study(keys=EVERYTHING), [0.5, "auto"]
    vary = {"bidding.method": ["robust", "scenario"]}
    here = backtest.sweep(*arguments, vary=vary)
    for way in ({"jobs": 2}, {"cluster": address}):
        spread = backtest.sweep(*arguments, vary=vary, **way)
        assert_same_tables(spread, here)
        assert spread.record == here.record


def test_the_command_on_a_cluster_writes_the_same_files(study, address):
    assert wattfolio(f"{SWEEP} --out here").exit_code == 0
    done = wattfolio(f"{SWEEP} --out there --cluster {address}")
    assert (done.exit_code, done.stderr) == (0, "")
    here, there = (
        {file.name: file.read_bytes() for file in Path(folder).iterdir()} for folder in ("here", "there")
    )
    assert here == there


def test_a_worker_needs_no_file(study, expected, address):
    def remove_the_data(done, total):
        Path("synthetic-market.csv").unlink(missing_ok=True)

    assert_same_tables(
        backtest.sweep(study, ALPHAS, vary=VARY, cluster=address, progress=remove_the_data), expected
    )


@pytest.mark.parametrize("kind", [backtest.schedule, backtest.size])
def test_schedules_and_sizings_on_a_cluster(study, address, kind):
    study = study.replace({"sizing": {"objective": "profit"}} if kind is backtest.size else {})
    vary = {"assets.battery.power_mw": [1, 2]}
    assert_same_tables(kind(study, vary=vary, cluster=address), kind(study, vary=vary))


def test_an_error_of_a_run_comes_back_as_it_is(study, address):
    done = wattfolio(f"{SWEEP} --cluster {address} --set solver.options.simplex_iteration_limit=1")
    assert done.exit_code == 1
    assert done.stderr.endswith("HiGHS found no plan: iteration limit reached.\n")


def test_a_worker_without_the_strategys_module_says_so(study, address, monkeypatch):
    Path("only_here.py").write_text("class Mine:\n    def bid(self, day, history): ...")
    monkeypatch.syspath_prepend(Path.cwd())
    with pytest.raises(backtest.InputError, match="A worker lacks the code of your strategy"):
        backtest.run(study, cluster=address, strategy=importlib.import_module("only_here").Mine())


def test_a_worker_with_another_version_is_refused(study, address, monkeypatch):
    monkeypatch.setattr(fingerprint, "source_digest", lambda: "other")
    with pytest.raises(backtest.InputError, match=r"A worker has Wattfolio .*, not .* with the source other"):
        backtest.run(study, cluster=address)


def with_a_kill(study, victim, **way):
    """Kills `victim(pid)` while the worker `pid` is in the middle of a run."""
    Path("hold").touch()
    with ThreadPoolExecutor(1) as pool:
        sweeping = pool.submit(backtest.sweep, study, ALPHAS, strategy=Slow(Path.cwd()), **way)
        try:
            wait_until(lambda: list(Path().glob("*.pid")) or sweeping.done())
            psutil.Process(victim(int(next(Path().glob("*.pid")).stem))).kill()
        finally:
            Path("hold").unlink()
        return sweeping.result(timeout=120)


def test_a_killed_process_costs_only_its_run(study):
    news = []
    result = with_a_kill(study, lambda pid: pid, jobs=2, say=news.append)
    assert news == ["A worker process was killed. What was under way starts again."]
    assert_same_tables(result, backtest.sweep(study, ALPHAS, strategy=Slow(Path.cwd())))


def test_a_killed_worker_of_a_cluster_costs_only_its_run(study, tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster"), workers=2) as (address, _):
        result = with_a_kill(study, lambda pid: pid, cluster=address)
    assert_same_tables(result, backtest.sweep(study, ALPHAS, strategy=Slow(Path.cwd())))


def test_a_cluster_without_workers_and_one_that_is_gone(study, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 2.0)
    with started(tmp_path_factory.mktemp("cluster"), workers=0) as (address, scheduler):
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "WITHOUT_WORKERS_S", 0.5)
            with pytest.raises(RunError, match="has had no worker"):
                backtest.run(study, cluster=address)
        with pytest.raises(RunError, match=f"The cluster at {address} failed"):
            backtest.run(study, cluster=address, out="run", say=lambda _: scheduler.kill())
    assert not Path("run").exists()
    assert kept_parts() == []


def test_an_address_at_which_nothing_listens(study, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        done = wattfolio(f"{SWEEP} --cluster tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert (done.exit_code, done.stderr[:29]) == (1, "No Dask scheduler answers at ")


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--cluster ''", "is no address"),
        ("--cluster tcp://127.0.0.1", "is no address"),
        ("--cluster tcp://127.0.0.1:port", "is no address"),
        ("--cluster '' --jobs 2", "jobs would change nothing"),
    ],
)
def test_bad_addresses_are_refused_before_any_connection(study, flags, says):
    done = wattfolio(f"{SWEEP} {flags}")
    assert done.exit_code == 2
    assert says in done.stderr


def test_a_cluster_without_dask_says_how_to_get_it(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(backtest.InputError, match=r"\[cluster\]"):
        backtest.run(study, cluster="")
