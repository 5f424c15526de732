"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from backtest.errors import InputError
from backtest.ingest.readers import limits
from backtest.ingest.readers.cells import Cells, Rows
from backtest.ingest.readers.sheets.body import to_sheet
from backtest.ingest.readers.sheets.header import HEAD_ROWS, Header, NoTableError, find_header
from backtest.ingest.readers.sheets.sheet import Sheet
from uncertainty.arrays import Ints

DELIMITERS = ";\t,|"
HEAD_CHARACTERS = 2_000_000
_BATCH_ROWS = 50_000

_Body = tuple[list[pa.Array], Ints, Ints]
"""The columns, each row's line, and its number of cells."""


def read_delimited(text: str, source: str) -> Sheet:
    """The sheet in a text. Its delimiter is the one that shows a header with dates under it."""
    head = "\n".join(text[:HEAD_CHARACTERS].split("\n", HEAD_ROWS)[:HEAD_ROWS])
    faults: list[InputError] = []
    for delimiter in sorted(DELIMITERS, key=lambda mark: mark not in head):
        records = list(islice(_records(head, delimiter, source, strict=False), HEAD_ROWS))
        try:
            header = find_header([row for _, row in records], source)
        except InputError as error:
            faults.append(error)
            continue
        if (width := len(records[header.sample_row][1])) > 1:
            return _sheet(text, source, delimiter, header, records[header.first_data_row][0], width)
        faults.append(InputError(f"{source} has times, and no values beside them.\nAdd a column of values."))
    if _is_wrapped(head):
        lines = (row[0] if row else "" for _, row in _records(text, "\0", source))
        return read_delimited("\n".join(lines), source)
    raise next((fault for fault in faults if not isinstance(fault, NoTableError)), faults[0])


def _is_wrapped(head: str) -> bool:
    """Whether each line is in quotes, as a spreadsheet saves lines that it took for one cell each."""
    lines = [line.rstrip(";") for line in head.split("\n", 4)[:4] if line]
    quoted = (line[:1] == line[-1:] == '"' and '"' not in line[1:-1].replace('""', "") for line in lines)
    return bool(lines) and all(quoted) and ";\n" not in head[:2000]


def _sheet(text: str, source: str, delimiter: str, header: Header, first_line: int, width: int) -> Sheet:
    content, start = text.encode(), 0
    for _ in range(first_line - 1):
        start = content.index(b"\n", start) + 1
    lines = int(np.count_nonzero(np.frombuffer(content, np.uint8)[start:-1] == ord("\n"))) + 1
    limits.check_values(lines * (width - 1), source)
    body = _regular(content, start, delimiter, width, lines)
    if body is None:
        body = _irregular(content[start:].decode(), delimiter, width, source, first_line)
    arrays, numbers, widths = body
    rows = Rows(source, "line", numbers + first_line)
    sheet = to_sheet(header, [Cells("", array, rows) for array in arrays], widths)
    return replace(sheet, decimal_points=delimiter == ",")


def _regular(content: bytes, start: int, delimiter: str, width: int, lines: int) -> _Body | None:
    """The fast way, for a body in which each line is a row of the same width."""
    if b'"' in content and (content.count(b'"', start) % 2 or f'{delimiter} "'.encode() in content):
        return None
    names = [str(number) for number in range(width)]
    types = dict.fromkeys(names, pa.large_string())
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != lines:
        return None
    return [column.combine_chunks() for column in table.columns], np.arange(lines), np.full(lines, width)


def _irregular(text: str, delimiter: str, width: int, source: str, first_line: int) -> _Body:
    """The slow way, for a body with uneven rows or with line breaks in quotes."""
    records = _records(text, delimiter, source, first_line)
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    numbers, widths = [], []
    while batch := list(islice(records, _BATCH_ROWS)):
        numbers.append(np.array([line for line, _ in batch]) - first_line)
        widths.append(np.array([len(row) for _, row in batch]))
        # What a row has too many stays in its last cell, so that the row does not pass for empty.
        rows = [
            row if len(row) == width else [*(row + [""] * width)[: width - 1], "".join(row[width - 1 :])]
            for _, row in batch
        ]
        for chunk, cells in zip(chunks, zip(*rows, strict=True), strict=True):
            chunk.append(pa.array(cells, pa.large_string()))
    return [pa.concat_arrays(chunk) for chunk in chunks], np.concatenate(numbers), np.concatenate(widths)


def _records(
    text: str, delimiter: str, source: str, first_line: int = 1, *, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Each row, and the line on which it begins."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = first_line
    try:
        for row in reader:
            yield line, row
            line = first_line + reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(f"{source}, line {line}: {error}.\nCheck the file's quotes.") from None
