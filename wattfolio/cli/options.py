"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.", show_default=False)]
Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where the study's files are.", show_default="beside the study"),
]
First = Annotated[
    str | None, typer.Option("--from", metavar="DATE", help="First month or day, like 2019-04.")
]
Last = Annotated[str | None, typer.Option("--to", metavar="DATE", help="Last month or day, included.")]
Sets = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Set a study key, like hedge.peak_factor=1.2. Repeatable."
    ),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="Run this file first, for your own assets, strategies and forecasters. Repeatable.",
    ),
]
Strategy = Annotated[
    list[str] | None,
    typer.Option("--strategy", metavar="NAME", help="A plugin's strategy.", show_default="study"),
]
Strategies = Annotated[
    list[str] | None,
    typer.Option(
        "--strategy",
        metavar="A,B",
        help="Plugins' strategies to compare; study is the study's methods. Repeatable.",
        show_default="study",
    ),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The run folder.", show_default="a new one under runs/")
]
Report = Annotated[bool, typer.Option("--report/--no-report", help="Write report.html.")]
Xlsx = Annotated[bool, typer.Option("--xlsx", help="Write the tables as tables.xlsx too.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Processes that share the runs.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler that you trust, like tcp://HOST:8786.")
]
Alpha = Annotated[
    list[str] | None,
    typer.Option("--alpha", metavar="A", help="Risk level in (0, 1], or auto.", show_default="the study's"),
]
Alphas = Annotated[
    list[str] | None,
    typer.Option("--alpha", metavar="A,B", help="Risk levels in (0, 1], or auto.", show_default="0.1 to 0.9"),
]
DemoAlphas = Annotated[
    list[str] | None,
    typer.Option(
        "--alpha",
        metavar="A,B",
        help="Risk levels in (0, 1].",
        show_default="0.1,0.5,0.9; with --vary or a bidding key, 0.1 to 0.9",
    ),
]
Vary = Annotated[
    list[str] | None, typer.Option(metavar="KEY=A,B", help="Try each value of a study key. Repeatable.")
]
Benchmark = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE",
        help="The run to measure against, like hedge.method=none. Repeatable.",
        show_default="the lowest alpha",
    ),
]
OpenFutures = Annotated[
    list[str] | None,
    typer.Option(
        "--futures",
        metavar="base=MW",
        help="Futures that stand sold, base=MW or peak=MW. Repeatable.",
        show_default="the study's hedge",
    ),
]

Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Files or globs, read as one.", show_default=False)
]
OutFile = Annotated[
    Path, typer.Option("--out", metavar="FILE", help="The CSV file to write.", show_default=False)
]
Columns = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this series. Repeatable.")]
Zone = Annotated[
    str | None, typer.Option(metavar="ZONE", help="The zone of times for which the file names none.")
]
Unit = Annotated[
    str | None, typer.Option("--unit", metavar="UNIT", help="If the file names none, like kW or ct/kWh.")
]
Stamps = Annotated[
    str | None, typer.Option(metavar="start|end", help="Which edge of its interval a time marks.")
]
Dates = Annotated[str | None, typer.Option(metavar="ORDER", help="day-first, month-first or year-first.")]
Decimal = Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark.")]
TimeColumn = Annotated[
    str | None, typer.Option(metavar="NAME", help="The column of times, if there are several.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Only this sheet of a workbook.")]
PeriodMinutes = Annotated[int | None, typer.Option(metavar="N", help="The length of numbered periods.")]
Readings = Annotated[
    str | None, typer.Option(metavar="cumulative|interval", help="Whether the values are a counter's.")
]
