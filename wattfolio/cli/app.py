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
from wattfolio.cli import BAD_INPUT, FAILURE, INTERRUPTED
from wattfolio.cli.options import (
    Alpha,
    Alphas,
    Benchmark,
    Cluster,
    Columns,
    Data,
    Dates,
    Decimal,
    DemoAlphas,
    Files,
    First,
    Jobs,
    Last,
    OpenFutures,
    Out,
    OutFile,
    PeriodMinutes,
    Readings,
    Report,
    Sets,
    Sheet,
    Stamps,
    StudyFile,
    TimeColumn,
    Unit,
    Vary,
    Xlsx,
    Zone,
)


class _Commands(TyperGroup):
    def main(self, *arguments: Any, **options: Any) -> Any:
        """Nothing that a command prints can steer the terminal, not even a usage error or a warning."""
        rich_utils.COLOR_SYSTEM = None  # colours that the environment forces on the help would be spelt out
        with printable_output():
            return super().main(*arguments, **options)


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


@app.command()
def demo(
    alpha: DemoAlphas = None,
    vary: Vary = None,
    benchmark: Benchmark = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Which market to generate.")] = 1,
    first: First = None,
    last: Last = None,
    sets: Sets = None,
    out: Out = None,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    report: Report = True,
    xlsx: Xlsx = False,
) -> None:
    """Compare three ways to bid on a synthetic market. Needs no file and no network."""
    with _exit_status():
        from backtest.workflows.starter import DEMO_ALPHAS, DEMO_METHODS, demo_study
        from wattfolio.cli import flags, runner

        overrides = flags.overrides(sets, first, last)
        alphas, varied = flags.sweep_axes(alpha, vary, overrides)
        if "synthetic" in overrides | varied:
            raise InputError("The demo's market is synthetic, and stays labelled so. Drop the key synthetic.")
        if not varied and not any(key.startswith("bidding") for key in overrides):
            varied = {"bidding.method": list(DEMO_METHODS)}
            alphas = alphas or [*DEMO_ALPHAS, *([overrides["alpha"]] if "alpha" in overrides else [])]
        runner.sweep_and_show(
            demo_study(seed).replace(overrides),
            alphas,
            varied,
            flags.benchmark(benchmark),
            runner.Running("demo-synthetic", out, jobs, cluster, report, xlsx),
        )


@app.command()
def init(
    path: Annotated[
        Path | None, typer.Argument(help="A .toml file or a folder.", show_default="study.toml")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")] = Path(),
) -> None:
    """Write a commented starter study, with synthetic data to try it on."""
    with _exit_status():
        from backtest.workflows.starter import write_starter

        study, data = write_starter(out / (path or ""))
        print(f"Wrote {study}, and synthetic sample data in {data}.")
        print(f'Try it, then put in your own plants and data:\n  wattfolio sweep "{study}"')


@app.command()
def backtest(
    study: StudyFile,
    alpha: Alpha = None,
    data: Data = None,
    first: First = None,
    last: Last = None,
    sets: Sets = None,
    out: Out = None,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    report: Report = True,
    xlsx: Xlsx = False,
) -> None:
    """Run a study at one risk level, and show each month."""
    with _exit_status():
        from backtest.study import load_study
        from wattfolio.cli import flags, runner

        overrides, level = flags.overrides(sets, first, last), flags.one_alpha(alpha)
        loaded = load_study(study, data=data, overrides=overrides)
        alphas = [loaded.settings.alpha if level is None else level]
        runner.sweep_and_show(
            loaded, alphas, {}, {}, runner.Running(study.stem, out, jobs, cluster, report, xlsx)
        )


@app.command()
def sweep(
    study: StudyFile,
    alpha: Alphas = None,
    vary: Vary = None,
    benchmark: Benchmark = None,
    data: Data = None,
    first: First = None,
    last: Last = None,
    sets: Sets = None,
    out: Out = None,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    report: Report = True,
    xlsx: Xlsx = False,
) -> None:
    """Run a study at every combination of risk levels and varied keys."""
    with _exit_status():
        from backtest.study import load_study
        from wattfolio.cli import flags, runner

        overrides = flags.overrides(sets, first, last)
        alphas, varied = flags.sweep_axes(alpha, vary, overrides)
        runner.sweep_and_show(
            load_study(study, data=data, overrides=overrides),
            alphas,
            varied,
            flags.benchmark(benchmark),
            runner.Running(study.stem, out, jobs, cluster, report, xlsx),
        )


@app.command()
def schedule(
    study: StudyFile,
    vary: Vary = None,
    data: Data = None,
    first: First = None,
    last: Last = None,
    sets: Sets = None,
    out: Out = None,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    report: Report = True,
    xlsx: Xlsx = False,
) -> None:
    """Find the best plan at given prices, with water values and a bid curve."""
    with _exit_status():
        from backtest.study import load_study
        from wattfolio.cli import flags, runner

        overrides = flags.overrides(sets, first, last)
        loaded, varied = load_study(study, data=data, overrides=overrides), flags.varied(vary, overrides)
        runner.schedule_and_show(loaded, varied, runner.Running(study.stem, out, jobs, cluster, report, xlsx))


@app.command()
def size(
    study: StudyFile,
    alpha: Alpha = None,
    step_hours: Annotated[
        float | None, typer.Option(metavar="H", help="The time step.", show_default="the study's")
    ] = None,
    vary: Vary = None,
    data: Data = None,
    first: First = None,
    last: Last = None,
    sets: Sets = None,
    out: Out = None,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    report: Report = True,
    xlsx: Xlsx = False,
) -> None:
    """Choose what to build, within the ranges that a study gives for its sizes."""
    with _exit_status():
        from backtest.study import load_study
        from wattfolio.cli import flags, runner

        flagged = {
            "--alpha": ("alpha", flags.one_alpha(alpha)),
            "--step-hours": ("sizing.step_hours", step_hours),
        }
        overrides = flags.overrides(sets, first, last, flagged)
        loaded, varied = load_study(study, data=data, overrides=overrides), flags.varied(vary, overrides)
        runner.size_and_show(loaded, varied, runner.Running(study.stem, out, jobs, cluster, report, xlsx))


@app.command("report")
def report_again(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.", show_default=False)],
    xlsx: Xlsx = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.", show_default="the run folder")
    ] = None,
) -> None:
    """Write a run's report again, from its folder alone."""
    with _exit_status():
        from backtest.report import report_of_folder

        for file in report_of_folder(run, out, xlsx=xlsx):
            print(f"Wrote {file}")


