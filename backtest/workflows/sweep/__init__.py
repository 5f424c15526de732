"""Backtests of a study at several risk levels and settings, and their ranking."""
