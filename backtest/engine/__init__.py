"""A backtest, day by day: decisions, the auction, delivery and settlement."""
