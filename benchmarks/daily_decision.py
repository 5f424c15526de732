"""What a robust daily decision costs, against a cold solve of that day's LP in bare highspy.

    python benchmarks/daily_decision.py [STUDY --data DIR]

Without a study it takes the demo's. "All in" is the time of a whole sweep over nine risk levels, divided by
its daily decisions: with reading the data, the sets, compiling, the hedges, any branching, settlement, the
ceiling and the tables. Only the imports and the report are left out. "Within a run" is what one more risk
level adds. Each round has a new process. A machine's speed drifts, so the sweep pauses after every 25 days,
and the same days' LPs are solved bare.
"""

import argparse
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from bare import bare_solves

import backtest
from backtest.engine.backtest import Backtest
from backtest.engine.simulator import Simulator
from backtest.inputs.market_data import MarketData
from backtest.strategies.registry import Strategies
from backtest.strategies.robust import RobustStrategy
from backtest.study.risk_tables import DEFAULT_ALPHAS
from backtest.workflows.sweep.run import sweep
from portfolio.solver import Solution, Solver
from portfolio.solver.program import Program

TARGET = 2.5
ROUNDS = 5
BLOCK_DAYS = 25


class Recorder(Solver):
    """Keeps each program, and the optimum of its LP."""

    def __init__(self) -> None:
        super().__init__()
        self.programs: list[Program] = []
        self.optima: list[float] = []

    def solve(self, program: Program) -> Solution:
        self.programs.append(program)
        self.optima.append(self.relaxed(program).objective)
        return super().solve(program)


def study_of(file: str | None, data: str | None) -> backtest.Study:
    return backtest.load_study(file, data=data) if file else backtest.demo_study()


def daily_programs(study: backtest.Study) -> list[Program]:
    """In the order of a sweep. Bare highspy must find the same optima."""
    case, recorder = Backtest(MarketData(study)), Recorder()
    bidder = RobustStrategy(case.settings, recorder)
    for alpha in DEFAULT_ALPHAS:
        Simulator(case, Strategies(case.desk.strategies.hedger, bidder), alpha, case.actuals).run()
    if len(recorder.programs) != len(case.timeline.days) * len(DEFAULT_ALPHAS):
        raise SystemExit("A day of this study is more than one program.")
    np.testing.assert_allclose(bare_solves(recorder.programs)[1], recorder.optima, rtol=1e-9, atol=1e-6)
    return recorder.programs


def one_round(file: str | None, data: str | None, programs: list[Program]) -> tuple[float, float, float]:
    """The milliseconds of a decision: all in, within a run, and bare."""
    study, days = study_of(file, data), len(programs) // len(DEFAULT_ALPHAS)
    bare_s, paused_s, solved, marks_s = 0.0, 0.0, 0, {}

    def pause(done: int, total: int) -> None:
        nonlocal bare_s, paused_s, solved
        due = done - days  # the ceiling goes first
        if due - solved >= BLOCK_DAYS or done == total:
            began = time.perf_counter()
            bare_s, solved = bare_s + bare_solves(programs[solved:due])[0], due
            paused_s += time.perf_counter() - began
        if due in (days, len(programs)):
            marks_s[due] = time.perf_counter() - paused_s

    started = time.perf_counter()
    sweep(study, progress=pause)
    all_in_s = time.perf_counter() - started - paused_s
    running_s = (marks_s[len(programs)] - marks_s[days]) / (len(programs) - days)
    return 1000 * all_in_s / len(programs), 1000 * running_s, 1000 * bare_s / len(programs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", nargs="?")
    parser.add_argument("--data")
    given, rounds = parser.parse_args(), []
    programs = daily_programs(study_of(given.study, given.data))
    for _ in range(ROUNDS):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rounds.append(pool.submit(one_round, given.study, given.data, programs).result())
        print("All in {:.2f} ms, within a run {:.2f} ms, bare {:.2f} ms".format(*rounds[-1]))
    all_in, running = ([times_ms[n] / times_ms[2] for times_ms in rounds] for n in range(2))
    for name, ratios in {"All in": all_in, "Within a run": running}.items():
        print(f"{name}: {statistics.median(ratios):.2f} times bare ({min(ratios):.2f} to {max(ratios):.2f})")
    print(f"The target is {TARGET}, all in")
    return 0 if statistics.median(all_in) <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
