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
    """The dotted keys that turn the study's ranges into numbers, given the `sizes` by asset and key."""
    keys: dict[str, Any] = {}
    for name, asset in sorted(study.settings.assets.items()):
        asset_sizes = {key: size for (owner, key), size in sizes.items() if owner == name}
        keys |= {f"assets.{_quoted(name)}.{key}": value for key, value in asset.keys_at(asset_sizes).items()}
    return keys


def chosen_text(study: Study, keys: Mapping[str, Any], notes: list[str]) -> str | None:
    """The study with those `keys`, as a file that finds its data from any folder.

    If no backtest could run it, this is None, and the reason is added to `notes`.
    """
    changes = {**keys, "sizing": None, **dict(_absolute_files(study))}
    if period := study.settings.sizing.backtest_period:
        changes["period"] = {"start": period[0], "end": period[1]}
    try:
        if study.supplied or study.quotes is not None:
            raise InputError("its data is in no file.")
        chosen = study.replace(changes)
        chosen.settings.check_tradable()
        return _HEADER + tomli_w.dumps(chosen.table)
    except (InputError, TypeError) as error:
        notes.append(f"No study is written for a backtest: {str(error).splitlines()[0]}")
        return None


def _absolute_files(study: Study) -> Iterator[tuple[str, list[str]]]:
    """Each key that names data files, with their absolute paths."""
    by_key = {f"series.{_quoted(name)}.file": series.file for name, series in study.settings.series.items()}
    for key, files in (by_key | {"hedge.prices": study.settings.hedge.prices}).items():
        if files and files != PAST_QUARTER:
            paths = [files] if isinstance(files, str) else files
            yield key, [(study.data / path).as_posix() for path in paths]


def _quoted(name: str) -> str:
    return name if split_key(name) == [name] else f'"{name}"'
