"""inspect and convert, as commands and from Python."""

import tomllib

import pandas as pd
import pytest
from typer.testing import CliRunner

import backtest
from tests.files import document, period, price_series
from tests.support import Plan, flat_market, table, times
from wattfolio.cli.app import app

GERMAN = "Zeit;Preis [ct/kWh];=Wind [kWh];Status\n" + "".join(
    f"03.06.2024 {hour:02}:00;{'-' if hour == 5 else '1,1'};4.000,0;ok\n" for hour in range(24)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ours.csv").write_text(GERMAN)
    return tmp_path


def command(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_inspect_gives_the_facts():
    inspection = backtest.inspect("ours.csv", timezone="Europe/Vienna")
    price = inspection.series.loc["Preis"]
    assert (inspection.format, inspection.zone, list(inspection.series.index)) == (
        "table",
        "Europe/Vienna, as set",
        ["Preis", "=Wind"],
    )
    assert (price["unit"], price["file_unit"], price["steps_minutes"]) == ("EUR/MWh", "ct/kWh", (60,))
    assert (price["start"], price["end"]) == (
        pd.Timestamp("2024-06-02 22:00Z"),
        pd.Timestamp("2024-06-03 22:00Z"),
    )
    assert (price["intervals"], price["gaps"], price["first_gap"]) == (
        23,
        1,
        pd.Timestamp("2024-06-03 03:00Z"),
    )


def test_inspect_ends_with_lines_that_a_study_runs_on():
    shown = command("inspect ours.csv --timezone Europe/Vienna")
    assert "  Values  23, from 11 to 11, mean 11\n  Gaps    1, of 1 intervals" in shown.stdout
    pasted = tomllib.loads(shown.stdout[shown.stdout.index("[series]") :])
    study = backtest.Study(
        table("2024-06-03") | pasted, series=flat_market(times("2024-06-03", "2024-06-04"))[["imbalance"]]
    )
    result = backtest.run(study.replace({"series.price.fill": "previous"}), strategy=Plan(wind=4))
    assert result.summary["profit"].item() == pytest.approx(24 * 4 * 11)


def test_convert_writes_a_tidy_table_with_names_as_text(folder):
    assert command("convert ours.csv --out new/tidy.csv --timezone Europe/Vienna").exit_code == 0
    lines = (folder / "new/tidy.csv").read_text().splitlines()
    assert lines[:2] == [
        "time,end,Preis [EUR/MWh],'=Wind [MW]",
        "2024-06-02T22:00:00Z,2024-06-02T23:00:00Z,11.0,4.0",
    ]
    assert lines[6] == "2024-06-03T03:00:00Z,2024-06-03T04:00:00Z,,4.0"
    backtest.convert("new/tidy.csv", "again.csv")
    assert (folder / "again.csv").read_text().splitlines() == lines


def test_a_converted_table_goes_into_a_study_with_its_ends():
    frame = (
        backtest.convert("ours.csv", timezone="Europe/Vienna")
        .fillna(11)
        .set_axis(["end", "price", "wind"], axis=1)
    )
    study = backtest.Study(table("2024-06-03"), series=frame.assign(imbalance=0, wind=0.4))
    assert backtest.run(study, strategy=Plan(wind=4)).summary["profit"].item() == pytest.approx(24 * 4 * 11)


def test_series_of_different_steps_keep_them(folder):
    for name, freq in (("hourly", "h"), ("fine", "15min")):
        pd.Series(1.0, times("2024-06-03", "2024-06-04", freq), name=name).to_csv(f"part-{name}.csv")
    with pytest.warns(UserWarning, match="different steps"):
        backtest.convert("part-*.csv", "both.csv")
    steps = backtest.inspect("both.csv").series["steps_minutes"]
    assert steps.to_dict() == {"fine": (15,), "hourly": (60,)}


def test_a_second_auction_on_other_steps_is_left_out_unless_it_is_named(folder):
    day = "2024-06-02T22:00Z", "2024-06-03T22:00Z"
    auctions = [
        price_series(period(*day, {1: n}, step), sequence=n) for n, step in ((1, "PT60M"), (2, "PT15M"))
    ]
    (folder / "a.xml").write_text(document(*auctions))
    with pytest.warns(UserWarning, match="Left out.*Sequence 2"):
        assert len(backtest.convert("a.xml")) == 24
    assert len(backtest.convert("a.xml", column="Day-ahead Price, Sequence 2")) == 96


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("inspect ours.csv", "Set --timezone to"),
        (
            "inspect ours.csv --timezone Vienna",
            '--timezone = "Vienna" is no known time zone. Use a name like "Europe/Vienna"',
        ),
        ("inspect ours.csv --stamps middle", '--stamps = "middle" must be'),
        ("inspect theirs.csv", "theirs.csv does not exist"),
        ("inspect .", "cannot be read"),
        ("convert ours.csv --timezone UTC --out ours.csv", "would be lost"),
        ("convert ours.csv --timezone UTC --out .", "it is a folder"),
        ("convert ours.csv --timezone UTC --out ours.csv/tidy.csv", "is no folder"),
        ("convert ours.csv --timezone UTC --out tidy.xlsx", "would hold CSV"),
        ("convert ours.csv --timezone UTC --out tidy.csv --column Status", '"ok" is no number'),
    ],
)
def test_bad_input_is_one_message_and_changes_nothing(folder, line, message):
    done = command(line)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert [file.read_text() for file in folder.iterdir()] == [GERMAN]


def test_inspect_shows_what_it_can_of_a_damaged_file(folder):
    (folder / "ours.csv").write_text(GERMAN.replace(";-;", ";?;"))
    done = command("inspect ours.csv --timezone UTC")
    assert (done.exit_code, 'column = "=Wind"' in done.stdout, 'line 7, column "Preis' in done.stderr) == (
        2,
        True,
        True,
    )
