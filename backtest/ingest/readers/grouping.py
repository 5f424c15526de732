"""Splits a long table, which has a row for each time and area or type, into the rows of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.timing.labels import Labels
from backtest.ingest.readers.timing.words import has_word
from backtest.ingest.readers.unit_columns import holds_units
from uncertainty.arrays import Ints

_AREA = "area|zone|bzn|region|country|land"
_OWNER = f"{_AREA}|site|plant|asset|anlage|turbine|meter|series|variable"


class Group(NamedTuple):
    """Some rows, the `keys` that they share, and those of the keys' values that the other rows lack."""

    rows: Ints | None
    keys: dict[str, str]
    telling: list[str]
    area: str


def is_identifier(column: Cells) -> bool:
    """Whether a column of numbers is a key all the same."""
    return (
        has_word(column.header, "id|sequence")
        and not has_word(column.header, "price|preis")
        and all(text.isdigit() or not text for text in column.distinct[0])
        and 2 * len(column.distinct[0]) <= len(column)
        and len(column.header.split()) < 3
    )


def split_rows(
    labels: Labels, texts: Sequence[Cells], own_keys: Sequence[str], issued_s: Ints | None
) -> list[Group]:
    """An area and an issue always part the rows. Any other text does if that tells rows of one time apart."""
    units = [column for column in texts if holds_units(column)]
    texts = [column for column in texts if column not in units]
    keys = [c for c in texts if c.header.lower() in own_keys or has_word(c.header, _OWNER)]
    keys.sort(key=lambda c: (c.header.lower() not in own_keys, max(map(len, c.distinct[0]))))
    group, telling = np.zeros(len(labels.stamp.wall_s), dtype=np.int64), list[Cells]()
    for key in keys:
        finer = _crossed(group, key.distinct[1])
        if finer.max() > group.max():
            group, telling = finer, [*telling, key]
    if issued_s is not None:
        group = _crossed(group, np.unique(issued_s, return_inverse=True)[1])
    others = [column for column in texts if column not in keys and len(column.distinct[0]) > 1]
    others = others or [column for column in units if len(column.distinct[0]) > 1]
    time = np.unique(labels.stamp.wall_s, return_inverse=True)[1] if others else group
    while others and (rows := _crossed(time, group)).max() < 0.75 * len(rows) - 1:
        key = max(others, key=lambda c: (_crossed(rows, c.distinct[1]).max(), -len(c.distinct[0])))
        others.remove(key)
        if _crossed(rows, key.distinct[1]).max() > rows.max() and 2 * len(key.distinct[0]) <= len(rows):
            group, keys, telling = _crossed(group, key.distinct[1]), [*keys, key], [*telling, key]
    order = np.argsort(group, kind="stable")
    parts = sorted(np.split(order, np.flatnonzero(np.diff(group[order])) + 1), key=lambda rows: rows[0])
    return [
        Group(
            rows if len(parts) > 1 else None,
            {key.header.lower(): key[rows[0]] for key in keys},
            [key[rows[0]] for key in telling if key.header.lower() not in own_keys and key[rows[0]]],
            next(
                (
                    key[rows[0]]
                    for key in keys
                    if has_word(key.header, _AREA) and not has_word(key.header, "type")
                ),
                "",
            ),
        )
        for rows in parts
    ]


def _crossed(one: Ints, other: Ints) -> Ints:
    """A number for each distinct pair."""
    if not other.any():
        return one
    return np.unique(one * (other.max() + 1) + other, return_inverse=True)[1]
