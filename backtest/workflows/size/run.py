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
from backtest.parallel.checkpoints import Checkpoint, TaskOutput
from backtest.parallel.serialization import Call, Tick
from backtest.results.lazy_table import Joined
from backtest.results.sizing import Sizing
from backtest.study import Study
from backtest.study.parameter_grid import checked_study, combinations_of, varied_values
from backtest.workflows.record import SYNTHETIC_NOTE, DataRecord
from backtest.workflows.runner import Progress, RunOptions, Say, Task, open_runner
from backtest.workflows.size import memory
from backtest.workflows.size.chosen_study import chosen_keys, chosen_text
from backtest.workflows.size.inputs import SizingInputs
from backtest.workflows.size.objective import goal_of
from backtest.workflows.size.tables import sizing_tables
from backtest.workflows.sweep.case_record import settings_entry
from portfolio.assets.questions import traits
from portfolio.sizing.problem import SizingProblem
from portfolio.solver import InfeasibleError, Solver

_NEWS_EVERY_S = 30


class _SizingTask:
    """The sizing of one combination. Its data is read and checked, and its extent known, before any solve."""

    def __init__(self, study: Study, data: MarketData) -> None:
        self.study, self.settings = study, study.settings
        self.goal = goal_of(self.settings)
        self.inputs = SizingInputs(data)
        if self.goal.objective == "profit" and self.settings.alpha == "auto":
            raise InputError('alpha = "auto" is for a backtest. Give a sizing a number.')
        self.alpha = float(self.settings.alpha) if self.goal.objective == "profit" else 1.0
        with solving("The solver"):
            self._solver = Solver(self.settings.solver)
        years = [partial(self.inputs.days, year) for year in self.inputs.years]
        self._problem = SizingProblem(self.settings.fleet, self.goal, years, self.alpha)
        self.extent = self._problem.extent

    def solve(self, on_cluster: bool, watch: Tick) -> Checkpoint:
        """The tables, with the sizes and assumptions as notes. A cluster's worker first checks its memory."""
        if on_cluster:
            memory.check_fits(self.extent, self.settings.sizing.memory_limit_gb, 1)
        with solving("The sizing"):
            try:
                design = self._problem.solve(self._solver, watch)
            except InfeasibleError:
                raise InputError(
                    "No sizes keep every limit. Look at what must run or be served: a load or "
                    "uncurtailed plants behind a site's connection, or a river's minimum flow."
                ) from None
        tables = sizing_tables(self.inputs, self.goal, design, self.alpha)
        sizes = [[asset, key, float(size)] for (asset, key), size in design.sizes.items()]
        assumptions = _assumptions(self, tables["summary"].to_pylist()[0], bool(design.bindings))
        return Checkpoint(tables, {"sizes": sizes, "assumptions": list(assumptions)})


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
    """Chooses what to build: the best sizes within the study's ranges, together with every step's dispatch.

    It is one linear program with perfect foresight, in which every store ends a year where it began.
    `sizing.objective` says what is best: the least fossil and wasted energy ("renewable"), the largest load
    that needs no fossil energy ("load"), or the most day-ahead profit after capital cost ("profit").

    Parameters
    ----------
    study : Study
        A study with a `[sizing]` table. A size to choose is a range, like `capacity_mw = [0, 100]`.
    vary : mapping of str to iterable, optional
        Dotted study keys and their values. Each combination is sized by itself. By default there is one.
    jobs : int, default 1
        The number of processes that share the combinations. The result does not depend on it.
    cluster : str, optional
        The address of a Dask scheduler, like "tcp://HOST:8786". With it, `jobs` must be 1.
    out : str or path, optional
        A run folder for the result. A sizing that was killed goes on from the combinations that it finished.
    progress : callable, optional
        Called with the number of combinations done, and their total.
    say : callable, optional
        Called with each line of news: each model's extent before the first solve, and how a long solve is
        getting on.

    Returns
    -------
    Sizing
        The sizes in `capacity`, the `limits` that bind, and the energy and money by step, month and year.
        `study.replace(result.chosen())` is the study at the chosen sizes.

    Raises
    ------
    InputError
        If the study cannot be sized, its model would not fit in memory, or no sizes keep every limit.
    RunError
        If the solver, the disk or a worker fails.

    Examples
    --------
    The sun shines at half strength for 12 hours, so 20 MW of solar serve a load of 10 MW by day. Any more
    would be curtailed. Gas serves the night.

    >>> import wattfolio
    >>> import pandas as pd
    >>> hours = pd.date_range("2024-06-01", periods=24, freq="h", tz="UTC")
    >>> sun = pd.Series([0.0] * 6 + [0.5] * 12 + [0.0] * 6, hours)
    >>> table = {
    ...     "period": {"start": "2024-06-01", "end": "2024-06-01"},
    ...     "market": {"timezone": "UTC"},
    ...     "sizing": {"objective": "renewable"},
    ...     "assets": {
    ...         "town": {"kind": "load", "load_mw": 10},
    ...         "gas": {"kind": "thermal", "fuel": "fossil", "capacity_mw": 10},
    ...         "solar": {"kind": "solar", "capacity_mw": [0, 100], "actual": "sun"},
    ...     },
    ... }
    >>> result = wattfolio.size(wattfolio.Study(table, series={"sun": sun}))
    >>> round(result.chosen()["assets.solar.capacity_mw"], 3)
    20.0
    >>> round(result.summary["renewable_share"].item(), 3)
    0.5
    """
    checked_study(study)
    varied, loader = varied_values(vary), study_loader()
    combinations, labels = combinations_of(varied)

    def sizings(numbers: range) -> list[_SizingTask]:
        studies = [study.replace(combinations[number]) for number in numbers]
        return [_SizingTask(varied_study, MarketData(varied_study, loader)) for varied_study in studies]

    with open_runner(RunOptions(jobs, cluster, out, progress, say), Sizing, len(combinations)) as runner:
        batches = Batches(sizings, len(combinations), runner.worker_count)
        expected, extents = [], []
        for task in chain.from_iterable(batches):
            if cluster is None:
                limit_gb = task.settings.sizing.memory_limit_gb
                memory.check_fits(task.extent, limit_gb, min(jobs, len(combinations)))
            extents.append(task.extent)
            expected.append((runner.key(task.inputs.data, "sizing"), 1))
        for extent in dict.fromkeys(extents):
            runner.say(f"The model has {memory.describe(extent)}.")
        runner.expect(expected)
        watch = _watch(runner.say)

        def runner_task(task: _SizingTask) -> Task:
            call = Call(_SizingTask.solve, task, (cluster is not None,))
            return Task(runner.key(task.inputs.data, "sizing"), call, 1, watch)

        runs, data_record = [], DataRecord()
        for batch in batches:
            for task, checkpoint in zip(batch, runner.perform(list(map(runner_task, batch))), strict=True):
                runs.append(_sized_run(task, checkpoint))
                data_record.add(task.inputs.data)
        checkpoints = [run.checkpoint for run in runs]
        leading = [{"alpha": run.alpha, **label} for run, label in zip(runs, labels, strict=True)]
        tables = {name: Joined(name, checkpoints, leading, data_record.synthetic) for name in Sizing.files}
        return runner.saved(Sizing(tables, data_record.run_record(study.settings, _entries(runs, varied))))


