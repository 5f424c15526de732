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
from backtest.workflows.runner import Progress, Runner, RunOptions, Say, Task, driven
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
    """The best plan for the study's period at its true prices, for each combination of the keys in `vary`.

    The other arguments are those of `sweep`.
    """
    checked_study(study)
    varied = varied_values(vary)
    if "alpha" in varied:
        raise InputError("A schedule knows its prices, so alpha changes nothing. Vary another key.")
    (combinations, labels), loader = combinations_of(varied), study_loader()

    def planners(numbers: range) -> list[Planner]:
        return [
            Planner(ScheduleInputs(MarketData(study.replace(combinations[number]), loader)))
            for number in numbers
        ]

    with driven(RunOptions(jobs, cluster, out, progress, say), Schedule, len(combinations)) as driver:
        batches = Batches(planners, len(combinations), driver.worker_count)
        checked = (_task(planner, driver) for batch in batches for planner in batch)
        driver.expect([(task.key, task.steps) for task in checked])
        parts, cases, data = [], [], DataRecord()
        for batch in batches:
            parts += driver.perform([_task(planner, driver) for planner in batch])
            for planner in batch:
                cases.append(settings_entry(planner.given.settings))
                data.add(planner.given.market)
        leading = [{"alpha": _ALPHA, **own} for own in labels]
        notes = [part.notes for part in parts]
        entries = {
            "kind": "schedule",
            "alphas": [_ALPHA],
            "vary": varied,
            "benchmark": {},
            "cases": cases,
            "assumptions": list(dict.fromkeys(line for run in notes for line in run["assumptions"])),
            "fallbacks": [
                named | own for named, run in zip(leading, notes, strict=True) for own in run["fallbacks"]
            ],
            "hedge_fallbacks": [],
        }
        tables = {name: Joined(name, parts, leading, data.synthetic) for name in Schedule.files}
        return driver.delivered(Schedule(tables, data.around(study.settings, entries)))


def _task(planner: Planner, driver: Runner) -> Task:
    given = planner.given
    return Task(driver.key(given.market, "schedule"), Call(_planned, planner), len(given.midnights))


def _planned(planner: Planner, tick: Tick) -> Checkpoint:
    given, pieces, fallbacks = planner.given, [], []
    for piece in planner.pieces():
        pieces.append(piece)
        if piece.fallback:
            day = given.market.calendar.local(int(given.intervals.start_s[piece.rows.start])).date()
            fallbacks.append({"day": str(day), "reason": piece.fallback})
        tick(sum(piece.rows.start <= row < piece.rows.stop for row in given.midnights))
    tables = schedule_tables(given, pieces)
    spilled_hm3 = HM3_PER_M3S_HOUR * tables["intervals"].filter(like=".spill_m3s").T @ given.intervals.hours
    noise_hm3 = min((hydro.noise_hm3 for hydro in given.fleet.hydros.values()), default=0.0)
    notes = [
        f'"{str(name).removesuffix(".spill_m3s")}" spills {own:.3g} hm³.'
        for name, own in spilled_hm3.items()
        if own > 100 * noise_hm3
    ]
    return Checkpoint(
        {name: as_table(own) for name, own in tables.items()},
        {"fallbacks": fallbacks, "assumptions": [*_assumptions(given, planner), *notes]},
    )


def _assumptions(given: ScheduleInputs, planner: Planner) -> Iterator[str]:
    settings, rules = given.settings, given.settings.schedule
    if settings.synthetic:
        yield SYNTHETIC_NOTE
    yield "A schedule knows the prices, output and inflow of its days in advance. A desk earns less."
    if (windows := len(planner.stops)) > 1:
        later = {"given": "the true", "expected": "the expected", "scenarios": "scenarios of the"}[rules.over]
        yield (
            f"The period is planned in {windows} windows."
            + f" Each values its water on {later} prices and inflow to come." * bool(settings.hydros)
        )
    elif rules.over != "given":
        yield (
            "The period is one window, so schedule.over changes nothing. schedule.window_days would split it."
        )
    if rules.objective != "best":
        yield f'"{rules.objective}" is a yardstick. It has no water values, and bids its plan at any price.'
    if any(0 <= row < len(given.price) for row in given.surprises):
        yield (
            "At an unplanned outage the rest is planned again, and traded at day-ahead prices "
            "without imbalance."
        )
    if given.reserves:
        yield "The expected call on a reserve is paid at the day-ahead price."
    if settings.hedge.method != "none" or settings.contracts:
        yield "A schedule leaves out futures and contracts."
    if further := ", ".join(settings.further_markets):
        yield f"A schedule trades in the day-ahead market alone, without: {further}."
    yield from given.market.remarks
