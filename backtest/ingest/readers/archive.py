"""Unpacks zip and gzip files, within the limit on size."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from backtest.errors import InputError
from backtest.ingest.readers import limits

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
GZIP = b"\x1f\x8b"


def open_zip(content: bytes, source: str) -> zipfile.ZipFile:
    with _damage(source):
        packed = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(unpacked_bytes(packed), source, unpacked=True)
    return packed


def unpacked_bytes(packed: zipfile.ZipFile) -> int:
    """What the archive declares. No more than that is ever unpacked."""
    return sum(member.file_size for member in packed.infolist())


def members(packed: zipfile.ZipFile, source: str) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file."""
    for member in packed.infolist():
        if not member.filename.endswith("/"):
            with _damage(source), packed.open(member) as stream:
                content = stream.read(member.file_size + 1)
            yield member.filename, content


def gunzip(content: bytes, source: str) -> bytes:
    parts, size = [], 0
    with _damage(source), gzip.open(io.BytesIO(content)) as stream:
        while size <= limits.MAX_BYTES and (part := stream.read(1 << 24)):
            parts.append(part)
            size += len(part)
    limits.check_bytes(size, source, unpacked=True)
    return b"".join(parts)


@contextmanager
def _damage(source: str) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        OverflowError,
    ) as error:
        raise InputError(
            f"{source} is damaged, or locked by a password: {error!s:.120}.\nDownload or pack it again."
        ) from None
