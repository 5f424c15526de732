"""Values reach a compiled model's parameters by their index."""

import numpy as np
import pyomo.core as pyo
import pytest

from portfolio.solver import CompiledModel
from portfolio.solver.parameters import InDeclaredOrder, ParameterError


def bounds_by_key(index, values):
    """Each entry of the parameter is the upper bound of a variable with the same index."""
    m = pyo.ConcreteModel()
    m.most = pyo.Param(*index, mutable=True, initialize=0)
    m.x = pyo.Var(*index, bounds=lambda m, *key: (0, m.most[key]))
    m.goal = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    return dict(zip(m.x, CompiledModel(m, {}).program({"most": values}).upper.tolist(), strict=True))


@pytest.mark.parametrize(
    ("index", "values", "wanted"),
    [
        (
            [["a", "z"], range(2)],
            {"z": [3, 4], "a": [1, 2]},
            {("a", 0): 1, ("a", 1): 2, ("z", 0): 3, ("z", 1): 4},
        ),
        ([range(1), ["b", "a"]], {0: {"a": 1, "b": 2}}, {(0, "a"): 1, (0, "b"): 2}),
        ([[2, 0, 1]], [10, 11, 12], {0: 10, 1: 11, 2: 12}),
        ([[1, 2]], {2: 5, 1: 7}, {1: 7, 2: 5}),
        ([[("a", 0), ("b", 0), ("a", 1)]], {"a": [1, 2], "b": [3]}, {("a", 0): 1, ("a", 1): 2, ("b", 0): 3}),
        ([["z", "a"]], InDeclaredOrder([1, 2]), {"z": 1, "a": 2}),
        ([[1, 0]], InDeclaredOrder([5, 7]), {1: 5, 0: 7}),
        ([range(2), range(1)], InDeclaredOrder([1, 2]), {(0, 0): 1, (1, 0): 2}),
    ],
)
def test_each_value_reaches_its_own_entry(index, values, wanted):
    assert bounds_by_key(index, values) == wanted


@pytest.mark.parametrize(
    ("index", "values", "message"),
    [
        ([["a", "z"], range(3)], np.ones((2, 3)), "takes a mapping with the keys"),
        ([["a", "z"], range(3)], {"a": [1, 2, 3]}, "takes a mapping with the keys"),
        ([["a", "z"], range(3)], {"a": [1, 2, 3, 4], "z": [1, 2]}, r"most\['a'\] takes 3 values"),
        ([range(2), range(3)], np.ones((3, 2)), r"takes 2 × 3 values, not the shape \(3, 2\)"),
        ([range(2), range(3)], np.ones(6), "takes 2 × 3 values"),
        ([range(2), range(3)], InDeclaredOrder(np.ones((3, 2))), "takes 2 × 3 values"),
        ([range(2)], InDeclaredOrder(["dear", "cheap"]), "as numbers"),
        ([[1, 2]], [5, 7], "takes a mapping with the keys"),
        ([range(2)], {"a": 1}, "as numbers"),
    ],
)
def test_a_count_that_happens_to_match_is_not_enough(index, values, message):
    with pytest.raises(ParameterError, match=message):
        bounds_by_key(index, values)
