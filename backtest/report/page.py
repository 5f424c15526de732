"""Puts the page together."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from backtest.report import headline, provenance
from backtest.report.charts import Kind
from backtest.report.content import Content, content_of
from backtest.report.days import Days, offered_days
from backtest.report.glossary import explained
from backtest.report.style import TEMPLATE
from backtest.report.view_model import Runs
from backtest.results import BaseResult


def page_html(result: BaseResult) -> str:
    from plotly.offline import get_plotlyjs

    content = content_of(result)
    reading = content.runs
    charts = {name: found for name, kind in content.kinds.items() if (found := _variants(reading, kind))}
    days = offered_days(reading) if "bids" in result.files else Days({}, [], 0, [])
    data = {
        "template": TEMPLATE,
        "runs": [{"name": reading.name(run), "currency": run.case["currency"]} for run in reading.charted],
        "charts": charts,
        "frames": [{name: frame._asdict() for name, frame in own.items()} for own in days.frames],
        "days": days.offered,
        "pool": days.pool,
    }
    return (
        _templates()
        .get_template("page.html")
        .render(
            **_summary(content),
            heading=content.heading,
            runs=[reading.name(run) for run in reading.charted],
            run_count=len(reading.runs),
            lead=[run.row for run in reading.charted].index(reading.pick.row),
            first_day=days.offered and reading.profits[reading.pick.row].worst_day,
            charts={
                section: [name for name in charts if content.kinds[name].section == section]
                for section in ("ranking", "money", "model")
            },
            risks=content.risks,
            forecasts=content.forecasts,
            days=days,
            intervals_file=result.files["intervals"],
            notes=[
                headline.in_greek(note) if note.startswith("auto ") else note
                for note in result.record["assumptions"]
            ],
            explained=explained,
            basis=list(provenance.basis_listings(result.record)),
            study=provenance.study_keys(result.record),
            versions=provenance.versions(result.record),
            data=data,
            style=_asset("page.css"),
            scripts=[get_plotlyjs(), _asset("page.js")],
        )
    )


def summary_html(result: BaseResult) -> str:
    """The answer and the ranking, for a notebook."""
    return _templates().get_template("summary.html").render(**_summary(content_of(result)))


def _summary(content: Content) -> dict[str, Any]:
    reading = content.runs
    return {
        "title": reading.result.title,
        "synthetic": reading.result.record["synthetic"],
        "subtitle": headline.subtitle(reading),
        "sentences": content.sentences,
        "tiles": content.tiles,
        "rankings": content.rankings,
    }


def _variants(reading: Runs, kind: Kind) -> dict[str, Any] | None:
    """A chart's variants, and which of them each run has. A run without one shows the first that there is."""
    scopes = [kind.scope(reading, run) for run in reading.charted]
    drawn = {
        scope: kind.draw(reading, reading.charted[scopes.index(scope)]) for scope in dict.fromkeys(scopes)
    }
    found = {scope: chart for scope, chart in drawn.items() if chart}
    places = {scope: place for place, scope in enumerate(found)}
    variants = [
        chart._asdict() | {"scope": scope if len(drawn) > 1 else ""} for scope, chart in found.items()
    ]
    missing = 0 if kind.section == "model" else None
    return (
        {"variants": variants, "of_run": [places.get(scope, missing) for scope in scopes]} if found else None
    )


def _unbroken(text: str) -> str:
    """No line ends within "α = 0.3" or "90 %"."""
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
