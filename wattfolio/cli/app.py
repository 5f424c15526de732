"""The commands and their flags. The numerical libraries load only once a command runs."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import rich_utils
from typer.core import TyperGroup

from backtest.errors import InputError, RunError
from backtest.util import startup
from backtest.util.csv_escaping import printable_output
from wattfolio.cli import BAD_INPUT, FAILURE, INTERRUPTED, options


class _Commands(TyperGroup):
    """The group of all commands."""

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        """Nothing that a command prints can steer the terminal, not even a usage error or a warning."""
        rich_utils.COLOR_SYSTEM = None  # colours that the environment forces on the help would be spelt out
        with printable_output():
            return super().main(*arguments, **keywords)


app = typer.Typer(cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"wattfolio {version('wattfolio')}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """What to sell as futures, what to bid day-ahead, and what each risk level would have earned."""


@contextmanager
def _with_exit_status(module: str = "wattfolio.cli.runner") -> Iterator[None]:
    """Decorates a command: loads its `module`, and turns a foreseen error into a message and an exit status.

    A bug keeps its traceback.
    """
    try:
        startup.load(module)
        yield
    except (InputError, RunError, OSError) as error:
        print(error, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILURE) from None
    except KeyboardInterrupt as error:
        print(INTERRUPTED, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        raise typer.Exit(FAILURE) from None


@app.command()
@_with_exit_status()
def demo(
    alpha: options.DemoAlphas = None,
    vary: options.Vary = None,
    benchmark: options.Benchmark = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Which market to generate.")] = 1,
    first: options.First = None,
    last: options.Last = None,
    sets: options.Sets = None,
    out: options.Out = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    report: options.Report = True,
    xlsx: options.Xlsx = False,
) -> None:
    """Compare three ways to bid on a synthetic market. Needs no file and no network."""
    from backtest.workflows.starter import DEMO_ALPHAS, DEMO_METHODS, demo_study
    from wattfolio.cli import flags, runner

    overrides = flags.overrides(sets, first, last)
    alphas, varied = flags.sweep_axes(alpha, vary, overrides)
    if "synthetic" in overrides | varied:
        raise InputError("The demo's market is synthetic, and stays labelled so. Drop the key synthetic.")
    if not varied and not any(key.startswith("bidding") for key in overrides):
        varied = {"bidding.method": list(DEMO_METHODS)}
        if not alphas:
            alphas = [*DEMO_ALPHAS, overrides["alpha"]] if "alpha" in overrides else list(DEMO_ALPHAS)
    study = demo_study(seed).replace(overrides)
    run_flags = runner.RunFlags("demo-synthetic", out, jobs, cluster, report, xlsx)
    runner.sweep_and_show(study, alphas, varied, flags.benchmark(benchmark), run_flags)


@app.command()
@_with_exit_status()
def init(
    path: Annotated[
        Path | None, typer.Argument(help="A .toml file or a folder.", show_default="study.toml")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")] = Path(),
) -> None:
    """Write a commented starter study, with synthetic data to try it on."""
    from backtest.workflows.starter import write_starter

    study, data = write_starter(out / (path or ""))
    print(f"Wrote {study}, and synthetic sample data in {data}.")
    print(f'Try it, then put in your own plants and data:\n  wattfolio sweep "{study}"')


@app.command()
@_with_exit_status()
def backtest(
    study: options.StudyFile,
    alpha: options.Alpha = None,
    plugin: options.Plugins = None,
    strategy: options.Strategy = None,
    data: options.Data = None,
    first: options.First = None,
    last: options.Last = None,
    sets: options.Sets = None,
    out: options.Out = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    report: options.Report = True,
    xlsx: options.Xlsx = False,
) -> None:
    """Run a study at one risk level, and show each month."""
    from wattfolio.cli import flags, plugins, runner

    overrides = flags.overrides(sets, first, last)
    risk_level, name = flags.one_alpha(alpha), flags.one_strategy_name(strategy)
    run_flags = runner.RunFlags(study.stem, out, jobs, cluster, report, xlsx)
    with plugins.study_with(plugin, study, data, overrides) as (loaded, offered):
        plugins.note_unused_forecasters(offered, loaded, {})
        alphas = [loaded.settings.alpha if risk_level is None else risk_level]
        runner.sweep_and_show(loaded, alphas, {}, {}, run_flags, plugins.one_strategy(offered, name))


@app.command()
@_with_exit_status()
def sweep(
    study: options.StudyFile,
    alpha: options.Alphas = None,
    vary: options.Vary = None,
    benchmark: options.Benchmark = None,
    plugin: options.Plugins = None,
    strategy: options.Strategies = None,
    data: options.Data = None,
    first: options.First = None,
    last: options.Last = None,
    sets: options.Sets = None,
    out: options.Out = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    report: options.Report = True,
    xlsx: options.Xlsx = False,
) -> None:
    """Run a study at every combination of risk levels, varied keys and strategies."""
    from wattfolio.cli import flags, plugins, runner

    overrides = flags.overrides(sets, first, last)
    alphas, varied = flags.sweep_axes(alpha, vary, overrides)
    names, wanted = flags.strategy_names(strategy), flags.benchmark(benchmark)
    run_flags = runner.RunFlags(study.stem, out, jobs, cluster, report, xlsx)
    with plugins.study_with(plugin, study, data, overrides) as (loaded, offered):
        plugins.note_unused_forecasters(offered, loaded, varied)
        runner.sweep_and_show(loaded, alphas, varied, wanted, run_flags, plugins.strategies(offered, names))


@app.command()
@_with_exit_status()
def schedule(
    study: options.StudyFile,
    vary: options.Vary = None,
    plugin: options.Plugins = None,
    data: options.Data = None,
    first: options.First = None,
    last: options.Last = None,
    sets: options.Sets = None,
    out: options.Out = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    report: options.Report = True,
    xlsx: options.Xlsx = False,
) -> None:
    """Find the best plan at given prices, with water values and a bid curve."""
    from wattfolio.cli import flags, plugins, runner

    overrides = flags.overrides(sets, first, last)
    run_flags = runner.RunFlags(study.stem, out, jobs, cluster, report, xlsx)
    with plugins.study_with(plugin, study, data, overrides) as (loaded, _):
        runner.schedule_and_show(loaded, flags.varied(vary, overrides), run_flags)


@app.command()
@_with_exit_status()
def size(
    study: options.StudyFile,
    alpha: options.Alpha = None,
    step_hours: Annotated[
        float | None, typer.Option(metavar="H", help="The time step.", show_default="the study's")
    ] = None,
    vary: options.Vary = None,
    plugin: options.Plugins = None,
    data: options.Data = None,
    first: options.First = None,
    last: options.Last = None,
    sets: options.Sets = None,
    out: options.Out = None,
    jobs: options.Jobs = 1,
    cluster: options.Cluster = None,
    report: options.Report = True,
    xlsx: options.Xlsx = False,
) -> None:
    """Choose what to build, within the ranges that a study gives for its sizes."""
    from wattfolio.cli import flags, plugins, runner

    overrides = flags.overrides(sets, first, last, flags.one_alpha(alpha), step_hours)
    run_flags = runner.RunFlags(study.stem, out, jobs, cluster, report, xlsx)
    with plugins.study_with(plugin, study, data, overrides) as (loaded, _):
        runner.size_and_show(loaded, flags.varied(vary, overrides), run_flags)


@app.command("report")
@_with_exit_status()
def report_again(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.", show_default=False)],
    xlsx: options.Xlsx = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.", show_default="the run folder")
    ] = None,
) -> None:
    """Write a run's report again, from its folder alone."""
    from backtest.report import report_of_folder

    for file in report_of_folder(run, out, xlsx=xlsx):
        print(f"Wrote {file}")


