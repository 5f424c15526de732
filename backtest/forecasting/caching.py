"""A cache of what each decision derives from its history, which the risk levels of a sweep share."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import TypeVar

from backtest.clock import Intervals
from backtest.timeseries.history import History

_Owner = TypeVar("_Owner")
_Period = TypeVar("_Period", bound=Hashable)
_Value = TypeVar("_Value")


def per_decision(
    method: Callable[[_Owner, _Period, Intervals, History], _Value],
) -> Callable[[_Owner, _Period, Intervals, History], _Value]:
    """Caches a method by the moment of its history, its day or contract, and its number of products.

    A later gate for the same day gets a forecast of its own. The cache is an attribute of the instance,
    and travels with it to a worker.
    """
    attribute = f"_cached_{method.__name__}"

    @wraps(method)
    def cached(owner: _Owner, period: _Period, intervals: Intervals, history: History) -> _Value:
        cache: dict[Hashable, _Value] = vars(owner).setdefault(attribute, {})
        key = history.now_s, period, len(intervals)
        if key not in cache:
            cache[key] = method(owner, period, intervals, history)
        return cache[key]

    return cached
