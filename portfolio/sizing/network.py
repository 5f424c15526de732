"""Regions, and the lines between them, in a DC load flow."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from portfolio.settings import Names, SettingError, Settings, is_number, suggest
from uncertainty.arrays import Floats


def _cases(value: object) -> object:
    numbers: list[Any] = list(value.values()) if isinstance(value, dict) else [value]
    if not all(map(is_number, numbers)):
        raise ValueError("must be a number, or a table of them like { today = 600, ring = 3600 }.")
    return value


ByCase = Annotated[float | dict[str, float], BeforeValidator(_cases)]


class Line(Settings):
    """A flow from the first of its `ends` to the second is positive. Only the susceptances' ratios count."""

    ends: Names = Field(min_length=2, max_length=2)
    susceptance: ByCase
    limit_mw: ByCase
    transit_mw: ByCase = 0.0


class Branch(NamedTuple):
    """A line in the chosen cases."""

    susceptance: float
    limit_mw: float
    transit_mw: float


class Network(Settings):
    """`nodes` has each node's assets. `stage` and `transit` choose among the lines' tables."""

    nodes: dict[str, Names]
    lines: dict[str, Line] = Field(default_factory=dict)
    stage: str | None = None
    transit: str = "none"
    transit_factor: float = 1.0
    usable_share: float = Field(default=1.0, gt=0, le=1)

    @cached_property
    def branches(self) -> dict[str, Branch]:
        return {
            name: Branch(
                abs(self._chosen(name, "susceptance", "stage")),
                self.usable_share * self._chosen(name, "limit_mw", "stage"),
                self.transit_factor * self._chosen(name, "transit_mw", "transit"),
            )
            for name in self.lines
        }

    @property
    def incidence(self) -> Floats:
        """A row for each line and a column for each node: 1 where it begins, and −1 where it ends."""
        rows = [
            [(node == line.ends[0]) - (node == line.ends[1]) for node in self.nodes]
            for line in self.lines.values()
        ]
        return np.array(rows, dtype=np.float64).reshape(len(self.lines), len(self.nodes))

    def flow_matrix(self, slack: str) -> Floats:
        """Each line's flow for 1 MW that is fed in at each node, and taken out at the `slack`."""
        others, found = [node != slack for node in self.nodes], 0 * self.incidence
        incidence = self.incidence[:, others]
        weighted = np.array([own.susceptance for own in self.branches.values()])[:, None] * incidence
        found[:, others] = weighted @ np.linalg.inv(incidence.T @ weighted)
        return found

    @property
    def meshes(self) -> Iterator[Floats]:
        """For each line that closes a mesh, weights under which the flows add up to zero."""
        beyond = np.eye(len(self.lines)) - self.flow_matrix(next(iter(self.nodes))) @ self.incidence.T
        basis = np.empty((0, len(self.lines)))
        for row in beyond:
            if np.linalg.matrix_rank(wider := np.vstack([basis, row]), tol=1e-9) > len(basis):
                basis = wider
                yield np.where(np.abs(row) > 1e-12, row, 0)

    def _chosen(self, line: str, key: str, by: str) -> float:
        given, case = getattr(self.lines[line], key), getattr(self, by)
        if not isinstance(given, dict):
            return float(given)
        if by == "transit" and case == "none":
            return 0.0
        if case not in given:
            stated = "is missing" if case is None else f'= "{case}" is not in lines.{line}.{key}'
            raise SettingError(by, f"{stated}. {suggest(str(case), given)}")
        return float(given[case])

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if not self.nodes:
            raise SettingError("nodes", 'is empty. List each node\'s assets, like west = ["wind"].')
        for name, line in self.lines.items():
            for end in (end for end in line.ends if end not in self.nodes):
                raise SettingError(
                    f"lines.{name}.ends", f'names "{end}", which is no node. {suggest(end, self.nodes)}'
                )
            own = self.branches[name]
            if line.ends[0] == line.ends[1] or not own.susceptance:
                raise SettingError(
                    f"lines.{name}", "needs two different ends, and a susceptance that is not 0."
                )
            if abs(own.transit_mw) > own.limit_mw:
                raise SettingError(
                    f"lines.{name}.limit_mw",
                    f"leaves {own.limit_mw:g} MW, less than the transit of {abs(own.transit_mw):g}.",
                )
        islands = [{node} for node in self.nodes]
        for line in self.lines.values():
            touched = [own for own in islands if own & set(line.ends)]
            islands = [*(own for own in islands if own not in touched), set().union(*touched)]
        for node in (node for node in self.nodes if node not in max(islands, key=len)):
            raise SettingError(
                f"nodes.{node}", "is reached by no line from the others. Add one, or drop the node."
            )
        return self

    @model_validator(mode="after")
    def _check_cases(self) -> Self:
        for by, keys, unset in (
            ("stage", ("susceptance", "limit_mw"), None),
            ("transit", ("transit_mw",), "none"),
        ):
            has_cases = any(
                isinstance(getattr(line, key), dict) for line in self.lines.values() for key in keys
            )
            if getattr(self, by) != unset and not has_cases:
                raise SettingError(by, "would change nothing: no line has a table to choose from. Drop it.")
        return self
