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
    return (
        _BYTES_PER_LINE * (extent.variables + extent.constraints)
        + _BYTES_PER_COEFFICIENT * extent.coefficients
    ) / 1e9


def describe(extent: Extent) -> str:
    counts = f"{extent.variables:,} variables and {extent.constraints:,} constraints"
    return f"{counts}, for about {needed_gb(extent):.2g} GB"


def check_fits(extent: Extent, limit_gb: float | None, at_once: int) -> None:
    free_gb = _free_gb() if limit_gb is None else limit_gb
    if at_once * needed_gb(extent) > free_gb:
        room = "are free" if limit_gb is None else "is sizing.memory_limit_gb"
        raise InputError(
            f"The model has {describe(extent)}{f' in each of {at_once} jobs' * (at_once > 1)}, "
            f"and {free_gb:.2g} GB {room}.\n"
            "Raise sizing.step_hours, or use fewer years or jobs."
        )


def _free_gb() -> float:
    free = float(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # there is no container, or it has no limit
        free = min(free, int(_CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    return free / 1e9
