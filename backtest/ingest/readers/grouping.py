"""Splits a long table, which has a row for each time and area or type, into the rows of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.timing.labels import TimeLabels
from backtest.ingest.readers.timing.words import has_word
from backtest.ingest.readers.unit_columns import holds_units
from uncertainty.arrays import Ints

_AREA = "area|zone|bzn|region|country|land"
_OWNER = f"{_AREA}|site|plant|asset|anlage|turbine|meter|series|variable"


class RowGroup(NamedTuple):
    """The rows of one area, type or issue in a long table. `rows` is None where they are all its rows.

    `keys` has the cells that they share, by header in lower case. `telling` has those of the cells that set
    them apart from other rows, and so go into their series' names.
    """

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
    labels: TimeLabels, texts: Sequence[Cells], own_keys: Sequence[str], issued_s: Ints | None
) -> list[RowGroup]:
    """The groups of a table's rows, in the order of their first rows.

    An area and an issue always split the rows. Any other text does if that tells rows of one time apart.
    """
    units = [column for column in texts if holds_units(column)]
    texts = [column for column in texts if column not in units]
    keys = [c for c in texts if c.header.lower() in own_keys or has_word(c.header, _OWNER)]
    keys.sort(key=lambda c: (c.header.lower() not in own_keys, max(map(len, c.distinct[0]))))
    group = np.zeros(len(labels.stamp.wall_s), dtype=np.int64)
    telling: list[Cells] = []
    for key in keys:
        finer = _crossed(group, key.distinct[1])
        if finer.max() > group.max():
            group = finer
            telling.append(key)
    if issued_s is not None:
        group = _crossed(group, np.unique(issued_s, return_inverse=True)[1])
    others = [column for column in texts if column not in keys and len(column.distinct[0]) > 1]
    others = others or [column for column in units if len(column.distinct[0]) > 1]
    time = np.unique(labels.stamp.wall_s, return_inverse=True)[1] if others else group
    while others and (rows := _crossed(time, group)).max() < 0.75 * len(rows) - 1:
        key = max(others, key=lambda c: (_crossed(rows, c.distinct[1]).max(), -len(c.distinct[0])))
        others.remove(key)
        if _crossed(rows, key.distinct[1]).max() > rows.max() and 2 * len(key.distinct[0]) <= len(rows):
            group = _crossed(group, key.distinct[1])
            keys.append(key)
            telling.append(key)
    order = np.argsort(group, kind="stable")
    rows_by_group = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
    naming_keys = [key for key in telling if key.header.lower() not in own_keys]
    area_keys = [key for key in keys if has_word(key.header, _AREA) and not has_word(key.header, "type")]
    return [
        RowGroup(
            rows=rows if len(rows_by_group) > 1 else None,
            keys={key.header.lower(): key[rows[0]] for key in keys},
            telling=[key[rows[0]] for key in naming_keys if key[rows[0]]],
            area=area_keys[0][rows[0]] if area_keys else "",
        )
        for rows in sorted(rows_by_group, key=lambda rows: rows[0])
    ]


def _crossed(one: Ints, other: Ints) -> Ints:
    """A number for each distinct pair."""
    if not other.any():
        return one
    return np.unique(one * (other.max() + 1) + other, return_inverse=True)[1]
