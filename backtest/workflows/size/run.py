"""Sizes a study at every combination of varied keys."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from os import PathLike
from typing import Any, NamedTuple

from backtest.engine.solving import solving
from backtest.errors import InputError
from backtest.inputs.load_series import study_loader
from backtest.inputs.market_data import MarketData
from backtest.parallel.batches import Batches
from backtest.parallel.checkpoints import Checkpoint, Finished
from backtest.parallel.serialization import Call, Tick
from backtest.results.lazy_table import Joined
from backtest.results.sizing import Sizing
from backtest.study import Study
from backtest.study.parameter_grid import checked_study, combinations_of, varied_values
from backtest.workflows.record import SYNTHETIC_NOTE, DataRecord
from backtest.workflows.runner import Progress, RunOptions, Say, Task, driven
from backtest.workflows.size import memory
from backtest.workflows.size.chosen_study import chosen_keys, chosen_text
from backtest.workflows.size.inputs import Steps
from backtest.workflows.size.objective import goal_of
from backtest.workflows.size.tables import sizing_tables
from backtest.workflows.sweep.case_record import settings_entry
from portfolio.assets.questions import traits
from portfolio.sizing.problem import SizingProblem
from portfolio.solver import InfeasibleError, Solver

_NEWS_EVERY_S = 30


class _Task:
    """All is read and checked, and the model's extent known, before any solve."""

    def __init__(self, study: Study, market: MarketData) -> None:
        self.study, settings = study, study.settings
        self.goal, self.steps = goal_of(settings), Steps(market)
        if self.goal.objective == "profit" and settings.alpha == "auto":
            raise InputError('alpha = "auto" is for a backtest. Give a sizing a number.')
        self.alpha = float(settings.alpha) if self.goal.objective == "profit" else 1.0
        with solving("The solver"):
            self._solver = Solver(settings.solver)
        self._problem = SizingProblem(
            settings.fleet,
            self.goal,
            [partial(self.steps.days, year) for year in self.steps.years],
            self.alpha,
        )
        self.extent = self._problem.extent

    def solve(self, elsewhere: bool, watch: Tick) -> Checkpoint:
        if elsewhere:
            memory.check_fits(self.extent, self.study.settings.sizing.memory_limit_gb, 1)
        with solving("The sizing"):
            try:
                design = self._problem.solve(self._solver, watch)
            except InfeasibleError:
                raise InputError(
                    "No sizes keep every limit. Look at what must run or be served: a load or "
                    "uncurtailed plants behind a "
                    "site's connection, or a river's minimum flow."
                ) from None
        tables = sizing_tables(self.steps, self.goal, design, self.alpha)
        notes = {
            "sizes": [[*names, float(own)] for names, own in design.sizes.items()],
            "assumptions": list(_assumptions(self, tables["summary"].to_pylist()[0], bool(design.bindings))),
        }
        return Checkpoint(tables, notes)


def size(
    study: Study,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    say: Say | None = None,
) -> Sizing:
    """The best sizes within the study's ranges, for each combination of the dotted keys in `vary`.

    The other arguments are those of `sweep`. `progress` counts the combinations, and `say` is told each
    model's extent before the first solve, and how a long solve is getting on.
    """
    checked_study(study)
    varied, loader = varied_values(vary), study_loader()
    combinations, labels = combinations_of(varied)

    def sizings(numbers: range) -> list[_Task]:
        studies = [study.replace(combinations[number]) for number in numbers]
        return [_Task(varied_study, MarketData(varied_study, loader)) for varied_study in studies]

    with driven(RunOptions(jobs, cluster, out, progress, say), Sizing, len(combinations)) as driver:
        batches, expected, extents = Batches(sizings, len(combinations), driver.worker_count), [], []
        for task in chain.from_iterable(batches):
            if cluster is None:
                limit_gb = task.study.settings.sizing.memory_limit_gb
                memory.check_fits(task.extent, limit_gb, min(jobs, len(combinations)))
            extents.append(task.extent)
            expected.append((driver.key(task.steps.market, "sizing"), 1))
        for extent in dict.fromkeys(extents):
            driver.say(f"The model has {memory.describe(extent)}.")
        driver.expect(expected)
        watch, elsewhere = _watch(driver.say), (cluster is not None,)
        done, data = [], DataRecord()
        for batch in batches:
            parts = driver.perform(
                [
                    Task(driver.key(own.steps.market, "sizing"), Call(_Task.solve, own, elsewhere), 1, watch)
                    for own in batch
                ]
            )
            for task, part in zip(batch, parts, strict=True):
                done.append(_sized(task, part))
                data.add(task.steps.market)
        parts = [run.part for run in done]
        leading = [{"alpha": run.alpha, **own} for run, own in zip(done, labels, strict=True)]
        tables = {name: Joined(name, parts, leading, data.synthetic) for name in Sizing.files}
        return driver.delivered(Sizing(tables, data.around(study.settings, _entries(done, varied))))


