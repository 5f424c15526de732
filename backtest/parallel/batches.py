"""Holds only a few combinations of a study in memory, however many there are."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

_Prepared = TypeVar("_Prepared")

BATCH_SIZE = 8
"""The combinations in a batch. With workers, a batch has at least two for each."""


class Batches(Generic[_Prepared]):
    """A study's `count` combinations in batches. `prepare` loads the data of a range of them.

    They are gone through twice: to check all before any solve, and to run them. Only a batch that is the
    only one is kept in between. Any other is emptied when the next is asked for.
    """

    def __init__(self, prepare: Callable[[range], list[_Prepared]], count: int, workers: int) -> None:
        self._prepare, self._count = prepare, count
        self._size = max(BATCH_SIZE, 2 * workers)
        self._only: list[_Prepared] | None = None

    def __iter__(self) -> Iterator[list[_Prepared]]:
        if self._count <= self._size:
            if self._only is None:
                self._only = self._prepare(range(self._count))
            yield self._only
            return
        for first in range(0, self._count, self._size):
            batch = self._prepare(range(first, min(first + self._size, self._count)))
            yield batch
            batch.clear()
