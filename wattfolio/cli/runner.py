"""Runs a sweep, a schedule or a sizing for a command: with a progress bar, a run folder and a table."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from rich.console import Console

from backtest.parallel.fingerprint import digest
from backtest.results import BaseResult
from backtest.results.store.folder import BusyError, RunFolder, claimed
from backtest.results.store.ownership import PAGE
from backtest.study import Study
from backtest.study.fields import RiskLevel
from backtest.workflows.schedule import schedule
from backtest.workflows.size import size
from backtest.workflows.sweep.run import sweep
from wattfolio.cli import show_schedule, show_sizing, show_sweep
from wattfolio.cli.progress import progress_bar
from wattfolio.cli.text import plain_console

_Done = TypeVar("_Done", bound=BaseResult)


class Running(NamedTuple):
    """Without `out`, the run goes to a new folder, runs/`name`, numbered if that is taken."""

    name: str
    out: Path | None
    jobs: int
    cluster: str | None
    report: bool
    xlsx: bool


def sweep_and_show(
    study: Study,
    alphas: Sequence[RiskLevel] | None,
    vary: Mapping[str, list[Any]],
    benchmark: Mapping[str, Any],
    running: Running,
) -> None:
    work = partial(sweep, study, alphas, vary=vary, benchmark=benchmark)
    _done_and_shown(work, show_sweep.show, _days(study), running, ("sweep", _given(study), alphas, vary))


def schedule_and_show(study: Study, vary: Mapping[str, list[Any]], running: Running) -> None:
    work = partial(schedule, study, vary=vary)
    _done_and_shown(work, show_schedule.show, _days(study), running, ("schedule", _given(study), vary))


def size_and_show(study: Study, vary: Mapping[str, list[Any]], running: Running) -> None:
    _done_and_shown(
        partial(size, study, vary=vary), show_sizing.show, "Sizings", running, ("size", _given(study), vary)
    )


def _days(study: Study) -> str:
    return "Synthetic days" if study.settings.synthetic else "Delivery days"


def _given(study: Study) -> tuple[object, ...]:
    return study.table, study.data


def _done_and_shown(
    work: Callable[..., _Done],
    show: Callable[[_Done, Console], None],
    steps: str,
    running: Running,
    request: object,
) -> None:
    with _folder(running, digest(request)) as folder, progress_bar(steps) as progress:
        result = work(jobs=running.jobs, cluster=running.cluster, out=folder, progress=progress, say=_say)
    console = plain_console()
    try:
        show(result, console)
    finally:
        console.print(f"\nSaved to {folder}", soft_wrap=True)
        if running.report:
            console.print(f"Open {folder.path / PAGE} for the report.", soft_wrap=True)


def _say(line: str) -> None:
    print(line, file=sys.stderr)


@contextmanager
def _folder(running: Running, request: str) -> Iterator[RunFolder]:
    """A new folder is none that another run holds, or for which another request has left finished parts."""
    claim = partial(claimed, report=running.report, xlsx=running.xlsx, request=request)
    with ExitStack() as stack:
        folder = None if running.out is None else stack.enter_context(claim(running.out))
        paths = (Path("runs", running.name + f"-{number}" * (number > 1)) for number in count(1))
        while folder is None:
            if not (path := next(paths)).exists():
                with suppress(BusyError):
                    folder = stack.enter_context(claim(path, anew=True))
        yield folder
