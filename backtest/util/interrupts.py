"""Keeps Ctrl-C, and a request to terminate, out of steps that must not stop halfway."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

_Handler = Callable[[int, FrameType | None], object] | signal.Handlers


@contextmanager
def held() -> Iterator[None]:
    """Defers SIGINT and SIGTERM: the first that comes during the block takes effect after it."""
    pending: list[int] = []
    try:
        with _handled_by(lambda number, _: pending.append(number), signal.SIGINT, signal.SIGTERM):
            yield
    finally:
        if pending:
            signal.raise_signal(pending[0])


def not_inherited() -> AbstractContextManager[None]:
    """Processes that start during the block ignore Ctrl-C, and leave it to this one to stop them."""
    return _handled_by(signal.SIG_IGN, signal.SIGINT)


@contextmanager
def _handled_by(handler: _Handler, *numbers: signal.Signals) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # no other thread is ever interrupted
        yield
        return
    # None stands for a handler from outside Python, which could not be put back.
    before = {number: signal.getsignal(number) for number in numbers if signal.getsignal(number) is not None}
    try:
        for number in before:
            signal.signal(number, handler)
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
