import pickle
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

from portfolio import Battery
from portfolio.assets import Conditions
from portfolio.fleet import Fleet
from portfolio.models.robust_day_ahead import best_plan
from portfolio.solver import CompiledModel, Solver, SolverError, SolverSettings, SolverSetupError
from portfolio.solver.highs import Highs
from tests.support import ROOT

BATTERY = Battery(power_mw=1, max_mwh=2, start_mwh=1)


@pytest.fixture(params=["highs", "gurobi"])
def name(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


def plan(price, solver, battery=BATTERY, hours=1.0):
    hours = np.full(len(price), hours)
    conditions = {"battery": Conditions(hours, battery.initial_state())}
    return best_plan(Fleet({"battery": battery}), hours, conditions, np.array(price, dtype=float), solver)


def small_model(domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(range(4), mutable=True, initialize=1)
    m.x = pyo.Var(domain=domain, bounds=(0, m.p[0]))
    m.y = pyo.Var(domain=domain, bounds=(0, None))
    m.limit = pyo.Constraint(expr=m.x + 2 * m.p[1] * m.y + m.p[2] <= 10)
    m.goal = pyo.Objective(expr=(m.p[3] + 1) * m.x + m.y - 3 * m.p[3], sense=pyo.maximize)
    return m


@pytest.mark.parametrize(
    ("domain", "values", "xy", "objective"),
    [
        (pyo.Reals, [4, 1, 1, 2], [4, 2.5], 8.5),
        (pyo.Reals, [4, 0.05, 8, 0], [0, 20], 20),
        (pyo.NonNegativeReals, [4, 1, 1, 2], [4, 2.5], 8.5),
        (pyo.Integers, [4, 1, 1, 2], [4, 2], 8),
    ],
)
def test_parameters_reach_bounds_rows_and_objective(name, domain, values, xy, objective):
    m = small_model(domain)
    compiled = CompiledModel(m, {"xy": [m.x, m.y]})
    solution = Solver(SolverSettings(name=name)).solve(compiled.program({"p": values}))
    assert compiled.read(solution.values)["xy"] == pytest.approx(xy)
    assert solution.objective == pytest.approx(objective)


def test_compiler_refuses_a_domain_beside_a_mutable_bound():
    m = small_model(pyo.NonNegativeReals)
    m.y.setlb(m.p[1])
    with pytest.raises(ValueError, match="no domain"):
        CompiledModel(m, {})


def test_sums_products_and_quotients_of_parameters_compile_to_their_values():
    m = small_model(pyo.Reals)
    m.twice = pyo.Expression(expr=2 * m.p[0])
    m.x.setub(-(3 - m.p[1]) / 4 + 2 * (m.p[2] - m.p[1]) * pyo.sqrt(9))
    m.y.setub(m.p[0] + m.p[0] + 1)
    m.more = pyo.Constraint(expr=m.twice * m.x <= 5)
    program = CompiledModel(m, {}).program({"p": [5, 7, 11, 0]})
    assert program.upper.tolist() == [1 + 24, 11]
    assert program.coefficient.tolist() == [1, 14, 10]


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda m: m.p[0] * m.p[1] * m.x, "not affine"),
        (lambda m: m.x / m.p[0], "not affine"),
        (lambda m: m.x * m.y, "not linear"),
    ],
)
def test_compiler_refuses_what_it_cannot_state(term, message):
    m = small_model()
    m.extra = pyo.Constraint(expr=term(m) <= 1)
    with pytest.raises(ValueError, match=message):
        CompiledModel(m, {})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({}, "takes the parameters"), ({"p": [1]}, "takes 4 values"), ({"p": [1, 1, np.nan, 1]}, "finite")],
)
def test_parameters_must_be_whole_and_finite(parameters, message):
    with pytest.raises(ValueError, match=message):
        CompiledModel(small_model(), {}).program(parameters)


def test_infeasible_model_is_an_error(name):
    program = CompiledModel(small_model(), {}).program({"p": [4, 1, 11, 2]})
    with pytest.raises(SolverError, match="no plan: inf"):
        Solver(SolverSettings(name=name)).solve(program)


