"""Tells a file's format by its content, and hands it to that format's reader."""

import json
import re
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from backtest.errors import InputError
from backtest.ingest.readers import archive, formats, limits
from backtest.ingest.readers.formats import entsoe_xml
from backtest.ingest.readers.hints import Hints, SettingNeededError
from backtest.ingest.readers.sheets import typed, workbook
from backtest.ingest.readers.sheets.delimited import read_delimited
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.table import Table, join_tables
from backtest.ingest.readers.tabular import read_sheet
from backtest.ingest.readers.text import decode_data

_NO_DATA = re.compile(r"\..*|(?:read ?me|licen[cs]e)(?:\.\w+)?|thumbs\.db", re.IGNORECASE)


def read_content(content: bytes, source: str, hints: Hints) -> Table:
    """The series in a file's bytes. `source` is what messages call the file."""
    if content.startswith(archive.GZIP):
        return _read_unpacked(archive.gunzip(content, source), source, hints)
    packed = archive.open_zip(content, source) if content.startswith(archive.ZIP) else None
    if packed is None or workbook.is_workbook(packed):
        return _read_unpacked(content, source, hints)
    tables, unpacked_bytes = [], archive.unpacked_bytes(packed)
    for name, member in archive.members(packed, source):
        if _NO_DATA.fullmatch(PurePosixPath(name).name):
            continue
        if member.startswith(archive.ZIP):
            unpacked_bytes += archive.unpacked_bytes(archive.open_zip(member, source))
            limits.check_bytes(unpacked_bytes, source, unpacked=True)
        tables.append(_read_unpacked(member, f"{source}, {name}", hints))
        limits.check_values(sum(table.size for table in tables), source)
    if not tables:
        raise typed.NoRowsError(f"{source} is an empty archive.\nDownload it again.")
    return join_tables(tables, source)


def _read_unpacked(content: bytes, source: str, hints: Hints) -> Table:
    """The series in a workbook, a Parquet file, or a text: HTML, XML, JSON or delimited cells."""
    if content.startswith(archive.GZIP) or workbook.is_other_zip(content, source):
        raise InputError(f"{source} is an archive within an archive.\nUnpack the outer one.")
    if content.startswith(workbook.SIGNATURES):
        return _read_sheets(workbook.read_workbook(content, source, hints.sheet), source, hints)
    if content.startswith(typed.PARQUET):
        return _read(typed.read_parquet(content, source), hints)
    text, notes = decode_data(content, source)
    start = text[:2000].lstrip().lower()
    if start.startswith("<") and re.search(r"<(?:html|table|body|meta)\b", start):
        table = _read(workbook.read_html(text, source), hints)
    elif re.match(r"<(?:[?!]|[\w:]+(?:\s+[\w:]+=|>\s*<))", start):
        table = entsoe_xml.read(text, source)
    elif re.match(r'\{|\[\s*[\[{\]"\d]', start):
        table = _read(formats.sheet_of_json(_json(text, source), source), hints)
    else:
        table = _read(read_delimited(text, source), hints)
    return replace(table, notes=[*(f"{source}: {note}" for note in notes), *table.notes])


def sheets_of(content: bytes, source: str, hints: Hints) -> list[Sheet]:
    """The cells of a workbook, a Parquet file or a text file, for a table that holds no time series."""
    if content.startswith(archive.GZIP):
        content = archive.gunzip(content, source)
    if workbook.is_other_zip(content, source):
        raise InputError(f"{source} is an archive.\nUnpack it.")
    if content.startswith(workbook.SIGNATURES):
        return workbook.read_workbook(content, source, hints.sheet)
    if content.startswith(typed.PARQUET):
        return [typed.read_parquet(content, source)]
    text, notes = decode_data(content, source)
    sheet = read_delimited(text, source)
    return [replace(sheet, notes=[*notes, *sheet.notes])]


def _read(sheet: Sheet, hints: Hints) -> Table:
    return read_sheet(sheet, formats.layout_of(sheet), hints)


def _read_sheets(sheets: list[Sheet], source: str, hints: Hints) -> Table:
    """Sheets for different months or different series add up to one table."""
    if len(sheets) == 1:
        return _read(sheets[0], hints)
    try:
        table = join_tables([_read(sheet, hints) for sheet in sheets], source)
    except SettingNeededError:
        raise
    except InputError as error:
        advice = "To read one sheet alone, set {} to its name."
        raise SettingNeededError(str(error), "sheet", advice) from None
    note = (
        f"{source}: {len(sheets)} of its sheets have dates, and are read as one table. Set sheet to read "
        "one alone."
    )
    return replace(table, notes=[note, *table.notes])


def _json(text: str, source: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not whole JSON: {error!s:.120}.\nDownload it again.") from None
