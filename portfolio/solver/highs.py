"""The HiGHS backend."""

import ctypes
import math
import sys
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

import highspy
import numpy as np

from portfolio.solver.backend import WARM_ITERATIONS, Option, Stops, TimeLimit, stopped_early
from portfolio.solver.benders import solve_by_cuts, without_linking_rows
from portfolio.solver.highs_trials import HighsTrials, Run
from portfolio.solver.program import (
    Cuts,
    InfeasibleError,
    Linking,
    Program,
    Solution,
    SolverError,
    SolverSetupError,
    Watch,
)

_ERROR = highspy.HighsStatus.kError
_ROWWISE = int(highspy.MatrixFormat.kRowwise)
_MAXIMISE = int(highspy.ObjSense.kMaximize)
_Status = highspy.HighsModelStatus
_DEFAULTS: dict[str, Option] = {"output_flag": False, "parallel": "off"}
_DEVEX_SIMPLEX: dict[str, Option] = {
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge would first take a solve for each row
}
_WARM = _DEVEX_SIMPLEX | {"simplex_iteration_limit": WARM_ITERATIONS}
_BY_CUTS = _DEVEX_SIMPLEX | {
    "simplex_update_limit": 1000,  # the updates between two factorisations take much memory
    "primal_simplex_bound_perturbation_multiplier": 0.0,  # it begins next to the optimum, and should stay
}
_METHOD_OPTIONS = ("solver", "simplex_strategy", "run_crossover", "ipm_", "ipx_")
"""An option that begins like this chooses a method, or is meant for the interior point method."""
_WATCH_S = 0.5
_REFUSED = "HiGHS refused the model. Look for a price or a size that is far out of scale."


