"""Keeps linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    """Limits BLAS to one thread within the block.

    A sum that is split over threads ends in other digits, so results would depend on the cores.
    The matrices are small too, and on a busy machine threads that wait for each other take ten times as long.
    """
    with threadpool_limits(1, user_api="blas"):
        yield
