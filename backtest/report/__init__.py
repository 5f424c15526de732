"""A result's report: one HTML page that opens offline, and a workbook.

`view_model` arranges the runs, `content` picks the sentences, tables and charts for each kind of result, and
`page`, `workbook` and `notebook` render them.
"""

from pathlib import Path
from zipfile import ZipFile

from backtest.errors import InputError
from backtest.results import BaseResult
from backtest.results.loading import DAMAGE, load_result
from backtest.results.store.ownership import (
    MARK_BYTES,
    PAGE,
    WORKBOOK,
    check_room,
    is_marked,
    marked,
    record_in,
)
from backtest.results.store.tables import RESTORE
from backtest.util.files import check_writable, user_path, written_whole


def write_report(result: BaseResult, folder: Path, *, page: bool = True, xlsx: bool = False) -> list[Path]:
    """Writes the page, the workbook or both into `folder`, each atomically, and returns their paths."""
    files = [folder / name for name, is_wanted in ((PAGE, page), (WORKBOOK, xlsx)) if is_wanted]
    for file in files:
        check_writable(file)
    check_room(folder, [file.name for file in files], [file.name for file in files if is_marked(file)])
    if page:
        from backtest.report.page import page_html

        with written_whole(folder / PAGE) as scratch:
            scratch.write_bytes(marked(page_html(result).encode(errors="backslashreplace") + b"\n"))
    if xlsx:
        from backtest.report.workbook import write_workbook

        with written_whole(folder / WORKBOOK) as scratch:
            write_workbook(result, scratch)
            with ZipFile(scratch, "a") as archive:
                archive.comment = bytes(MARK_BYTES)
            scratch.write_bytes(marked(scratch.read_bytes()[:-MARK_BYTES]))
    return files


def report_of_folder(run: Path, out: Path | None, *, xlsx: bool) -> list[Path]:
    """Writes a run folder's report again, there or in `out`, and returns the files."""
    result, folder = load_result(run), user_path(out or run)
    if record_in(folder) not in (None, record_in(user_path(run))):
        raise InputError(f"{folder} holds another run, whose report this is not.\nChoose another folder.")
    try:
        return write_report(result, folder, xlsx=xlsx)
    except InputError:
        raise
    except DAMAGE as error:  # a table that was changed together with its hash passes the checks of loading
        raise InputError(
            f"No report can be made of {run}, whose tables may be damaged: {error!r:.200}.\n{RESTORE}"
        ) from None
