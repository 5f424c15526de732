"""The `wattfolio` command."""

import io
import signal
import sys
import traceback

from backtest.util import interrupts
from backtest.util.csv_escaping import printable

BAD_INPUT, FAILURE = 2, 1
INTERRUPTED = "Interrupted. Nothing is left half-written."


def main() -> None:
    """Runs the command line, and exits with 0 when done, 2 for bad input and 1 for anything else."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stops the workers too, as Ctrl-C does
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name that the console cannot show must not stop a run
            stream.reconfigure(errors="backslashreplace")
    try:
        with interrupts.held():
            from wattfolio.cli.app import app
        app(prog_name="wattfolio")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception:  # a bug, whose message may quote a user's text
        sys.exit(printable(traceback.format_exc().rstrip()))
