"""Rows and columns of cells, from text, workbooks, Parquet, JSON and pandas alike."""
