"""What to build: a study's ranges, sized on its data."""

from backtest.workflows.size.run import size

__all__ = ["size"]
