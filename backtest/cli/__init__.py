"""The command under the name by which an installed script of the first release starts it."""

from wattfolio.cli import main

__all__ = ["main"]
