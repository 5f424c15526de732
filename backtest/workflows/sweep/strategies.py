"""The strategies of a sweep: none, one, or several by name, which are varied as a key is."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from backtest.errors import InputError
from backtest.strategies import Bidder, Hedger
from backtest.strategies.validation import check_strategy
from backtest.study import StudySettings
from backtest.study.parameter_grid import listed_values
from backtest.util.parameters import parameters_of

STRATEGY = "strategy"
"""The column of the strategies' names, and their key in `vary` and `benchmark` of run.json."""

Strategy = Bidder | Hedger | None
"""A user's strategy, or None for the study's methods."""


class NamedStrategy(NamedTuple):
    """A strategy with its name, if it has one. Given alone to a sweep, it adds no column."""

    name: str | None
    strategy: Strategy

    def check(self, settings: StudySettings) -> None:
        if self.strategy is not None:
            with naming(self.name):
                check_strategy(self.strategy, settings)

    def entry(self) -> dict[str, Any]:
        """Its entry under "strategies" in run.json."""
        if self.strategy is None:
            return {"name": self.name, "class": None, "parameters": {}}
        class_name = type(self.strategy).__qualname__
        return {"name": self.name, "class": class_name, "parameters": parameters_of(self.strategy)}


class SweepStrategies:
    """A sweep's argument `strategy`, checked."""

    def __init__(self, given: Strategy | Mapping[str, Strategy] | NamedStrategy) -> None:
        self._only: NamedStrategy | None = None
        self._varied: dict[str, NamedStrategy] = {}
        if isinstance(given, NamedStrategy):
            self._only = given
        elif isinstance(given, Mapping) and not isinstance(given, Bidder | Hedger):
            self._varied = {name: NamedStrategy(name, given[name]) for name in _names(given)}
        else:
            self._only = NamedStrategy(None, given)

    def crossed_with(self, varied: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
        """The `varied` keys of a study, after the strategies' names if those are varied too."""
        if STRATEGY in varied:
            raise InputError(
                "strategy is no study key, so it cannot be varied as one.\n"
                'Name the strategies with --strategy a,b, or in Python with strategy={"a": ..., "b": ...}.'
            )
        return {STRATEGY: list(self._varied), **varied} if self._varied else dict(varied)

    def of_combination(self, combination: Mapping[str, Any]) -> NamedStrategy:
        return self._only or self._varied[combination[STRATEGY]]

    def entries(self) -> dict[str, Any]:
        """What run.json holds of them. "strategy" is the class of one that runs alone."""
        if self._only and self._only.name is None and self._only.strategy is None:
            return {"strategy": None}
        entries = [named.entry() for named in ([self._only] if self._only else self._varied.values())]
        return {"strategy": entries[0]["class"] if self._only else None, "strategies": entries}


@contextmanager
def naming(strategy_name: str | None) -> Iterator[None]:
    """Notes on any error which strategy it is of."""
    try:
        yield
    except Exception as error:
        if strategy_name is not None:
            error.add_note(f'The strategy is "{strategy_name}".')
        raise


def _names(strategies: Mapping[str, Strategy]) -> list[str]:
    for name in strategies:
        if not isinstance(name, str):
            raise InputError(f'A strategy is named {name!r:.80}. Name each with text, like "cautious".')
    return listed_values(STRATEGY, list(strategies))
