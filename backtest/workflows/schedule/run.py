"""Schedules a study at every combination of varied keys."""

from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from typing import Any

from backtest.errors import InputError
from backtest.inputs.load_series import study_loader
from backtest.inputs.market_data import MarketData
from backtest.parallel.batches import Batches
from backtest.parallel.checkpoints import Checkpoint
from backtest.parallel.serialization import Call, Tick
from backtest.results.lazy_table import Joined, as_table
from backtest.results.schedule import Schedule
from backtest.study import Study
from backtest.study.parameter_grid import checked_study, combinations_of, varied_values
from backtest.workflows.record import SYNTHETIC_NOTE, DataRecord
from backtest.workflows.runner import Progress, Runner, RunOptions, Say, Task, open_runner
from backtest.workflows.schedule.inputs import ScheduleInputs
from backtest.workflows.schedule.rolling_horizon import Planner
from backtest.workflows.schedule.tables import schedule_tables
from backtest.workflows.sweep.case_record import settings_entry
from portfolio.hydro.parts import HM3_PER_M3S_HOUR

_ALPHA = 1.0
"""A schedule knows its prices, and over scenarios takes the mean."""


def schedule(
    study: Study,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    say: Say | None = None,
) -> Schedule:
    """The best plan for the study's period at its true prices, output and inflow.

    Parameters
    ----------
    study : Study
        The assets, the period and the data. Its table `schedule` sets windows, reserves and energy targets.
    vary : mapping of str to iterable, optional
        Dotted keys of the study, and the values to try. Each combination gets a schedule.
    jobs : int, default 1
        The number of processes that share the work. The result is the same.
    cluster : str, optional
        The address of a Dask cluster whose workers share it instead, like "tcp://HOST:8786".
    out : str or path, optional
        A run folder, to which the work goes as it finishes. The same call goes on from there after a kill.
    progress : callable, optional
        Called with the days done and their total.
    say : callable, optional
        Called with each line of news, such as a lost worker.

    Returns
    -------
    Schedule
        The plans, their bids and their profit.

    Raises
    ------
    InputError
        If the study, its data or an argument is at fault.
    RunError
        If a solver, the disk or the cluster fails.

    Examples
    --------
    A farm at 40 % for 24 hours, at a price of 50, earns 480 for each MW of its size:

    >>> import wattfolio
    >>> import pandas as pd
    >>> time = pd.date_range("2024-05-20", "2024-06-04", freq="h", tz="UTC")
    >>> table = {
    ...     "period": {"start": "2024-06-03", "end": "2024-06-03"},
    ...     "market": {"timezone": "UTC", "price": "price"},
    ...     "bidding": {"method": "forecast"},
    ...     "settlement": {"rule": "shortfall", "imbalance_price": "price"},
    ...     "assets": {"farm": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}},
    ... }
    >>> study = wattfolio.Study(table, series=pd.DataFrame({"price": 50.0, "wind": 0.4}, index=time))
    >>> plans = wattfolio.schedule(study, vary={"assets.farm.capacity_mw": [10, 20]})
    >>> plans.summary["profit"].round().tolist()
    [4800.0, 9600.0]
    """
    checked_study(study)
    varied = varied_values(vary)
    if "alpha" in varied:
        raise InputError("A schedule knows its prices, so alpha changes nothing. Vary another key.")
    combinations, labels = combinations_of(varied)
    loader = study_loader()

    def planners(numbers: range) -> list[Planner]:
        studies = (study.replace(combinations[number]) for number in numbers)
        return [Planner(ScheduleInputs(MarketData(varied_study, loader))) for varied_study in studies]

    with open_runner(RunOptions(jobs, cluster, out, progress, say), Schedule, len(combinations)) as runner:
        batches = Batches(planners, len(combinations), runner.worker_count)
        checked = (_task(planner, runner) for batch in batches for planner in batch)
        runner.expect([(task.key, task.steps) for task in checked])
        checkpoints, cases, record = [], [], DataRecord()
        for batch in batches:
            checkpoints += runner.perform([_task(planner, runner) for planner in batch])
            for planner in batch:
                cases.append(settings_entry(planner.inputs.settings))
                record.add(planner.inputs.data)
        leading = [{"alpha": _ALPHA, **label} for label in labels]
        assumptions, fallbacks = [], []
        for label, checkpoint in zip(leading, checkpoints, strict=True):
            assumptions += checkpoint.notes["assumptions"]
            fallbacks += [label | fallback for fallback in checkpoint.notes["fallbacks"]]
        entries = {
            "kind": "schedule",
            "alphas": [_ALPHA],
            "vary": varied,
            "benchmark": {},
            "cases": cases,
            "assumptions": list(dict.fromkeys(assumptions)),
            "fallbacks": fallbacks,
            "hedge_fallbacks": [],
        }
        tables = {name: Joined(name, checkpoints, leading, record.synthetic) for name in Schedule.files}
        return runner.saved(Schedule(tables, record.run_record(study.settings, entries)))


