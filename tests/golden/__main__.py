"""The command line of the golden runs."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.golden.comparing import differences
from tests.golden.recording import ROOT, record

MOST_LINES = 40


def parser():
    choice = argparse.ArgumentParser(add_help=False)
    choice.add_argument("--tree", type=Path, default=ROOT, help="the code to run; by default this tree")
    choice.add_argument("--only", default="", metavar="PATTERN", help="a regular expression for cases' names")
    choice.add_argument("--jobs", type=int, default=os.cpu_count(), help="how many cases run at once")
    choice.add_argument("--studies", type=int, default=30, help="how many random studies")

    tool = argparse.ArgumentParser(prog="python -m tests.golden")
    commands = tool.add_subparsers(dest="command", required=True)
    recording = commands.add_parser("record", parents=[choice], help="run the cases, and keep their results")
    recording.add_argument("out", type=Path, help="a new folder, or a recording to replace whole")
    comparing = commands.add_parser("compare", help="list what differs between two recordings")
    comparing.add_argument("folders", type=Path, nargs=2)
    comparing.add_argument("--only", default="", metavar="PATTERN", help="as for record")
    both = commands.add_parser("against", parents=[choice], help="record a git revision too, and compare")
    both.add_argument("revision")
    return tool


def compare(one, other, only):
    """Prints the differences, and returns the exit status."""
    lines = differences(one, other, only)
    for line in lines[:MOST_LINES]:
        print(line)
    if len(lines) > MOST_LINES:
        print(f"... and {len(lines) - MOST_LINES} more. Narrow it down with --only.")
    print(f"Differences: {len(lines)}." if lines else "The recordings are identical.")
    return 1 if lines else 0


def against(revision, tree, only, jobs, studies):
    with tempfile.TemporaryDirectory() as scratch:
        code, before, after = (Path(scratch, name) for name in ("code", "before", "after"))
        archive = subprocess.run(["git", "archive", revision], cwd=ROOT, stdout=subprocess.PIPE, check=False)
        if archive.returncode:
            sys.exit(f"{revision} cannot be extracted.")
        code.mkdir()
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=code, check=True)
        record(before, code, only, jobs, studies)
        status = record(after, tree, only, jobs, studies)
        return compare(before, after, only) or status


def main():
    flags = parser().parse_args()
    if flags.command == "compare":
        return compare(*flags.folders, flags.only)
    if flags.command == "record":
        return record(flags.out, flags.tree, flags.only, flags.jobs, flags.studies)
    return against(flags.revision, flags.tree, flags.only, flags.jobs, flags.studies)


if __name__ == "__main__":
    sys.exit(main())
