"""The command's Typer application, under its name in the first release."""

from wattfolio.cli.app import app

__all__ = ["app"]
