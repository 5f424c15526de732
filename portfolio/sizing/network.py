"""Regions, and the lines between them, in a DC load flow."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from portfolio.settings import Names, SettingError, Settings, is_number, suggest
from uncertainty.arrays import Floats


def _number_or_table(value: object) -> object:
    numbers: list[Any] = list(value.values()) if isinstance(value, dict) else [value]
    if not all(map(is_number, numbers)):
        raise ValueError("must be a number, or a table of them like { today = 600, ring = 3600 }.")
    return value


ByCase = Annotated[float | dict[str, float], BeforeValidator(_number_or_table)]
"""A number, or a table with one for each case, like { today = 600, ring = 3600 }."""


class Line(Settings):
    """A line between two nodes. A flow from the first of its `ends` to the second is positive.

    Only the susceptances' ratios count. `transit_mw` is a flow of others, which takes up part of the limit.
    """

    ends: Names = Field(min_length=2, max_length=2)
    susceptance: ByCase
    limit_mw: ByCase
    transit_mw: ByCase = 0.0


class Branch(NamedTuple):
    """A line's numbers in the chosen stage and transit case. `limit_mw` is the usable share of its limit."""

    susceptance: float
    limit_mw: float
    transit_mw: float


class Network(Settings):
    """A study's `[grid]`: the names of the assets at each node, and the lines between the nodes.

    `stage` chooses from the lines' tables of susceptances and limits, and `transit` from those of transits.
    """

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
        """The PTDF matrix: each line's flow for 1 MW fed in at each node, and taken out at the `slack`."""
        others = [node != slack for node in self.nodes]
        incidence = self.incidence[:, others]
        weighted = np.array([branch.susceptance for branch in self.branches.values()])[:, None] * incidence
        flows = 0 * self.incidence
        flows[:, others] = weighted @ np.linalg.inv(incidence.T @ weighted)
        return flows

    @property
    def meshes(self) -> Iterator[Floats]:
        """Kirchhoff's voltage law: for each independent mesh, weights with Σ weight × flow = 0."""
        loop_flows = np.eye(len(self.lines)) - self.flow_matrix(next(iter(self.nodes))) @ self.incidence.T
        basis = np.empty((0, len(self.lines)))
        for row in loop_flows:
            if np.linalg.matrix_rank(wider := np.vstack([basis, row]), tol=1e-9) > len(basis):
                basis = wider
                yield np.where(np.abs(row) > 1e-12, row, 0)

    def _chosen(self, line: str, key: str, case_key: str) -> float:
        """A line's number for `key`. From a table, it is that of the case which `case_key` names."""
        value, case = getattr(self.lines[line], key), getattr(self, case_key)
        if not isinstance(value, dict):
            return float(value)
        if case_key == "transit" and case == "none":
            return 0.0
        if case not in value:
            fault = "is missing" if case is None else f'= "{case}" is not in lines.{line}.{key}'
            raise SettingError(case_key, f"{fault}. {suggest(str(case), value)}")
        return float(value[case])

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if not self.nodes:
            raise SettingError("nodes", 'is empty. List each node\'s assets, like west = ["wind"].')
        islands = [{node} for node in self.nodes]
        for name, line in self.lines.items():
            self._check_line(name, line)
            touched = [island for island in islands if island & set(line.ends)]
            islands = [*(island for island in islands if island not in touched), set().union(*touched)]
        if len(islands) > 1:
            node = next(node for node in self.nodes if node not in max(islands, key=len))
            raise SettingError(
                f"nodes.{node}", "is reached by no line from the others. Add one, or drop the node."
            )
        return self

    def _check_line(self, name: str, line: Line) -> None:
        key = f"lines.{name}"
        for end in line.ends:
            if end not in self.nodes:
                raise SettingError(
                    f"{key}.ends", f'names "{end}", which is no node. {suggest(end, self.nodes)}'
                )
        susceptance, limit_mw, transit_mw = self.branches[name]
        if line.ends[0] == line.ends[1] or not susceptance:
            raise SettingError(key, "needs two different ends, and a susceptance that is not 0.")
        if abs(transit_mw) > limit_mw:
            fault = f"leaves {limit_mw:g} MW, less than the transit of {abs(transit_mw):g}."
            raise SettingError(f"{key}.limit_mw", fault)

    @model_validator(mode="after")
    def _check_cases(self) -> Self:
        fault = "would change nothing: no line has a table to choose from. Drop it."
        if self.stage is not None and not self._has_tables("susceptance", "limit_mw"):
            raise SettingError("stage", fault)
        if self.transit != "none" and not self._has_tables("transit_mw"):
            raise SettingError("transit", fault)
        return self

    def _has_tables(self, *keys: str) -> bool:
        return any(isinstance(getattr(line, key), dict) for line in self.lines.values() for key in keys)
