"""Joins the programs of many short horizons into one, so that a year needs no Pyomo model of its own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from portfolio.solver.program import Linking, Matrix, Program, Solution
from uncertainty.arrays import Floats, Ints
from uncertainty.risk import tail_size


class Joints(NamedTuple):
    """How a block joins the others.

    `shared` are the columns that all blocks have in common, like sizes. `opening` and `closing` are the
    columns of its states, and `totals` are rows that add up over a ring.
    """

    shared: Ints
    opening: Ints
    closing: Ints
    totals: Ints


class Place(NamedTuple):
    """Where a block's columns and rows are in the stacked program."""

    columns: Ints
    rows: Ints


Ring = Sequence[tuple[Program, Joints]]
"""A cycle of blocks, like a year's days: each opens as the one before closes, and the first as the last."""

_Entries = tuple[Ints, Ints, Floats]
"""The rows, columns and values of some entries of a matrix."""


class CyclicStack:
    """Rings of blocks, stacked into one `program` that maximises the CVaR at α of the rings' objectives.

    With α = 1 or a single ring, that is their mean, and `is_risk_averse` is false. With `decompose`, the
    programs name the shared columns and the CVaR's rows as their `linking`.
    """

    def __init__(self, rings: Sequence[Ring], alpha: float, *, decompose: bool) -> None:
        _, first_joints = rings[0][0]
        self._shared = self._width = len(first_joints.shared)
        self._height = 0
        self.places = [self._placed(ring) for ring in rings]
        self.is_risk_averse = alpha < 1 and len(rings) > 1
        placed: list[tuple[Program, Place]] = []
        gains, offsets = list[Any](), []
        for ring, places in zip(rings, self.places, strict=True):
            blocks = [block for block, _ in ring]
            placed += zip(blocks, places, strict=True)
            columns = np.concatenate([place.columns for place in places])
            gains.append(np.bincount(columns, np.concatenate([block.gain for block in blocks]), self._width))
            offsets.append(sum(block.offset for block in blocks))
        self._mean = self._stacked(placed, np.mean(gains, axis=0), float(np.mean(offsets)))
        if decompose:
            linking = Linking(np.arange(self._shared), np.empty(0, dtype=np.int64), np.empty(0))
            self._mean = self._mean._replace(linking=linking)
        self.program = _with_cvar(self._mean, gains, offsets, alpha) if self.is_risk_averse else self._mean

    def at_shared(self, solution: Solution) -> Program:
        """The program of the mean, with the shared columns fixed at a solution's.

        It puts each ring at its best, where the CVaR minds only the worst rings.
        """
        lower, upper = self._mean.lower.copy(), self._mean.upper.copy()
        lower[: self._shared] = upper[: self._shared] = solution.values[: self._shared]
        return self._mean._replace(offset=self.program.offset, lower=lower, upper=upper)

    def column_duals(self, solution: Solution) -> Floats:
        """The reduced costs: what a unit more on each column's bound would add."""
        program = self.program
        weights = np.repeat(np.asarray(solution.duals), np.diff(program.row_start)) * program.coefficient
        return np.asarray(program.gain - np.bincount(program.column, weights, len(program.gain)))

    def _placed(self, ring: Ring) -> list[Place]:
        """Gives a ring the next free columns and rows. A block opens on the previous one's closing."""
        totals, places = self._height + np.arange(len(ring[0][1].totals)), []
        self._height += len(totals)
        for program, joints in ring:
            columns, rows = np.full(len(program.gain), -1), np.full(len(program.row_lower), -1)
            columns[joints.shared] = np.arange(len(joints.shared))
            columns[joints.opening] = 0  # set below, once the block before has its place
            rows[joints.totals] = totals
            new_columns, new_rows = np.flatnonzero(columns < 0), np.flatnonzero(rows < 0)
            columns[new_columns] = self._width + np.arange(len(new_columns))
            rows[new_rows] = self._height + np.arange(len(new_rows))
            self._width, self._height = self._width + len(new_columns), self._height + len(new_rows)
            places.append(Place(columns, rows))
        for n, (_, joints) in enumerate(ring):
            places[n].columns[joints.opening] = places[n - 1].columns[ring[n - 1][1].closing]
        return places

    def _stacked(self, blocks: Sequence[tuple[Program, Place]], gain: Floats, offset: float) -> Program:
        """The blocks as one LP. A common column takes the tightest bounds, and a common row their sum."""
        lower, upper = np.full(self._width, -np.inf), np.full(self._width, np.inf)
        row_lower, row_upper = np.zeros((2, self._height))
        entries = []
        for block, (columns, rows) in blocks:
            np.maximum.at(lower, columns, block.lower)
            np.minimum.at(upper, columns, block.upper)
            row_lower[rows] += block.row_lower
            row_upper[rows] += block.row_upper
            entries.append((rows[block.entry_rows], columns[block.column], block.coefficient))
        matrix = _csr(entries, self._height, self._width)
        integer, either_or = np.zeros(self._width, dtype=np.bool_), np.empty((0, 2), dtype=np.int64)
        unit = float(np.median([block.unit for block, _ in blocks]))
        counts = np.unique(np.concatenate([place.columns[block.counts] for block, place in blocks]))
        bounds = lower, upper, row_lower, row_upper
        return Program(gain, offset, *bounds, *matrix, integer, either_or, unit=unit, counts=counts)


def _with_cvar(program: Program, gains: Sequence[Floats], offsets: Sequence[float], alpha: float) -> Program:
    """Maximises η − Σ uᵢ / (Nα) instead, with objectiveᵢ − η + uᵢ ≥ 0 and uᵢ ≥ 0 for each of N rings."""
    count, width, entries = len(gains), len(program.gain), []
    for i, gain in enumerate(gains):
        columns = np.append(np.flatnonzero(gain), [width, width + 1 + i])
        entries.append((np.full(len(columns), i), columns, np.append(gain[gain != 0], [-1, 1])))
    matrix = _csr(entries, count, width + 1 + count)
    linking = program.linking
    if linking is not None:  # equal weights give the mean
        rows = len(program.row_lower) + np.arange(count)
        linking = linking._replace(rows=rows, row_weights=np.full(count, 1 / count))
    return program._replace(
        linking=linking,
        gain=np.concatenate([0 * program.gain, [1], np.full(count, -1 / tail_size(alpha, count))]),
        offset=0.0,
        lower=np.concatenate([program.lower, [-np.inf], np.zeros(count)]),
        upper=np.append(program.upper, np.full(count + 1, np.inf)),
        integer=np.zeros(width + 1 + count, dtype=np.bool_),
    ).with_rows(-np.array(offsets), np.full(count, np.inf), matrix)


def _csr(entries: Sequence[_Entries], height: int, width: int) -> Matrix:
    """A matrix from its entries. Those in one place add up, and a sum that cancels is dropped."""
    flat_index = np.concatenate([row * width + column for row, column, _ in entries])
    place, inverse = np.unique(flat_index, return_inverse=True)
    terms = np.concatenate([values for *_, values in entries])
    sums = np.bincount(inverse, terms)
    kept = np.abs(sums) > 1e-12 * np.bincount(inverse, np.abs(terms))
    row_start = np.searchsorted(place[kept], width * np.arange(height + 1))
    return row_start.astype(np.int32), (place[kept] % width).astype(np.int32), sums[kept].astype(np.float64)
