"""Workers of a Dask cluster. They get all that they need over the network, and read and write no file."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack
from typing import Any

from backtest.errors import InputError, RunError
from backtest.parallel.serialization import work_on
from backtest.parallel.workers import Workers

CONNECT_S = 10.0
WITHOUT_WORKERS_S = 120.0
"""Long enough for a cluster that starts its workers once there is work."""
_COUNT_EVERY_S = 1.0


class Cluster(Workers):
    """The workers of the Dask scheduler at `address`, which itself sends a lost worker's task to another."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        try:
            import dask
            from distributed import Client
            from distributed.comm import get_address_host_port
        except ImportError:
            raise InputError('A cluster needs Dask.\nInstall it: pip install ".[cluster]"') from None
        try:
            get_address_host_port(address)
        except (ValueError, NotImplementedError):
            raise InputError(
                f'"{address}" is no address of a Dask scheduler.\nWrite it like tcp://HOST:8786.'
            ) from None
        self._address, self._say = address, say
        with ExitStack() as stack:
            # A task carries its data on purpose: what is scattered beforehand is lost with its worker.
            stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}))
            try:
                self._client = stack.enter_context(Client(address, timeout=CONNECT_S, set_as_default=False))
            except OSError:
                raise RunError(
                    f"No Dask scheduler answers at {address}.\nCheck the address, and that it runs."
                ) from None
            self._stack = stack.pop_all()
        self._executor = self._client.get_executor(pure=False)
        self._count = 1
        self._counted_at_s = -_COUNT_EVERY_S
        self._worker_seen_at_s = time.monotonic()

    def count(self) -> int:
        if (now_s := time.monotonic()) - self._counted_at_s >= _COUNT_EVERY_S:
            try:
                count = len(self._client.nthreads())
            except Exception as error:  # Dask has no class of its own for a closed client
                raise self._failure(error) from None
            if count:
                self._worker_seen_at_s = now_s
            elif self._count:
                self._say(f"The cluster at {self._address} has no worker. Waiting for one.")
            self._count, self._counted_at_s = count, now_s
        if now_s - self._worker_seen_at_s > WITHOUT_WORKERS_S:
            raise RunError(
                f"The cluster at {self._address} has had no worker for {WITHOUT_WORKERS_S:g} s.\nStart some."
            )
        return self._count

    def submit(self, parcel: tuple[Any, ...]) -> "Future[bytes]":
        try:
            future: Future[bytes] = self._executor.submit(work_on, *parcel)
        except Exception as error:
            raise self._failure(error) from None
        return future

    def reply(self, future: "Future[bytes]") -> bytes:
        try:
            return future.result()
        except (Exception, CancelledError) as error:
            raise self._failure(error) from None

    def close(self) -> None:
        self._stack.close()

    def _failure(self, error: BaseException) -> RunError:
        detail = " ".join(str(error).split()) or type(error).__name__
        return RunError(
            f"The cluster at {self._address} failed: {detail:.300}\n"
            "Check that it runs, and that its scheduler and workers have Wattfolio and enough memory."
        )
