"""One small sweep of the starter study, and ways to stop it."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import backtest
from backtest.workflows.sweep import tasks

ALPHAS = [0.2, 0.5, 0.8]
VARY = {"settlement.imbalance_factor": [1, 1.5]}
PERIOD = {"period.start": "2024-04-29", "period.end": "2024-05-02"}
SWEEP = (
    "sweep study.toml --from 2024-04-29 --to 2024-05-02 --alpha 0.2,0.5,0.8 "
    "--vary settlement.imbalance_factor=1,1.5"
)
PARTS = 8
"""Of each combination, the ceiling and three runs."""


def command(line, before=""):
    """Starts `wattfolio` in a process of its own, after some Python."""
    return subprocess.Popen(
        [sys.executable, "-c", f"{before}\nfrom backtest import cli\ncli.main()", *line.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def once_kept(count, action):
    """Python that does something as soon as so many parts are on the disk."""
    return f"""
import itertools, os, signal, time
from backtest.parallel.checkpoints import Checkpoint
kept, calls = Checkpoint.kept, itertools.count(1)
def counted(*arguments):
    part = kept(*arguments)
    if next(calls) == {count}:
        {action}
    return part
Checkpoint.kept = counted
"""


def interrupted(study, parts, **arguments):
    """Leaves so many finished parts for the folder "run"."""

    def stop(done, total):
        if done > 4 * parts:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        backtest.sweep(study, ALPHAS, vary=VARY, out="run", progress=stop, **arguments)
    assert len(kept_parts()) == parts


def kept_parts(folder="run"):
    return sorted(Path(folder).with_name(f".{Path(folder).name}.wattfolio").glob("parts/*.zip"))


def count_passes(monkeypatch):
    """A list that grows by one for each run or ceiling that this process computes."""
    passes = []
    for name in ("simulate", "perfect_foresight"):
        work = getattr(tasks, name)

        def counted(*arguments, work=work):
            passes.append(work)
            return work(*arguments)

        monkeypatch.setattr(tasks, name, counted)
    return passes


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never came about")


class Slow:
    """Bids nothing. At α = 0.5 it first says who it is, and waits for as long as a file "hold" is there."""

    def __init__(self, folder):
        self.folder = folder

    def bid(self, day, history):
        if day.alpha == 0.5 and (self.folder / "hold").exists():
            (self.folder / f"{os.getpid()}.pid").touch()
            while (self.folder / "hold").exists():
                time.sleep(0.05)
        return backtest.Bids(dict.fromkeys(day.assets, 0))
