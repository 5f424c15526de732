"""Plugins: Python files that a command is told to run, for a user's assets, strategies and forecasters."""
