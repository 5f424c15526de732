"""What differs between the report of a backtest, a schedule and a sizing."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from backtest.report import headline, schedule, sizing, sizing_tables, text_tables
from backtest.report.charts import KINDS, Kind
from backtest.report.headline import Tile
from backtest.report.text_tables import Listing
from backtest.report.view_model import Reading, Runs, richest
from backtest.results import BaseResult, Result, Sizing

_PLAN = {"plan": Kind("ranking", schedule.plan_chart, Runs.name)}
_BUILD = {
    draw.__name__: Kind("ranking", draw, Runs.name)
    for draw in (
        sizing.built,
        sizing.energy_mix,
        sizing.duration_curves,
        sizing.storage_levels,
        sizing.line_loads,
    )
}


class Content(NamedTuple):
    """`rankings` are tables, each with its verdict."""

    runs: Runs
    heading: str
    sentences: list[str]
    tiles: list[Tile]
    rankings: list[tuple[Listing, str]]
    kinds: Mapping[str, Kind]
    risks: list[Listing]
    forecasts: list[Listing]


def content_of(result: BaseResult) -> Content:
    if isinstance(result, Result):
        reading = Reading(result)
        return Content(
            reading,
            "Profit and risk",
            list(headline.sentences(reading)),
            list(headline.tiles(reading)),
            list(_rankings(reading)),
            KINDS,
            list(text_tables.risks(result)),
            list(text_tables.forecasts(result)),
        )
    if isinstance(result, Sizing):
        sized = sizing.Sized(result)
        totals = [(own, "") for own in (sizing_tables.totals(result), *sizing_tables.sizes(result))]
        limits = [own for run in sized.runs for own in sizing_tables.limits(result, run)]
        return Content(
            sized,
            "Sizes and energy",
            list(sizing.sentences(sized)),
            list(sizing.tiles(sized)),
            totals,
            _BUILD,
            limits,
            [],
        )
    runs = Runs(result)
    runs.pick = richest(runs.runs)
    tables = [(listing, "") for listing in text_tables.plans(result)]
    return Content(
        runs,
        "Prices, power and levels",
        list(schedule.sentences(runs)),
        list(schedule.tiles(runs)),
        tables,
        _PLAN,
        [],
        [],
    )


def _rankings(reading: Reading) -> Iterator[tuple[Listing, str]]:
    """Each group's table, with its verdict unless the answer has given it."""
    for group in reading.groups:
        listing = text_tables.ranking(
            reading.result.summary.iloc[[run.row for run in group.runs]], reading.differing
        )
        marked = group.pick.row if group.has_winner else None
        verdict = "" if group is reading.lead else headline.in_greek(" ".join(group.verdict))
        yield listing._replace(title=group.name, marked=marked), verdict
