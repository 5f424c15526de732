"""Keeps a user's text from acting: as a formula in a spreadsheet, or as a command to a terminal."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import TextIO, cast

_FORMULA = re.compile(r"'*[=+\-@\t\r]")

_CONTROL = re.compile(
    r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)
"""Control characters but the newline, those that turn the direction of writing, and bytes outside Unicode."""


def as_text(name: str) -> str:
    """The name, with an apostrophe before it if it starts as a formula does."""
    return f"'{name}" if _FORMULA.match(name) else name


def as_named(text: str) -> str:
    """The name for which `as_text` gave this."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def printable(text: str) -> str:
    """The text with each control character but the newline spelt out, as TOML and JSON spell it."""
    return _CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def one_line(text: str) -> str:
    """The `printable` text with its newlines spelt out too, for a title or a cell."""
    return printable(text).replace("\n", "\\n")


class _PrintableStream(io.TextIOBase):
    """A stream that makes all text `printable`. It is no terminal, so that no library sends it colours."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self.stream.encoding

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # Click tells text from binary streams by this error
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        self.stream.write(printable(text))
        return len(text)

    def flush(self) -> None:
        self.stream.flush()

    def fileno(self) -> int:
        return self.stream.fileno()

    def __del__(self) -> None:
        """The stream is not ours to flush or close."""


def printable_stream(stream: TextIO) -> TextIO:
    return cast(TextIO, _PrintableStream(stream))


def unfiltered(stream: TextIO) -> TextIO:
    """The stream behind a printable one, for a writer that adds colours to text that it has escaped."""
    return unfiltered(stream.stream) if isinstance(stream, _PrintableStream) else stream


@contextmanager
def printable_output() -> Iterator[None]:
    """Within the block, whatever any code writes to stdout or stderr is made `printable`."""
    with redirect_stdout(printable_stream(sys.stdout)), redirect_stderr(printable_stream(sys.stderr)):
        yield