class Highs:
    """One HiGHS instance, to which each solve passes a whole program.

    The thread count is left alone: HiGHS fixes it at a process's first solve, and then refuses to
    run any instance that asks for another.
    """

    def __init__(self, stops: Stops, options: Mapping[str, Option]) -> None:
        self._stops, self._options = stops, options
        self._start()
        self._option_limit_s = float(self._highs.getOptionValue("time_limit")[1])

    def _start(self) -> None:
        """Makes a new instance. The user's options override ours."""
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._branching: bool | None = None
        for name, value in {**_DEFAULTS, "mip_max_nodes": self._stops.node_limit, **self._options}.items():
            key = f"solver.options.{name}"
            if self._highs.getOptionType(name)[0] == _ERROR:
                raise SolverSetupError(f"{key} is not an option of HiGHS. Check its spelling.")
            if self._highs.setOptionValue(name, value) == _ERROR:
                raise SolverSetupError(f"{key} = {value!r} is refused by HiGHS. Check its type and range.")

    def solve(self, program: Program, *, duals: bool = False) -> Solution:
        branching = bool(np.count_nonzero(program.integer))
        if min(self._stops.time_limit_s, self._option_limit_s) < math.inf:
            self._start()  # an instance's clock adds up its solves, and highspy cannot reset it
            self._highs.setOptionValue("time_limit", self._time_limit(branching=branching).seconds)
        highs = self._highs
        if branching != self._branching and "presolve" not in self._options:
            # On LPs this small, presolve costs more than it saves.
            highs.setOptionValue("presolve", "on" if branching else "off")
        self._branching = branching
        if branching and "mip_rel_gap" not in self._options:
            highs.setOptionValue("mip_rel_gap", self._stops.gap * program.gap_share)
        self._load(program)
        return self._solution(self._run(), branching=branching, duals=duals)

    def solve_with_cuts(self, program: Program, cuts: Cuts) -> Solution:
        """Each round goes on from the last one's basis."""
        solution = self.solve(program)
        while (rows := cuts(solution.values)) is not None:
            lower, upper, (start, column, coefficient) = rows
            if (
                self._highs.addRows(len(lower), lower, upper, len(column), start[:-1], column, coefficient)
                == _ERROR
            ):
                raise SolverError(_REFUSED)
            solution = self._solution(self._run(), branching=False, duals=False)
        return solution

    def _run(self) -> highspy.HighsStatus:
        """Without presolve, rounding can keep HiGHS from proving an optimum. It then starts over with it."""
        highs = self._highs
        ran = highs.run()
        if highs.getModelStatus() == _Status.kUnknown:
            presolve = highs.getOptionValue("presolve")[1]
            highs.clearSolver()
            highs.setOptionValue("presolve", "on")
            ran = highs.run()
            highs.setOptionValue("presolve", presolve)
        return ran

    def _time_limit(self, *, branching: bool) -> TimeLimit:
        return self._stops.time_limit(TimeLimit(self._option_limit_s, "solver.options.time_limit"), branching)

    def solve_large(self, program: Program, watch: Watch, basis: Any = None) -> Solution:
        """On an instance of its own: from a (shape, statuses) `basis`, or else cold."""
        _release_freed_memory()
        is_warm = basis is not None and basis[0] == program.shape
        large = Highs(self._stops, dict(self._options) | _WARM if is_warm else self._options)
        with _watched(large._highs, watch) as run:
            if is_warm:
                return large._solve_from(program, basis[1], run)
            solution, statuses = large._solve_cold(program, run), large._highs.getBasis()
        return solution._replace(basis=(program.shape, statuses)) if statuses.valid else solution

    def _solve_cold(self, program: Program, run: Run) -> Solution:
        """By cuts if the program has `linking` and no option chooses a method, or else by interior point."""
        is_method_chosen = any(name.startswith(_METHOD_OPTIONS) for name in self._options)
        if program.linking is not None and not is_method_chosen:
            with suppress(SolverError):  # at some values of the linking columns, there may be no plan
                return self._solve_from(program, self._basis_by_cuts(program, program.linking, run), run)
        self._prefer({"solver": "ipm"})
        self._load(program)
        return self._solution(run(), branching=False, duals=True)

    def _basis_by_cuts(self, program: Program, linking: Linking, run: Run) -> highspy.HighsBasis:
        """An optimal basis. The first trial has the linking columns in the middle of their ranges."""
        lower, upper = program.lower[linking.columns], program.upper[linking.columns]
        middle, trials = (lower + upper) / 2, HighsTrials(self._highs, linking.columns, self._load, run)
        self._prefer(_BY_CUTS)
        trials.load(without_linking_rows(program, linking))
        trials.solve_at(middle)
        trials.load(program, self._highs.getBasis())
        first = trials.solve_within(middle, middle, middle)
        solve_by_cuts(trials, first, lower, upper, Highs(self._stops, {}).solve)
        return self._highs.getBasis()

    def _solve_from(self, program: Program, statuses: highspy.HighsBasis, run: Run) -> Solution:
        self._load(program)
        self._highs.setBasis(statuses)
        return self._solution(run(), branching=False, duals=True)

    def _prefer(self, options: Mapping[str, Option]) -> None:
        """Sets those of the options that the user has not."""
        for name, value in options.items():
            if name not in self._options:
                self._highs.setOptionValue(name, value)

    def _load(self, program: Program) -> None:
        sizes = len(program.gain), len(program.row_lower), len(program.coefficient)
        objective = _MAXIMISE, program.offset, program.gain
        bounds = program.lower, program.upper, program.row_lower, program.row_upper
        matrix = program.row_start, program.column, program.coefficient
        integrality = program.integer.astype(np.int32)
        passed = self._highs.passModel(*sizes, _ROWWISE, *objective, *bounds, *matrix, integrality)
        if passed == _ERROR:
            raise SolverError(_REFUSED)

    def _solution(self, ran: highspy.HighsStatus, *, branching: bool, duals: bool) -> Solution:
        """The result of the last run. Raises `SolverError` if it has no plan."""
        highs = self._highs
        status = highs.getModelStatus()
        if status == _Status.kOptimal:
            optimum = highs.getSolution()
            values = np.fromiter(optimum.col_value, np.float64)
            row_duals = np.array(optimum.row_dual) if duals else None
            return Solution(values, highs.getObjectiveValue(), duals=row_duals)
        timed_out = status == _Status.kTimeLimit
        if timed_out or (branching and status == _Status.kSolutionLimit):
            incumbent = None
            if branching and highs.getSolution().value_valid:
                values = np.array(highs.getSolution().col_value)
                incumbent = Solution(values, highs.getObjectiveValue(), highs.getInfo().mip_gap)
            return stopped_early(incumbent, self._time_limit(branching=branching) if timed_out else None)
        if ran == _ERROR and status == _Status.kNotset and "threads" in self._options:
            raise SolverSetupError(
                "HiGHS already runs with another number of threads in this process, and cannot change it. "
                "Remove solver.options.threads."
            )
        is_infeasible = status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
        fault = InfeasibleError if is_infeasible else SolverError
        raise fault(f"HiGHS found no plan: {highs.modelStatusToString(status).lower()}.")


def _release_freed_memory() -> None:
    """glibc keeps the pages of an earlier large solve, and the next one would add its own to them."""
    if sys.platform == "linux" and (malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        malloc_trim(0)


@contextmanager
def _watched(highs: highspy.Highs, watch: Watch) -> Iterator[Run]:
    """A way to run an instance in a thread, so that Ctrl-C reaches this one. `watch` gets the iterations."""
    stop = threading.Event()
    iterations = {"earlier runs": 0, "ipm_iteration_count": 0, "simplex_iteration_count": 0}

    def on_iteration(event: Any, counter: str) -> None:
        iterations[counter] = max(getattr(event.data_out, counter), iterations[counter])
        if stop.is_set():
            event.interrupt()

    def run() -> highspy.HighsStatus:
        iterations.update(dict.fromkeys(iterations, 0) | {"earlier runs": sum(iterations.values())})
        running = pool.submit(highs.run)
        while not wait([running], _WATCH_S).done:
            watch(sum(iterations.values()))
        return running.result()

    highs.cbIpmInterrupt.subscribe(lambda event: on_iteration(event, "ipm_iteration_count"))
    highs.cbSimplexInterrupt.subscribe(lambda event: on_iteration(event, "simplex_iteration_count"))
    with ThreadPoolExecutor(1) as pool:
        try:
            yield run
        finally:
            stop.set()