def _task(planner: Planner, runner: Runner) -> Task:
    inputs = planner.inputs
    return Task(runner.key(inputs.data, "schedule"), Call(_planned, planner), len(inputs.midnights))


def _planned(planner: Planner, tick: Tick) -> Checkpoint:
    """One combination's schedule: its tables, fallbacks and assumptions. It ticks for each day."""
    inputs, windows, fallbacks = planner.inputs, [], []
    for window in planner.windows():
        windows.append(window)
        if window.fallback:
            day = inputs.data.calendar.local(int(inputs.intervals.start_s[window.rows.start])).date()
            fallbacks.append({"day": str(day), "reason": window.fallback})
        tick(sum(window.rows.start <= row < window.rows.stop for row in inputs.midnights))
    tables = schedule_tables(inputs, windows)
    assumptions = list(_assumptions(inputs, len(planner.stops)))
    spills_hm3 = HM3_PER_M3S_HOUR * tables["intervals"].filter(like=".spill_m3s").T @ inputs.intervals.hours
    noise_hm3 = min((hydro.noise_hm3 for hydro in inputs.fleet.hydros.values()), default=0.0)
    for column, spill_hm3 in spills_hm3.items():
        if spill_hm3 > 100 * noise_hm3:
            assumptions.append(f'"{str(column).removesuffix(".spill_m3s")}" spills {spill_hm3:.3g} hm³.')
    notes = {"fallbacks": fallbacks, "assumptions": assumptions}
    return Checkpoint({name: as_table(frame) for name, frame in tables.items()}, notes)


def _assumptions(inputs: ScheduleInputs, windows: int) -> Iterator[str]:
    settings, rules = inputs.settings, inputs.settings.schedule
    if settings.synthetic:
        yield SYNTHETIC_NOTE
    yield "A schedule knows the prices, output and inflow of its days in advance. A desk earns less."
    if windows > 1:
        later = {"given": "the true", "expected": "the expected", "scenarios": "scenarios of the"}[rules.over]
        water = f" Each values its water on {later} prices and inflow to come." if settings.hydros else ""
        yield f"The period is planned in {windows} windows.{water}"
    elif rules.over != "given":
        yield (
            "The period is one window, so schedule.over changes nothing. schedule.window_days would split it."
        )
    if rules.objective != "best":
        yield f'"{rules.objective}" is a yardstick. It has no water values, and bids its plan at any price.'
    if any(0 <= row < len(inputs.price) for row in inputs.outage_rows):
        yield (
            "At an unplanned outage the rest is planned again, and traded at day-ahead prices "
            "without imbalance."
        )
    if inputs.reserves:
        yield "The expected call on a reserve is paid at the day-ahead price."
    if settings.hedge.method != "none" or settings.contracts:
        yield "A schedule leaves out futures and contracts."
    if further := ", ".join(settings.further_markets):
        yield f"A schedule trades in the day-ahead market alone, without: {further}."
    yield from inputs.data.remarks
