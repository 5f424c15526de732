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

_CODEC_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_UNPACKING_ERRORS = (*_CODEC_ERRORS, OSError, EOFError, ValueError, RuntimeError, OverflowError)


def open_zip(content: bytes, source: str) -> zipfile.ZipFile:
    with reporting_damage(source):
        packed = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(unpacked_bytes(packed), source, unpacked=True)
    return packed


def unpacked_bytes(packed: zipfile.ZipFile) -> int:
    """The size of all members, as the archive declares it. No more than that is ever unpacked."""
    return sum(member.file_size for member in packed.infolist())


def members(packed: zipfile.ZipFile, source: str) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file."""
    for member in packed.infolist():
        if not member.filename.endswith("/"):
            with reporting_damage(source), packed.open(member) as stream:
                content = stream.read(member.file_size + 1)
            yield member.filename, content


def gunzip(content: bytes, source: str) -> bytes:
    chunks, size = [], 0
    with reporting_damage(source), gzip.open(io.BytesIO(content)) as stream:
        while size <= limits.MAX_BYTES and (chunk := stream.read(1 << 24)):
            chunks.append(chunk)
            size += len(chunk)
    limits.check_bytes(size, source, unpacked=True)
    return b"".join(chunks)


@contextmanager
def reporting_damage(
    source: str,
    errors: tuple[type[BaseException], ...] = _UNPACKING_ERRORS,
    advice: str = "Download or pack it again.",
) -> Iterator[None]:
    """Turns the `errors` by which a library rejects a file into an `InputError`."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except errors as error:
        raise InputError(f"{source} is damaged, or locked by a password: {error!s:.120}.\n{advice}") from None
