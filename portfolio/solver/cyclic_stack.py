"""Joins the programs of many short horizons into one, so that a year needs no Pyomo model of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from portfolio.solver.program import Program, Solution
from uncertainty.arrays import Floats, Ints
from uncertainty.risk import tail_size


class Joints(NamedTuple):
    """The columns that all pieces share, those that a piece opens and closes with, and its rows of totals."""

    shared: Ints
    opening: Ints
    closing: Ints
    totals: Ints


class Place(NamedTuple):
    """Where a piece's columns and rows are in the whole."""

    columns: Ints
    rows: Ints


Ring = Sequence[tuple[Program, Joints]]
"""Each piece opens as the one before closes, and the first as the last. Totals add up over it."""


class Chain:
    """The `program` maximises the CVaR at α of the rings' objectives."""

    def __init__(self, rings: Sequence[Ring], alpha: float) -> None:
        self._width, self._height = len(rings[0][0][1].shared), 0
        self.places = [self._placed(ring) for ring in rings]
        pieces = [
            (own, place)
            for ring, places in zip(rings, self.places, strict=True)
            for (own, _), place in zip(ring, places, strict=True)
        ]
        lower, upper = np.full(self._width, -np.inf), np.full(self._width, np.inf)
        row_lower, row_upper = np.zeros((2, self._height))
        for own, (columns, rows) in pieces:
            np.maximum.at(lower, columns, own.lower)
            np.minimum.at(upper, columns, own.upper)
            row_lower[rows] += own.row_lower
            row_upper[rows] += own.row_upper
        entries = [
            (np.repeat(rows, np.diff(own.row_start)), columns[own.column], own.coefficient)
            for own, (columns, rows) in pieces
        ]
        gains = [
            np.bincount(
                np.concatenate([own.columns for own in places]),
                np.concatenate([own.gain for own, _ in ring]),
                self._width,
            )
            for ring, places in zip(rings, self.places, strict=True)
        ]
        offsets, count = np.array([sum(own.offset for own, _ in ring) for ring in rings]), len(rings)
        gain, offset = np.mean(gains, axis=0), float(offsets.mean())
        self._mean_gain, self._shared, self.is_cautious = (
            gain,
            len(rings[0][0][1].shared),
            alpha < 1 and count > 1,
        )
        if self.is_cautious:  # η − Σ uᵢ/(Nα), with objectiveᵢ − η + uᵢ ≥ 0
            for i, earns in enumerate(gains):
                columns = np.append(np.flatnonzero(earns), [self._width, self._width + 1 + i])
                entries.append(
                    (np.full(len(columns), self._height + i), columns, np.append(earns[earns != 0], [-1, 1]))
                )
            gain, offset = np.concatenate([0 * gain, [1], np.full(count, -1 / tail_size(alpha, count))]), 0.0
            lower, upper = (
                np.concatenate([lower, [-np.inf], np.zeros(count)]),
                np.append(upper, np.full(count + 1, np.inf)),
            )
            row_lower, row_upper = (
                np.append(row_lower, -offsets),
                np.append(row_upper, np.full(count, np.inf)),
            )
        row_start, column, coefficient = _by_rows(entries, len(row_lower), len(gain))
        self.program = Program(
            gain,
            offset,
            lower,
            upper,
            row_lower,
            row_upper,
            row_start.astype(np.int32),
            column.astype(np.int32),
            coefficient,
            np.zeros(len(gain), dtype=np.bool_),
            np.empty((0, 2), dtype=np.int64),
            unit=float(np.median([piece.unit for piece, _ in pieces])),
            counts=np.unique(np.concatenate([place.columns[piece.counts] for piece, place in pieces])),
        )

    def at_shared(self, solution: Solution) -> Program:
        """Each ring at its best, given a solution's shared columns. The CVaR minds only the worst rings."""
        program, width, shared = self.program, self._width, slice(self._shared)
        lower, upper, entries = (
            program.lower[:width].copy(),
            program.upper[:width].copy(),
            program.row_start[self._height],
        )
        lower[shared] = upper[shared] = solution.values[shared]
        return program._replace(
            gain=self._mean_gain,
            lower=lower,
            upper=upper,
            row_lower=program.row_lower[: self._height],
            row_upper=program.row_upper[: self._height],
            row_start=program.row_start[: self._height + 1],
            column=program.column[:entries],
            coefficient=program.coefficient[:entries],
            integer=program.integer[:width],
        )

    def column_duals(self, solution: Solution) -> Floats:
        """What a unit more on each column's bound would add."""
        program = self.program
        weights = np.repeat(np.asarray(solution.duals), np.diff(program.row_start)) * program.coefficient
        return np.asarray(program.gain - np.bincount(program.column, weights, len(program.gain)))

    def _placed(self, ring: Ring) -> list[Place]:
        totals, places = self._height + np.arange(len(ring[0][1].totals)), []
        self._height += len(totals)
        for program, joints in ring:
            columns, rows = np.full(len(program.gain), -1), np.full(len(program.row_lower), -1)
            columns[joints.shared], columns[joints.opening], rows[joints.totals] = (
                np.arange(len(joints.shared)),
                0,
                totals,
            )
            own_columns, own_rows = np.flatnonzero(columns < 0), np.flatnonzero(rows < 0)
            columns[own_columns], rows[own_rows] = (
                self._width + np.arange(len(own_columns)),
                self._height + np.arange(len(own_rows)),
            )
            self._width, self._height = self._width + len(own_columns), self._height + len(own_rows)
            places.append(Place(columns, rows))
        for n, (_, joints) in enumerate(ring):
            places[n].columns[joints.opening] = places[n - 1].columns[ring[n - 1][1].closing]
        return places


def _by_rows(
    entries: Sequence[tuple[Ints, Ints, Floats]], height: int, width: int
) -> tuple[Ints, Ints, Floats]:
    """Entries in one place add up."""
    place, inverse = np.unique(
        np.concatenate([row * width + column for row, column, _ in entries]), return_inverse=True
    )
    terms = np.concatenate([values for *_, values in entries])
    sums = np.bincount(inverse, terms)
    kept = np.abs(sums) > 1e-12 * np.bincount(inverse, np.abs(terms))
    return (
        np.searchsorted(place[kept], width * np.arange(height + 1)),
        place[kept] % width,
        np.asarray(sums[kept], dtype=np.float64),
    )
