"""The flags --plugin and --strategy: from files and names to a study and its strategies."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from backtest.errors import InputError
from backtest.strategies.validation import stages_of
from backtest.study import Study, load_study
from backtest.study.tables import BUILT_IN
from backtest.workflows.plugins.contents import STUDY, Plugins, loaded
from backtest.workflows.sweep.strategies import NamedStrategy, Strategy
from portfolio.settings import suggest


@contextmanager
def study_with(
    files: Sequence[Path] | None, study: Path, data: Path | None, overrides: Mapping[str, Any]
) -> Iterator[tuple[Study, Plugins]]:
    """Runs the plugin `files`, and then reads the study. It is to be run within the block."""
    with loaded(files or []) as plugins:
        for file in plugins.idle:
            _note(f"{file} defines no kind of asset, and names nothing in STRATEGIES or FORECASTERS.")
        yield load_study(study, data=data, overrides=overrides, forecasters=plugins.forecasters), plugins


def strategies(plugins: Plugins, names: Sequence[str]) -> dict[str, Strategy] | None:
    """The strategies of these names, or None without any."""
    known = {**plugins.strategies, STUDY: None}
    offered = ", ".join(name for name in known if name != STUDY)
    for name in names:
        if name not in known:
            way_out = 'Give --plugin FILE.py, with STRATEGIES = {"NAME": Mine()} in that file.'
            advice = suggest(name, known) if offered else way_out
            raise InputError(f'--strategy: no plugin has a strategy "{name}". {advice}')
    if offered and not names:
        _note(f"No strategy is chosen, so the study's methods decide. --strategy takes: {offered}, {STUDY}.")
    return {name: known[name] for name in names} or None


def one_strategy(plugins: Plugins, name: str | None) -> NamedStrategy:
    chosen = strategies(plugins, [name] if name else [])
    return NamedStrategy(name, chosen[name] if chosen and name else None)


def note_unused_forecasters(plugins: Plugins, study: Study, varied: Mapping[str, Sequence[Any]]) -> None:
    """Says so if the plugins have forecasters, and neither the study nor what is `varied` names one."""
    may_name_one = any(
        key.endswith(".forecaster") or (key.startswith("series") and isinstance(values[0], dict))
        for key, values in varied.items()
    )
    is_chosen = any(series.forecaster for series in study.settings.series.values())
    if plugins.forecasters and not (is_chosen or may_name_one):
        names = ", ".join([*plugins.forecasters, BUILT_IN])
        _note(f"No forecaster is chosen. The key series.NAME.forecaster takes: {names}.")


def who_decides(decider: NamedStrategy, stage: str, method: str) -> str:
    """Like "Strategy bold" or "Method robust": whoever takes the `stage`, which is "bid" or "hedge"."""
    if decider.strategy is None:
        return f"Method {method}"
    if stage in stages_of(decider.strategy):
        return f"Strategy {decider.name}"
    return f"Strategy {decider.name} does not {stage}. Method {method}"


def _note(text: str) -> None:
    print(f"Note: {text}", file=sys.stderr)
