import datetime as dt

import pandas as pd
import pytest

import backtest
from backtest.study.keys import parse_value, parse_values
from tests.support import ROOT

AUSTRIA = ROOT / "data/austria-2019.toml"


def refusal(**arguments):
    with pytest.raises(backtest.InputError) as error:
        backtest.load_study(AUSTRIA, **arguments)
    return str(error.value)


@pytest.mark.parametrize(
    ("key", "value", "says"),
    [
        ("assets.battery.efficency", 0.8, 'Did you mean "charge_efficiency"?'),
        ("assets.wind.power_mw", 1, 'Did you mean "capacity_mw"?'),
        ("assets.solar.ramp_mw_per_hour", 1, "is not a known key"),
        ("hedge.lead_month", 1, 'Did you mean "lead_months"?'),
        ("series.price.colum", "x", 'Did you mean "column"?'),
        ("setlement", {}, 'Did you mean "settlement"?'),
        ("assets.wind.kind", "wnd", 'Did you mean "wind"?'),
        ("assets.wind.kind", None, "is missing"),
        ("assets.wind.actual", "wnd", 'Did you mean "wind"?'),
        ("assets.wind.actual", "price", "both a price and an output"),
        ("assets.wind.capacity_mw", -1, "at least 0"),
        ("assets.wind.capacity_mw", "30 MW", "must be a number"),
        ("assets.wind.capacity_mw", True, "must be a number"),
        ("assets.wind.capacity_mw", float("inf"), "finite"),
        ("assets.wind.capacity_mw", 1e25, "too large"),
        ("peak_factor", 1.2, "under [hedge], as hedge.peak_factor"),
        ("period.alpha", 0.3, "at the top of the file"),
        ("assets.wind.kind", "cow", "no kind of asset. Known here"),
        ("market.timezone", "CEST", '"Europe/Vienna"'),
        ("assets.wind.capacity_mw", None, "is missing"),
        ("assets.battery.start_mwh", 0.1, "between 0.25 and 3.75"),
        ("assets.battery.end_mwh", 4, "between 0.25 and 3.75"),
        ("assets.battery.min_mwh", 5, "between 0 and 3.75"),
        ("assets.battery.charge_efficiency", 95, "at most 1. Write 95 % as 0.95"),
        ("assets.futures", {"kind": "wind", "capacity_mw": 1, "actual": "wind"}, '"futures_mw"'),
        ("assets", {}, "is empty"),
        ("alpha", 0, "outside (0, 1]"),
        ("alpha", 1.5, "outside (0, 1]"),
        ("period.start", "01.04.2019", "like 2019-04-15"),
        ("period.end", "2019-02-30", "neither a day nor a month"),
        ("period.end", "2019-03", "before period.start"),
        ("market.timezone", "Vienna", '"Europe/Vienna"'),
        ("market.holidays", "XX", "no known country"),
        ("uncertainty.cluster_period", ["2018-12-31", "2018-10-01"], "first day first"),
        ("uncertainty.weeks", 1.5, "whole number"),
        ("hedge.limit", "none", '"output" or "nameplate"'),
        ("hedge.prices", None, '"past-quarter"'),
        ("series.wind.file", None, "is missing"),
        ("series.wind.published", "soon", '"end+48h"'),
        ("series.wind.published", "D-1 10:00", "before its interval ends"),
        ("series.price.published", "D-1 12:00", "at its gate"),
        ("series.price.published", "D-2 13:00", "at its gate"),
    ],
)
def test_refusal_names_the_key_and_the_way_out(key, value, says):
    message = refusal(overrides={key: value})
    assert message.startswith(f"{key} ")
    assert says in message
    assert "\n" not in message


@pytest.mark.parametrize(("first_day", "hours"), [("2019-04-01", 24), ("2019-03-31", 23)])
def test_end_level_out_of_reach_names_the_range_that_would_work(first_day, hours):
    battery = {"kind": "battery", "power_mw": 1, "max_mwh": 100, "start_mwh": 0, "end_mwh": 50}
    message = refusal(
        overrides={"assets.store": battery | {"charge_efficiency": 1}, "period.start": first_day}
    )
    assert "assets.store.end_mwh = 50 cannot be reached" in message
    assert message.endswith(f"between 0 and {hours}.")


