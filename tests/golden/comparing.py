"""Finds the first difference in each file of two recordings. Rows and lines count from 1."""

import csv
import re
import sys
from itertools import zip_longest

import pyarrow.parquet as pq
from python_calamine import CalamineWorkbook


def differences(one, other, only=""):
    """A line for each case or file that is missing, and for each file that differs."""
    cases = [
        {path.name for path in folder.glob("*/") if re.search(only, path.name)} for folder in (one, other)
    ]
    if not all(cases):
        sys.exit(f"{other if cases[0] else one} has no case to compare.")
    lines = []
    for case in sorted(cases[0] | cases[1]):
        if case in cases[0] & cases[1]:
            lines += [f"{case}: {line}" for line in in_case(one / case, other / case)]
        else:
            lines.append(f"{case}: only in the {'first' if case in cases[0] else 'second'}")
    return lines


def in_case(one, other):
    files = [{path.relative_to(case) for path in case.rglob("*") if path.is_file()} for case in (one, other)]
    for file in sorted(files[0] | files[1]):
        if file not in files[0] & files[1]:
            yield f"{file}: only in the {'first' if file in files[0] else 'second'}"
        elif (one / file).read_bytes() != (other / file).read_bytes():
            finder = {".csv": in_csv, ".parquet": in_parquet, ".xlsx": in_workbook}.get(file.suffix, in_text)
            if difference := finder(one / file, other / file):
                yield f"{file}: {difference}"


def in_text(*files):
    texts = [file.read_bytes().decode(errors="surrogateescape").splitlines(keepends=True) for file in files]
    for number, lines in enumerate(zip_longest(*texts, fillvalue=""), start=1):
        if lines[0] != lines[1]:
            place = next(n for n, letters in enumerate(zip_longest(*lines)) if letters[0] != letters[1])
            start = max(place - 50, 0)
            return f"line {number}: {lines[0][start : start + 90]!r} != {lines[1][start : start + 90]!r}"
    return None


def in_csv(*files):
    tables = [list(csv.reader(file.read_text("utf-8", "replace").splitlines())) for file in files]
    return in_rows(*tables) or in_text(*files)


def in_parquet(*files):
    one, other = tables = [pq.read_table(file) for file in files]
    if one.column_names == other.column_names:
        for field, twin in zip(one.schema, other.schema, strict=True):
            if field != twin:
                return f"column {field.name}: type {field.type} != {twin.type}"
    rows = [[table.column_names, *(list(row.values()) for row in table.to_pylist())] for table in tables]
    if difference := in_rows(*rows):
        return difference
    for fact, read in (("pandas types", pandas_types), ("row groups", row_groups)):
        if read(files[0]) != read(files[1]):
            return f"{fact}: {read(files[0])} != {read(files[1])}"
    return None


def pandas_types(file):
    table = pq.read_schema(file).empty_table().to_pandas()
    return table.index.names, table.dtypes.astype(str).tolist()


def row_groups(file):
    metadata = pq.read_metadata(file)
    return [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]


def in_workbook(*files):
    one, other = books = [CalamineWorkbook.from_path(file) for file in files]
    if one.sheet_names != other.sheet_names:
        return f"sheets {one.sheet_names} != {other.sheet_names}"
    for name in one.sheet_names:
        sheets = [book.get_sheet_by_name(name).to_python(skip_empty_area=False) for book in books]
        if difference := in_rows(*sheets):
            return f"sheet {name}, {difference}"
    return None


def in_rows(one, other):
    """The first row names the columns. Cells are compared by `repr`: NaN equals NaN, and -0.0 is not 0.0."""
    if one and other:
        for place, names in enumerate(zip_longest(one[0], other[0]), start=1):
            if names[0] != names[1]:
                return f"column {place} is named {names[0]!r} != {names[1]!r}"
    for number, rows in enumerate(zip(one[1:], other[1:], strict=False), start=1):
        for name, cell, twin in zip_longest(one[0], *rows):
            if repr(cell) != repr(twin):
                return f"column {name}, row {number}: {cell!r} != {twin!r}"
    if len(one) != len(other):
        return f"lines, with the header: {len(one)} != {len(other)}"
    return None
