"""Styled text and tables for the terminal."""

import sys
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from backtest.util.csv_escaping import printable, unfiltered

_ANY_WIDTH = 10_000_000


class _PlainConsole(Console):
    """A console that spells out control characters."""

    def render_str(self, text: str, **options: Any) -> Text:
        """Every line, header and cell comes through here before it is styled."""
        return super().render_str(printable(text), **options)


def plain_console(stream: TextIO | None = None) -> Console:
    """A console, by default for stdout, to which a user's text is neither markup nor a command."""
    return _PlainConsole(file=unfiltered(stream or sys.stdout), markup=False, highlight=False, emoji=False)


def table_of(*headers: str) -> Table:
    """An empty table, whose columns are right-aligned and never wrap."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0), show_edge=False)
    for header in headers:
        table.add_column(header, justify="right", no_wrap=True)
    return table


def print_table(table: Table, console: Console) -> None:
    """Prints a table at its full width, whatever the terminal's, so that no number is cut short."""
    table.width = console.measure(table, options=console.options.update_width(_ANY_WIDTH)).maximum
    console.print()
    console.print(table, crop=False)
    console.print()
