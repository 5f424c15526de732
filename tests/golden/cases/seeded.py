"""The random studies of the invariants: a backtest, a day's orders and a schedule of each."""

from functools import partial
from importlib import import_module

import backtest
from tests.golden.cases import members
from tests.golden.cases.case import Case
from tests.golden.cases.members import write_members


def cases(count):
    for seed in range(count):
        yield Case(f"random-{seed:03}", partial(run, seed))


def run(seed):
    drawn = import_module("tests.invariants.studies").random_study(seed)  # registers a kind, so not earlier
    study = drawn.study()
    result = backtest.run(study)
    result.save("run", report=False)
    write_members("result", result, "summary monthly")
    if drawn.method != "perfect":
        write_members("orders", backtest.bid(study, drawn.clock.days[-1]), members.ORDERS)
    plan = backtest.schedule(study)
    plan.save("schedule", report=False)
    write_members("plan", plan, "summary")
