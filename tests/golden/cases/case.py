"""What a case is, and how it calls the command."""

import runpy
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import tomli_w

BACKTEST = "backtest study.toml --out run --no-report"
SCHEDULE = "schedule study.toml --out run --no-report"
SIZE = "size study.toml --out run --no-report"


@dataclass
class Case:
    """`action` runs in a working folder of its own, and should end with the exit `status`."""

    name: str
    action: Callable[[], object]
    status: int = 0


def command_case(name, study, *lines, status=0):
    """Writes the study's keys, if any, to study.toml, and runs the commands."""

    def action():
        if study is not None:
            Path("study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
        for line in lines:
            wattfolio(line)

    return Case(name, action, status)


def wattfolio(line):
    """`python -m backtest LINE` in this process. A command that fails ends the case with its status."""
    print(f"$ wattfolio {line}", flush=True)
    sys.argv = ["backtest", *shlex.split(line)]
    try:
        runpy.run_module("backtest", run_name="__main__")
    except SystemExit as end:
        if end.code:
            raise
