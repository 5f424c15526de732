"""What plugins offer: kinds of asset by defining them, and strategies and forecasters by name."""

import ast
import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import SequenceMatcher
from pathlib import Path
from types import ModuleType
from typing import Any

from backtest.errors import InputError
from backtest.strategies.validation import stages_of
from backtest.study.forecasters import SuppliedForecasters
from backtest.util.csv_escaping import one_line
from backtest.util.files import read_bytes, user_path
from backtest.workflows.plugins.importer import importing
from portfolio.assets import Asset
from portfolio.markets.further import FurtherMarket

STUDY = "study"
"""Among strategies, the name of the study's own methods."""

_SINGULAR = {"STRATEGIES": "STRATEGY", "FORECASTERS": "FORECASTER"}
"""The dictionaries that a plugin may have."""


class Plugins:
    """The `strategies` and `forecasters` of some plugins. `idle` names the files that offer nothing."""

    def __init__(self) -> None:
        self.strategies: dict[str, Any] = {}
        self.forecasters: dict[str, Any] = {}
        self.idle: list[str] = []
        self._homes: dict[tuple[str, str], tuple[str, object]] = {}

    def add(self, file: str, module: ModuleType, source: bytes, kinds: Sequence[type[Any]]) -> None:
        """Takes the dictionaries of a file that has run, and the `kinds` that it has defined."""
        strategies, forecasters = (_dictionary(title, file, module, source) for title in _SINGULAR)
        for name, strategy in strategies.items():
            _check_strategy(f'{file}: STRATEGIES["{name}"]', name, strategy)
            self._claim("strategy", name, strategy, file)
        _check_forecasters(file, forecasters)
        for name, forecaster in forecasters.items():
            self._claim("forecaster", name, forecaster, file)
        for kind in kinds:
            self._claim("kind", kind.model_fields["kind"].default, kind, file)
        self.strategies |= strategies
        self.forecasters |= forecasters
        if not (strategies or forecasters or kinds or any(map(_is_kind, vars(module).values()))):
            self.idle.append(file)

    def _claim(self, what: str, name: str, value: object, file: str) -> None:
        first_file, first = self._homes.setdefault((what, name), (file, value))
        if first is not value:
            raise InputError(
                f'The {what} "{name}" is defined in {first_file}, and again in {file}. Rename one.'
            )


@contextmanager
def loaded(files: Sequence[Path]) -> Iterator[Plugins]:
    """Runs the files in their order. Runs within the block record them, and can send them to workers."""
    paths = _checked_paths(files)
    plugins = Plugins()
    with importing(paths) as importer:
        for file, path in zip(files, paths, strict=True):
            before = _kinds()
            module = importer.run(path)
            new_kinds = [kind for kind in _kinds() if kind not in before]
            plugins.add(str(file), module, importer.files[path].content, new_kinds)
        yield plugins


def _checked_paths(files: Sequence[Path]) -> list[Path]:
    """The resolved paths. All are checked before any file runs."""
    paths: list[Path] = []
    for file in map(user_path, files):
        read_bytes(file, "Give --plugin the path of a Python file.", most=0)
        if file.suffix.lower() != ".py":
            raise InputError(f"{file} is no Python file.\nGive --plugin a file whose name ends in .py.")
        if file.resolve() in paths:
            raise InputError(f"--plugin gives {file} twice. Drop one.")
        paths.append(file.resolve())
    return paths


def _kinds(bases: Sequence[type] = (Asset, FurtherMarket)) -> list[type]:
    """Each class of asset or market in this process that a study can name."""
    subclasses: list[type] = []
    for base in bases:
        subclasses += base.__subclasses__()
    return [*filter(_is_kind, subclasses), *_kinds(subclasses)] if subclasses else []


def _is_kind(value: object) -> bool:
    if not (isinstance(value, type) and issubclass(value, Asset | FurtherMarket)):
        return False
    return "kind" in inspect.get_annotations(value) and isinstance(value.model_fields["kind"].default, str)


def _dictionary(title: str, file: str, module: ModuleType, source: bytes) -> dict[str, Any]:
    """A plugin's dictionary of this `title`, with its names checked. It is empty if there is none."""
    example = f'{title} = {{"mine": Mine()}}'
    if title not in vars(module):
        for name, value in vars(module).items():
            if _is_near_miss(name, value, title):
                raise InputError(
                    f"{file} has {name}, but no {title}.\n"
                    f"Write {example}, or give {name} a leading underscore if it is something else."
                )
        return {}
    entries = vars(module)[title]
    if not isinstance(entries, Mapping):
        raise InputError(
            f"{file}: {title} must be a dictionary, not {type(entries).__name__}.\nWrite {example}."
        )
    for name in entries:
        if not (isinstance(name, str) and name and name == one_line(name).strip() and "," not in name):
            raise InputError(
                f"{file}: {title} has the name {name!a:.80}, which a command could not choose.\n"
                "Use plain text, without a comma or spaces around it."
            )
    if repeated := next(_repeated_keys(title, source), None):
        raise InputError(f"{file}, line {repeated.lineno}: {title} has {repeated.value!r} twice. Rename one.")
    return dict(entries)


def _is_near_miss(name: str, value: object, title: str) -> bool:
    if name.startswith("_") or isinstance(value, type | ModuleType) or inspect.isroutine(value):
        return False
    if name.upper() in (title, _SINGULAR[title]):
        return True
    return isinstance(value, Mapping) and SequenceMatcher(None, name, title).ratio() >= 0.8


def _repeated_keys(title: str, source: bytes) -> Iterator[ast.Constant]:
    """The keys that the literal of a dictionary has again. Python would keep the last without a word."""
    for statement in ast.parse(source).body:
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=ast.Dict(keys=keys))
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.Dict(keys=keys))
            ) if name == title:
                constants = [key for key in keys if isinstance(key, ast.Constant)]
                values = [key.value for key in constants]
                yield from (key for place, key in enumerate(constants) if key.value in values[:place])


def _check_strategy(where: str, name: str, strategy: object) -> None:
    if name == STUDY:
        if strategy is not None:
            raise InputError(f"{where}: that name stands for the study's own methods. Choose another.")
        return
    try:
        stages_of(strategy)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _check_forecasters(file: str, forecasters: Mapping[str, Any]) -> None:
    try:
        SuppliedForecasters(forecasters)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
