"""Finds, reads and writes the files that a user names."""

import glob
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from backtest.errors import InputError


def user_path(path: str | PathLike[str]) -> Path:
    """A path as it was typed, with a leading ~ as the home folder if there is such a one."""
    if not isinstance(path, str | PathLike) or "\0" in str(path):
        raise InputError(f"{path!r:.80} is no path.\nName a file or a folder.")
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def matching(pattern: str | PathLike[str], folder: Path, if_absent: str) -> list[Path]:
    """The file of this name in `folder`, or else those that match it as a glob, in order."""
    typed = user_path(pattern)
    path = folder / typed
    if not glob.has_magic(str(typed)) or os.path.lexists(path):
        return [path]
    names = glob.glob(str(typed), root_dir=folder, recursive=True)  # noqa: PTH207 (takes absolute patterns)
    # Excel keeps a lock file ~$name beside an open workbook.
    files = [file for name in sorted(names) if (file := folder / name).is_file() and file.name[:2] != "~$"]
    if not files:
        raise InputError(f"No file matches {path}.\n{if_absent}")
    return files


def read_bytes(path: Path, if_absent: str, most: int | None = None) -> bytes:
    """A file's content, or its first `most` bytes. `if_absent` is the way out when there is no such file."""
    try:
        with path.open("rb") as stream:
            return stream.read(most)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.\n{if_absent}") from None
    except NotADirectoryError:
        raise InputError(f"{path} does not exist: {path.parent} is no folder.\n{if_absent}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}.\nCheck the path and its rights."
        ) from None


def check_writable(path: Path) -> None:
    """Refuses a place where no file can be written."""
    way_out = "Name a file in a folder that you may write in."
    try:
        nearest = next(folder for folder in path.resolve().parents if folder.exists())
        taken = path.exists() and not path.is_file()
    except (OSError, StopIteration):
        raise InputError(f"{path} is no name for a file.\n{way_out}") from None
    if taken or not nearest.is_dir():
        fault = "it is a folder or a device" if taken else f"{nearest} is no folder"
        raise InputError(f"{path} cannot be written: {fault}.\n{way_out}")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{path} cannot be written: there is no right to write in {nearest}.\n{way_out}")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields a scratch file, which takes the place of `path` once the block has filled it."""
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".wattfolio-{uuid.uuid4().hex[:12]}.part")
    try:
        yield scratch
        with scratch.open("rb+") as stream:
            os.fsync(stream.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
