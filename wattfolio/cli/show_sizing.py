"""A sizing as text for the terminal."""

from rich.console import Console

from backtest.report import sizing_tables
from backtest.results import Sizing
from backtest.results.views import run_views
from wattfolio.cli.show_sweep import print_listing, print_notes, print_title


def show(result: Sizing, console: Console) -> None:
    print_title(result, console)
    first = run_views(result.summary, result.record)[0]
    for listing in (
        sizing_tables.totals(result),
        *sizing_tables.sizes(result),
        *sizing_tables.limits(result, first),
    ):
        print_listing(listing, console)
    print_notes(result, console)
    if files := list(result.record["studies"]):
        console.print(
            f"To see what a desk would keep of it, run wattfolio backtest on {', '.join(files)} "
            "in the run folder."
        )
