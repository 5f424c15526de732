"""What differs between the report of a backtest, a schedule and a sizing."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from backtest.report import charts, headline, schedule, sizing, sizing_tables, text_tables
from backtest.report.text_tables import Listing
from backtest.report.view_model import BacktestView, ReportView, most_profitable
from backtest.results import BaseResult, Result, Sizing


class Content(NamedTuple):
    """What a report says and shows, under the names that the templates use.

    `sentences` and `tiles` are the headline. Under the `heading` follow the `rankings`, which are tables with
    their verdicts, and the tables in `risks`. Those in `forecasts` go with the model of uncertainty,
    followed by the `forecast_verdicts`.
    """

    view: ReportView
    heading: str
    sentences: list[str]
    tiles: list[headline.Tile]
    rankings: list[tuple[Listing, str]]
    chart_kinds: Mapping[str, charts.ChartKind]
    risks: Sequence[Listing] = ()
    forecasts: Sequence[Listing] = ()
    forecast_verdicts: Sequence[str] = ()


def content_of(result: BaseResult) -> Content:
    """The content for a backtest, a sizing, or else a schedule."""
    view: ReportView
    if isinstance(result, Result):
        view = BacktestView(result)
        return Content(
            view,
            "Profit and risk",
            list(headline.sentences(view)),
            list(headline.tiles(view)),
            list(_rankings(view)),
            charts.BACKTEST_CHARTS,
            list(text_tables.risks(result)),
            list(text_tables.forecasts(result)),
            result.forecast_verdicts,
        )
    if isinstance(result, Sizing):
        view = sizing.SizingView(result)
        tables = [(listing, "") for listing in (sizing_tables.totals(result), *sizing_tables.sizes(result))]
        limits = [listing for run in view.runs for listing in sizing_tables.limits(result, run)]
        sentences, tiles = [sizing.sentence(view)], list(sizing.tiles(view))
        return Content(view, "Sizes and energy", sentences, tiles, tables, charts.SIZING_CHARTS, limits)
    view = ReportView(result)
    view.pick = most_profitable(view.runs)
    tables = [(listing, "") for listing in text_tables.plans(result)]
    sentences, tiles = list(schedule.sentences(view)), list(schedule.tiles(view))
    return Content(view, "Prices, power and levels", sentences, tiles, tables, charts.SCHEDULE_CHARTS)


def _rankings(view: BacktestView) -> Iterator[tuple[Listing, str]]:
    """Each group's table, with its verdict unless the headline has given it."""
    for group in view.groups:
        listing = text_tables.ranking(view.summary_of(group.runs), view.differing)
        marked = group.pick.row if group.has_winner else None
        verdict = "" if group is view.lead else headline.in_greek(" ".join(group.verdict))
        yield listing._replace(title=group.name, marked=marked), verdict
