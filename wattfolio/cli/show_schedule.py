"""A schedule as text for the terminal."""

from rich.console import Console

from backtest.report import text_tables
from backtest.results import Schedule
from wattfolio.cli.show_sweep import print_listing, print_notes, print_title


def show(result: Schedule, console: Console) -> None:
    print_title(result, console)
    for listing in text_tables.plans(result):
        print_listing(listing, console)
    print_notes(result, console)
