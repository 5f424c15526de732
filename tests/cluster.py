"""A real Dask cluster, on loopback."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager

from tests.running import wait_until

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, *arguments):
    """In a folder of its own, which has none of the user's files."""
    folder.mkdir()
    environment = os.environ | {
        "DASK_TEMPORARY_DIRECTORY": str(folder),
        "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    }
    line = [sys.executable, "-m", "dask", *arguments, *QUIET]
    with subprocess.Popen(line, cwd=folder, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def started(folder, workers):
    """Yields the scheduler's address and process."""
    with ExitStack() as stack:
        file = folder / "scheduler.json"
        scheduler = stack.enter_context(
            dask(folder / "scheduler", "scheduler", "--port", "0", "--scheduler-file", str(file))
        )
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for n in range(workers):
            stack.enter_context(
                dask(folder / f"worker-{n}", "worker", address, "--no-nanny", "--nthreads", "2")
            )
        if workers:
            from distributed import Client

            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(workers, timeout=120)
        yield address, scheduler