@app.command()
@_with_exit_status("wattfolio.cli.show_hedge")
def hedge(
    study: options.StudyFile,
    month: Annotated[str, typer.Option("--month", metavar="MONTH", help="The delivery month, like 2024-06.")],
    alpha: options.Alpha = None,
    today: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The day of the trade.", show_default="the tranche's own"),
    ] = None,
    futures: options.OpenFutures = None,
    plugin: options.Plugins = None,
    strategy: options.Strategy = None,
    data: options.Data = None,
    sets: options.Sets = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The CSV file, or its folder.", show_default="hedge-MONTH.csv"),
    ] = None,
) -> None:
    """Say which futures to trade for a month, with the profit that may follow."""
    from wattfolio.cli import flags, plugins, show_hedge

    risk_level, name = flags.one_alpha(alpha), flags.one_strategy_name(strategy)
    arguments = {"today": today, **flags.futures(futures)}
    with plugins.study_with(plugin, study, data, flags.overrides(sets)) as (loaded, offered):
        decider = plugins.one_strategy(offered, name)
        show_hedge.hedge_and_show(loaded, month, risk_level, decider, out, arguments)


@app.command()
@_with_exit_status("wattfolio.cli.show_bids")
def bid(
    study: options.StudyFile,
    day: Annotated[str, typer.Option("--day", metavar="DATE", help="The delivery day, like 2024-06-03.")],
    alpha: options.Alpha = None,
    level: Annotated[
        list[str] | None,
        typer.Option(metavar="ASSET=MWH", help="A store's level as the day begins. Repeatable."),
    ] = None,
    volume: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ASSET.RESERVOIR=HM3", help="A reservoir's volume as the day begins. Repeatable."
        ),
    ] = None,
    power: Annotated[
        list[str] | None,
        typer.Option(metavar="ASSET=MW", help="The power from which a plant ramps at midnight. Repeatable."),
    ] = None,
    futures: options.OpenFutures = None,
    step_minutes: Annotated[
        int | None, typer.Option(metavar="N", help="The products' length.", show_default="that of the prices")
    ] = None,
    plugin: options.Plugins = None,
    strategy: options.Strategy = None,
    data: options.Data = None,
    sets: options.Sets = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The CSV file, or its folder.", show_default="bids-DATE.csv"),
    ] = None,
) -> None:
    """Write a day's bid curves, from what is known at its gate."""
    from wattfolio.cli import flags, plugins, show_bids

    risk_level, name = flags.one_alpha(alpha), flags.one_strategy_name(strategy)
    arguments = {
        "levels_mwh": flags.amounts("--level", level, "battery=1.5"),
        **flags.futures(futures),
        "volumes_hm3": flags.amounts("--volume", volume, "hydro.upper=40"),
        "powers_mw": flags.amounts("--power", power, "gas=12"),
        "step_minutes": step_minutes,
    }
    with plugins.study_with(plugin, study, data, flags.overrides(sets)) as (loaded, offered):
        plugins.note_unused_forecasters(offered, loaded, {})
        decider = plugins.one_strategy(offered, name)
        show_bids.bid_and_show(loaded, day, risk_level, decider, out, arguments)


