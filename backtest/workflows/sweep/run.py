"""Runs a study at every combination of risk levels, varied keys and strategies."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from os import PathLike
from typing import Any, NamedTuple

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
from backtest.workflows.runner import Progress, Runner, RunOptions, Say, open_runner
from backtest.workflows.sweep.benchmarks import benchmarks
from backtest.workflows.sweep.record import SweepRecord
from backtest.workflows.sweep.strategies import (
    STRATEGY,
    NamedStrategy,
    Strategy,
    SweepStrategies,
    naming,
)
from backtest.workflows.sweep.tasks import BacktestRuns, fixed_risk_levels, perform


class _Case(NamedTuple):
    """One combination: the study keys that it changes, and who decides in it."""

    overrides: Mapping[str, Any]
    decider: NamedStrategy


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
    """Backtests a study at one risk level.

    Parameters
    ----------
    study : Study
        The assets, the markets, the period and the data.
    alpha : float or "auto", optional
        The risk level, 0 < α ≤ 1. At 1 it is risk-neutral. By default the study's.
    strategy : Bidder or Hedger, optional
        A strategy of your own, which takes over each stage that it has a method for.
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
    Result
        The run's tables, such as `summary`, `monthly` and `intervals`.

    Raises
    ------
    InputError
        If the study, its data or an argument is at fault.
    RunError
        If a solver, the disk or the cluster fails.

    Examples
    --------
    A farm of 10 MW at 40 % earns 4 MW × 24 h × 50 in a day:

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
    >>> wattfolio.run(study).summary["profit"].round().tolist()
    [4800.0]
    """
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
    strategy: Strategy | Mapping[str, Strategy] | NamedStrategy = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    say: Say | None = None,
) -> Result:
    """Backtests a study at each risk level and each combination of some keys' values, and ranks the runs.

    Every combination is checked before any solve. More than 10,000 runs are refused.

    Parameters
    ----------
    study : Study
        The assets, the markets, the period and the data.
    alphas : iterable of float or "auto", optional
        The risk levels. By default 0.1 to 0.9, and "auto" too if that is the study's.
    vary : mapping of str to iterable, optional
        Dotted keys of the study, and the values to try.
    benchmark : mapping, optional
        Values of "alpha", "strategy" or varied keys. Each run is measured against the run that has those
        and is otherwise alike. By default that is the one at the lowest α.
    strategy : Bidder or Hedger, or mapping of str to them, optional
        A strategy of your own, which takes over each stage that it has a method for. Several, by name, are
        varied as a key "strategy" is. Among them, None stands for the study's methods.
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
    Result
        The tables of all runs, each with a column for `alpha` and one for each varied key.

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
    >>> result = wattfolio.sweep(study, [0.5], vary={"assets.farm.capacity_mw": [10, 20]})
    >>> result.summary["profit"].round().tolist()
    [4800.0, 9600.0]

    A strategy that sells 1 MW earns a quarter of what the study's method does with all 4:

    >>> class Sell:
    ...     def __init__(self, power_mw):
    ...         self.power_mw = power_mw
    ...
    ...     def bid(self, day, history):
    ...         return wattfolio.Bids({"farm": self.power_mw})
    >>> result = wattfolio.sweep(study, [0.5], strategy={"timid": Sell(1), "study": None})
    >>> result.summary[["strategy", "profit"]].round().to_numpy().tolist()
    [['timid', 1200.0], ['study', 4800.0]]
    >>> result.record["strategies"][0]
    {'name': 'timid', 'class': 'Sell', 'parameters': {'power_mw': 1}}
    """
    checked_study(study)
    if not isinstance(benchmark, Mapping | None):
        raise InputError('benchmark must map keys to values, like {"alpha": 0.5}.')
    wanted: dict[str, Any] = plain(benchmark or {})
    strategies = SweepStrategies(strategy)
    varied = strategies.crossed_with(varied_values(vary))
    if "alpha" in varied:
        if alphas is not None:
            raise InputError("alpha is given twice: as the risk levels, and as a key to vary. Drop one.")
        alphas = varied.pop("alpha")
    if alphas is None:
        alphas = [*DEFAULT_ALPHAS, "auto"] if study.settings.alpha == "auto" else DEFAULT_ALPHAS
    risk_levels = _risk_levels(alphas, study)
    _check_size(varied, risk_levels, study.settings)
    combinations, labels = combinations_of(varied)
    cases = [_case(combination, strategies) for combination in combinations]
    periods, lowest_alphas = [], []
    for case in cases:
        settings = study.replace(case.overrides).settings
        case.decider.check(settings)
        _check_size(varied, risk_levels, settings)
        periods.append(settings.period)
        lowest_alphas.append(min([alpha for alpha in risk_levels if alpha != "auto"] or settings.auto.alphas))
    record = SweepRecord(labels, benchmarks(wanted, varied, periods, lowest_alphas, risk_levels))
    request = {"alphas": risk_levels, "vary": varied, "benchmark": wanted, **strategies.entries()}
    max_tasks = len(cases) * (len(risk_levels) + 1)
    with open_runner(RunOptions(jobs, cluster, out, progress, say), Result, max_tasks) as runner:
        prepare = partial(_prepared, study, cases, risk_levels, study_loader(), runner)
        batches = Batches(prepare, len(cases), runner.worker_count)
        checked = _checked(chain.from_iterable(batches), labels)
        runner.expect([task for runs in checked for task in runs.expected()])
        for batch in batches:
            record.add(perform(list(map(_or_raised, batch)), runner))
        resolved = study.replace({"alpha": risk_levels[0]}) if len(risk_levels) == 1 else study
        return runner.saved(record.result(resolved.settings, request))


def _case(combination: Mapping[str, Any], strategies: SweepStrategies) -> _Case:
    overrides = {key: value for key, value in combination.items() if key != STRATEGY}
    return _Case(overrides, strategies.of_combination(combination))


def _risk_levels(alphas: Iterable[RiskLevel], study: Study) -> list[RiskLevel]:
    """The checked risk levels, rising, with "auto" last. 0.1 × 3 is labelled as 0.3, and found as that."""
    tidy = [float(f"{a:.15g}") if isinstance(a, float) else a for a in listed_values("alpha", alphas)]
    risk_levels = [study.replace({"alpha": alpha}).settings.alpha for alpha in tidy]
    return sorted(listed_values("alpha", risk_levels), key=lambda a: math.inf if a == "auto" else a)


def _check_size(
    varied: Mapping[str, Sequence[Any]], risk_levels: Sequence[RiskLevel], settings: StudySettings
) -> None:
    """The candidates of "auto" are runs too, and so is each stress test at each risk level."""
    count = len({*risk_levels, *fixed_risk_levels(settings, risk_levels)})
    check_run_count(varied, count, stress_runs=len(risk_levels) * len(settings.stress))


def _prepared(
    study: Study,
    cases: Sequence[_Case],
    risk_levels: Sequence[RiskLevel],
    loader: Loader,
    runner: Runner,
    numbers: range,
) -> list[BacktestRuns | InputError]:
    """The runs to come, or the fault, of the combinations with these `numbers`."""
    batch = [cases[number] for number in numbers]
    return [
        BacktestRuns(backtest, case.decider.name, risk_levels, runner)
        if isinstance(backtest, Backtest)
        else backtest
        for backtest, case in zip(_backtests(study, batch, loader, runner), batch, strict=False)
    ]


def _backtests(
    study: Study, cases: Sequence[_Case], loader: Loader, runner: Runner
) -> list[Backtest | InputError]:
    """The backtest or the fault of some combinations, up to the first whose data cannot be read."""
    loaded, unread = [], []
    for case in cases:
        try:
            loaded.append(MarketData(study.replace(case.overrides), loader))
        except InputError as error:
            unread.append(error)
            break
    calls = [
        Call(_backtest_or_fault, data, (case.decider,)) for data, case in zip(loaded, cases, strict=False)
    ]
    has_strategy = any(case.decider.strategy is not None for case in cases)
    # A user's own classes stay here: a copy that came back from a worker would overwrite them.
    if unread or has_strategy or any(data.settings.runs_users_code for data in loaded):
        return [call() for call in calls] + unread
    return list(runner.each(calls))


def _backtest_or_fault(data: MarketData, decider: NamedStrategy, _: Tick) -> Backtest | InputError:
    try:
        with naming(decider.name):
            return Backtest(data, decider.strategy)
    except InputError as error:
        return error.with_traceback(None)


def _or_raised(runs: BacktestRuns | InputError) -> BacktestRuns:
    if isinstance(runs, InputError):
        raise runs
    return runs


def _checked(
    prepared: Iterable[BacktestRuns | InputError], labels: Sequence[Mapping[str, Any]]
) -> Iterator[BacktestRuns]:
    """Yields the runs, then raises any fault: of several that start too early, the latest start's."""
    capacities_mw: dict[tuple[str, str], float] = {}
    faults: dict[str, tuple[InputError, Mapping[str, Any]]] = {}
    any_works = False
    for outcome, label in zip(prepared, labels, strict=False):
        if isinstance(outcome, BacktestRuns):
            any_works = True
            _check_capacities(outcome.backtest, capacities_mw)
            yield outcome
            continue
        outcome.__context__ = None  # its frames hold the combination's data
        faults.setdefault(str(outcome), (outcome, label))
        if not isinstance(outcome, StartError):
            break
    if not faults:
        return
    fault, label = max(faults.values(), key=lambda pair: getattr(pair[0], "first_month", None) or "never")
    if len(faults) == 1 and not any_works:
        raise fault
    raise InputError(f"With {', '.join(f'{key} = {value}' for key, value in label.items())}: {fault}")


def _check_capacities(backtest: Backtest, seen_mw: dict[tuple[str, str], float]) -> None:
    """A larger plant on the same MW would deliver no more, and nobody who varies its size means that."""
    for name, capacity_mw in backtest.data.assumed_capacity_mw.items():
        if seen_mw.setdefault((name, repr(backtest.settings.series[name])), capacity_mw) != capacity_mw:
            raise InputError(
                f'"{name}" is in MW, so it would not grow with the size of its plant.\n'
                f"Set series.{name}.capacity_mw to the size for which it was measured."
            )
