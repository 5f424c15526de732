"""The decisions of today, taken by the same code as a backtest's."""
