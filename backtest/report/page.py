"""The report as HTML, from the templates in assets/."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from backtest.report import headline, provenance
from backtest.report.charts import ChartKind
from backtest.report.content import Content, content_of
from backtest.report.days import OfferedDays, offered_days
from backtest.report.glossary import explained
from backtest.report.style import TEMPLATE
from backtest.report.view_model import ReportView
from backtest.results import BaseResult

_SECTIONS = ("ranking", "money", "model")


def page_html(result: BaseResult) -> str:
    """The whole page, with its data, styles and scripts inline."""
    from plotly.offline import get_plotlyjs

    content, record = content_of(result), result.record
    view, kinds = content.view, content.chart_kinds
    charts = {name: variants for name, kind in kinds.items() if (variants := _variants(view, kind))}
    days = offered_days(view) if "bids" in result.files else OfferedDays({}, [], 0, [])
    script_data = {
        "template": TEMPLATE,
        "runs": [{"name": view.name(run), "currency": run.case["currency"]} for run in view.charted],
        "charts": charts,
        "frames": [{name: frame._asdict() for name, frame in frames.items()} for frames in days.frames],
        "days": days.offered,
        "pool": days.pool,
    }
    return _render(
        "page.html",
        content,
        runs=[view.name(run) for run in view.charted],
        run_count=len(view.runs),
        lead=[run.row for run in view.charted].index(view.pick.row),
        first_day=view.profits[view.pick.row].worst_day if days.offered else None,
        charts={
            section: [name for name in charts if kinds[name].section == section] for section in _SECTIONS
        },
        days=days,
        intervals_file=result.files["intervals"],
        notes=[
            headline.in_greek(note) if note.startswith("auto ") else note for note in record["assumptions"]
        ],
        explained=explained,
        basis=list(provenance.basis_listings(record)),
        study=provenance.study_keys(record),
        versions=provenance.versions(record),
        data=script_data,
        style=_asset("page.css"),
        scripts=[get_plotlyjs(), _asset("page.js")],
    )


def summary_html(result: BaseResult) -> str:
    """The headline and the ranking, for a notebook."""
    return _render("summary.html", content_of(result))


def _render(template: str, content: Content, **more: Any) -> str:
    """A template, filled with the result's title, the content's fields and `more`."""
    result, subtitle = content.view.result, headline.subtitle(content.view)
    header = {"title": result.title, "subtitle": subtitle, "synthetic": result.record["synthetic"]}
    return _templates().get_template(template).render(header | content._asdict() | more)


def _variants(view: ReportView, kind: ChartKind) -> dict[str, Any] | None:
    """A chart's variants, one for each scope, and which of them each run has. None if no run has any.

    In the section on the model, a run without a variant shows the first that there is.
    """
    scopes = [kind.scope(view, run) for run in view.charted]
    distinct = list(dict.fromkeys(scopes))
    variants: list[dict[str, Any]] = []
    places = {}
    for scope in distinct:
        if chart := kind.draw(view, view.charted[scopes.index(scope)]):
            places[scope] = len(variants)
            variants.append(chart._asdict() | {"scope": scope if len(distinct) > 1 else ""})
    fallback = 0 if kind.section == "model" else None
    of_run = [places.get(scope, fallback) for scope in scopes]
    return {"variants": variants, "of_run": of_run} if variants else None


def _unbroken(text: str) -> str:
    """The text with no-break spaces within the likes of "α = 0.3" and "90 %"."""
    return re.sub(r"(?<=\d) (?=%)", "\xa0", text).replace("α = ", "α\xa0=\xa0")


def _asset(name: str) -> str:
    return files("backtest.report").joinpath("assets", name).read_text(encoding="utf-8")


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["unbroken"] = _unbroken
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates
