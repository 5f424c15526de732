"""From the text of flags to study keys and values."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backtest.errors import InputError
from backtest.ingest.datafiles.tidy import csv_path
from backtest.study.fields import RiskLevel
from backtest.study.keys import parse_value, parse_values
from backtest.util.files import user_path
from backtest.workflows.sweep.strategies import STRATEGY


def overrides(
    sets: list[str] | None,
    first: str | None = None,
    last: str | None = None,
    alpha: RiskLevel | None = None,
    step_hours: float | None = None,
) -> dict[str, Any]:
    """The study keys that --set changes, and the flags that are short for one key each."""
    changed = {key: parse_value(text) for key, text in _pairs("--set", sets, "hedge.peak_factor=1.2").items()}
    for flag, key, value in (
        ("--from", "period.start", first),
        ("--to", "period.end", last),
        ("--alpha", "alpha", alpha),
        ("--step-hours", "sizing.step_hours", step_hours),
    ):
        if value is not None:
            if key in changed:
                raise InputError(f"{key} is given twice: by {flag} and by --set. Drop one.")
            changed[key] = value
    return changed


def sweep_axes(
    alpha: list[str] | None, vary: list[str] | None, changed: Mapping[str, Any]
) -> tuple[list[RiskLevel] | None, dict[str, list[Any]]]:
    """The risk levels and the varied keys of a sweep."""
    if "alpha" in changed and (alpha or changed["alpha"] != "auto"):
        raise InputError("A sweep does not use the study's alpha. Give its risk levels with --alpha.")
    return _alphas(alpha), varied(vary, changed)


def varied(vary: list[str] | None, changed: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of each key that --vary names. None of them may be `changed` too."""
    pairs = _pairs("--vary", vary, "settlement.imbalance_factor=1,1.6")
    if clashes := [key for key in changed if key in pairs]:
        raise InputError(f"{clashes[0]} is both set and varied. Drop one.")
    return {key: parse_values(text) for key, text in pairs.items()}


def csv_file(out: Path | None, name: str, header: str) -> Path:
    """The file that --out names, or else the one of this name in the folder that it names."""
    path = user_path(out or "")
    return csv_path(path if path.suffix and not path.is_dir() else path / name, header)


def benchmark(texts: list[str] | None) -> dict[str, Any]:
    """The values that --benchmark gives. A strategy's name is text, even if it reads as a number."""
    pairs = _pairs("--benchmark", texts, "alpha=0.5")
    return {
        key: text if key == STRATEGY and text[0] != '"' else parse_value(text) for key, text in pairs.items()
    }


def strategy_names(texts: list[str] | None) -> list[str]:
    """The names that --strategy gives, repeated or between commas."""
    names = [name.strip() for text in texts or [] for name in text.split(",")]
    for place, name in enumerate(names):
        if not name:
            raise InputError("--strategy has an empty name. Separate the names with single commas.")
        if name in names[:place]:
            raise InputError(f'--strategy gives "{name}" twice. Drop one.')
    return names


def one_strategy_name(texts: list[str] | None) -> str | None:
    names = strategy_names(texts)
    if len(names) > 1:
        raise InputError(f"--strategy {','.join(names)}: this takes one strategy. For several, use sweep.")
    return names[0] if names else None


def one_alpha(alpha: list[str] | None) -> RiskLevel | None:
    """The risk level of a single run, if one is given."""
    if alpha and (len(alpha) > 1 or "," in alpha[0]):
        raise InputError(
            f"--alpha {','.join(alpha)}: this takes one risk level, like 0.5. For several, use "
            "sweep, or size with --vary alpha=A,B."
        )
    risk_levels = _alphas(alpha)
    return risk_levels[0] if risk_levels else None


def amounts(flag: str, texts: list[str] | None, example: str) -> dict[str, float]:
    """The numbers of a repeatable flag like --level battery=1.5, by name."""
    pairs = _pairs(flag, texts, example)
    try:
        return {name: float(text) for name, text in pairs.items()}
    except ValueError:
        raise InputError(f"{flag} takes a number after each =. Write it like {flag} {example}.") from None


def futures(texts: list[str] | None) -> dict[str, float]:
    """The arguments `base_mw` and `peak_mw`, as far as --futures gives them."""
    volumes_mw = amounts("--futures", texts, "base=5")
    if wrong := [product for product in volumes_mw if product not in ("base", "peak")]:
        raise InputError(f'--futures takes base and peak, not "{wrong[0]}". Write it like --futures base=5.')
    return {f"{product}_mw": volume_mw for product, volume_mw in volumes_mw.items()}


def _alphas(alpha: list[str] | None) -> list[RiskLevel] | None:
    if not alpha:
        return None
    text = ",".join(alpha)
    if re.search(r"(?:^|,)0,\d+(?:,|$)", text):
        raise InputError(f'--alpha "{text}" has a 0, outside (0, 1]. Use decimal points, like 0.1,0.5.')
    try:
        return ["auto" if word.strip() == "auto" else float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f'--alpha "{text}" is no list of numbers. Write it like 0.1,0.5.') from None


def _pairs(flag: str, texts: list[str] | None, example: str) -> dict[str, str]:
    """The keys and values of a repeatable flag KEY=VALUE. A message shows the `example`."""
    pairs = {}
    for text in texts or []:
        key, equals, value = map(str.strip, text.partition("="))
        if not (key and equals and value):
            raise InputError(f'{flag} "{text}" needs a key and a value. Write it like {flag} {example}.')
        if key in pairs:
            raise InputError(f"{flag} gives {key} twice. Drop one.")
        pairs[key] = value
    return pairs
