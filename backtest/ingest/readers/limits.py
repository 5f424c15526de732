"""How much one file may hold."""

from backtest.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_VALUES = 50_000_000

_ADVICE = "Export a shorter period or fewer series. A study can name several files for a series."


def check_bytes(count: int, name: str, *, unpacked: bool = False) -> None:
    if count > MAX_BYTES:
        verb = "unpacks to" if unpacked else "is"
        raise InputError(f"{name} {verb} over {MAX_BYTES / 1e9:g} GB, the limit for one file.\n{_ADVICE}")


def check_values(count: int, name: str) -> None:
    if count > MAX_VALUES:
        raise InputError(f"{name} holds over {MAX_VALUES:,} values, the limit for one file.\n{_ADVICE}")
