"""Puts a new run's files in the place of an earlier run's. No other file in the folder is ever moved."""

import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from backtest.results.store.ownership import RECORD
from backtest.util.files import written_whole


class Swap:
    """The replacement of the run in `target` by the files in `new`, by way of the folder `work`.

    The old files leave before the new ones come, and a record is the first to leave and the last to come.
    So at no moment does the folder mix two runs, or have a record without its tables. Until the new record
    has come, the swap is not over, and `tidy` undoes it.
    """

    def __init__(self, work: Path, target: Path) -> None:
        self.new, self._old, self._gone = work / "new", work / "old", work / "gone"
        self._coming, self._target = work / "coming.json", target

    def commit(self, old_names: Sequence[str]) -> None:
        """Moves the earlier run's files out, in the order of `old_names`, and the new ones in."""
        names = sorted((file.name for file in self.new.iterdir()), key=lambda name: name == RECORD)
        for name in names:
            with (self.new / name).open("rb+") as stream:
                os.fsync(stream.fileno())
        if not self._target.exists():
            self.new.rename(self._target)
            return
        self._old.mkdir()
        for name in old_names:
            (self._target / name).rename(self._old / name)
        with written_whole(self._coming) as scratch:
            scratch.write_text(json.dumps({name: _stamp(self.new / name) for name in names}))
        for name in names:
            (self.new / name).rename(self._target / name)

    def tidy(self) -> None:
        """Undoes a swap that stopped halfway, and removes what any swap leaves in `work`."""
        if self._old.exists():
            if not self._coming.exists() or (self.new / RECORD).exists():
                self._undo()
            self._old.rename(self._gone)
        self._coming.unlink(missing_ok=True)
        for folder in (self.new, self._gone):
            shutil.rmtree(folder, ignore_errors=True)

    def _undo(self) -> None:
        self._target.mkdir(exist_ok=True)
        stamps = json.loads(self._coming.read_text()) if self._coming.exists() else {}
        for name, stamp in stamps.items():
            # This may be days after a kill, and a file of that name the user's by now.
            if not (self.new / name).exists() and _stamp(self._target / name) == stamp:
                (self._target / name).rename(self.new / name)
        self._coming.unlink(missing_ok=True)
        for file in sorted(self._old.iterdir(), key=lambda path: path.name == RECORD):
            if not os.path.lexists(self._target / file.name):
                file.rename(self._target / file.name)


def _stamp(file: Path) -> list[int] | None:
    """The time and size by which a file is known again after it has moved."""
    return [file.stat().st_mtime_ns, file.stat().st_size] if file.exists() else None
