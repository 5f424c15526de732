"""Keeps Ctrl-C, and a request to terminate, out of steps that must not stop halfway."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_Handler = Callable[[int, FrameType | None], object] | signal.Handlers


@contextmanager
def held() -> Iterator[None]:
    """A signal that comes during the block takes effect after it."""
    pending: list[int] = []
    try:
        with _handled_by(lambda number, _: pending.append(number), signal.SIGINT, signal.SIGTERM):
            yield
    finally:
        for number in pending[:1]:
            signal.raise_signal(number)


@contextmanager
def not_inherited() -> Iterator[None]:
    """Processes that start during the block ignore Ctrl-C, and leave it to this one to stop them."""
    with _handled_by(signal.SIG_IGN, signal.SIGINT):
        yield


@contextmanager
def _handled_by(handler: _Handler, *numbers: signal.Signals) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # no other thread is ever interrupted
        yield
        return
    before = {number: signal.getsignal(number) for number in numbers}
    # None stands for a handler from outside Python, which could not be put back.
    ours = [number for number in numbers if before[number] is not None]
    try:
        for number in ours:
            signal.signal(number, handler)
        yield
    finally:
        for number in ours:
            signal.signal(number, before[number])
