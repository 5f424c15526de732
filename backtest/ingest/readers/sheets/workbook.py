"""The sheets of a workbook: xlsx, xls, xlsb or ods, or the HTML that some sites save as xls."""

import io
import re
import zipfile
from functools import partial
from html.parser import HTMLParser

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from backtest.errors import InputError
from backtest.ingest.readers import archive, limits
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.numbers import is_number
from backtest.ingest.readers.sheets.grid import read_grid
from backtest.ingest.readers.sheets.header import NoHeaderError, NoTableError
from backtest.ingest.readers.sheets.sheet import Sheet
from portfolio.settings import suggest

SIGNATURES = (*archive.ZIP, b"\xd0\xcf\x11\xe0")
"""How a workbook's bytes begin: as a zip file, or as the old binary format of Excel."""

COVER_ROWS = 20
"""A sheet of no more rows may be a cover that only says when the workbook was made."""

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
# A panic in the library is no Exception.
_reporting_damage = partial(
    archive.reporting_damage, errors=(BaseException,), advice="Save or export it again."
)


def is_workbook(packed: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/workbook.") or name == "content.xml" for name in packed.namelist())


def is_other_zip(content: bytes, source: str) -> bool:
    """Whether some bytes are a zip file that is no workbook."""
    return content.startswith(archive.ZIP) and not is_workbook(archive.open_zip(content, source))


def _check_size(packed: zipfile.ZipFile, source: str) -> None:
    """Refuses too many cells. A sheet is read as a full rectangle, so one far-off cell can be enough."""
    values = 0
    for name, content in archive.members(packed, source):
        if b"<!ENTITY" in content:
            raise InputError(f"{source} declares XML entities, which no workbook needs.\nSave it again.")
        if name.startswith("xl/worksheets/"):
            letters, last_row = set(), 0
            for cell in _FILLED_CELL.finditer(content):
                letters.add(cell[1])
                last_row = max(last_row, int(cell[2]))
            numbers = (sum((c - 64) * 26**i for i, c in enumerate(reversed(text))) for text in letters)
            values += last_row * max(numbers, default=0)
    limits.check_values(values, source)


def read_workbook(content: bytes, source: str, wanted: str | None) -> list[Sheet]:
    """The sheet that is `wanted`, or else every visible sheet that has dates."""
    if content.startswith(archive.ZIP):
        _check_size(archive.open_zip(content, source), source)
    with _reporting_damage(source):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        names = [sheet.name for sheet in listed if sheet.name.casefold() == wanted.casefold()]
        if not names:
            known = suggest(wanted, [sheet.name for sheet in listed])
            raise SettingNeededError(f'{source} has no sheet "{wanted}". {known}', "sheet", "Correct {}.")
    faults: list[InputError] = [NoTableError(source, [])]
    sheets, values = [], 0
    for name in names:
        with _reporting_damage(source):
            cells = book.get_sheet_by_name(name)
        values += (cells.total_height + 1) * cells.total_width
        limits.check_values(values, source)
        with _reporting_damage(source):
            grid = cells.to_python(skip_empty_area=False)
        try:
            sheets.append(read_grid(grid, source if len(listed) == 1 else f'{source}, sheet "{name}"'))
        except (NoTableError, NoHeaderError) as error:
            if isinstance(error, NoHeaderError) and len(grid) > COVER_ROWS:
                raise
            faults.append(error)
    if not sheets:
        raise faults[min(1, len(faults) - 1)]
    return [sheet for sheet in sheets if _has_numbers(sheet)] or sheets


def _has_numbers(sheet: Sheet) -> bool:
    """Whether a sheet holds numbers, or is too long for a cover."""
    texts = (text for column in sheet.columns for text in column.distinct[0])
    return len(sheet.columns[0]) > COVER_ROWS or any(map(is_number, texts))


def read_html(text: str, source: str) -> Sheet:
    """The rows of a web page's tables, as one sheet."""
    parser = _TableRows()
    with _reporting_damage(source):
        parser.feed(text)
    if not parser.rows:
        raise InputError(f"{source} is a web page, and has no table.\nDownload the data again.")
    limits.check_values(len(parser.rows) * max(map(len, parser.rows)), source)
    return read_grid(parser.rows, source)


class _TableRows(HTMLParser):
    """Collects the text of each table cell of a web page, by row."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._open = False

    def handle_starttag(self, tag: str, _: object) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            self.rows[-1].append("")
            self._open = True

    def handle_endtag(self, tag: str) -> None:
        self._open &= tag not in ("td", "th", "tr", "table")

    def handle_data(self, data: str) -> None:
        if self._open and self.rows[-1]:
            self.rows[-1][-1] += data
