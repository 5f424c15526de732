"""A hash of Wattfolio's source. This module loads with the package, so it knows the files as they were."""

import hashlib
import os
from functools import cache
from pathlib import Path

from backtest.errors import RunError

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("uncertainty", "portfolio", "backtest", "wattfolio")


def _stamps() -> dict[Path, tuple[int, int]]:
    """Each source file's time of change and size."""
    files = [
        Path(folder, name)
        for package in _PACKAGES
        for folder, _, names in os.walk(_ROOT / package)
        for name in names
        if name.endswith(".py") and not name.startswith(".")
    ]
    return {file: ((status := file.stat()).st_mtime_ns, status.st_size) for file in files}


_AT_IMPORT = _stamps()


def source_digest() -> str:
    """The SHA-256 of the code that runs here. Files that have changed since the import cannot tell it."""
    if _stamps() != _AT_IMPORT:
        raise RunError(
            "Wattfolio's files have changed since it was imported, so one result could mix two versions.\n"
            "Start Python again, and a cluster's workers too."
        )
    return _digest()


@cache
def _digest() -> str:
    contents = (file.read_bytes().replace(b"\r\n", b"\n") for file in _AT_IMPORT)
    file_hashes = sorted(hashlib.sha256(content).digest() for content in contents)
    return hashlib.sha256(b"".join(file_hashes)).hexdigest()
