"""The forecasters that a user supplies, and the keys by which a study names them."""

import inspect
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import TYPE_CHECKING, Any, NamedTuple

from backtest.errors import InputError
from backtest.study.tables import BUILT_IN
from portfolio.settings import SettingError, suggest

if TYPE_CHECKING:
    from backtest.study.settings import StudySettings

_WITHOUT_FORECASTS = ("robust", "perfect")
_ON_POINT_FORECASTS = ("forecast", "limit")


class NamedForecaster(NamedTuple):
    """A user's `Forecaster` or regressor. `template` is never called: each use takes a copy of it."""

    name: str
    template: Any
    is_regressor: bool


class SuppliedForecasters(Mapping[str, Any]):
    """A user's forecasters by name, checked, and copied so that later changes to them reach no study."""

    def __init__(self, forecasters: Mapping[str, Any]) -> None:
        if not isinstance(forecasters, Mapping):
            raise InputError('forecasters must map names to objects, like {"ridge": Ridge()}.')
        self.named = {name: _checked(name, forecaster) for name, forecaster in forecasters.items()}

    def __getitem__(self, name: str) -> Any:
        return deepcopy(self.named[name].template)

    def __iter__(self) -> Iterator[str]:
        return iter(self.named)

    def __len__(self) -> int:
        return len(self.named)


def chosen_forecasters(
    settings: "StudySettings", supplied: Mapping[str, NamedForecaster]
) -> dict[str, NamedForecaster]:
    """The user's forecaster of each series that names one. Raises `SettingError` if one would go unused."""
    targets = {settings.market.price, *(plant.actual for plant in settings.plants.values())}
    chosen = {}
    for series, source in settings.series.items():
        key, name = f"series.{series}.forecaster", source.forecaster
        if name is not None and series not in targets:
            raise SettingError(key, "is only for market.price and a plant's actual. Drop it.")
        if name is None or name == BUILT_IN:
            continue
        if name not in supplied:
            raise SettingError(
                key,
                f'= "{name}" names a forecaster that was not supplied. Pass it in forecasters= in Python, '
                f"or in the FORECASTERS of --plugin FILE.py. {suggest(name, [BUILT_IN, *supplied])}",
            )
        if reason := _why_unused(series, settings):
            raise SettingError(key, f'= "{name}" would have no effect: {reason}.')
        chosen[series] = supplied[name]
    return chosen


def _why_unused(series: str, settings: "StudySettings") -> str | None:
    method, source = settings.bidding.method, settings.series[series]
    has_only_plants = len(settings.plants) == len(settings.assets)
    if method in _WITHOUT_FORECASTS:
        return f'bidding.method = "{method}" uses no forecast. Choose "scenario", "limit" or "forecast"'
    if method in _ON_POINT_FORECASTS and series == settings.market.price and has_only_plants:
        return f'with bidding.method = "{method}" plants bid without a price forecast. Choose "scenario"'
    if source.quantiles or source.scenarios:
        key = "quantiles" if source.quantiles else "scenarios"
        return f"series.{series}.{key} would take the place of its forecasts. Drop one of them"
    return None


def _checked(name: object, forecaster: Any) -> NamedForecaster:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'A forecaster\'s name must be a text, like "ridge", and not {name!r}.')
    if name == BUILT_IN:
        raise InputError(f'"{BUILT_IN}" names Wattfolio\'s forecaster. Give yours another name.')
    subject = f'The forecaster "{name}"'
    if isinstance(forecaster, type):
        raise InputError(f"{subject} is a class. Pass an instance: {forecaster.__name__}().")
    predict = getattr(forecaster, "predict", None)
    is_regressor = callable(getattr(forecaster, "fit", None)) and _takes(predict, 1)
    if not is_regressor and not _takes(predict, 3):
        raise InputError(
            f"{subject} needs a method predict(series, intervals, history), or else fit(X, y) and "
            f"predict(X) as a regressor has them. This {type(forecaster).__name__} has neither."
        )
    try:
        return NamedForecaster(name, deepcopy(forecaster), is_regressor)
    except Exception as error:
        raise InputError(
            f"{subject} cannot be copied: {error}.\nKeep files, locks and connections out of its attributes."
        ) from error


def _takes(method: Any, count: int) -> bool:
    """Whether a method can be called with so many arguments."""
    try:
        inspect.signature(method).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # compiled code may not tell
        return True
    return True
