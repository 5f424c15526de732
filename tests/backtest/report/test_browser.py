"""The page as a reader meets it, in Chromium without a network."""

import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import backtest
from tests.hydro import day_prices, lake, planned
from tests.support import BATTERY, MARKUP, WIND, ZONE, full_market, full_study, study

SILENT = ["--disable-background-networking", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("needs chromium on the PATH, and there is none")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=SILENT)


@pytest.fixture
def opened(browser, tmp_path):
    """Saves a result and opens its page. An error, a dialog or a request fails the test."""
    context, troubles, file = browser.new_context(offline=True), [], tmp_path / "run/report.html"

    def open_page(result, width=1000):
        result.save(file.parent)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
        page.on("pageerror", lambda error: troubles.append(error.message))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == file.as_uri() or troubles.append(request.url))
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-drawn=yes]")
        return page

    yield open_page
    context.close()
    assert troubles == []


def choose(page, **choices):
    for control, value in choices.items():
        page.select_option({"day": "#day-choice"}.get(control, f"#{control}"), value)
        page.wait_for_selector("body[data-drawn=yes]")


def traces(page, name):
    return page.evaluate("id => document.querySelector(`#${id} .plot`).data", name)


def sections(page):
    return page.eval_on_selector_all("section", "all => all.map(one => one.id)")


def number(text):
    return float(text.replace(",", "").removesuffix(" %")) / (100 if "%" in text else 1)


def test_figures_equal_the_summary(opened, swept, tmp_path):
    page = opened(swept)
    assert sections(page) == ["answer", "ranking", "money", "days", "model", "basis"]
    summary = pd.read_csv(tmp_path / "run/summary.csv")
    halves = {"profit": 0.5, "std": 0.5, "worst_month_profit": 0.5, "ceiling_share": 5e-4, "sharpe": 5e-3}
    for column, half in halves.items():
        cells = page.locator(f"#runs td[data-column={column}]").all_inner_texts()
        shown = [np.nan if cell == "-" else number(cell) for cell in cells]
        np.testing.assert_allclose(shown, summary[column], rtol=0, atol=half)
    lead = summary.iloc[int(page.input_value("#run"))]
    for column in halves.keys() - {"std"}:
        tile = page.inner_text(f".tiles dd[data-column={column}]")
        assert number(tile) == pytest.approx(lead[column], abs=halves[column])
    points = [trace for trace in traces(page, "profit_against_risk") if "markers" in trace["mode"]]
    assert [y for trace in points for y in trace["y"]] == summary["profit"].round().tolist()


def test_another_day_and_run_show_their_own_ledger(opened, swept):
    page = opened(swept)
    for run, day, hours in ("4", "2024-10-27", 25), ("0", "2024-11-01", 24):
        choose(page, run=run, day=day)
        rows = swept.intervals.merge(swept.summary.iloc[[int(run)]][["alpha", "bidding.method"]])
        rows = rows[rows["time"].dt.tz_convert(ZONE).dt.strftime("%F") == day]
        shown = {trace["meta"]: trace["y"] for trace in traces(page, "day")}
        assert len(rows) == page.locator("#interval option").count() == hours
        for column in ("price", "day_ahead_mw", "delivered_mw", "imbalance_mw"):
            np.testing.assert_allclose(shown[column][:-1], rows[column], atol=0.0051)
        np.testing.assert_allclose(shown["battery_level_mwh"][1:], rows["battery_level_mwh"], atol=0.0006)
        assert f"{rows['profit'].sum():,.0f} EUR" in page.inner_text("#day figcaption")
    page.click("#later")
    assert "2024-11-02" in page.inner_text("#day h3")


