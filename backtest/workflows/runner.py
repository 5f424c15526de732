"""Takes a command's tasks to their result: here or on workers, in memory or by way of a run folder."""

import hashlib
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from typing import Any, NamedTuple, TypeVar, cast

from backtest.errors import InputError, RunError
from backtest.inputs.market_data import MarketData
from backtest.parallel.checkpoints import Checkpoint, Finished, Spool, StoredCheckpoint
from backtest.parallel.fingerprint import digest, versions
from backtest.parallel.serialization import Call, Tick
from backtest.parallel.threads import one_thread
from backtest.parallel.workers import Workers
from backtest.results import load_result
from backtest.results.base import BaseResult, write_folder
from backtest.results.store.folder import RunFolder, claimed

_Saved = TypeVar("_Saved", bound=BaseResult)

Progress = Callable[[int, int], None]
"""Called with the steps done and their total."""

Say = Callable[[str], None]
"""Called with a line of news."""


class RunOptions(NamedTuple):
    """How a result comes about. None of it changes the result."""

    jobs: int = 1
    cluster: str | None = None
    out: str | PathLike[str] | None = None
    progress: Progress | None = None
    say: Say | None = None

    def check(self) -> None:
        if type(self.jobs) is not int or self.jobs < 1:
            raise InputError(f"jobs = {self.jobs!r} must be a whole number of at least 1.")
        if not isinstance(self.cluster, str | None):
            raise InputError(f'cluster = {self.cluster!r} must be an address, like "tcp://HOST:8786".')
        if self.cluster is not None and self.jobs > 1:
            raise InputError("A cluster has its own workers, so jobs would change nothing. Drop one.")
        if not (self.progress is None or callable(self.progress)):
            raise InputError(
                f"progress = {self.progress!r} must be a function of the steps done and their total."
            )
        if not (self.say is None or callable(self.say)):
            raise InputError(f"say = {self.say!r} must be a function of a line of text.")


class Task(NamedTuple):
    """A call that gives one `Checkpoint` for each `key`. With a `tick`, its steps count once it is done."""

    key: str
    call: Call
    steps: int
    tick: Tick | None = None


class Runner:
    def __init__(self, driving: RunOptions, workers: Workers | None, folder: RunFolder | None) -> None:
        self._progress, self._workers, self._folder = driving.progress, workers, folder
        self.say: Say = driving.say or (lambda _: None)
        self._needed = versions() if workers or folder else {}  # only what leaves this process needs them
        self._spool = Spool()
        self._parts: dict[str, Finished] = {}
        self._done_steps = self._total_steps = 0

    @property
    def worker_count(self) -> int:
        return self._workers.count() if self._workers else 0

    def key(self, market: MarketData, kind: str, *, own_code: bool = False) -> str:
        """Stands for a kind of run, a study, its data and the version. Code of a user may change unseen."""
        settings, values = market.settings, hashlib.sha256()
        for series in market.series.values():
            values.update(series.edges_s.tobytes() + series.values.tobytes())
        if settings.solver.name == "gurobi":
            self._needed |= versions(["gurobipy"])
        return digest(
            kind,
            self._needed,
            settings.model_dump(mode="json"),
            market.inputs,
            market.published,
            values.hexdigest(),
            *((uuid.uuid4().hex,) if own_code or settings.runs_users_code else ()),
        )

    def expect(self, tasks: Sequence[tuple[str, int]]) -> None:
        """Takes the key and the steps of each task to come, and finds the parts of an earlier try."""
        self._total_steps = sum(steps for _, steps in tasks)
        self.advance(0)
        self._parts = self._kept(key for key, _ in tasks)

    def advance(self, steps: int) -> None:
        self._done_steps += steps
        if self._progress and self._total_steps:
            self._progress(self._done_steps, self._total_steps)

    def each(self, calls: Sequence[Call]) -> Iterable[Any]:
        """Their results, which are not kept."""
        if self._workers is None or len(calls) == 1:
            return (call() for call in calls)
        results = dict(self._workers.finished(calls, self._needed, self.advance))
        return [results[number] for number in range(len(calls))]

    def perform(self, tasks: Sequence[Task]) -> list[Finished]:
        """Each task's part. One that an earlier try has kept is not made again."""
        parts = self._parts
        left = list({task.key: task for task in tasks if task.key not in parts}.values())
        if skipped := sum(task.steps for task in tasks) - sum(task.steps for task in left):
            self.advance(skipped)
        for task, part in self._finished(left):
            parts[task.key] = self._stored(task.key, part)
            if self._workers or task.tick:
                self.advance(task.steps)
        return [parts[task.key] for task in tasks]

    def delivered(self, result: _Saved) -> _Saved:
        """The result, which is saved first if it has a folder."""
        if self._folder is None:
            return result
        with _writing(self._folder):
            write_folder(result, self._folder)
        return cast(_Saved, load_result(self._folder))

    def _stored(self, key: str, part: Checkpoint) -> Finished:
        if self._folder is None:
            return self._spool.keep(part)
        with _writing(self._folder):
            return part.kept(self._folder.part(key))

    def _finished(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Any]]:
        if self._workers is None:
            return ((task, task.call(task.tick or self.advance)) for task in tasks)
        finished = self._workers.finished([task.call for task in tasks], self._needed, self.advance)
        return ((tasks[number], part) for number, part in finished)

    def _kept(self, keys: Iterable[str]) -> dict[str, Finished]:
        if self._folder is None:
            return {}
        files = {key: self._folder.part(key) for key in keys}
        found = {key: StoredCheckpoint(file) for key, file in files.items() if file.exists()}
        whole: dict[str, Finished] = {key: part for key, part in found.items() if part.is_whole}
        if len(whole) < len(found):
            self.say(f"Parts of an earlier try that are damaged, and made again: {len(found) - len(whole)}.")
        if whole:
            self.say(f"Going on from an earlier try: {len(whole)} of {len(files)} parts are finished.")
        return whole


@contextmanager
def driven(driving: RunOptions, kind: type[BaseResult], most_tasks: int) -> Iterator[Runner]:
    """The folder is held, and the workers run, until the block ends."""
    driving.check()
    with ExitStack() as stack:
        folder = None
        if driving.out is not None:
            out = driving.out
            folder = out if isinstance(out, RunFolder) else stack.enter_context(claimed(out))
            folder.check_room(kind.files.values())
            stack.enter_context(_telling_what_is_kept(folder))
        stack.enter_context(one_thread())
        workers = _workers(driving, most_tasks)
        yield Runner(driving, workers and stack.enter_context(closing(workers)), folder)


def _workers(driving: RunOptions, most_tasks: int) -> Workers | None:
    say = driving.say or (lambda _: None)
    if driving.cluster is not None:
        from backtest.parallel.cluster import Cluster

        return Cluster(driving.cluster, say)
    if (jobs := min(driving.jobs, most_tasks)) > 1:
        from backtest.parallel.processes import Processes

        return Processes(jobs, say)
    return None


@contextmanager
def _writing(folder: RunFolder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"{folder} could not be written, and is as it was: {error.strerror or error}."
        ) from error


@contextmanager
def _telling_what_is_kept(folder: RunFolder) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if count := folder.count_parts():
            error.add_note(f"Finished parts: {count}, kept in {folder.work}. The same run goes on from them.")
        raise