@app.command()
def hedge(
    study: StudyFile,
    month: Annotated[str, typer.Option("--month", metavar="MONTH", help="The delivery month, like 2024-06.")],
    alpha: Alpha = None,
    today: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The day of the trade.", show_default="the tranche's own"),
    ] = None,
    futures: OpenFutures = None,
    data: Data = None,
    sets: Sets = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The CSV file, or its folder.", show_default="hedge-MONTH.csv"),
    ] = None,
) -> None:
    """Say which futures to trade for a month, with the profit that may follow."""
    with _exit_status("wattfolio.cli.show_hedge"):
        from backtest.study import load_study
        from wattfolio.cli import flags, show_hedge

        loaded = load_study(study, data=data, overrides=flags.overrides(sets, None, None))
        show_hedge.hedge_and_show(loaded, month, flags.one_alpha(alpha), today, flags.futures(futures), out)


@app.command()
def bid(
    study: StudyFile,
    day: Annotated[str, typer.Option("--day", metavar="DATE", help="The delivery day, like 2024-06-03.")],
    alpha: Alpha = None,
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
    futures: OpenFutures = None,
    step_minutes: Annotated[
        int | None, typer.Option(metavar="N", help="The products' length.", show_default="that of the prices")
    ] = None,
    data: Data = None,
    sets: Sets = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The CSV file, or its folder.", show_default="bids-DATE.csv"),
    ] = None,
) -> None:
    """Write a day's bid curves, from what is known at its gate."""
    with _exit_status("wattfolio.cli.show_bids"):
        from backtest.study import load_study
        from wattfolio.cli import flags, show_bids

        loaded = load_study(study, data=data, overrides=flags.overrides(sets, None, None))
        levels_mwh, futures_mw = flags.amounts("--level", level, "battery=1.5"), flags.futures(futures)
        volumes_hm3 = flags.amounts("--volume", volume, "hydro.upper=40")
        powers_mw = flags.amounts("--power", power, "gas=12")
        show_bids.bid_and_show(
            loaded,
            day,
            flags.one_alpha(alpha),
            levels_mwh,
            volumes_hm3,
            powers_mw,
            futures_mw,
            step_minutes,
            out,
        )


@app.command()
def inspect(
    files: Files,
    column: Columns = None,
    timezone: Zone = None,
    unit: Unit = None,
    stamps: Stamps = None,
    dates: Dates = None,
    decimal: Decimal = None,
    time_column: TimeColumn = None,
    sheet: Sheet = None,
    period_minutes: PeriodMinutes = None,
    readings: Readings = None,
) -> None:
    """Show how a data file is read: its format, zone, series, units, steps and gaps."""
    with _exit_status("wattfolio.cli.data"):
        from wattfolio.cli import data

        hints = {"timezone": timezone, "stamps": stamps, "dates": dates, "decimal": decimal}
        more = {"time_column": time_column, "sheet": sheet, "period_minutes": period_minutes}
        data.inspect(files, column, unit, {**hints, **more, "readings": readings})


@app.command()
def convert(
    files: Files,
    out: OutFile,
    column: Columns = None,
    timezone: Zone = None,
    unit: Unit = None,
    stamps: Stamps = None,
    dates: Dates = None,
    decimal: Decimal = None,
    time_column: TimeColumn = None,
    sheet: Sheet = None,
    period_minutes: PeriodMinutes = None,
    readings: Readings = None,
) -> None:
    """Write a data file as tidy CSV: times in UTC, output in MW and prices per MWh."""
    with _exit_status("wattfolio.cli.data"):
        from wattfolio.cli import data

        hints = {"timezone": timezone, "stamps": stamps, "dates": dates, "decimal": decimal}
        more = {"time_column": time_column, "sheet": sheet, "period_minutes": period_minutes}
        data.convert(files, out, column, unit, {**hints, **more, "readings": readings})


@app.command()
def fetch(
    service: Annotated[
        str, typer.Argument(help="energy-charts, energinet, elia or entsoe.", show_default=False)
    ],
    zone: Annotated[str, typer.Option("--zone", metavar="ZONE", help="The bidding zone, like DK1 or DE-LU.")],
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="First month or day, like 2024-01.")],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="Last month or day, included.")],
    out: OutFile,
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
    with _exit_status("wattfolio.cli.data"):
        from wattfolio.cli import data

        data.fetch(service, zone, first, last, out, series, cache=cache, refresh=refresh, url=url)


@contextmanager
def _exit_status(module: str = "wattfolio.cli.runner") -> Iterator[None]:
    """Turns a foreseen error into one message and an exit status. A bug keeps its traceback."""
    try:
        startup.load(module)
        yield
    except (InputError, RunError, OSError) as error:
        print(error, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILURE) from None
    except KeyboardInterrupt as error:
        print(INTERRUPTED, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        raise typer.Exit(FAILURE) from None
