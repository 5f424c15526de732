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
from backtest.workflows.plugins.importer import plugin_entries
from backtest.workflows.schedule import schedule
from backtest.workflows.size import size
from backtest.workflows.sweep.run import sweep
from backtest.workflows.sweep.strategies import NamedStrategy, Strategy
from wattfolio.cli.progress import progress_bar
from wattfolio.cli.show_results import show_schedule, show_sizing, show_sweep
from wattfolio.cli.text import plain_console

_Result = TypeVar("_Result", bound=BaseResult)


class RunFlags(NamedTuple):
    """The flags that say where a command computes and what it writes.

    Without `out`, the run goes to a new folder, runs/`name`, numbered if that is taken.
    """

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
    flags: RunFlags,
    strategy: NamedStrategy | Mapping[str, Strategy] | None = None,
) -> None:
    work = partial(sweep, study, alphas, vary=vary, benchmark=benchmark, strategy=strategy)
    names = [strategy.name] if isinstance(strategy, NamedStrategy) else list(strategy or ())
    request = "sweep", (study.table, study.data), alphas, vary, names
    _run_and_show(work, show_sweep, _days_label(study), flags, request)


def schedule_and_show(study: Study, vary: Mapping[str, list[Any]], flags: RunFlags) -> None:
    request = "schedule", (study.table, study.data), vary
    _run_and_show(partial(schedule, study, vary=vary), show_schedule, _days_label(study), flags, request)


def size_and_show(study: Study, vary: Mapping[str, list[Any]], flags: RunFlags) -> None:
    request = "size", (study.table, study.data), vary
    _run_and_show(partial(size, study, vary=vary), show_sizing, "Sizings", flags, request)


def _days_label(study: Study) -> str:
    return "Synthetic days" if study.settings.synthetic else "Delivery days"


def _run_and_show(
    work: Callable[..., _Result],
    show: Callable[[_Result, Console], None],
    bar_label: str,
    flags: RunFlags,
    request: object,
) -> None:
    """Runs `work` into a run folder, and prints its result. `request` tells one command from another."""
    with _folder(flags, digest(request, plugin_entries())) as folder, progress_bar(bar_label) as progress:
        result = work(jobs=flags.jobs, cluster=flags.cluster, out=folder, progress=progress, say=_say)
    console = plain_console()
    try:
        show(result, console)
    finally:
        console.print(f"\nSaved to {folder}", soft_wrap=True)
        if flags.report:
            console.print(f"Open {folder.path / PAGE} for the report.", soft_wrap=True)


def _say(line: str) -> None:
    print(line, file=sys.stderr)


@contextmanager
def _folder(flags: RunFlags, request: str) -> Iterator[RunFolder]:
    """Claims --out, or else the first of runs/NAME, runs/NAME-2 and so on that is free.

    A free folder does not exist, no other run holds it, and no other request has left checkpoints for it.
    """
    claim = partial(claimed, report=flags.report, xlsx=flags.xlsx, request=request)
    with ExitStack() as stack:
        folder = None if flags.out is None else stack.enter_context(claim(flags.out))
        paths = (Path("runs", f"{flags.name}-{n}" if n > 1 else flags.name) for n in count(1))
        while folder is None:
            if not (path := next(paths)).exists():
                with suppress(BusyError):
                    folder = stack.enter_context(claim(path, anew=True))
        yield folder
