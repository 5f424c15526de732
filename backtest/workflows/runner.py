"""Runs a command's tasks, here or on workers, and keeps their checkpoints in memory or in a run folder."""

import hashlib
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from os import PathLike
from typing import Any, NamedTuple, TypeVar, cast

from backtest.errors import InputError, RunError
from backtest.inputs.market_data import MarketData
from backtest.parallel.checkpoints import Checkpoint, Spool, StoredCheckpoint, TaskOutput
from backtest.parallel.fingerprint import digest, versions
from backtest.parallel.serialization import Call, Tick
from backtest.parallel.threads import one_thread
from backtest.parallel.workers import Workers
from backtest.results import load_result
from backtest.results.base import BaseResult, write_folder
from backtest.results.store.folder import RunFolder, claimed
from backtest.workflows.plugins.importer import plugin_entries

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
        """Refuses an option of the wrong type."""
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
    """A call that returns a `Checkpoint`. It is made once for each `key`, and counts as `steps` of progress.

    In this process it reports those as it goes. With a `tick` of its own, they count once it is done.
    """

    key: str
    call: Call
    steps: int
    tick: Tick | None = None


class Runner:
    """Performs tasks, reports their progress, and resumes from the checkpoints in a run folder."""

    def __init__(
        self, workers: Workers | None, folder: RunFolder | None, progress: Progress | None, say: Say
    ) -> None:
        self._workers, self._folder, self._progress, self.say = workers, folder, progress, say
        self._versions = versions() if workers or folder else {}  # only what leaves this process needs them
        self._spool = Spool()
        self._checkpoints: dict[str, TaskOutput] = {}
        self._done_steps = self._total_steps = 0

    @property
    def worker_count(self) -> int:
        return self._workers.count() if self._workers else 0

    def key(self, data: MarketData, kind: str, *, runs_users_code: bool = False) -> str:
        """A digest of the kind of run, the study, its data, the versions and any plugins.

        A user's code may change unseen, so a run with any gets a random key and is never resumed.
        """
        settings, values = data.settings, hashlib.sha256()
        for series in data.series.values():
            values.update(series.edges_s.tobytes() + series.values.tobytes())
        if settings.solver.name == "gurobi":
            self._versions |= versions(["gurobipy"])
        study = settings.model_dump(mode="json")
        facts = [
            kind,
            self._versions,
            study,
            data.inputs,
            data.published,
            values.hexdigest(),
            plugin_entries(),
        ]
        if runs_users_code or settings.runs_users_code:
            facts.append(uuid.uuid4().hex)
        return digest(*facts)

    def expect(self, tasks: Sequence[tuple[str, int]]) -> None:
        """Takes the key and the steps of each task to come, and finds the checkpoints of an earlier try."""
        self._total_steps = sum(steps for _, steps in tasks)
        self.advance(0)
        self._checkpoints = self._kept(key for key, _ in tasks)

    def advance(self, steps: int) -> None:
        self._done_steps += steps
        if self._progress and self._total_steps:
            self._progress(self._done_steps, self._total_steps)

    def each(self, calls: Sequence[Call]) -> Iterable[Any]:
        """The results of some calls, in their order. They leave no checkpoint."""
        if self._workers is None or len(calls) == 1:
            return (call() for call in calls)
        results = dict(self._workers.finished(calls, self._versions, self.advance))
        return [results[number] for number in range(len(calls))]

    def perform(self, tasks: Sequence[Task]) -> list[TaskOutput]:
        """Each task's checkpoint. One that an earlier try has kept is not made again."""
        left = list({task.key: task for task in tasks if task.key not in self._checkpoints}.values())
        if skipped := sum(task.steps for task in tasks) - sum(task.steps for task in left):
            self.advance(skipped)
        for task, checkpoint in self._finished(left):
            self._checkpoints[task.key] = self._stored(task.key, checkpoint)
            if self._workers or task.tick:
                self.advance(task.steps)
        return [self._checkpoints[task.key] for task in tasks]

    def saved(self, result: _Saved) -> _Saved:
        """The result, which is saved first if it has a folder."""
        if self._folder is None:
            return result
        with _writing(self._folder):
            write_folder(result, self._folder)
        return cast(_Saved, load_result(self._folder))

    def _stored(self, key: str, checkpoint: Checkpoint) -> TaskOutput:
        if self._folder is None:
            return self._spool.keep(checkpoint)
        with _writing(self._folder):
            return checkpoint.kept(self._folder.part(key))

    def _finished(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Any]]:
        if self._workers is None:
            return ((task, task.call(task.tick or self.advance)) for task in tasks)
        finished = self._workers.finished([task.call for task in tasks], self._versions, self.advance)
        return ((tasks[number], checkpoint) for number, checkpoint in finished)

    def _kept(self, keys: Iterable[str]) -> dict[str, TaskOutput]:
        if self._folder is None:
            return {}
        files = {key: self._folder.part(key) for key in keys}
        stored = {key: StoredCheckpoint(file) for key, file in files.items() if file.exists()}
        whole: dict[str, TaskOutput] = {key: stored[key] for key in stored if stored[key].is_whole}
        if damaged := len(stored) - len(whole):
            self.say(f"Parts of an earlier try that are damaged, and made again: {damaged}.")
        if whole:
            self.say(f"Going on from an earlier try: {len(whole)} of {len(files)} parts are finished.")
        return whole


@contextmanager
def open_runner(options: RunOptions, kind: type[BaseResult], max_tasks: int) -> Iterator[Runner]:
    """A `Runner` for a `kind` of result. Its folder is held, and its workers run, until the block ends."""
    options.check()
    say = options.say or (lambda _: None)
    with ExitStack() as stack:
        folder = None
        if (out := options.out) is not None:
            folder = out if isinstance(out, RunFolder) else stack.enter_context(claimed(out))
            folder.check_room(kind.files.values())
            stack.enter_context(_telling_what_is_kept(folder))
        stack.enter_context(one_thread())
        if workers := _workers(options.cluster, min(options.jobs, max_tasks), say):
            stack.callback(workers.close)
        yield Runner(workers, folder, options.progress, say)


def _workers(cluster: str | None, jobs: int, say: Say) -> Workers | None:
    if cluster is not None:
        from backtest.parallel.cluster import Cluster

        return Cluster(cluster, say)
    if jobs > 1:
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
        if count := folder.count_checkpoints():
            usable = "those that ran none of your own code" if plugin_entries() else "them"
            error.add_note(
                f"Finished parts: {count}, kept in {folder.work}. The same run goes on from {usable}."
            )
        raise
