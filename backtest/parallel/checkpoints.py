"""What a finished task leaves, in memory or in a file from which a later run can go on."""

import io
import json
import tempfile
import threading
import weakref
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

import pyarrow as pa

from backtest.errors import RunError
from backtest.util.files import written_whole

_NOTES = "notes.json"

SPOOL_BYTES = 16_000_000
"""So much of a `Spool` stays in memory."""


class Finished(Protocol):
    """Tables by name, and `notes` in the types that JSON has."""

    @property
    def notes(self) -> dict[str, Any]: ...

    def table(self, name: str) -> pa.Table: ...

    def schema(self, name: str) -> pa.Schema: ...


class Checkpoint:
    """In memory."""

    def __init__(self, tables: Mapping[str, pa.Table], notes: Mapping[str, Any]) -> None:
        self._tables, self._notes = dict(tables), json.dumps(notes, default=str)

    @property
    def notes(self) -> dict[str, Any]:
        return dict(json.loads(self._notes))

    def table(self, name: str) -> pa.Table:
        return self._tables[name]

    def schema(self, name: str) -> pa.Schema:
        return self._tables[name].schema

    def members(self) -> Iterator[tuple[str, bytes]]:
        """The notes as JSON, and each table as an Arrow stream."""
        yield _NOTES, self._notes.encode()
        for name, table in self._tables.items():
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema) as writer:
                writer.write_table(table)
            yield name, sink.getvalue().to_pybytes()

    def kept(self, file: Path) -> "StoredCheckpoint":
        """A zip archive has a checksum for each member, and nothing in it is ever run."""
        with written_whole(file) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for name, content in self.members():
                archive.writestr(name, content)
        return StoredCheckpoint(file)


class Spool:
    """Parts without a run folder: in memory while they are few, and then in a nameless temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(SPOOL_BYTES)  # noqa: SIM115, it lives as long as its parts
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def keep(self, part: Checkpoint) -> "SpooledPart":
        places = {}
        try:
            with self._lock:
                self._file.seek(0, io.SEEK_END)
                for name, content in part.members():
                    places[name] = self._file.tell(), self._file.write(content)
                self._file.flush()
        except OSError as error:
            raise RunError(
                f"Finished runs could not be put in a temporary file: {error.strerror or error}.\n"
                "Make room, or set TMPDIR to another folder."
            ) from error
        return SpooledPart(self, places)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)


class SpooledPart:
    """In a `Spool`. `places` has each member's offset and size."""

    def __init__(self, spool: Spool, places: Mapping[str, tuple[int, int]]) -> None:
        self._spool, self._places = spool, places

    def __reduce__(self) -> tuple[Any, ...]:
        """A result that is pickled or copied takes its rows along."""
        return Checkpoint, ({name: self.table(name) for name in self._places if name != _NOTES}, self.notes)

    @property
    def notes(self) -> dict[str, Any]:
        return dict(json.loads(self._spool.read(*self._places[_NOTES])))

    def table(self, name: str) -> pa.Table:
        return pa.ipc.open_stream(self._spool.read(*self._places[name])).read_all()

    def schema(self, name: str) -> pa.Schema:
        return self.table(name).schema


class StoredCheckpoint:
    """In a file, of which nothing stays in memory."""

    def __init__(self, file: Path) -> None:
        self._file = file

    @property
    def is_whole(self) -> bool:
        try:
            with zipfile.ZipFile(self._file) as archive:
                return _NOTES in archive.namelist() and archive.testzip() is None
        except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error):
            return False

    @property
    def notes(self) -> dict[str, Any]:
        return dict(json.loads(self._read(_NOTES)))

    def table(self, name: str) -> pa.Table:
        return pa.ipc.open_stream(self._read(name)).read_all()

    def schema(self, name: str) -> pa.Schema:
        with zipfile.ZipFile(self._file) as archive, archive.open(name) as member:
            return pa.ipc.open_stream(member).schema

    def _read(self, name: str) -> bytes:
        try:
            with zipfile.ZipFile(self._file) as archive:
                return archive.read(name)
        except zipfile.BadZipFile as error:
            raise RunError(f"{self._file} is damaged: {error}.\nRun again, which makes it anew.") from None
