"""Pyomo expressions of mutable parameters, as constant + matrix × parameters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.core.expr.visitor import identify_mutable_parameters

from uncertainty.arrays import Floats

_PLAIN = (float, int)


class AffineMap:
    """constant + matrix × vector, for a matrix given by its entries.

    SciPy's sparse matrices would do, but once SciPy is imported Pyomo loads most of it, which
    doubles the command's start-up.
    """

    def __init__(self, constant: ArrayLike, rows: ArrayLike, columns: ArrayLike, slopes: ArrayLike) -> None:
        self._constant = np.array(constant, dtype=np.float64)
        self._slopes = np.array(slopes, dtype=np.float64)
        self._rows, self._columns = np.array(rows, dtype=np.int64), np.array(columns, dtype=np.int64)

    def __call__(self, vector: Floats) -> Floats:
        terms = self._slopes * vector.take(self._columns)
        return self._constant + np.bincount(self._rows, terms, len(self._constant))


def affine_map(numbers: Sequence[Any], parameters: Sequence[Any]) -> AffineMap:
    """The numbers as a function of the parameters."""
    position = {id(parameter): k for k, parameter in enumerate(parameters)}
    constants, slopes = list[float](), list[float]()
    rows, columns = list[int](), list[int]()
    for row, number in enumerate(numbers):
        if type(number) in _PLAIN:
            constants.append(number)
            continue
        constant, slope_by_column = _expanded(number, position)
        constants.append(constant)
        rows += [row] * len(slope_by_column)
        columns += slope_by_column
        slopes += slope_by_column.values()
    return AffineMap(constants, rows, columns, slopes)


def _expanded(number: Any, position: Mapping[int, int]) -> tuple[float, dict[int, float]]:
    """A number's constant, and its slope by each parameter's position.

    Pyomo's `differentiate` gives the same, and takes several times as long.
    """
    constant, slopes, terms = 0.0, dict[int, float](), [(number, 1.0)]
    while terms:
        term, factor = terms.pop()
        if type(term) in _PLAIN:
            constant += factor * term
        elif (column := position.get(id(term))) is not None:
            slopes[column] = slopes.get(column, 0.0) + factor
        elif summands := _summands(term, factor):
            terms += summands
        elif _is_fixed(term):
            constant += factor * pyo.value(term)
        else:
            raise ValueError(
                f"{number} is not affine in the parameters: pass it as one parameter, "
                "and give a variable with such a bound no domain"
            )
    return constant, slopes


def _summands(term: Any, factor: float) -> list[tuple[Any, float]]:
    """factor × term as a sum of (term, factor) pairs, from the last to the first. Empty if it is no sum."""
    if isinstance(term, ProductExpression):
        left, right = term.args
        if type(right) in _PLAIN:
            return [(left, factor * right)]
        if _is_fixed(left):
            return [(right, factor * pyo.value(left))]
        return [(left, factor * pyo.value(right))] if _is_fixed(right) else []
    if isinstance(term, NegationExpression):
        return [(term.arg(0), -factor)]
    if isinstance(term, SumExpression):
        return [(summand, factor) for summand in reversed(term.args)]
    if isinstance(term, DivisionExpression) and _is_fixed(term.arg(1)):
        return [(term.arg(0), factor / pyo.value(term.arg(1)))]
    return [(term.expr, factor)] if hasattr(term, "expr") else []


def _is_fixed(term: Any) -> bool:
    """Whether a term holds no mutable parameter."""
    return type(term) in _PLAIN or not any(True for _ in identify_mutable_parameters(term))
