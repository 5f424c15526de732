"""Workers that are processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import psutil
from loky import ProcessPoolExecutor

from backtest.errors import RunError
from backtest.parallel.serialization import work_on
from backtest.parallel.workers import WorkerLostError, Workers
from backtest.util import interrupts, startup
from backtest.util.csv_escaping import printable_stream

_MAX_LOSSES = 2

_SAFE_PATH = {"PYTHONSAFEPATH": "1"}
"""Without it, a new Python imports from the working folder first, and would run a random.py in it."""


class Processes(Workers):
    """A pool of `jobs` processes. They start at once, and load their libraries while this one reads data."""

    def __init__(self, jobs: int, say: Callable[[str], None]) -> None:
        self._jobs, self._say = jobs, say
        self._losses = 0
        self._start()

    def count(self) -> int:
        return self._jobs

    def submit(self, parcel: tuple[Any, ...]) -> "Future[bytes]":
        try:
            future: Future[bytes] = self._pool.submit(work_on, *parcel)
        except BrokenExecutor:
            self._restart()
        return future

    def reply(self, future: "Future[bytes]") -> bytes:
        try:
            return future.result()
        except BrokenExecutor:
            self._restart()

    def close(self) -> None:
        with interrupts.held():
            self._pool.shutdown(kill_workers=True)

    def _start(self) -> None:
        with interrupts.not_inherited(), _environment(_SAFE_PATH):  # the pool's helper processes inherit it
            self._pool = ProcessPoolExecutor(
                self._jobs, initializer=_set_up_worker, initargs=(os.getpid(),), env=_SAFE_PATH
            )
            self._pool.submit(int)  # a pool starts its processes with its first task

    def _restart(self) -> NoReturn:
        """Replaces a pool that has lost a process, and raises so that its calls are sent again."""
        self._losses += 1
        if self._losses > _MAX_LOSSES:
            raise RunError(
                f"Worker processes were killed {self._losses} times, perhaps for lack of memory.\n"
                "Use fewer jobs."
            ) from None
        self._say("A worker process was killed. What was under way starts again.")
        self.close()
        self._start()
        raise WorkerLostError from None


@contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


def _set_up_worker(parent_pid: int) -> None:
    """Loads the libraries in a new worker, and has it end with its parent, even if that is killed."""

    def exit_with_parent() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent_pid)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout, sys.stderr = printable_stream(sys.stdout), printable_stream(sys.stderr)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    # Pyomo makes a lock as it loads. Unless it is one for forks, Python warns of it after a kill.
    method = multiprocessing.get_start_method()
    multiprocessing.set_start_method("fork" if os.name == "posix" else method, force=True)
    startup.load("backtest.workflows.sweep.tasks")
    multiprocessing.set_start_method(method, force=True)
