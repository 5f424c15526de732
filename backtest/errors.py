"""Errors that a user can act on. Each message says what, where and what to do."""


class InputError(ValueError):
    """A study, a file or an argument is at fault."""


class TooEarlyError(InputError):
    """A decision needs history from before there is any. A later start may work, or else the `remedy`."""

    def __init__(self, message: str, remedy: str = "add earlier data") -> None:
        super().__init__(message)
        self.remedy = remedy


class StartError(InputError):
    """A run starts too early. `first_month` is the first that would work, like "2019-04", if one would."""

    def __init__(self, message: str, first_month: str | None = None) -> None:
        super().__init__(message)
        self.first_month = first_month


class LookAheadError(InputError):
    """A decision asked for a value that was not yet published."""


class StrategyError(InputError):
    """A strategy returned something that cannot be traded or delivered."""


class RunError(RuntimeError):
    """A run failed although its input was accepted."""


class DownloadError(RunError):
    """A service could not be reached, refused, or sent something else than was asked for."""


def in_words(*reasons: str | None) -> str | None:
    """Some reasons for a fallback, as one."""
    return "; ".join(filter(None, reasons)) or None
