"""Reads futures quotes: a row for each quote, or a column for each contract."""
