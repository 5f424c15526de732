"""Some years of steps as one program, and what its solution says."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from portfolio.assets import Conditions
from portfolio.fleet import Fleet, shape_of
from portfolio.sizes import Bound
from portfolio.sizing.day_block import SIZE_CHARGE, DayBlock, Goal
from portfolio.sizing.shadow_prices import STEP_SHARE, Binding, Tension, bindings, eased
from portfolio.solver import CompiledModel, Solution, Solver, SolverError
from portfolio.solver.cyclic_stack import Chain, Joints, Place
from portfolio.solver.program import Program, Watch
from uncertainty.arrays import Floats


class SizingDay(NamedTuple):
    """`year_share` is its part of a year's capital cost."""

    hours: Floats
    conditions: Mapping[str, Conditions]
    price: Floats
    year_share: float


class Extent(NamedTuple):
    variables: int
    constraints: int
    coefficients: int


class Design(NamedTuple):
    """`sizes` are by asset and key, and so are the `columns`, with a value for each step of each year."""

    sizes: dict[tuple[str, str], float]
    columns: dict[tuple[str, str], Floats]
    bindings: list[Binding]


class SizingProblem:
    """Each of the `years` gives its days anew when called, so that they take no room during the solve."""

    def __init__(
        self, fleet: Fleet, goal: Goal, years: Sequence[Callable[[], Iterable[SizingDay]]], alpha: float
    ) -> None:
        self._fleet, self._goal, self._years, self._alpha = fleet.for_sizing(), goal, years, alpha
        shapes = [shape_of(day.hours) for year in years for day in year()]
        self._by_shape = {shape: DayBlock(self._fleet, shape, goal) for shape in dict.fromkeys(shapes)}
        self._pieces, self._steps_h = [self._by_shape[shape] for shape in shapes], np.concatenate(shapes)

    @property
    def extent(self) -> Extent:
        """It is known before the program is put together."""
        return Extent(*np.sum([piece.compiled.extent for piece in self._pieces], axis=0).tolist())

    def solve(self, solver: Solver, watch: Watch | None = None) -> Design:
        """`watch` is called with the solver's iterations."""
        chain = self._chain()
        solution = solver.solve_large(chain.program, watch)
        values = (
            solver.solve_large(chain.at_shared(solution), watch) if chain.is_cautious else solution
        ).values
        parts = [own.read(values[place.columns]) for own, place in self._placed(chain)]
        sizes = {
            key: float(values[n].clip(*self._fleet.assets[key[0]].sizes[key[1]][:2])) + 0.0
            for n, key in enumerate(self._pieces[0].size_keys)
        }
        columns = {
            key: np.concatenate([own[key] for own in parts]) for key in parts[0] if isinstance(key, tuple)
        }
        solved_gain = partial(self._solved_gain, chain.program, solution, solver, watch)
        limits = bindings(self._tensions(chain, solution), solved_gain, self._steps_h, len(self._years))
        return Design(sizes, columns, list(limits))

    def _chain(self) -> Chain:
        return Chain([list(map(self._link, year())) for year in self._years], self._alpha)

    def _link(self, day: SizingDay) -> tuple[Program, Joints]:
        piece = self._by_shape[shape_of(day.hours)]
        return piece.program(day.conditions, day.price, day.year_share), piece.joints

    def _placed(self, chain: Chain) -> list[tuple[CompiledModel, Place]]:
        places = (place for ring in chain.places for place in ring)
        return [(piece.compiled, place) for piece, place in zip(self._pieces, places, strict=True)]

    def _tensions(self, chain: Chain, solution: Solution) -> Iterator[Tension]:
        program, first = chain.program, self._pieces[0]
        columns = (chain.column_duals(solution), program.column_units, program.lower, program.upper)
        rows = (np.asarray(solution.duals), program.row_units, program.row_lower, program.row_upper)
        for n, (name, key) in enumerate(first.size_keys):
            size, dual = self._fleet.assets[name].sizes[key], columns[0][n : n + 1]
            end, value, side = ("upper", size.most, 1) if dual[0] > 0 else ("lower", size.least, -1)
            if value and abs(dual[0]) > 2 * SIZE_CHARGE * size.rating:
                bound, one = Bound(f"assets.{name}.{key}, {end} end", value, (), (side,)), np.ones(1)
                yield Tension(bound, True, np.array([n]), dual, one, one, one)
        pieces = self._placed(chain)
        outputs = [compiled.read(solution.values[place.columns]) for compiled, place in pieces]
        for n, (bound, is_column, has_amounts) in enumerate(first.bounds):
            places = np.concatenate(
                [(place.columns if is_column else place.rows)[model.places[n]] for model, place in pieces]
            )
            places = places[np.append(True, np.diff(places) != 0)]  # a year's total counts once
            duals, units, lower, upper = (array[places] for array in (columns if is_column else rows))
            if not bound.value:
                lower_rates = upper_rates = np.full(len(places), bound.rate_at_zero)
            elif has_amounts:
                lower_rates = upper_rates = np.concatenate([day[n] for day in outputs]) / bound.value
            else:
                lower_rates, upper_rates = np.abs(lower) / bound.value, np.abs(upper) / bound.value
            yield Tension(bound, is_column, places, duals, units / program.unit, lower_rates, upper_rates)

    def _solved_gain(
        self, base: Program, solution: Solution, solver: Solver, watch: Watch | None, group: Sequence[Tension]
    ) -> float | None:
        """The slope of the objective over a small step on one key."""
        bound = group[0].bound
        step = STEP_SHARE * (bound.value or self._fleet.least_size * 10 or 1)
        program = None if bound.value else self._program_with(bound.key, step)
        program = eased(base, group, step) if program is None else program._replace(unit=base.unit)
        try:
            return (solver.solve_nearby(program, solution, watch).objective - solution.objective) / step
        except SolverError:
            return None

    def _program_with(self, study_key: str, value: float) -> Program | None:
        """The program with an asset's own key at that value, or None for any other key.

        At 0, a key's bounds do not show how they grow with it, and an asset may lack some of its rows.
        """
        for name, asset in self._fleet.assets.items():
            key = study_key.removeprefix(f"assets.{name}.")
            if key in type(asset).model_fields:
                assets = self._fleet.assets | {name: asset.model_copy(update={key: value})}
                problem = SizingProblem(
                    Fleet(assets, self._fleet.sites), self._goal, self._years, self._alpha
                )
                return problem._chain().program
        return None
