"""Errors that a user can act on. Each message says what, where and what to do."""


class InputError(ValueError):
    """A study, a file or an argument is at fault. It is a `ValueError`, and a command exits with status 2.

    Examples
    --------
    >>> import wattfolio
    >>> wattfolio.demo_study(seed=-1)
    Traceback (most recent call last):
    backtest.errors.InputError: seed = -1 must be at least 0.
    """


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
    """A decision asked its `History` for a value that was not yet published. It is an `InputError`.

    Examples
    --------
    A bid cannot read the prices of the auction that it is for.

    >>> import wattfolio
    >>> class Peek:
    ...     def bid(self, day, history):
    ...         history.series("price", end=day.intervals.index[-1])
    >>> study = wattfolio.demo_study().replace({"period.start": "2024-06-03", "period.end": "2024-06-03"})
    >>> wattfolio.run(study.replace({"hedge": None}), strategy=Peek())
    Traceback (most recent call last):
    backtest.errors.LookAheadError: ...
    """


class StrategyError(InputError):
    """A strategy returned something that cannot be traded or delivered. It is an `InputError`.

    Examples
    --------
    The demo's wind farm has 30 MW, and cannot sell 100.

    >>> import wattfolio
    >>> class Oversell:
    ...     def bid(self, day, history):
    ...         return wattfolio.Bids({"wind": 100, "solar": 0, "battery": 0})
    >>> study = wattfolio.demo_study().replace({"period.start": "2024-06-03", "period.end": "2024-06-03"})
    >>> wattfolio.run(study.replace({"hedge": None}), strategy=Oversell())
    Traceback (most recent call last):
    backtest.errors.StrategyError: ...
    """


class RunError(RuntimeError):
    """A run failed although its input was accepted: a solver, a disk or a worker is at fault.

    It is a `RuntimeError`, and a command exits with status 1.

    Examples
    --------
    >>> import wattfolio
    >>> study = wattfolio.demo_study().replace({"period.start": "2024-06-03", "period.end": "2024-06-03"})
    >>> wattfolio.schedule(study.replace({"solver.options.simplex_iteration_limit": 1}))
    Traceback (most recent call last):
    backtest.errors.RunError: ...HiGHS found no plan: iteration limit reached...
    """


class DownloadError(RunError):
    """A data service could not be reached, refused, or sent something else than was asked for.

    `fetch` raises it. It is a `RunError`.

    Examples
    --------
    >>> import wattfolio
    >>> issubclass(wattfolio.DownloadError, wattfolio.RunError)
    True
    >>> try:  # doctest: +SKIP
    ...     prices = wattfolio.fetch("energinet", "DK1", "2024-01", "2024-01", series="price")
    ... except wattfolio.DownloadError as error:
    ...     print(error)
    """


def join_reasons(*reasons: str | None) -> str | None:
    """The reasons for a fallback, joined by semicolons. None if there is none."""
    return "; ".join(filter(None, reasons)) or None
