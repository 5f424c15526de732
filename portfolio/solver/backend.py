"""What a solver backend must do, and the limits at which it stops."""

from typing import Any, NamedTuple, Protocol

from portfolio.solver.program import Cuts, NodeLimitError, Program, Solution, SolverError, Watch

Option = bool | int | float | str

WARM_ITERATIONS = 2000


class Backend(Protocol):
    """A live solver. A solve starts cold unless it is given a basis, so none depends on an earlier one."""

    def solve(self, program: Program, *, duals: bool = False) -> Solution: ...

    def solve_with_cuts(self, program: Program, cuts: Cuts) -> Solution:
        """An LP, solved again with the `cuts` of each solution until it has none."""
        ...

    def solve_large(self, program: Program, watch: Watch, basis: Any = None) -> Solution:
        """An LP that takes long, with its duals and its basis.

        From a neighbour's `basis`, it is solved by the simplex method within `WARM_ITERATIONS`. A basis of
        another shape is ignored.
        """
        ...


class TimeLimit(NamedTuple):
    """The seconds of one solve, and the study key that sets them."""

    seconds: float
    key: str


class Stops(NamedTuple):
    """When branching ends."""

    gap: float
    node_limit: int
    time_limit_s: float

    def time_limit(self, option: TimeLimit, branching: bool) -> TimeLimit:
        """The limit of one solve: the solver's `option`, or in branching the shorter of that and ours."""
        if branching and self.time_limit_s < option.seconds:
            return TimeLimit(self.time_limit_s, "solver.time_limit_s")
        return option


def stopped_early(incumbent: Solution | None, limit: TimeLimit | None) -> Solution:
    """The result of a solve that reached a time `limit`, or else the node limit. Raises if it has no plan."""
    if incumbent is not None:
        return incumbent._replace(cause=f"branching stopped at {limit.key}") if limit else incumbent
    if limit is None:
        raise NodeLimitError("Branching stopped before it found any plan. Raise solver.node_limit.")
    raise SolverError(f"A solve reached {limit.key} = {limit.seconds:g} before it found a plan. Raise it.")
