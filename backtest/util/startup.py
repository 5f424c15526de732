"""Loads the numerical libraries in a process that is Wattfolio's own: a command, or a worker."""

import gc
import sys
from importlib import import_module

from backtest.util import interrupts


def load(module: str) -> None:
    """Imports a module, and hides all that is loaded by then from the garbage collector.

    It stays to the end, so searching it for garbage would only slow the start and the exit.
    """
    if module in sys.modules:
        return
    gc.disable()
    try:
        with interrupts.held():  # an extension module that is interrupted as it loads fails in its own ways
            import_module(module)
        gc.freeze()
    finally:
        gc.enable()
