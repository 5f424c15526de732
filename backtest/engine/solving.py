"""Turns a failed solve into an error that names the decision."""

from collections.abc import Iterator
from contextlib import contextmanager

from backtest.clock import Calendar
from backtest.errors import InputError, RunError
from portfolio.assets.checks import AssetError
from portfolio.solver import InfeasibleError, SolverError, SolverSetupError
from portfolio.solver.infeasibility import ConflictError
from portfolio.solver.parameters import ParameterError
from uncertainty.arrays import Ints


@contextmanager
def solving(decision: str, steps: tuple[Calendar, Ints] | None = None) -> Iterator[None]:
    """Names the decision in which a solve failed, and by the edges of its `steps` the moment at fault."""
    try:
        yield
    except SolverSetupError as error:
        raise InputError(str(error)) from None
    except (AssetError, InfeasibleError, ParameterError) as error:
        if isinstance(error, ConflictError) and steps:
            raise InputError(f"{decision}: {error.at(steps[0].describe(steps[1][error.interval]))}") from None
        raise InputError(f"{decision}: {error}") from None
    except SolverError as error:
        raise RunError(f"{decision}: {error}") from error