@app.command()
@_with_exit_status("wattfolio.cli.data")
def inspect(
    context: typer.Context,
    files: options.Files,
    column: options.Columns = None,
    timezone: options.Zone = None,
    unit: options.Unit = None,
    stamps: options.Stamps = None,
    dates: options.Dates = None,
    decimal: options.Decimal = None,
    time_column: options.TimeColumn = None,
    sheet: options.Sheet = None,
    period_minutes: options.PeriodMinutes = None,
    readings: options.Readings = None,
) -> None:
    """Show how a data file is read: its format, zone, series, units, steps and gaps."""
    from wattfolio.cli import data

    data.inspect(files, column, unit, context.params)


@app.command()
@_with_exit_status("wattfolio.cli.data")
def convert(
    context: typer.Context,
    files: options.Files,
    out: options.OutFile,
    column: options.Columns = None,
    timezone: options.Zone = None,
    unit: options.Unit = None,
    stamps: options.Stamps = None,
    dates: options.Dates = None,
    decimal: options.Decimal = None,
    time_column: options.TimeColumn = None,
    sheet: options.Sheet = None,
    period_minutes: options.PeriodMinutes = None,
    readings: options.Readings = None,
) -> None:
    """Write a data file as tidy CSV: times in UTC, output in MW and prices per MWh."""
    from wattfolio.cli import data

    data.convert(files, out, column, unit, context.params)


@app.command()
@_with_exit_status("wattfolio.cli.data")
def fetch(
    service: Annotated[
        str, typer.Argument(help="energy-charts, energinet, elia or entsoe.", show_default=False)
    ],
    zone: Annotated[str, typer.Option("--zone", metavar="ZONE", help="The bidding zone, like DK1 or DE-LU.")],
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="First month or day, like 2024-01.")],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="Last month or day, included.")],
    out: options.OutFile,
    series: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="Of price, imbalance, output and forecast.", show_default="all there is"
        ),
    ] = None,
    cache: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where replies are kept.", show_default="your cache folder"),
    ] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Ask again for what the cache has.")] = False,
    url: Annotated[
        str | None,
        typer.Option("--url", metavar="URL", help="A mirror's address.", show_default="the service's"),
    ] = None,
) -> None:
    """Download prices, imbalance prices, output and forecasts as tidy CSV. entsoe needs ENTSOE_TOKEN."""
    from wattfolio.cli import data

    data.fetch(service, zone, first, last, series, out=out, cache=cache, refresh=refresh, url=url)
