"""From bytes to text."""

import codecs

from backtest.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class NotUnicodeError(InputError):
    """A text declares no encoding, and is no UTF-8."""


def decode(content: bytes, name: str) -> str:
    """UTF-8 or UTF-16, with every kind of line end as a newline."""
    declared = next((encoding for mark, encoding in _MARKS.items() if content.startswith(mark)), None)
    encoding = declared or _unmarked_utf16(content[:400]) or "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        fault = NotUnicodeError if declared is None and b"\0" not in content else InputError
        message = f"{name}: line {line:,} is not {encoding.upper()} text.\nSave the file as UTF-8."
        raise fault(message) from None
    if "\0" in text:
        raise InputError(f"{name} is not text, or is damaged.\nSave it again, as UTF-8.")
    return _tidy(text)


def decode_data(content: bytes, name: str) -> tuple[str, list[str]]:
    """As `decode`, or else in the Western code page, with a note. The code pages agree on digits."""
    try:
        return decode(content, name), []
    except NotUnicodeError:
        note = "It is not UTF-8, and is read as Windows-1252: a name may show wrong letters."
        return _tidy(content.decode("cp1252", errors="replace")), [note]


def _unmarked_utf16(head: bytes) -> str | None:
    """The byte order of UTF-16 without a mark, in which nearly every second byte of Latin text is 0."""
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def _tidy(text: str) -> str:
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # joined files have a mark each
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
