"""A solver's limits hold for each solve, and never add up over a run."""

import math

import highspy
import numpy as np
import pytest

from portfolio.solver import Solver, SolverError, SolverSettings
from tests.portfolio.solver.test_solver import plan

BRANCHES = [-100, -100]
"""These prices take an LP, a branching, and an LP."""


@pytest.fixture
def runs(monkeypatch):
    """For each run of HiGHS, the seconds on its clock and its time limit as it begins."""
    seen, run = [], highspy.Highs.run

    def recorded(highs):
        seen.append((highs.getRunTime(), highs.getOptionValue("time_limit")[1]))
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", recorded)
    return seen


@pytest.mark.parametrize(
    ("settings", "limits_s"),
    [
        ({"options": {"time_limit": 500.0}}, [500, 500, 500]),
        ({"options": {"time_limit": 500}}, [500, 500, 500]),
        ({"time_limit_s": 700.0}, [math.inf, 700, math.inf]),
        ({"time_limit_s": 700.0, "options": {"time_limit": 500.0}}, [500, 500, 500]),
        ({"time_limit_s": 300.0, "options": {"time_limit": 500.0}}, [500, 300, 500]),
    ],
)
def test_each_solve_has_its_whole_time_limit(runs, settings, limits_s):
    solver = Solver(SolverSettings(**settings))
    plan(BRANCHES, solver)
    plan(BRANCHES, solver)
    assert runs == [(0, limit_s) for limit_s in 2 * limits_s]


@pytest.mark.parametrize(
    ("name", "option"), [("highs", "simplex_iteration_limit"), ("gurobi", "IterationLimit")]
)
def test_an_iteration_limit_does_not_add_up(name, option):
    if name == "gurobi":
        pytest.importorskip("gurobipy")
    solver = Solver(SolverSettings(name=name, options={option: 150}))
    for price in np.random.default_rng(0).uniform(10, 90, (30, 24)):
        assert plan(price, solver).shortcoming is None


@pytest.mark.parametrize(("name", "option"), [("highs", "time_limit"), ("gurobi", "TimeLimit")])
def test_a_solve_without_time_names_the_option(name, option):
    if name == "gurobi":
        pytest.importorskip("gurobipy")
    solver = Solver(SolverSettings(name=name, time_limit_s=100.0, options={option: 0.0}))
    with pytest.raises(SolverError, match=f"solver.options.{option} = 0 .* Raise it"):
        plan(np.random.default_rng(0).uniform(10, 90, 24), solver)