def test_full_battery_stays_idle_at_a_negative_price(name):
    """An LP would charge 1 MW and discharge 0.81 MW at once, and claim 19."""
    full = Battery(power_mw=1, max_mwh=1, start_mwh=1, charge_efficiency=0.9, discharge_efficiency=0.9)
    result = plan([-100], Solver(SolverSettings(name=name)), full)
    assert (result.power_mw["battery"][0], result.value) == pytest.approx((0, 0))


@pytest.mark.parametrize(("price", "branched"), [([10, 90], [False]), ([-100, -100], [False, True, False])])
def test_branching_happens_only_when_the_relaxation_breaks_a_rule(monkeypatch, price, branched):
    calls, solve = [], Highs.solve
    monkeypatch.setattr(Highs, "solve", lambda self, p: calls.append(p.integer.any()) or solve(self, p))
    plan(price, Solver())
    assert calls == branched


def test_node_limit_gives_a_valid_plan_and_its_gap(name):
    battery = Battery(power_mw=1, max_mwh=0.6, start_mwh=0.1, charge_efficiency=0.8, discharge_efficiency=0.9)
    price = np.random.default_rng(0).normal(-100, 1, 96)
    result = plan(price, Solver(SolverSettings(name=name, gap=0, node_limit=1)), battery, 0.25)
    assert (
        float(result.shortcoming.removeprefix("branching stopped at solver.node_limit, with a gap of ")[:-2])
        > 0
    )
    assert result.value == pytest.approx(0.25 * price @ result.power_mw["battery"])


def test_plans_do_not_depend_on_what_was_solved_before(name):
    a = np.repeat([20, 80, 20, 80], 6)  # full of ties, which a warm start would break differently
    b = np.repeat([90, -30, -30, 10], 6)
    settings = SolverSettings(name=name)
    one_solver = Solver(settings)
    for price in (a, b, a, b):
        reused, fresh = plan(price, one_solver), plan(price, Solver(settings))
        np.testing.assert_array_equal(reused.power_mw["battery"], fresh.power_mw["battery"])


def test_gurobi_and_highs_agree():
    pytest.importorskip("gurobipy")
    for price in np.random.default_rng(1).normal(10, 60, (10, 24)):
        gurobi = plan(price, Solver(SolverSettings(name="gurobi")))
        assert gurobi.value == pytest.approx(plan(price, Solver()).value, rel=2e-6)


def test_gurobis_free_licence_is_named_in_one_line():
    pytest.importorskip("gurobipy")
    try:
        plan(np.ones(700), Solver(SolverSettings(name="gurobi")))
    except SolverSetupError as error:
        message = str(error)
    else:
        pytest.skip("Gurobi has a full licence here")
    assert "\n" not in message
    assert all(part in message for part in ("2,000 variables", "2,100", 'solver.name = "highs"'))


def test_missing_gurobi_names_the_way_out(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(SolverSetupError, match="pip install gurobipy"):
        Solver(SolverSettings(name="gurobi"))


@pytest.mark.parametrize("options", [{"presolv": "off"}, {"presolve": "sometimes"}])
def test_misspelt_option_is_refused(name, options):
    with pytest.raises(SolverSetupError, match=f"solver.options.{next(iter(options))}"):
        Solver(SolverSettings(name=name, options=options))


def test_highs_that_another_library_started_with_other_threads():
    script = """
import highspy
other = highspy.Highs()
other.silent()
other.setOptionValue("threads", 3)
other.maximize(other.addVariable(0, 1))

from tests.portfolio.solver.test_solver import Solver, SolverSettings, SolverSetupError, plan
print(round(plan([0, 100], Solver()).value, 6))
try:
    plan([0, 100], Solver(SolverSettings(options={"threads": 2})))
except SolverSetupError as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=ROOT
    )
    value, message = done.stdout.splitlines()
    assert float(value) == 90.25  # 1 MWh bought at 0, and 95 % of 95 % of it sold at 100
    assert "another number of threads" in message


def test_a_pickled_solver_keeps_its_settings():
    assert pickle.loads(pickle.dumps(Solver(SolverSettings(gap=0.5)))).settings.gap == 0.5
