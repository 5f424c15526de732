"""What a result depends on beside its study and data: the code that computes it."""

import hashlib
import json
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from backtest.parallel.source_hash import source_digest

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "pydantic", "pyomo", "highspy", "holidays", "tzdata")


@cache
def installed_version(distribution: str = "wattfolio") -> str:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return "not installed"


def versions(more: Iterable[str] = ()) -> dict[str, str]:
    """The versions of Python, Wattfolio, its libraries and `more` of them, by name.

    Wattfolio's includes a hash of its source, since two clones can have one version number and other code.
    """
    return {
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "Wattfolio": f"{installed_version()} with the source {source_digest()[:12]}",
        **{name: installed_version(name) for name in (*_LIBRARIES, *more)},
    }


def digest(*values: object) -> str:
    """The SHA-256 of values that JSON has, or that their text tells apart."""
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()
