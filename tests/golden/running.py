"""Carries out the cases. Each has a forked process to itself, so none waits for imports or sees another."""

import gc
import multiprocessing
import os
import re
import shutil
import sys
import time
import traceback
from importlib import import_module
from multiprocessing.connection import wait
from pathlib import Path

import backtest
from tests.golden.cases import all_cases
from tests.golden.inputs import write_inputs
from tests.golden.keeping import keep

PACKAGES = ("backtest", "portfolio", "uncertainty", "wattfolio")
LIBRARIES = ("highspy", "jinja2", "plotly.graph_objects", "pyarrow.parquet", "rich.table", "typer")
ERRORS = ("LookAheadError", "StrategyError", "InputError")
BAD_INPUT, CRASH = 2, 70


def main(tree, out, scratch, only, jobs, studies):
    tree, out, scratch, started = Path(tree), Path(out), Path(scratch), time.monotonic()
    cases = [case for case in all_cases(int(studies)) if re.search(only, case.name)]
    if not cases:
        sys.exit(f"No case's name matches {only}.")
    load_code()
    check_origin(tree)
    write_inputs(scratch / "inputs")

    surprises = 0
    for case, status in finished(cases, int(jobs), tree, scratch):
        folder = scratch / case.name
        (folder / "status.txt").write_text(f"{status}\n")
        keep(folder, out / case.name, scratch)
        shutil.rmtree(folder)
        if status != case.status:
            surprises += 1
            print(f"{case.name} ended with {status}, not {case.status}: see {out / case.name}/stderr.txt")
    files = sum(path.is_file() for path in out.glob("*/**/*"))
    print(f"Recorded {len(cases)} cases and {files} files of {tree} in {time.monotonic() - started:.0f} s.")
    return 1 if surprises else 0


def load_code():
    for name in LIBRARIES:
        import_module(name)
    for package in map(import_module, ("backtest", "portfolio", "uncertainty")):
        for name in package.__all__:
            getattr(package, name)
    gc.freeze()


def check_origin(tree):
    """An installed copy must not stand in for a package of the tree."""
    for name in PACKAGES:
        if name in sys.modules:
            file = Path(sys.modules[name].__file__).resolve()
            assert file.is_relative_to(tree), f"{name} comes from {file}, which is outside {tree}"


def finished(cases, jobs, tree, scratch):
    """Yields each case as it ends, with its exit status."""
    waiting, running = list(cases), {}
    while waiting or running:
        while waiting and len(running) < jobs:
            case = waiting.pop(0)
            process = multiprocessing.get_context("fork").Process(
                target=carry_out, args=(case, tree, scratch)
            )
            process.start()
            running[process.sentinel] = case, process
        for sentinel in wait(list(running)):
            case, process = running.pop(sentinel)
            process.join()
            yield case, process.exitcode


def carry_out(case, tree, scratch):
    enter(scratch / case.name, scratch / "inputs")
    try:
        try:
            case.action()
        finally:
            check_origin(tree)
    except backtest.InputError as error:
        kinds = [name for name in ERRORS if isinstance(error, getattr(backtest, name))]
        print(f"{kinds[0]}: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except Exception:
        traceback.print_exc()
        sys.exit(CRASH)


def enter(folder, inputs):
    """Makes a working folder with links to the inputs, and sends all output to files in it."""
    folder.mkdir()
    os.chdir(folder)
    for file in inputs.iterdir():
        Path(file.name).symlink_to(file)
    for stream, name in ((sys.stdout, "stdout.txt"), (sys.stderr, "stderr.txt")):
        with Path(name).open("wb") as file:
            os.dup2(file.fileno(), stream.fileno())
