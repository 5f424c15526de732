"""Turns a Pyomo model into arrays that are affine in its mutable parameters."""

import math
from collections.abc import Hashable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from portfolio.solver.affine import AffineMap, affine_map
from portfolio.solver.parameters import ParameterError, ParameterIndex, Values
from portfolio.solver.program import Program, Solution, Weights
from portfolio.solver.scale import Sizes
from uncertainty.arrays import Floats, Ints

_NONE = np.empty(0)


class CompiledModel:
    """A linear Pyomo model in which every number is constant + matrix × parameters.

    It keeps no reference to the model. An either-or rule is an SOS1 constraint on two variables, and a curve
    an SOS2 constraint whose weights are its points' positions. `outputs` are lists of linear expressions,
    free of parameters, that `read` evaluates. `placed` are lists of constraints or variables, whose rows
    or columns are kept in `places`.
    """

    def __init__(
        self,
        model: pyo.ConcreteModel,
        outputs: Mapping[Any, Iterable[Any]],
        placed: Mapping[Any, Iterable[Any]] | None = None,
    ) -> None:
        variables = list(model.component_data_objects(pyo.Var))
        column_of = {id(variable): j for j, variable in enumerate(variables)}
        parameters = [param for param in model.component_objects(pyo.Param) if param.mutable]
        self._indices = {param.name: ParameterIndex.of(param) for param in parameters}

        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        if objective.sense != pyo.maximize:
            raise ValueError("the objective must be maximised")
        profit = _linear(objective.expr, objective.name)
        gain = dict(zip(map(id, profit.linear_vars), profit.linear_coefs, strict=True))
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        rows = [_linear(constraint.body, constraint.name) for constraint in constraints]
        pairs = list(zip(constraints, rows, strict=True))
        sections = [
            [gain.get(id(variable), 0) for variable in variables],
            [profit.constant],
            [-math.inf if variable.lower is None else variable.lower for variable in variables],
            [math.inf if variable.upper is None else variable.upper for variable in variables],
            [-math.inf if c.lower is None else c.lower - row.constant for c, row in pairs],
            [math.inf if c.upper is None else c.upper - row.constant for c, row in pairs],
            [coefficient for row in rows for coefficient in row.linear_coefs],
        ]
        stops = np.cumsum([len(section) for section in sections]).tolist()
        self._sections = [slice(start, stop) for start, stop in pairwise([0, *stops])]
        self._numbers = affine_map(
            [number for section in sections for number in section],
            [param[key or None] for param in parameters for key in self._indices[param.name].keys],
        )
        self._row_start = np.cumsum([0, *(len(row.linear_vars) for row in rows)], dtype=np.int32)
        self._column = np.array([column_of[id(v)] for row in rows for v in row.linear_vars], dtype=np.int32)
        self._integer = np.array([variable.is_integer() for variable in variables])
        self._either_or = _either_or_pairs(model, column_of)
        self._curves = _curves(model, column_of)
        self._sizes = Sizes(variables, self._either_or)
        place_of = column_of | {id(constraint): i for i, constraint in enumerate(constraints)}
        self.places = {
            name: np.array([place_of[id(component)] for component in components], dtype=np.int64)
            for name, components in (placed or {}).items()
        }
        self.extent = len(variables), len(constraints), len(self._column)
        self.parameter_names = list(self._indices)
        self._output_rows: dict[Hashable, slice] = {}
        expressions: list[Any] = []
        for name, entries in outputs.items():
            first = len(expressions)
            expressions += entries
            self._output_rows[name] = slice(first, len(expressions))
        self._outputs = _readout(expressions, column_of)

    def program(self, parameters: Mapping[str, Values]) -> Program:
        """The program for these values of the parameters, each given whole under its Pyomo name."""
        if parameters.keys() != self._indices.keys():
            missing, unknown = self._indices.keys() - parameters, parameters.keys() - self._indices
            raise ParameterError(
                f"the model takes the parameters {sorted(missing)} too, and not {sorted(unknown)}"
            )
        flat = {name: index.flat(parameters[name]) for name, index in self._indices.items()}
        values = np.concatenate([_NONE, *flat.values()])
        if not np.isfinite(values).all():
            name = next(name for name in flat if not np.isfinite(flat[name]).all())
            raise ParameterError(f"parameter {name} must be finite")
        numbers = self._numbers(values)
        sections = map(numbers.__getitem__, self._sections)
        gain, offset, lower, upper, row_lower, row_upper, coefficient = sections
        matrix = self._row_start, self._column, coefficient
        discrete = self._integer, self._either_or, self._curves
        scale = self._sizes.scale(lower, upper)
        return Program(gain, float(offset[0]), lower, upper, row_lower, row_upper, *matrix, *discrete, *scale)

    def read(self, values: Floats) -> dict[Any, Floats]:
        """The outputs at a solution's values."""
        outputs = self._outputs(values)
        return {name: outputs[rows] for name, rows in self._output_rows.items()}

    def read_duals(self, solution: Solution) -> dict[Any, Floats]:
        """The duals of the `placed` constraints."""
        if solution.duals is None:
            raise ValueError("the solution has no duals")
        return {name: solution.duals[rows] for name, rows in self.places.items()}


def _linear(expression: Any, name: str) -> Any:
    """An expression's constant, variables and coefficients, with the parameters left symbolic."""
    terms = generate_standard_repn(expression, compute_values=False, quadratic=False)
    if not terms.is_linear():
        raise ValueError(f"{name} is not linear in the variables")
    return terms


def _readout(expressions: list[Any], column_of: dict[int, int]) -> AffineMap:
    """The expressions as a function of the variables."""
    terms = [_linear(expression, "an output") for expression in expressions]
    # float() refuses a coefficient that holds a mutable parameter.
    coefficients = [float(coefficient) for term in terms for coefficient in term.linear_coefs]
    rows = [i for i, term in enumerate(terms) for _ in term.linear_vars]
    columns = [column_of[id(variable)] for term in terms for variable in term.linear_vars]
    return AffineMap([float(term.constant) for term in terms], rows, columns, coefficients)


def _either_or_pairs(model: pyo.ConcreteModel, column_of: dict[int, int]) -> Ints:
    """The two columns of each SOS1 constraint."""
    pairs = []
    for rule in model.component_data_objects(pyo.SOSConstraint, active=True):
        if rule.level != 1:
            continue
        members = list(rule.get_variables())
        if len(members) != 2 or any(v.lb != 0 or v.ub is None for v in members):
            raise ValueError(f"{rule.name} must be an SOS1 of two variables that run from 0 to a limit")
        pairs.append([column_of[id(variable)] for variable in members])
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _curves(model: pyo.ConcreteModel, column_of: dict[int, int]) -> tuple[Weights, ...]:
    """The columns of the SOS2 constraints, grouped by their points' positions."""
    uses: dict[tuple[float, ...], list[list[int]]] = {}
    for rule in model.component_data_objects(pyo.SOSConstraint, active=True):
        if rule.level != 1:
            members, positions = zip(*rule.get_items(), strict=True)
            uses.setdefault(positions, []).append([column_of[id(variable)] for variable in members])
    return tuple(Weights(np.array(columns), np.array(positions)) for positions, columns in uses.items())
