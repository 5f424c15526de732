"""Runs a study at every combination of risk levels and varied keys."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from os import PathLike
from typing import Any

from backtest.engine.backtest import Backtest
from backtest.errors import InputError, StartError
from backtest.ingest.readers.loading import Loader
from backtest.inputs.load_series import study_loader
from backtest.inputs.market_data import MarketData
from backtest.parallel.batches import Batches
from backtest.parallel.serialization import Call, Tick
from backtest.results import Result
from backtest.strategies import Bidder, Hedger
from backtest.study import Study, StudySettings
from backtest.study.fields import RiskLevel
from backtest.study.keys import plain
from backtest.study.parameter_grid import (
    check_run_count,
    checked_study,
    combinations_of,
    listed_values,
    varied_values,
)
from backtest.study.risk_tables import DEFAULT_ALPHAS
from backtest.workflows.runner import Progress, Runner, RunOptions, Say, driven
from backtest.workflows.sweep.benchmarks import benchmarks
from backtest.workflows.sweep.record import SweepRecord
from backtest.workflows.sweep.tasks import expected_tasks, fixed_levels, perform


def run(
    study: Study,
    alpha: RiskLevel | None = None,
    *,
    strategy: Bidder | Hedger | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    say: Say | None = None,
) -> Result:
    """One run, at `alpha` or else at the study's own."""
    chosen = checked_study(study).settings.alpha if alpha is None else alpha
    return sweep(
        study, [chosen], strategy=strategy, jobs=jobs, cluster=cluster, out=out, progress=progress, say=say
    )


def sweep(
    study: Study,
    alphas: Iterable[RiskLevel] | None = None,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    benchmark: Mapping[str, Any] | None = None,
    strategy: Bidder | Hedger | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    say: Say | None = None,
) -> Result:
    """A run for each α (by default 0.1 to 0.9) and each combination of the dotted keys in `vary`.

    An α may be "auto". Each run's `benchmark` is the run that has those values and is otherwise alike, by
    default that at the lowest α. A `strategy` of your own takes over each stage that it has a method for.
    Every combination is checked before any solve. More than 10,000 runs are refused.

    `jobs` processes share the runs, or else the workers of the Dask `cluster` at that address, with the same
    result. With `out`, the runs go to that run folder as they finish, and a sweep that was killed goes on.
    `progress` is told the days done and their total, and `say` any news.
    """
    checked_study(study)
    if not isinstance(benchmark, Mapping | None):
        raise InputError('benchmark must map keys to values, like {"alpha": 0.5}.')
    wanted: dict[str, Any] = plain(benchmark or {})
    varied = varied_values(vary)
    if "alpha" in varied:
        if alphas is not None:
            raise InputError("alpha is given twice: as the risk levels, and as a key to vary. Drop one.")
        alphas = varied.pop("alpha")
    if alphas is None:
        alphas = [*DEFAULT_ALPHAS, "auto"] if study.settings.alpha == "auto" else DEFAULT_ALPHAS
    levels = _risk_levels(alphas, study)
    _check_size(varied, levels, study.settings)
    combinations, labels = combinations_of(varied)
    periods, lowest_alphas = [], []
    for combination in combinations:
        settings = study.replace(combination).settings
        _check_size(varied, levels, settings)
        periods.append(settings.period)
        lowest_alphas.append(min([level for level in levels if level != "auto"] or settings.auto.alphas))
    record = SweepRecord(labels, benchmarks(wanted, varied, periods, lowest_alphas, levels))
    driving = RunOptions(jobs, cluster, out, progress, say)
    with driven(driving, Result, most_tasks=len(combinations) * (len(levels) + 1)) as driver:
        prepare = partial(_cases, study, combinations, strategy, study_loader(), driver)
        batches = Batches(prepare, len(combinations), driver.worker_count)
        checked = _checked(chain.from_iterable(batches), labels)
        driver.expect([task for case in checked for task in expected_tasks(case, levels, driver)])
        for batch in batches:
            record.add(perform([_or_raised(case) for case in batch], levels, driver))
        resolved = study.replace({"alpha": levels[0]}) if len(levels) == 1 else study
        request = {
            "alphas": levels,
            "vary": varied,
            "benchmark": wanted,
            "strategy": None if strategy is None else type(strategy).__qualname__,
        }
        return driver.delivered(record.result(resolved.settings, request))


