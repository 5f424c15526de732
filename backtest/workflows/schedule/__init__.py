"""The best plan at given prices: from the year's water values down to each unit's flow."""

from backtest.workflows.schedule.run import schedule

__all__ = ["schedule"]
