"""Whether a model will fit in memory."""

from contextlib import suppress
from pathlib import Path

import psutil

from backtest.errors import InputError
from portfolio.sizing.problem import Extent

_BYTES_PER_LINE, _BYTES_PER_COEFFICIENT = 700, 250
"""A line is a variable or a constraint. They are rounded up from what HiGHS takes on the example studies."""
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def needed_gb(extent: Extent) -> float:
    """The memory that a solve takes: 700 bytes × (variables + constraints) + 250 bytes × coefficients."""
    lines = extent.variables + extent.constraints
    return (_BYTES_PER_LINE * lines + _BYTES_PER_COEFFICIENT * extent.coefficients) / 1e9


def describe(extent: Extent) -> str:
    counts = f"{extent.variables:,} variables and {extent.constraints:,} constraints"
    return f"{counts}, for about {needed_gb(extent):.2g} GB"


def check_fits(extent: Extent, limit_gb: float | None, jobs: int) -> None:
    """Raises `InputError` if `jobs` such models need more than `limit_gb`, by default the free memory."""
    free_gb = _free_gb() if limit_gb is None else limit_gb
    if jobs * needed_gb(extent) > free_gb:
        room = "are free" if limit_gb is None else "is sizing.memory_limit_gb"
        per_job = f" in each of {jobs} jobs" if jobs > 1 else ""
        raise InputError(
            f"The model has {describe(extent)}{per_job}, and {free_gb:.2g} GB {room}.\n"
            "Raise sizing.step_hours, or use fewer years or jobs."
        )


def _free_gb() -> float:
    free_bytes = float(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # there is no container, or it has no limit
        free_bytes = min(free_bytes, int(_CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    return free_bytes / 1e9
