"""In plain words, whether the best of several forecasts can be told from the rest."""

from collections.abc import Iterator, Sequence

import pandas as pd

from backtest.results.significance import names_of
from backtest.results.views import RunView, named
from backtest.util.formatting import label
from uncertainty.forecast_comparison import MIN_DAYS

_MAX_NAMED = 5
"""More forecasts than these are counted, and not named."""


def forecast_verdicts(forecasts: pd.DataFrame, runs: Sequence[RunView]) -> Iterator[str]:
    """A verdict for each `comparison` in the table "forecasts"."""
    if "comparison" not in forecasts:
        return
    keys, ranked = list(runs[0].labels), forecasts.dropna(subset="comparison")
    for _, rows in ranked.groupby("comparison"):
        rivals = rows.drop_duplicates(["rank", "p_value"]).sort_values(
            ["rank", "p_value"], na_position="first"
        )
        best, peers = rivals.iloc[0], forecasts[forecasts["forecast"] == rows["forecast"].iloc[0]]
        setting = [
            f"{key} {label(best[key])}" for key in keys if rows[key].nunique() == 1 < peers[key].nunique()
        ]
        subject = f'"{best["forecast"]}"' + (f" at {', '.join(setting)}" if setting else "")
        differing = [key for key in keys if rivals[key].nunique() > 1]
        confidence = runs[named(runs, {key: best[key] for key in keys})].bootstrap.confidence
        yield (
            f"The best forecast of {subject} is that of {names_of(rivals.head(1), differing)}. "
            f"{_lead(rivals.iloc[1:], differing, confidence)}"
        )


def _lead(others: pd.DataFrame, keys: Sequence[str], confidence: float) -> str:
    if others["p_value"].isna().any():
        return f"It takes {MIN_DAYS} days to say whether that is more than luck."
    at_confidence, close = f"At {100 * confidence:g} % confidence", others[others["p_value"] > 1 - confidence]
    if close.empty:
        rest = "each of the others" if len(others) > 1 else "the other"
        return f"{at_confidence} it is ahead of {rest} by more than luck."
    alike = names_of(close, keys) if len(close) <= _MAX_NAMED else f"{len(close)} of the others"
    return f"{at_confidence} it cannot be told from {alike}: its lead may be luck."
