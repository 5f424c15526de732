"""Prints what `make test-oldest` installs: `requirements` or `constraints`, in pip's format.

Each dependency in pyproject.toml is at its lower bound. What those need in turn, and the test tools,
are as in constraints.txt, so that no new release of theirs changes the outcome.
"""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
USER_EXTRAS = ("cluster", "gurobi")
TOOLS = ("editables", "hypothesis", "pytest", "pytest-xdist")
PINNED_BY_ITS_PARENT = {"distributed", "pydantic-core"}


def lowest_versions() -> list[str]:
    document = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    stated = [*document["build-system"]["requires"], *document["project"]["dependencies"]]
    for extra in USER_EXTRAS:
        stated += document["project"]["optional-dependencies"][extra]
    for requirement in stated:
        if not re.fullmatch(r"[\w.\[\]-]+>=[\d.]+", requirement):
            sys.exit(f'pyproject.toml: "{requirement}" has no plain lower bound. Write it like "numpy>=2.0".')
    return [requirement.replace(">=", "==") for requirement in stated]


def name_of(requirement: str) -> str:
    return re.split(r"[\[=]", requirement)[0].lower().replace("_", "-")


def other_versions() -> list[str]:
    decided = {*map(name_of, lowest_versions()), *PINNED_BY_ITS_PARENT}
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if name_of(line) not in decided]


if __name__ == "__main__":
    lists = {"requirements": [*lowest_versions(), *TOOLS], "constraints": other_versions()}
    print(*lists[sys.argv[1]], sep="\n")
