"""The HiGHS backend."""

import math
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import highspy
import numpy as np

from portfolio.solver.program import (
    WARM_ITERATIONS,
    InfeasibleError,
    NodeLimitError,
    Option,
    Program,
    Solution,
    SolverError,
    SolverSetupError,
    Stops,
    TimeLimit,
    Watch,
)

_ERROR = highspy.HighsStatus.kError
_ROWWISE = int(highspy.MatrixFormat.kRowwise)
_MAXIMISE = int(highspy.ObjSense.kMaximize)
_Status = highspy.HighsModelStatus
_LARGE: dict[str, Option] = {"solver": "ipm"}
_WARM: dict[str, Option] = {
    "solver": "simplex",
    "simplex_iteration_limit": WARM_ITERATIONS,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge would first take a solve for each row
}
_WATCH_S = 0.5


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
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._branching: bool | None = None
        ours: dict[str, Option] = {
            "output_flag": False,
            "parallel": "off",
            "mip_max_nodes": self._stops.node_limit,
        }
        for name, value in (ours | dict(self._options)).items():
            if self._highs.getOptionType(name)[0] == _ERROR:
                raise SolverSetupError(
                    f"solver.options.{name} is not an option of HiGHS. Check its spelling."
                )
            if self._highs.setOptionValue(name, value) == _ERROR:
                raise SolverSetupError(
                    f"solver.options.{name} = {value!r} is refused by HiGHS. Check its type and range."
                )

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
        return self._solution(highs.run(), branching=branching, duals=duals)

    def _time_limit(self, *, branching: bool) -> TimeLimit:
        return self._stops.time_limit(TimeLimit(self._option_limit_s, "solver.options.time_limit"), branching)

    def solve_large(self, program: Program, watch: Watch) -> Solution:
        large = Highs(self._stops, _LARGE | dict(self._options))
        large._load(program)
        solution, basis = large._watched(watch), large._highs.getBasis()
        shape = len(program.row_lower), len(program.gain)
        return solution._replace(basis=(shape, basis)) if basis.valid else solution

    def solve_from(self, program: Program, basis: Any, watch: Watch) -> Solution:
        shape, statuses = basis
        if shape != (len(program.row_lower), len(program.gain)):
            return self.solve_large(program, watch)
        warm = Highs(self._stops, dict(self._options) | _WARM)
        warm._load(program)
        warm._highs.setBasis(statuses)
        return warm._watched(watch)

    def _watched(self, watch: Watch) -> Solution:
        """The solve has a thread of its own, so that Ctrl-C reaches this one."""
        highs, counts, stop = self._highs, [0, 0], threading.Event()

        def on_iteration(event: Any, method: int) -> None:
            counts[method] = max(
                event.data_out.simplex_iteration_count if method else event.data_out.ipm_iteration_count,
                counts[method],
            )
            if stop.is_set():
                event.interrupt()

        highs.cbIpmInterrupt.subscribe(lambda event: on_iteration(event, 0))
        highs.cbSimplexInterrupt.subscribe(lambda event: on_iteration(event, 1))
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(highs.run)
            try:
                while not wait([running], _WATCH_S).done:
                    watch(sum(counts))
            finally:
                stop.set()
        return self._solution(running.result(), branching=False, duals=True)

    def _load(self, program: Program) -> None:
        passed = self._highs.passModel(
            len(program.gain),
            len(program.row_lower),
            len(program.coefficient),
            _ROWWISE,
            _MAXIMISE,
            program.offset,
            program.gain,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            program.row_start,
            program.column,
            program.coefficient,
            program.integer.astype(np.int32),
        )
        if passed == _ERROR:
            raise SolverError("HiGHS refused the model. Look for a price or a size that is far out of scale.")

    def _solution(self, ran: highspy.HighsStatus, *, branching: bool, duals: bool) -> Solution:
        highs = self._highs
        status = highs.getModelStatus()
        if status == _Status.kOptimal:
            found = highs.getSolution()
            prices = np.array(found.row_dual) if duals else None
            return Solution(np.fromiter(found.col_value, np.float64), highs.getObjectiveValue(), duals=prices)
        limit = self._time_limit(branching=branching)
        stopped = branching and status in (_Status.kSolutionLimit, _Status.kTimeLimit)
        if stopped and highs.getSolution().value_valid:
            values = np.array(highs.getSolution().col_value)
            best = Solution(values, highs.getObjectiveValue(), highs.getInfo().mip_gap)
            return best._replace(cause=limit.cause) if status == _Status.kTimeLimit else best
        if status == _Status.kTimeLimit:
            raise limit.error()
        if stopped:
            raise NodeLimitError
        if ran == _ERROR and status == _Status.kNotset and "threads" in self._options:
            raise SolverSetupError(
                "HiGHS already runs with another number of threads in this process, and cannot change it. "
                "Remove solver.options.threads."
            )
        fault = (
            InfeasibleError
            if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
            else SolverError
        )
        raise fault(f"HiGHS found no plan: {highs.modelStatusToString(status).lower()}.")