def test_a_month_stands_for_all_its_days():
    period = backtest.load_study(
        AUSTRIA, overrides={"period": {"start": "2020-02", "end": "2020-02"}}
    ).settings.period
    assert (period.start, period.end) == (dt.date(2020, 2, 1), dt.date(2020, 2, 29))


def test_replace_leaves_the_original_alone():
    study = backtest.load_study(AUSTRIA)
    assert study.replace({"hedge": None}).settings.hedge.method == "none"
    assert study.settings.hedge.method == "robust"


def test_a_misspelt_pandas_series_does_not_leave_the_file_in_use():
    assert 'Did you mean "price"?' in refusal(series={"prices": pd.Series([1.0])})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_study_saved_on_windows(tmp_path, encoding):
    (tmp_path / "study.toml").write_text(AUSTRIA.read_text("utf-8"), encoding, newline="\r\n")
    assert backtest.load_study(tmp_path / "study.toml").settings == backtest.load_study(AUSTRIA).settings


def test_a_fault_in_the_file_names_the_file(tmp_path):
    (tmp_path / "mine.toml").write_text(AUSTRIA.read_text("utf-8").replace("weeks =", "week ="), "utf-8")
    with pytest.raises(backtest.InputError, match=r"^mine.toml: uncertainty.week is not a known key"):
        backtest.load_study(tmp_path / "mine.toml", overrides={"alpha": 0.3})


@pytest.mark.parametrize(
    ("key", "meant"), [("assets.batery.power_mw", "assets.battery"), ("series.prce.scale", "series.price")]
)
def test_a_key_under_a_misspelt_name(key, meant):
    assert refusal(overrides={key: 2}).endswith(f"if you mean {meant}.")


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: backtest.Study("study.toml"), "load_study"),
        (lambda: backtest.load_study({}), "is no path"),
        (lambda: backtest.load_study("~nobody-here/study.toml"), "does not exist"),
        (lambda: backtest.load_study(AUSTRIA, overrides=["alpha=1"]), "map keys to values"),
        (lambda: backtest.load_study(AUSTRIA, series=pd.Series([1.0])), "map names"),
        (lambda: backtest.sweep(backtest.load_study(AUSTRIA), vary=["alpha"]), "map keys"),
        (lambda: backtest.sweep(backtest.load_study(AUSTRIA), progress=True), "a function"),
    ],
)
def test_argument_of_the_wrong_kind(call, says):
    with pytest.raises(backtest.InputError, match=says):
        call()


@pytest.mark.parametrize("path", [r"C:\Users\me.csv", r"data\prices.csv"])
def test_windows_path_in_double_quotes(tmp_path, path):
    (tmp_path / "study.toml").write_text(f'file = "{path}"')
    with pytest.raises(backtest.InputError, match="forward slashes"):
        backtest.load_study(tmp_path / "study.toml")


def test_broken_toml_names_its_line(tmp_path):
    (tmp_path / "study.toml").write_text('name = "x"\nalpha = 0,5\n')
    with pytest.raises(backtest.InputError, match=r"study.toml is not valid TOML.*line 2"):
        backtest.load_study(tmp_path / "study.toml")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.6", 1.6),
        ("true", True),
        ("planned", "planned"),
        ('"5"', "5"),
        ("2019-04", "2019-04"),
        ("2019-04-15", dt.date(2019, 4, 15)),
        ("1 # plant", "1 # plant"),
        ('["a", 1]', ["a", 1]),
    ],
)
def test_a_value_that_is_no_toml_is_text(text, value):
    assert parse_value(text) == value


def test_commas_within_a_value_do_not_split_it():
    assert parse_values('a, "b,c",[1,2],{x = 1, y = 2}') == ["a", "b,c", [1, 2], {"x": 1, "y": 2}]