def _risk_levels(alphas: Iterable[RiskLevel], study: Study) -> list[RiskLevel]:
    # 0.1 × 3 is labelled, and found again in the tables, as 0.3.
    tidy = [float(f"{a:.15g}") if isinstance(a, float) else a for a in listed_values("alpha", alphas)]
    levels = [study.replace({"alpha": alpha}).settings.alpha for alpha in tidy]
    return sorted(listed_values("alpha", levels), key=lambda level: math.inf if level == "auto" else level)


def _check_size(
    varied: Mapping[str, Sequence[Any]], levels: Sequence[RiskLevel], settings: StudySettings
) -> None:
    """The candidates of "auto" are runs too, and so is each stress test at each level."""
    risk_levels = len({*levels, *fixed_levels(settings, levels)})
    check_run_count(varied, risk_levels, stress_runs=len(levels) * len(settings.stress))


def _cases(
    study: Study,
    combinations: Sequence[Mapping[str, Any]],
    strategy: Bidder | Hedger | None,
    loader: Loader,
    driver: Runner,
    numbers: range,
) -> list[Backtest | InputError]:
    """Each of some combinations' case or fault. They end with the first whose data cannot be read."""
    markets, unread = [], []
    for number in numbers:
        try:
            markets.append(MarketData(study.replace(combinations[number]), loader))
        except InputError as error:
            unread.append(error)
            break
    calls = [Call(_case, market, (strategy,)) for market in markets]
    # A user's own classes stay here: a copy that came back from a worker would overwrite them.
    stays = unread or strategy is not None or any(market.settings.runs_users_code for market in markets)
    return [*((call() for call in calls) if stays else driver.each(calls)), *unread]


def _case(market: MarketData, strategy: Bidder | Hedger | None, _: Tick) -> Backtest | InputError:
    try:
        return Backtest(market, strategy)
    except InputError as error:
        return error.with_traceback(None)


def _or_raised(case: Backtest | InputError) -> Backtest:
    if isinstance(case, InputError):
        raise case
    return case


def _checked(
    cases: Iterable[Backtest | InputError], labels: Sequence[Mapping[str, Any]]
) -> Iterator[Backtest]:
    """The cases, and then any fault. Of several that start too early, that is the one of the latest start."""
    capacities_mw: dict[tuple[str, str], float] = {}
    faults: dict[str, tuple[InputError, Mapping[str, Any]]] = {}
    any_works = False
    for found, label in zip(cases, labels, strict=False):
        if isinstance(found, Backtest):
            any_works = True
            _check_capacities(found, capacities_mw)
            yield found
            continue
        found.__context__ = None  # its frames hold the combination's data
        faults.setdefault(str(found), (found, label))
        if not isinstance(found, StartError):
            break
    if not faults:
        return
    fault, label = max(faults.values(), key=lambda pair: getattr(pair[0], "first_month", None) or "never")
    if len(faults) == 1 and not any_works:
        raise fault
    raise InputError(f"With {', '.join(f'{key} = {value}' for key, value in label.items())}: {fault}")


def _check_capacities(case: Backtest, seen_mw: dict[tuple[str, str], float]) -> None:
    """A larger plant on the same MW would deliver no more, and nobody who varies its size means that."""
    for name, capacity_mw in case.data.assumed_capacity_mw.items():
        if seen_mw.setdefault((name, repr(case.settings.series[name])), capacity_mw) != capacity_mw:
            raise InputError(
                f'"{name}" is in MW, so it would not grow with the size of its plant.\n'
                f"Set series.{name}.capacity_mw to the size for which it was measured."
            )