def test_the_notebook_has_the_pages_figures(opened, swept):
    page = opened(swept)
    choose(page, run="4", day="2024-10-27", interval="02:00 again")
    figures = swept.figures({"alpha": 0.5, "bidding.method": "scenario"}, "2024-10-27 02:00 again")
    assert page.eval_on_selector_all(
        "figure:not([hidden])", "all => all.map(one => one.id).sort()"
    ) == sorted(figures)
    for name, figure in figures.items():
        for drawn, trace in zip(traces(page, name), figure.data, strict=True):
            assert (drawn["x"], drawn["y"]) == (list(trace.x), list(trace.y)), name


def test_a_section_with_nothing_to_show_is_left_out(opened, bare):
    assert sections(opened(bare)) == ["answer", "ranking", "days", "basis"]


def test_a_day_that_one_run_lacks(opened):
    page = opened(backtest.sweep(full_study(), [0.5], vary={"period.end": ["2024-10-28", "2024-11-02"]}))
    choose(page, run="0", day="2024-11-01")
    assert "does not cover" in page.inner_text("#day figcaption")
    assert page.is_hidden("#bid_curve")
    choose(page, run="1")
    assert page.is_visible("#bid_curve")


def test_a_users_text_stays_text(opened):
    assets = {"wind": WIND, "store": BATTERY}
    keys = {"name": MARKUP, "bidding.method": "forecast", "market.currency": MARKUP}
    mine = study(full_market(), "2024-10-30", "2024-11-02", assets, keys)
    page = opened(backtest.sweep(mine, [0.2, 1], vary={"name": [MARKUP, "plain"]}))
    choose(page, run="0")
    assert page.title() == page.inner_text("h1") == MARKUP
    assert page.locator("main img, main b").count() == 0
    assert f"name = {MARKUP}" in page.locator("#profit_against_risk .legendtext").all_text_contents()
    assert page.text_content("#monthly_profit .ytitle") == f"Profit ({MARKUP})"
    assert MARKUP in page.inner_text("#day h3")


def test_a_phone_needs_no_scrolling_sideways_and_prints_at_full_width(opened, swept):
    page = opened(swept, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    width = "document.querySelector('#day .main-svg').getAttribute('width')"
    on_screen = page.evaluate(width)
    assert page.evaluate(f"dispatchEvent(new Event('beforeprint')), {width}") == "900"
    assert page.evaluate(f"dispatchEvent(new Event('afterprint')), {width}") == on_screen


def test_a_schedules_page(opened):
    assets = {MARKUP: lake({"reservoirs.lake.level_m": [[0, 500], [1, 520]]}), "store": BATTERY}
    result = backtest.schedule(planned(assets, day_prices(h7=100) + day_prices(h9=80)))
    page = opened(result, width=360)
    assert number(page.inner_text(".tiles dd[data-column=profit]")) == round(result.summary["profit"].item())
    choose(page, day="2024-03-05")
    assert traces(page, "day")[0]["y"][9] == 80
    assert [trace["y"] for trace in traces(page, "plan")] == [
        list(trace.y) for trace in result.figures()["plan"].data
    ]
    assert page.locator("main img, main b").count() == 0


def test_a_sizings_page(opened):
    assets = {
        MARKUP: WIND | {"capacity_mw": [0, 9]},
        "town": {"kind": "load", "load_mw": 3},
        "store": BATTERY,
    }
    line = {"ends": ["a", "b"], "susceptance": 1, "limit_mw": 2}
    keys = {
        "sizing.objective": "renewable",
        "grid": {"nodes": {"a": [MARKUP], "b": ["town", "store"]}, "lines": {MARKUP: line}},
    }
    result = backtest.size(study(full_market(), "2024-10-26", "2024-10-28", assets, keys))
    page = opened(result, width=360)
    share = number(page.inner_text(".tiles dd[data-column=renewable_share]"))
    assert share == pytest.approx(result.summary["renewable_share"].item(), abs=5e-4)
    assert list(result.figures()) == [
        "built",
        "energy_mix",
        "duration_curves",
        "storage_levels",
        "line_loads",
    ]
    assert traces(page, "line_loads")[0]["x"] == [100]
    assert page.locator("main img, main b, #days").count() == 0
