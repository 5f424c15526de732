"""Hedge, bid and backtest portfolios of wind, solar, battery and hydro plants.

This package has every public name of `backtest`, `portfolio` and `uncertainty`, and the command.

>>> import wattfolio
>>> wattfolio.Battery(power_mw=1, max_mwh=2, start_mwh=0).limits_mw
(-1.0, 1.0)
"""

from importlib import import_module
from typing import TYPE_CHECKING

_PACKAGES = ("backtest", "uncertainty", "portfolio")

if TYPE_CHECKING:
    from backtest import *  # noqa: F403
    from portfolio import *  # noqa: F403
    from uncertainty import *  # noqa: F403
else:
    import_module("backtest")  # notes which code this is, before any of it can change

    def __getattr__(name: str) -> object:
        """Names load on first use, so that the command's help needs no numerical library."""
        if name == "__all__":
            return __dir__()
        if not name.startswith("_"):
            for package in map(import_module, _PACKAGES):
                if name in package.__all__:
                    return getattr(package, name)
        raise AttributeError(f"module 'wattfolio' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(name for package in _PACKAGES for name in import_module(package).__all__)
