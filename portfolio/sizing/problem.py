"""A sizing as one linear program over all its years, and what its solution says."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from portfolio.assets import Conditions
from portfolio.fleet import Fleet, shape_of
from portfolio.sizes import Bound
from portfolio.sizing.day_block import SIZE_CHARGE, DayBlock, Goal
from portfolio.sizing.shadow_prices import STEP_SHARE, BindingLimit, BoundDuals, binding_limits, eased
from portfolio.solver import CompiledModel, Solution, Solver, SolverError
from portfolio.solver.cyclic_stack import CyclicStack, Joints, Place
from portfolio.solver.program import Program, Watch
from uncertainty.arrays import Floats

MIN_STEPS_FOR_CUTS = 2000
"""With fewer steps, the whole program is solved about as quickly in one go."""
MAX_RANGES_FOR_CUTS = 10
"""Each further range takes the cuts more trials."""


class SizingDay(NamedTuple):
    """One day's data, with each asset's `conditions`. It bears `year_share` of a year's capital cost."""

    hours: Floats
    conditions: Mapping[str, Conditions]
    price: Floats
    year_share: float


class Extent(NamedTuple):
    """How large a linear program is."""

    variables: int
    constraints: int
    coefficients: int


class Design(NamedTuple):
    """A sizing's solution: the chosen `sizes`, the dispatch in `columns`, and the limits that bind.

    Sizes and columns are by asset and key. A column has a value for each step of each year.
    """

    sizes: dict[tuple[str, str], float]
    columns: dict[tuple[str, str], Floats]
    bindings: list[BindingLimit]


class SizingProblem:
    """The choice of the sizes that maximise the CVaR at `alpha` of the years' objectives.

    Each of the `years` gives its days anew when called, so that they take no memory during the solve.
    """

    def __init__(
        self, fleet: Fleet, goal: Goal, years: Sequence[Callable[[], Iterable[SizingDay]]], alpha: float
    ) -> None:
        self._fleet, self._goal, self._years, self._alpha = fleet.for_sizing(), goal, years, alpha
        shapes = [shape_of(day.hours) for year in years for day in year()]
        self._by_shape = {shape: DayBlock(self._fleet, shape, goal) for shape in dict.fromkeys(shapes)}
        self._days = [self._by_shape[shape] for shape in shapes]
        self._hours = np.concatenate(shapes)

    @property
    def extent(self) -> Extent:
        """The sum of the days' extents, which is known before the program is put together."""
        return Extent(*np.sum([day.compiled.extent for day in self._days], axis=0).tolist())

    def solve(self, solver: Solver, watch: Watch | None = None) -> Design:
        """The best design. `watch` is called with the solver's iterations."""
        chain = self._chain()
        solution = solver.solve_large(chain.program, watch)
        values = solution.values
        if (
            chain.is_risk_averse
        ):  # the CVaR minds only the worst years, so dispatch all anew at the chosen sizes
            values = solver.solve_large(chain.at_shared(solution), watch).values
        sizes = {}
        for n, (name, key) in enumerate(self._days[0].size_keys):
            size = self._fleet.assets[name].sizes[key]
            sizes[name, key] = float(values[n].clip(size.least, size.most)) + 0.0
        outputs = [model.read(values[place.columns]) for model, place in self._placed(chain)]
        column_keys = [key for key in outputs[0] if isinstance(key, tuple)]
        columns = {key: np.concatenate([day[key] for day in outputs]) for key in column_keys}
        solved_gain = partial(self._solved_gain, chain.program, solution, solver, watch)
        limits = binding_limits(self._duals(chain, solution), solved_gain, self._hours, len(self._years))
        return Design(sizes, columns, list(limits))

    def _chain(self) -> CyclicStack:
        rings = [list(map(self._day_program, year())) for year in self._years]
        return CyclicStack(rings, self._alpha, decompose=self._is_quicker_by_cuts)

    @property
    def _is_quicker_by_cuts(self) -> bool:
        """Whether it has many steps, few ranges, and at fixed sizes a dispatch that is nearly a network flow.

        Meshes of lines spoil that, and so do loads that all grow by one factor.
        """
        is_network_flow = self._goal.grid is None and self._goal.objective != "load"
        has_few_ranges = len(self._days[0].size_keys) <= MAX_RANGES_FOR_CUTS
        return is_network_flow and has_few_ranges and len(self._hours) >= MIN_STEPS_FOR_CUTS

    def _day_program(self, day: SizingDay) -> tuple[Program, Joints]:
        block = self._by_shape[shape_of(day.hours)]
        return block.program(day.conditions, day.price, day.year_share), block.joints

    def _placed(self, chain: CyclicStack) -> list[tuple[CompiledModel, Place]]:
        """Each day's model, and where its columns and rows are in the whole program."""
        places = (place for year in chain.places for place in year)
        return [(day.compiled, place) for day, place in zip(self._days, places, strict=True)]

    def _duals(self, chain: CyclicStack, solution: Solution) -> Iterator[BoundDuals]:
        """The duals of the ranges' ends, and then those of every other limit.

        An end without a dual counts too: its key's rows may bear all of that, and are eased together with it.
        """
        program, column_duals = chain.program, chain.column_duals(solution)
        for n, (name, key) in enumerate(self._days[0].size_keys):
            size, dual = self._fleet.assets[name].sizes[key], column_duals[n]
            duals, one = np.array([dual if abs(dual) > 2 * SIZE_CHARGE * size.rating else 0]), np.ones(1)
            for end, value, side in (("upper", size.most, 1), ("lower", size.least, -1)):
                if value:
                    bound = Bound(f"assets.{name}.{key}, {end} end", value, (), (side,))
                    yield BoundDuals(bound, True, np.array([n]), duals, one, one, one)
        columns = (column_duals, program.column_units, program.lower, program.upper)
        rows = (np.asarray(solution.duals), program.row_units, program.row_lower, program.row_upper)
        days = self._placed(chain)
        outputs = [model.read(solution.values[place.columns]) for model, place in days]
        for n, (bound, is_column, has_amounts) in enumerate(self._days[0].bounds):
            by_day = [(place.columns if is_column else place.rows)[model.places[n]] for model, place in days]
            places = np.concatenate(by_day)
            places = places[np.append(True, np.diff(places) != 0)]  # a year's total counts once
            duals, units, lower, upper = (array[places] for array in (columns if is_column else rows))
            if not bound.value:
                lower_rates = upper_rates = np.full(len(places), bound.rate_at_zero)
            elif has_amounts:
                lower_rates = upper_rates = np.concatenate([day[n] for day in outputs]) / bound.value
            else:
                lower_rates, upper_rates = np.abs(lower) / bound.value, np.abs(upper) / bound.value
            yield BoundDuals(bound, is_column, places, duals, units / program.unit, lower_rates, upper_rates)

    def _solved_gain(
        self, base: Program, solution: Solution, solver: Solver, watch: Watch | None, group: list[BoundDuals]
    ) -> float | None:
        """The slope of the objective over a small step on one key, or None if that solve fails."""
        bound = group[0].bound
        step = STEP_SHARE * (bound.value or self._fleet.smallest_size * 10 or 1)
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
                fleet = Fleet(assets, self._fleet.sites)
                return SizingProblem(fleet, self._goal, self._years, self._alpha)._chain().program
        return None
