"""Sizes a study at every combination of varied keys."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any

from backtest.errors import InputError
from backtest.markets.market import Market
from backtest.markets.sourcing import study_loader
from backtest.results.cases import settings_entry
from backtest.results.record import SYNTHETIC_NOTE, common_record
from backtest.results.runwise import Joined
from backtest.results.sizing import Sizing
from backtest.running.driver import Driving, Progress, Say, Task, driven
from backtest.running.parcels import Call, Tick
from backtest.running.parts import Part
from backtest.sizing import memory
from backtest.sizing.books import sizing_tables
from backtest.sizing.chosen import chosen_keys, chosen_text
from backtest.sizing.goal import goal_of
from backtest.sizing.steps import Steps
from backtest.study import Study
from backtest.trading.decisions import solving
from backtest.variations import checked_study, combinations_of, varied_values
from portfolio.assets import Asset, Battery
from portfolio.sizing.problem import SizingProblem
from portfolio.solver import InfeasibleError, Solver

_NEWS_EVERY_S = 30


class _Task:
    """All is read and checked, and the model's extent known, before any solve."""

    def __init__(self, study: Study, market: Market) -> None:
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

    def solve(self, elsewhere: bool, watch: Tick) -> Part:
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
        return Part(tables, notes)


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
    with driven(Driving(jobs, cluster, out, progress, say), Sizing, len(combinations)) as driver:
        tasks = [_Task(own, Market(own, loader)) for own in map(study.replace, combinations)]
        for task in tasks if cluster is None else ():
            memory.check_fits(task.extent, task.study.settings.sizing.memory_limit_gb, min(jobs, len(tasks)))
        for extent in dict.fromkeys(task.extent for task in tasks):
            driver.say(f"The model has {memory.describe(extent)}.")
        driver.expect(len(tasks))
        watch, elsewhere = _watch(driver.say), (cluster is not None,)
        parts = driver.perform(
            [
                Task(driver.key(own.steps.market, "sizing"), Call(_Task.solve, own, elsewhere), 1, watch)
                for own in tasks
            ]
        )
        leading = [{"alpha": task.alpha, **own} for task, own in zip(tasks, labels, strict=True)]
        synthetic = [task.study.settings.synthetic for task in tasks]
        entries = _entries(tasks, [part.notes for part in parts], varied)
        record = common_record(study.settings, [task.steps.market for task in tasks], entries)
        return driver.delivered(
            Sizing({name: Joined(name, parts, leading, synthetic) for name in Sizing.files}, record)
        )


def _watch(say: Say) -> Tick:
    started = said = time.monotonic()

    def watch(iterations: int) -> None:
        nonlocal said
        if (now := time.monotonic()) - said >= _NEWS_EVERY_S:
            say(f"Solving: {now - started:.0f} s, iteration {iterations:,}")
            said = now

    return watch


def _entries(
    tasks: Sequence[_Task], done: Sequence[Mapping[str, Any]], varied: Mapping[str, Any]
) -> dict[str, Any]:
    notes = [line for run in done for line in run["assumptions"]]
    chosen = [
        chosen_keys(task.study, {(asset, key): own for asset, key, own in run["sizes"]})
        for task, run in zip(tasks, done, strict=True)
    ]
    texts = {
        f"chosen-{n}.toml" if len(tasks) > 1 else "chosen.toml": chosen_text(task.study, keys, notes)
        for n, (task, keys) in enumerate(zip(tasks, chosen, strict=True), start=1)
        if task.goal.objective == "profit"
    }
    return {
        "kind": "sizing",
        "alphas": [tasks[0].alpha],
        "vary": varied,
        "benchmark": {},
        "cases": [
            settings_entry(task.study.settings) | {"sizing": _entry(task), "chosen": keys}
            for task, keys in zip(tasks, chosen, strict=True)
        ],
        "studies": {file: text for file, text in texts.items() if text},
        "assumptions": list(dict.fromkeys(notes)),
        "fallbacks": [],
        "hedge_fallbacks": [],
    }


def _entry(task: _Task) -> dict[str, Any]:
    settings = task.study.settings
    return {
        "objective": task.goal.objective,
        "years": len(task.steps.years) if task.steps.is_whole else 0,
        "kinds": {name: getattr(own, "fuel", own.kind) for name, own in sorted(settings.assets.items())},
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
        if any(_can_pump(own) for own in settings.assets.values()) and task.steps.price.min() < 0:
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


def _can_pump(asset: Asset) -> bool:
    return isinstance(asset, Battery) or bool(getattr(asset, "pumps", None) or getattr(asset, "pump_mw", 0))
