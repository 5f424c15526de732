"""The Gurobi backend, which needs the `gurobi` extra."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from portfolio.solver.backend import WARM_ITERATIONS, Option, Stops, TimeLimit, stopped_early
from portfolio.solver.program import (
    Cuts,
    InfeasibleError,
    Program,
    Solution,
    SolverError,
    SolverSetupError,
    Watch,
)

_DUAL_SIMPLEX = 1
_WAY_OUT = 'or set solver.name = "highs".'


class Gurobi:
    """One Gurobi environment, in which each solve loads a whole program."""

    def __init__(self, stops: Stops, options: Mapping[str, Option]) -> None:
        try:
            import gurobipy
        except ImportError:
            raise SolverSetupError(f"Gurobi is not installed. Run pip install gurobipy, {_WAY_OUT}") from None
        self._api: Any = gurobipy
        self._stops = stops
        self._env = self._api.Env(empty=True)
        defaults = {"OutputFlag": 0, "Threads": 1, "MIPGap": stops.gap, "NodeLimit": stops.node_limit}
        for name, value in {**defaults, **options}.items():
            try:
                self._env.setParam(name, value)
            except (self._api.GurobiError, TypeError, ValueError) as error:
                raise SolverSetupError(
                    f"solver.options.{name} = {value!r} is refused by Gurobi: {error}. Check name and value."
                ) from None
        try:
            self._env.start()
        except self._api.GurobiError as error:
            raise SolverSetupError(f"Gurobi did not start: {error}. Check its licence, {_WAY_OUT}") from None

    def solve_large(self, program: Program, watch: Watch, basis: Any = None) -> Solution:
        codes = self._api.GRB.Callback
        counts = {codes.BARRIER: codes.BARRIER_ITRCNT, codes.SIMPLEX: codes.SPX_ITRCNT}

        def on_event(model: Any, where: int) -> None:
            if where in counts:
                watch(int(model.cbGet(counts[where])))

        return self.solve(program, duals=True, callback=on_event, basis=basis)

    def solve_with_cuts(self, program: Program, cuts: Cuts) -> Solution:
        solution = self.solve(program)
        while (rows := cuts(solution.values)) is not None:
            program = program.with_rows(*rows)
            solution = self.solve(program)
        return solution

    def solve(
        self, program: Program, *, duals: bool = False, callback: Any = None, basis: Any = None
    ) -> Solution:
        codes = self._api.GRB
        with self._api.Model(env=self._env) as model:
            option = TimeLimit(model.Params.TimeLimit, "solver.options.TimeLimit")
            limit = self._stops.time_limit(option, bool(program.integer.any()))
            try:
                x, rows = self._load(model, program)
                model.Params.TimeLimit = limit.seconds
                if model.Params.MIPGap == self._stops.gap:  # else the user's own option has set it
                    model.Params.MIPGap = self._stops.gap * program.gap_share
                if basis is not None:
                    self._start_from(model, basis, rows)
                model.optimize(callback)
            except self._api.GurobiError as error:
                if error.errno == codes.Error.SIZE_LIMIT_EXCEEDED:
                    raise SolverSetupError(
                        "Gurobi's free licence stops at 2,000 variables or constraints, and this model has "
                        f"{model.NumVars:,} and {model.NumConstrs:,}. Use a full licence, {_WAY_OUT}"
                    ) from None
                raise SolverError(f"Gurobi failed: {error}") from None
            if model.Status == codes.OPTIMAL:
                row_duals = np.bincount(rows, model.getAttr("Pi"), len(program.row_lower)) if duals else None
                optimum = Solution(np.array(x.X), model.ObjVal, duals=row_duals)  # type: ignore[arg-type]
                return optimum if callback is None else optimum._replace(basis=self._basis(model, rows))
            timed_out = model.Status == codes.TIME_LIMIT
            if timed_out or (model.IsMIP and model.Status == codes.NODE_LIMIT):
                has_plan = model.IsMIP and model.SolCount
                incumbent = Solution(np.array(x.X), model.ObjVal, model.MIPGap) if has_plan else None
                return stopped_early(incumbent, limit if timed_out else None)
            names = {getattr(codes.Status, name): name for name in dir(codes.Status) if name.isupper()}
            fault = InfeasibleError if model.Status in (codes.INFEASIBLE, codes.INF_OR_UNBD) else SolverError
            raise fault(f"Gurobi found no plan: {names[model.Status].lower().replace('_', ' ')}.")

    def _basis(self, model: Any, rows: list[int]) -> Any:
        """The solved model's basis, or None after a barrier solve without crossover."""
        try:
            return rows, model.getAttr("VBasis"), model.getAttr("CBasis")
        except self._api.GurobiError:
            return None

    def _start_from(self, model: Any, basis: Any, rows: list[int]) -> None:
        """Sets a warm start for the dual simplex method, if the basis has the model's shape."""
        basis_rows, column_statuses, row_statuses = basis
        model.update()
        if (basis_rows, len(column_statuses)) == (rows, model.NumVars):
            model.setAttr("VBasis", model.getVars(), column_statuses)
            model.setAttr("CBasis", model.getConstrs(), row_statuses)
            model.Params.Method, model.Params.IterationLimit = _DUAL_SIMPLEX, WARM_ITERATIONS

    def _load(self, model: Any, program: Program) -> tuple[Any, list[int]]:
        """Loads a program. Returns the variables, and the program's row for each of Gurobi's constraints."""
        from scipy.sparse import csr_array  # slow to import, and HiGHS does without

        kinds = np.where(program.integer, "I", "C")
        x = model.addMVar(len(kinds), lb=program.lower, ub=program.upper, obj=program.gain, vtype=kinds)
        model.ModelSense = self._api.GRB.MAXIMIZE
        model.ObjCon = program.offset
        matrix = csr_array((program.coefficient, program.column, program.row_start), shape=program.shape)
        equal = program.row_lower == program.row_upper
        order: list[int] = []
        for sense, rows, limit in (
            ("=", equal, program.row_lower),
            (">", ~equal & np.isfinite(program.row_lower), program.row_lower),
            ("<", ~equal & np.isfinite(program.row_upper), program.row_upper),
        ):
            if rows.any():
                model.addMConstr(matrix[np.flatnonzero(rows)], x, sense, limit[rows])
                order += np.flatnonzero(rows).tolist()
        return x, order
