"""A run folder that one run holds, and the hidden folder beside it in which that run works."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

from filelock import FileLock, Timeout

from backtest.errors import InputError
from backtest.results.store.atomic_replace import Swap
from backtest.results.store.ownership import PAGE, RECORD, WORKBOOK, check_room, files_of_run, record_in
from backtest.util import interrupts
from backtest.util.files import user_path

_WAY_OUT = "Choose a new or empty folder, or one that holds an earlier run."


class BusyError(InputError):
    """Another run holds the folder."""


class RunFolder(os.PathLike[str]):
    """A run folder at `path`, with the hidden folder `work` beside it for its lock and checkpoints.

    `report` and `xlsx` say whether it is to get the page and the workbook. `request` is a hash of what a
    command was asked, and marks the checkpoints that it keeps.
    """

    def __init__(self, path: Path, *, report: bool, xlsx: bool, request: str) -> None:
        self.path, self.report, self.xlsx = path, report, xlsx
        self._request = request[:8]
        self._target = path.resolve()
        self.work = self._target.parent / f".{self._target.name}.wattfolio"
        self._checkpoints = self.work / "parts"
        self._swap = Swap(self.work, self._target)

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return str(self.path)

    def part(self, key: str) -> Path:
        """The file of a task's checkpoint, whichever request has made it."""
        return self._earlier.get(key[:32]) or self._checkpoints / f"{key[:32]}.{self._request}.zip"

    @cached_property
    def _earlier(self) -> dict[str, Path]:
        """The files of earlier tries' checkpoints, by their tasks' keys."""
        return {file.name[:32]: file for file in self._checkpoints.glob("*.zip")}

    @property
    def is_taken(self) -> bool:
        """Whether the folder exists, or another request has left checkpoints for it."""
        others = (not file.name.endswith(f".{self._request}.zip") for file in self._earlier.values())
        return self._target.exists() or any(others)

    @property
    def is_mounted(self) -> bool:
        """Whether the folder is a mount point.

        A bind mount shows only in that Linux refuses to move a file into it, even a missing one.
        """
        try:
            (self.work / "nothing").rename(self._target / "nothing")
        except OSError as error:
            if error.errno == errno.EXDEV:
                return True
        return os.path.ismount(self._target)

    def count_checkpoints(self) -> int:
        return len(list(self._checkpoints.glob("*.zip")))

    def check_room(self, tables: Iterable[str]) -> None:
        """Refuses before any work what `replacing` would after it: to overwrite a file of the user's."""
        reports = [name for name, wanted in ((PAGE, self.report), (WORKBOOK, self.xlsx)) if wanted]
        check_room(self.path, [RECORD, *tables, *reports], files_of_run(self._target))

    @contextmanager
    def replacing(self, *, studies: bool) -> Iterator[Path]:
        """Yields an empty folder. Once the block has filled it, its files replace the earlier run's."""
        try:
            self._swap.new.mkdir()
            yield self._swap.new
            old_names = files_of_run(self._target, studies=studies)
            check_room(self.path, [file.name for file in self._swap.new.iterdir()], old_names)
            with interrupts.held():
                self._swap.commit(old_names)
                shutil.rmtree(self._checkpoints, ignore_errors=True)
        finally:
            with interrupts.held():
                self._swap.tidy()

    def tidy(self) -> None:
        """After a kill: puts back an earlier run that was being replaced, and drops half-written files."""
        self._swap.tidy()
        for scratch in self._checkpoints.glob(".wattfolio-*.part"):
            scratch.unlink()
        with suppress(OSError):
            self._checkpoints.rmdir()


@contextmanager
def claimed(
    folder: str | os.PathLike[str],
    *,
    report: bool = True,
    xlsx: bool = False,
    request: str = "",
    anew: bool = False,
) -> Iterator[RunFolder]:
    """Locks a run folder until the block ends, or the process is killed.

    The folder is new, empty or that of an earlier run. With `anew`, it must be new.
    """
    path = user_path(folder)
    _check_place(path)
    run_folder = RunFolder(path, report=report, xlsx=xlsx, request=request)
    new_folders = [run_folder.work, *(parent for parent in run_folder.work.parents if not parent.exists())]
    try:
        with _locked(run_folder):
            try:
                run_folder.tidy()
                if run_folder.is_mounted:
                    raise InputError(
                        f"{path} is a file system of its own, so a run cannot be moved into it whole.\n"
                        f"Name a folder within it, like {path / 'run'}."
                    )
                if anew and run_folder.is_taken:
                    raise BusyError(f"{path} is taken.")
                if path.exists() and any(path.iterdir()) and record_in(path) is None:
                    raise InputError(f"{path} holds files, and is no run folder.\n{_WAY_OUT}")
                yield run_folder
            finally:
                with suppress(OSError):
                    run_folder.tidy()
    finally:
        with suppress(OSError):  # each stays unless it is empty
            for empty in new_folders:
                empty.rmdir()


@contextmanager
def _locked(folder: RunFolder) -> Iterator[None]:
    lock = FileLock(folder.work / "lock", timeout=0)
    try:
        folder.work.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except (Timeout, FileNotFoundError):  # the second: the other run has just cleared up
        raise BusyError(
            f"Another run is writing {folder}.\nWait for it to end, or choose another folder."
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses, and there the release removes it
            (folder.work / "lock").unlink()
        lock.release()


def _check_place(folder: Path) -> None:
    """Refuses a path at which no folder can be written, or none beside it."""
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            folder.stat()
    except OSError as error:
        raise InputError(f"{folder} cannot be a run folder: {error.strerror}.\n{_WAY_OUT}") from None
    nearest = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{folder} cannot be a run folder: {nearest} is a file.\n{_WAY_OUT}")
    written_in = [nearest, nearest.parent] if folder.exists() else [nearest]
    for parent in written_in:
        if not os.access(parent, os.W_OK | os.X_OK):
            raise InputError(
                f"{folder} cannot be written: there is no right to write in {parent}.\n{_WAY_OUT}"
            )
