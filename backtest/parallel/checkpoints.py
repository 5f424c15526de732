"""What a finished task leaves, in memory or in a file from which a later run can go on."""

import io
import json
import tempfile
import threading
import weakref
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from backtest.errors import RunError
from backtest.util.files import written_whole

_NOTES = "notes.json"

SPOOL_BYTES = 16_000_000
"""So much of a `Spool` stays in memory."""


class TaskOutput(ABC):
    """The output of a finished task, wherever it is kept: tables by name, and `notes` in JSON's types."""

    @abstractmethod
    def _read(self, name: str) -> bytes:
        """One member: the notes as JSON, or a table as an Arrow stream."""

    @property
    def notes(self) -> dict[str, Any]:
        return dict(json.loads(self._read(_NOTES)))

    def table(self, name: str) -> pa.Table:
        return pa.ipc.open_stream(self._read(name)).read_all()

    def schema(self, name: str) -> pa.Schema:
        return self.table(name).schema


class Checkpoint(TaskOutput):
    """A task's output in memory, as the task returns it."""

    def __init__(self, tables: Mapping[str, pa.Table], notes: Mapping[str, Any]) -> None:
        self._tables = dict(tables)
        self._notes = json.dumps(notes, default=str).encode()

    def _read(self, name: str) -> bytes:
        if name == _NOTES:
            return self._notes
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, self.schema(name)) as writer:
            writer.write_table(self.table(name))
        return bytes(sink.getvalue())

    def table(self, name: str) -> pa.Table:
        return self._tables[name]

    def members(self) -> Iterator[tuple[str, bytes]]:
        """The name and the bytes of the notes and of each table."""
        return ((name, self._read(name)) for name in (_NOTES, *self._tables))

    def kept(self, file: Path) -> "StoredCheckpoint":
        """Writes it as a zip archive, which has a checksum for each member, and of which nothing is run."""
        with written_whole(file) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for name, content in self.members():
                archive.writestr(name, content)
        return StoredCheckpoint(file)


class Spool:
    """Keeps checkpoints without a run folder: in memory at first, and then in a nameless temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(SPOOL_BYTES)  # noqa: SIM115, the finalizer closes it
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def keep(self, checkpoint: Checkpoint) -> "SpooledCheckpoint":
        places = {}
        try:
            with self._lock:
                self._file.seek(0, io.SEEK_END)
                for name, content in checkpoint.members():
                    places[name] = self._file.tell(), self._file.write(content)
                self._file.flush()
        except OSError as error:
            raise RunError(
                f"Finished runs could not be put in a temporary file: {error.strerror or error}.\n"
                "Make room, or set TMPDIR to another folder."
            ) from error
        return SpooledCheckpoint(self, places)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)


class SpooledCheckpoint(TaskOutput):
    """A task's output in a `Spool`. `places` has each member's offset and size in bytes."""

    def __init__(self, spool: Spool, places: Mapping[str, tuple[int, int]]) -> None:
        self._spool, self._places = spool, places

    def __reduce__(self) -> tuple[Any, ...]:
        """A result that is pickled or copied takes its rows along."""
        return Checkpoint, ({name: self.table(name) for name in self._places if name != _NOTES}, self.notes)

    def _read(self, name: str) -> bytes:
        return self._spool.read(*self._places[name])


class StoredCheckpoint(TaskOutput):
    """A task's output in a zip archive, of which nothing stays in memory."""

    def __init__(self, file: Path) -> None:
        self._file = file

    @property
    def is_whole(self) -> bool:
        """Whether the archive has its notes, and every member matches its checksum."""
        try:
            with zipfile.ZipFile(self._file) as archive:
                return _NOTES in archive.namelist() and archive.testzip() is None
        except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error):
            return False

    def schema(self, name: str) -> pa.Schema:
        """Reads only the head of the table."""
        with zipfile.ZipFile(self._file) as archive, archive.open(name) as member:
            return pa.ipc.open_stream(member).schema

    def _read(self, name: str) -> bytes:
        try:
            with zipfile.ZipFile(self._file) as archive:
                return archive.read(name)
        except zipfile.BadZipFile as error:
            raise RunError(f"{self._file} is damaged: {error}.\nRun again, which makes it anew.") from None
