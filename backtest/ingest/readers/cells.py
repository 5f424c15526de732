"""A column of cells as a source gave them, and where each stands in it.

A cell's shape is its text with every digit as 0. A long column has few shapes, so each is parsed
once, and the digits are then picked from all cells at a time.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from backtest.errors import InputError
from uncertainty.arrays import Bools, Floats, Ints

Bytes = NDArray[np.uint8]

_BATCH_ROWS = 4096
_TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)


def shape_of(text: str) -> str:
    """The text with every digit as 0: "2024-06-03" has the shape "0000-00-00"."""
    return text.encode(errors="replace").translate(_TO_SHAPE).decode()


class Rows(NamedTuple):
    """The rows of a source as its user counts them, and the `word` for one."""

    source: str
    word: str
    numbers: Ints

    def name(self, row: int) -> str:
        return f"{self.word} {self.numbers[row]}"

    def take(self, rows: Ints) -> "Rows":
        return self._replace(numbers=self.numbers[rows])


class Shapes(NamedTuple):
    """The distinct shapes of a column, and which of them each cell has."""

    texts: list[str]
    of_cell: Ints


@dataclass(frozen=True, eq=False)
class Cells:
    """A column of cells under its header, with nothing parsed yet.

    `stored` holds the numbers that the source kept as numbers, and NaN for its other cells.
    """

    header: str
    raw: pa.Array
    rows: Rows
    stored: Floats | None = None

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, row: int) -> str:
        return str(self.text[int(row)].as_py())

    def take(self, rows: Ints) -> "Cells":
        stored = None if self.stored is None else self.stored[rows]
        return replace(self, raw=self.raw.take(rows), rows=self.rows.take(rows), stored=stored)

    @cached_property
    def text(self) -> pa.Array:
        """Each cell's text, trimmed."""
        text = self.raw.cast(pa.large_string())
        text = text.fill_null("") if text.null_count else text
        block = _block(text)
        bare = block is not None and all(
            ((edge > 32) & (edge < 127)).all() for edge in (block[:, 0], block[:, -1])
        )
        return text if bare else pc.utf8_trim_whitespace(text)

    @cached_property
    def shapes(self) -> Shapes:
        if self._alike is not None:
            return Shapes([shape_of(self[0])], np.zeros(len(self), dtype=np.int64))
        offsets, data = self.text.buffers()[1:]
        masked = pa.py_buffer(data.to_pybytes().translate(_TO_SHAPE))
        shapes = pa.LargeStringArray.from_buffers(len(self), offsets, masked, offset=self.text.offset)
        return Shapes(*_distinct(shapes))

    @cached_property
    def distinct(self) -> tuple[list[str], Ints]:
        """The distinct texts, and which of them each cell has."""
        return _distinct(self.text)

    @cached_property
    def blank(self) -> Bools:
        return np.asarray(pc.equal(self.text, ""), dtype=np.bool_)

    def by_shape(self, values: list[int] | list[bool]) -> Ints:
        """For each cell, the value that is given for its shape. The array is not to be written to."""
        if len(set(values)) == 1:
            return np.broadcast_to(np.int64(values[0]), len(self))
        return np.array(values, dtype=np.int64)[self.shapes.of_cell]

    def digits(self, spans: list[tuple[int, int]]) -> Ints:
        """For each cell, the number within the span of characters that is given for its shape, or 0."""
        shapes, of_cell = self.shapes
        first = [len(shape[:start].encode()) for shape, (start, _) in zip(shapes, spans, strict=True)]
        widths = np.array([stop - start for start, stop in spans])
        number: NDArray[Any] = np.zeros(len(self), dtype=np.int16 if widths.max() <= 4 else np.int64)
        if self._alike is not None:
            for place in range(first[0], first[0] + widths[0]):
                number = 10 * number + (self._alike[:, place] - ord("0"))
        elif widths.any():
            data, offsets = _buffers(self.text)
            starts = offsets[:-1] + self.by_shape(first)
            for place in range(widths.max()):
                longer = 10 * number + (data.take(starts + place, mode="clip") - ord("0"))
                if place < widths.min():
                    number = longer
                else:
                    number = np.where((widths > place)[of_cell], longer, number)
        return number.astype(np.int64)

    def quote(self, row: int) -> str:
        """A cell with its place, to begin a message."""
        column = f', column "{self.header:.60}"' if self.header else ""
        return f'{self.rows.source}, {self.rows.name(row)}{column}: "{self[row]:.60}"'

    def refuse(self, faulty: Bools | Ints, complaint: str) -> None:
        """Raises an error for the first faulty cell, if there is one."""
        if faulty.any():
            raise InputError(f"{self.quote(first_of(faulty))} {complaint}")

    @cached_property
    def _alike(self) -> Bytes | None:
        """The cells' bytes, a row for each, if they all have one shape."""
        block = _block(self.text)
        if block is None:
            return None
        # Against the shape, a digit may be up to 9 higher, and any other byte must be the same.
        shape = np.frombuffer(shape_of(self[0]).encode(), dtype=np.uint8)
        flat, batch = block.ravel(), np.tile(shape, _BATCH_ROWS)
        slack = np.where(batch == ord("0"), 9, 0).astype(np.uint8)
        chunks = (flat[start : start + len(batch)] for start in range(0, len(flat), len(batch)))
        return (
            block
            if all((chunk - batch[: len(chunk)] <= slack[: len(chunk)]).all() for chunk in chunks)
            else None
        )


def first_of(marked: Bools | Ints) -> int:
    """The index of the first row that is marked."""
    return int(np.flatnonzero(marked)[0])


def _buffers(text: pa.Array) -> tuple[Bytes, Ints]:
    """All the cells' bytes, and where each cell begins and the last ends."""
    offsets, data = text.buffers()[1:]
    edges = np.frombuffer(offsets, dtype=np.int64)[text.offset :][: len(text) + 1]
    return np.frombuffer(data, dtype=np.uint8), edges


def _block(text: pa.Array) -> Bytes | None:
    """The cells' bytes, a row for each, if they are all of one length."""
    if not len(text):
        return None
    data, offsets = _buffers(text)
    width = int(offsets[1] - offsets[0])
    if not width or offsets[-1] - offsets[0] != width * len(text) or (np.diff(offsets) != width).any():
        return None
    return data[offsets[0] : offsets[-1]].reshape(len(text), width)


def _distinct(texts: pa.Array) -> tuple[list[str], Ints]:
    encoded = texts.dictionary_encode()
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices).astype(np.int64)
