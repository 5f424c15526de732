"""Shares calls among workers, whichever kind they are."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from itertools import islice
from typing import Any

from backtest.parallel.serialization import Call, Tick, packed, unpacked

_LOOK_EVERY_S = 1.0


class WorkerLostError(Exception):
    """The calls that were under way are lost, and can be sent again."""


class Workers(ABC):
    """Other processes that run calls, on this machine or on a cluster."""

    @abstractmethod
    def count(self) -> int:
        """How many there are now."""

    @abstractmethod
    def submit(self, parcel: tuple[Any, ...]) -> "Future[bytes]":
        """Has one of them call `work_on(*parcel)`."""

    @abstractmethod
    def reply(self, future: "Future[bytes]") -> bytes:
        """What a finished call gave."""

    @abstractmethod
    def close(self) -> None:
        """Stops whatever still runs."""

    def finished(
        self, calls: Sequence[Call], needed: Mapping[str, str], tick: Tick
    ) -> Iterator[tuple[int, Any]]:
        """Each call's number and result, as they finish. Few are under way, so few are in memory."""
        unfinished = dict(enumerate(calls))
        while unfinished:
            with suppress(WorkerLostError):
                for number, result in self._round(dict(unfinished), needed, tick):
                    del unfinished[number]
                    yield number, result

    def _round(
        self, calls: Mapping[int, Call], needed: Mapping[str, str], tick: Tick
    ) -> Iterator[tuple[int, Any]]:
        """Runs the calls, two for each worker at a time, until all are done or a worker is lost."""
        waiting = zip(calls, packed(calls.values(), needed), strict=True)
        running: dict[Future[bytes], int] = {}
        while True:
            room = max(2 * max(self.count(), 1) - len(running), 0)
            running |= {self.submit(parcel): number for number, parcel in islice(waiting, room)}
            if not running:
                return
            done, _ = wait(running, _LOOK_EVERY_S, FIRST_COMPLETED)
            tick(0)
            # What has succeeded is handed on before a failure ends the round.
            for future in sorted(done, key=lambda call: call.cancelled() or call.exception() is not None):
                yield running.pop(future), unpacked(self.reply(future))
