"""Starts a recording in a new Python, which takes the product from one tree and the cases from this one."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MARK = ".golden"
"""The file by which a recording is known, so that no other folder is ever replaced."""

START = """
import sys, types
sys.modules["tests"] = types.ModuleType("tests")
sys.modules["tests"].__path__ = [sys.argv[1]]
from tests.golden.running import main
sys.exit(main(*sys.argv[2:]))
"""

SETTINGS = {
    "COLUMNS": "110",
    "NO_COLOR": "1",
    "NO_PROXY": "127.0.0.1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    "PYTHONUTF8": "1",
}


def record(out, tree, only, jobs, studies):
    """Returns 1 if a case has not ended as it should, and else 0."""
    out, tree = out.resolve(), tree.resolve()
    if (out / MARK).exists():
        shutil.rmtree(out)
    if out.exists() and any(out.iterdir()):
        sys.exit(f"{out} is neither empty nor a recording.")
    out.mkdir(parents=True, exist_ok=True)
    (out / MARK).touch()
    with tempfile.TemporaryDirectory() as scratch:
        arguments = [ROOT / "tests", tree, out, Path(scratch).resolve(), only, jobs, studies]
        return subprocess.run(
            [sys.executable, "-c", START, *map(str, arguments)],
            cwd=tree,
            env=os.environ | SETTINGS | {"PYTHONPATH": str(tree)},
            check=False,
        ).returncode