def _watch(say: Say) -> Tick:
    """A callback for the solver, which tells of its iterations at most every 30 s."""
    started_s = said_s = time.monotonic()

    def watch(iterations: int) -> None:
        nonlocal said_s
        if (now_s := time.monotonic()) - said_s >= _NEWS_EVERY_S:
            say(f"Solving: {now_s - started_s:.0f} s, iteration {iterations:,}")
            said_s = now_s

    return watch


class _SizedRun(NamedTuple):
    """What stays of a combination once it is solved. `remarks` say why it has no `study_text`."""

    checkpoint: TaskOutput
    alpha: float
    case_entry: dict[str, Any]
    study_text: str | None
    remarks: list[str]


def _sized_run(task: _SizingTask, checkpoint: TaskOutput) -> _SizedRun:
    keys = chosen_keys(task.study, {(asset, key): size for asset, key, size in checkpoint.notes["sizes"]})
    remarks: list[str] = []
    text = chosen_text(task.study, keys, remarks) if task.goal.objective == "profit" else None
    assets, grid = sorted(task.settings.assets.items()), task.settings.grid
    sizing_entry = {
        "objective": task.goal.objective,
        "years": len(task.inputs.years) if task.inputs.is_whole else 0,
        "kinds": {name: traits(asset).technology or asset.kind for name, asset in assets},
        "lines": {name: branch.limit_mw for name, branch in grid.branches.items()} if grid else {},
    }
    case_entry = settings_entry(task.settings) | {"sizing": sizing_entry, "chosen": keys}
    return _SizedRun(checkpoint, task.alpha, case_entry, text, remarks)


def _entries(runs: Sequence[_SizedRun], varied: Mapping[str, Any]) -> dict[str, Any]:
    """What run.json holds of a sizing, beside its study and data."""
    notes = [line for run in runs for line in run.checkpoint.notes["assumptions"]]
    notes += [line for run in runs for line in run.remarks]
    return {
        "kind": "sizing",
        "alphas": [runs[0].alpha],
        "vary": varied,
        "benchmark": {},
        "cases": [run.case_entry for run in runs],
        "studies": {
            f"chosen-{number}.toml" if len(runs) > 1 else "chosen.toml": run.study_text
            for number, run in enumerate(runs, start=1)
            if run.study_text
        },
        "assumptions": list(dict.fromkeys(notes)),
        "fallbacks": [],
        "hedge_fallbacks": [],
    }


def _assumptions(task: _SizingTask, summary: Mapping[str, float], limits_bind: bool) -> Iterator[str]:
    """What the reader of a sizing should know before acting on it, in a sentence or two each."""
    settings, inputs = task.settings, task.inputs
    if settings.synthetic:
        yield SYNTHETIC_NOTE
    if task.goal.objective == "profit":
        yield (
            "The sizing knows all prices and output in advance, and has no imbalance or futures. A "
            "desk earns less."
        )
        if task.alpha < 1 and len(inputs.years) == 1:
            yield "With one year of data, alpha changes nothing."
        if any(traits(asset).can_charge for asset in settings.assets.values()) and inputs.price.min() < 0:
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
    if not inputs.is_whole:
        yield (
            "The period is shorter than a year, and has its share of each yearly figure and of "
            "the capital cost."
        )
    if summary["unserved_gwh"] > 1e-9 * summary["load_gwh"]:
        yield f"Some load is not served. The objective counts it {settings.sizing.unserved_penalty:g} times."
    yield from (f"A sizing leaves out the market {name}." for name in settings.further_markets)
    if settings.hydros:
        yield "Hydro is sized on merged units at the heads of its start, without delays, ramps or starts."
    yield from inputs.remarks
    yield from inputs.data.remarks
