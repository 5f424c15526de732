"""The study with the sizes that were chosen, ready for a backtest."""

from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

from backtest.errors import InputError
from backtest.study import Study
from backtest.study.hedge_tables import PAST_QUARTER
from backtest.study.keys import split_key

_HEADER = "# These sizes were chosen with the prices known. A backtest shows what is left of that profit.\n\n"


def chosen_keys(study: Study, sizes: Mapping[tuple[str, str], float]) -> dict[str, Any]:
    """What turns the study's ranges into numbers."""
    found: dict[str, Any] = {}
    for name, asset in sorted(study.settings.assets.items()):
        own = asset.keys_at({key: size for (other, key), size in sizes.items() if other == name})
        found |= {f"assets.{_quoted(name)}.{key}": value for key, value in own.items()}
    return found


def chosen_text(study: Study, keys: Mapping[str, Any], notes: list[str]) -> str | None:
    """As a study file that finds its data from any folder, or None if no backtest could run it."""
    period = study.settings.sizing.backtest_period
    changes = {**keys, "sizing": None, **dict(_files(study))} | (
        {"period": {"start": period[0], "end": period[1]}} if period else {}
    )
    try:
        if study.supplied or study.quotes is not None:
            raise InputError("its data is in no file.")
        chosen = study.replace(changes)
        chosen.settings.check_tradable()
        return _HEADER + tomli_w.dumps(chosen.table)
    except (InputError, TypeError) as error:
        notes.append(f"No study is written for a backtest: {str(error).splitlines()[0]}")
        return None


def _files(study: Study) -> Iterator[tuple[str, list[str]]]:
    named = {f"series.{_quoted(name)}.file": own.file for name, own in study.settings.series.items()}
    for key, files in (named | {"hedge.prices": study.settings.hedge.prices}).items():
        if files and files != PAST_QUARTER:
            yield (
                key,
                [(study.data / file).as_posix() for file in ([files] if isinstance(files, str) else files)],
            )


def _quoted(name: str) -> str:
    return name if split_key(name) == [name] else f'"{name}"'