def _watch(say: Say) -> Tick:
    started = said = time.monotonic()

    def watch(iterations: int) -> None:
        nonlocal said
        if (now := time.monotonic()) - said >= _NEWS_EVERY_S:
            say(f"Solving: {now - started:.0f} s, iteration {iterations:,}")
            said = now

    return watch


class _Sized(NamedTuple):
    """What stays of a combination once it is solved. `remarks` say why it has no `study_text`."""

    part: Finished
    alpha: float
    case_entry: dict[str, Any]
    study_text: str | None
    remarks: list[str]


def _sized(task: _Task, part: Finished) -> _Sized:
    keys = chosen_keys(task.study, {(asset, key): size for asset, key, size in part.notes["sizes"]})
    remarks: list[str] = []
    text = chosen_text(task.study, keys, remarks) if task.goal.objective == "profit" else None
    entry = settings_entry(task.study.settings) | {"sizing": _entry(task), "chosen": keys}
    return _Sized(part, task.alpha, entry, text, remarks)


def _entries(done: Sequence[_Sized], varied: Mapping[str, Any]) -> dict[str, Any]:
    notes = [line for run in done for line in run.part.notes["assumptions"]]
    notes += [line for run in done for line in run.remarks]
    return {
        "kind": "sizing",
        "alphas": [done[0].alpha],
        "vary": varied,
        "benchmark": {},
        "cases": [run.case_entry for run in done],
        "studies": {
            f"chosen-{number}.toml" if len(done) > 1 else "chosen.toml": run.study_text
            for number, run in enumerate(done, start=1)
            if run.study_text
        },
        "assumptions": list(dict.fromkeys(notes)),
        "fallbacks": [],
        "hedge_fallbacks": [],
    }


def _entry(task: _Task) -> dict[str, Any]:
    settings = task.study.settings
    return {
        "objective": task.goal.objective,
        "years": len(task.steps.years) if task.steps.is_whole else 0,
        "kinds": {name: traits(own).technology or own.kind for name, own in sorted(settings.assets.items())},
        "lines": {name: own.limit_mw for name, own in settings.grid.branches.items()}
        if settings.grid
        else {},
    }


def _assumptions(task: _Task, summary: Mapping[str, float], limits_bind: bool) -> Iterator[str]:
    settings = task.study.settings
    if settings.synthetic:
        yield SYNTHETIC_NOTE
    if task.goal.objective == "profit":
        yield (
            "The sizing knows all prices and output in advance, and has no imbalance or futures. A "
            "desk earns less."
        )
        if task.alpha < 1 and len(task.steps.years) == 1:
            yield "With one year of data, alpha changes nothing."
        if any(traits(own).can_charge for own in settings.assets.values()) and task.steps.price.min() < 0:
            yield (
                "At negative prices a store may charge and discharge by turns within a step, which "
                "a bid cannot."
            )
    else:
        yield "The sizing knows the weather and the load in advance, and has no imports or exports."
    if limits_bind:
        yield (
            "A limit's gain is marginal: it holds for a small step, and is only an upper bound for a whole "
            "unit. To see what a larger step gains, vary that key."
        )
    if settings.sizing.step_hours > 1:
        yield f"Means over {settings.sizing.step_hours:g} hours hide the peaks within them."
    if not task.steps.is_whole:
        yield (
            "The period is shorter than a year, and has its share of each yearly figure and of "
            "the capital cost."
        )
    if summary["unserved_gwh"] > 1e-9 * summary["load_gwh"]:
        yield f"Some load is not served. The objective counts it {settings.sizing.unserved_penalty:g} times."
    if settings.hydros:
        yield "Hydro is sized on merged units at the heads of its start, without delays, ramps or starts."
    yield from task.steps.remarks
    yield from task.steps.market.remarks
