"""A progress bar on a terminal, and nothing elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

from backtest.util.csv_escaping import printable_output
from wattfolio.cli.text import plain_console


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of the steps done and the steps in all."""
    console = plain_console(sys.stderr)
    if not console.is_terminal:
        yield lambda done, total: None
        return
    columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn()
    bar = Progress(*columns, console=console, transient=True)
    with bar, printable_output():  # the bar puts streams of its own in place, which obey escape codes
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
