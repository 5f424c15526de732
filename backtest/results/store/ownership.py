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
    """Line ends do not count in CSV, since git and mail change them."""
    if file.suffix == ".csv":
        content = (file.read_bytes() if content is None else content).replace(b"\r\n", b"\n")
    if content is not None:
        return hashlib.sha256(content).hexdigest()
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def record_in(folder: Path) -> dict[str, Any] | None:
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and {"format", "study", "tables"} <= record.keys() else None


def own_files(folder: Path, *, studies: bool = False) -> list[str]:
    """The record comes first. A sizing's `studies` are meant to be run, so only a sizing replaces them."""
    record = record_in(folder) or {}
    tables, texts = (own if isinstance(own := record.get(key), dict) else {} for key in ("tables", "studies"))

    def is_ours(file: Path) -> bool:
        if file.name in (PAGE, WORKBOOK):
            return is_marked(file)
        if file.name in texts:
            return (
                studies and file.read_bytes().splitlines() == study_bytes(str(texts[file.name])).splitlines()
            )
        return isinstance(entry := tables.get(file.name), dict) and entry.get("sha256") == sha256(file)

    files = [file for file in sorted(folder.glob("*")) if file.is_file() and not file.is_symlink()]
    return [RECORD] * bool(record) + [file.name for file in files if is_ours(file)]


def check_room(folder: Path, names: Iterable[str], ours: Iterable[str]) -> None:
    """Refuses to write files of these names over any but `ours`."""
    if taken := sorted(name for name in set(names) - set(ours) if os.path.lexists(folder / name)):
        raise InputError(
            f"{folder} holds {', '.join(taken)}, which Wattfolio did not write, or which has changed since.\n"
            "It would be lost. Move it, or choose another folder."
        )


def study_bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def marked(content: bytes) -> bytes:
    """A page, or a workbook that expects a comment, with a hash of itself at its end."""
    return content + _MARK % hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest().encode()


def is_marked(file: Path) -> bool:
    """Whether nobody has changed it since."""
    return file.is_file() and (content := file.read_bytes()) == marked(content[:-MARK_BYTES])
