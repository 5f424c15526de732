"""Which files in a folder are as Wattfolio wrote them. Only those are ever replaced or removed."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from backtest.errors import InputError

RECORD = "run.json"
PAGE = "report.html"
WORKBOOK = "tables.xlsx"

_MARK = b"<!-- Written by Wattfolio: %s -->"
MARK_BYTES = len(_MARK % (64 * b"0"))


def sha256(file: Path, content: bytes | None = None) -> str:
    """The hash of a file, or of its `content` if that is read already.

    Line ends do not count in CSV, since git and mail change them.
    """
    if file.suffix == ".csv":
        content = (file.read_bytes() if content is None else content).replace(b"\r\n", b"\n")
    if content is not None:
        return hashlib.sha256(content).hexdigest()
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def record_in(folder: Path) -> dict[str, Any] | None:
    """The content of the folder's run.json, or None if it has none that looks like a run's."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and {"format", "study", "tables"} <= record.keys() else None


def files_of_run(folder: Path, *, studies: bool = False) -> list[str]:
    """The names of the files that are still as a run wrote them, with the record first.

    Study files count only with `studies`: they are meant to be run, so only another sizing replaces them.
    """
    record = record_in(folder) or {}
    tables = record["tables"] if isinstance(record.get("tables"), dict) else {}
    texts = record["studies"] if isinstance(record.get("studies"), dict) else {}

    def is_unchanged(file: Path) -> bool:
        if file.name in (PAGE, WORKBOOK):
            return is_marked(file)
        if file.name in texts:
            saved = study_bytes(str(texts[file.name]))
            return studies and file.read_bytes().splitlines() == saved.splitlines()
        return isinstance(entry := tables.get(file.name), dict) and entry.get("sha256") == sha256(file)

    files = [file for file in sorted(folder.glob("*")) if file.is_file() and not file.is_symlink()]
    names = [file.name for file in files if is_unchanged(file)]
    return [RECORD, *names] if record else names


def check_room(folder: Path, names: Iterable[str], ours: Iterable[str]) -> None:
    """Refuses to write files of these names over any but `ours`, which Wattfolio wrote."""
    if taken := sorted(name for name in set(names) - set(ours) if os.path.lexists(folder / name)):
        raise InputError(
            f"{folder} holds {', '.join(taken)}, which Wattfolio did not write, or which has changed since.\n"
            "It would be lost. Move it, or choose another folder."
        )


def study_bytes(text: str) -> bytes:
    """The content of a study file that a sizing writes."""
    return text.encode(errors="backslashreplace")


def marked(content: bytes) -> bytes:
    """A page, or a workbook that expects a comment, with a hash of itself at its end."""
    return content + _MARK % hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest().encode()


def is_marked(file: Path) -> bool:
    """Whether a page or a workbook still ends in the hash that `marked` gave it."""
    return file.is_file() and (content := file.read_bytes()) == marked(content[:-MARK_BYTES])
