"""A study on files as they are: several to a series, in any unit."""

import pandas as pd
import pytest

import backtest
from tests.files import document, period, price_series
from tests.support import WIND, Plan, flat_market, table, times

DAY = "2024-06-03"
HOURS, QUARTERS = times(DAY, "2024-06-04"), times(DAY, "2024-06-04", "15min")


@pytest.fixture
def write(tmp_path):
    def write(name, header, values, index=HOURS):
        pd.DataFrame({header: values}, index).to_csv(tmp_path / name)
        return name

    return write


@pytest.fixture
def study(tmp_path):
    """A 10 MW wind farm. The series that are not given as files are flat."""

    def study(keys=None, **files):
        supplied = flat_market(HOURS).drop(columns=["solar", *files], errors="ignore")
        return backtest.Study(table(DAY) | {"series": files}, data=tmp_path, series=supplied).replace(
            keys or {}
        )

    return study


def run(study):
    return backtest.run(study, strategy=Plan(wind=1))


@pytest.mark.parametrize("file", ["p-*.csv", ["p-2.csv", "p-1.csv"], ["p-1.csv", "p-?.csv"]])
def test_files_that_agree_are_merged_whatever_their_units(study, write, file):
    write("p-1.csv", "Price [EUR/MWh]", range(14), HOURS[:14])
    write("p-2.csv", "price [ct/kWh]", [h / 10 for h in range(12, 24)], HOURS[12:])
    result = run(study(price={"file": file}))
    assert result.intervals["price"].tolist() == pytest.approx(list(range(24)))
    assert sorted(entry["file"] for entry in result.record["inputs"] if "file" in entry) == [
        "p-1.csv",
        "p-2.csv",
    ]


def test_what_a_glob_joins_or_leaves_out_is_said(study, write):
    write("a.csv", "Onshore [MW]", 4)
    write("b.csv", "Solar [MW]", 4, HOURS[12:])
    joined = run(study(wind={"file": "?.csv"})).record["assumptions"]
    assert '"wind" joins different series from its files: Onshore; Solar.' in joined
    named = run(study(wind={"file": "?.csv", "column": "Onshore"})).record["assumptions"]
    assert 'b.csv has no values of "Onshore", and is not used for it.' in named


def test_an_overlap_at_finer_steps_keeps_them(study, write):
    files = [write("a.csv", "price", 50), write("b.csv", "price", 50, QUARTERS[48:])]
    assert run(study(price={"file": files})).intervals["hours"].tolist() == [1] * 12 + [0.25] * 48


@pytest.mark.parametrize(
    ("header", "values", "message"),
    [
        ("price [EUR/MWh]", [50, 51], "two values for 2024-06-02 23:00 UTC: 50 in a.csv, and 51 in b.csv"),
        ("price [CHF/MWh]", [50, 50], "in CHF/MWh, and in a.csv it is in EUR/MWh"),
        ("price", [50, 50], "states no unit.*\n.*series.price.unit"),
    ],
)
def test_files_that_differ_are_refused(study, write, no_solve, header, values, message):
    files = [write("a.csv", "price [EUR/MWh]", 50), write("b.csv", header, values, HOURS[:2])]
    with pytest.raises(backtest.InputError, match=message):
        run(study(price={"file": files}))


def test_the_coupled_auction_is_the_price_of_a_document(study, tmp_path):
    day = "2024-06-02T22:00Z", "2024-06-03T22:00Z"
    auctions = [price_series(period(*day, {1: price}), sequence=n) for n, price in ((2, 80), (1, 50))]
    (tmp_path / "prices.xml").write_text(document(*auctions))
    assert run(study(price={"file": "prices.xml"})).summary["profit"].item() == 24 * 50


@pytest.mark.parametrize(
    ("header", "values", "keys"),
    [
        ("wind_cf", [0.2, 0.6], {}),
        ("wind [%]", [20, 60], {}),
        ("wind_cf", [20, 60], {"unit": "%"}),
        ("wind_cf", [20, 60], {"scale": 0.01}),
        ("wind [MW]", [2, 6], {}),
        ("wind [kW]", [2000, 6000], {}),
        ("wind [MWh]", [0.5, 1.5], {}),
        ("wind", [500, 1500], {"unit": "kWh"}),
        ("wind [MWh]", [50, 150], {"capacity_mw": 1000}),
        ("wind [MW]", [200, 600], {"scale": 0.001}),
        ("wind [MW]", [400, 1200], {"scale": 0.5, "capacity_mw": 1000}),
    ],
)
def test_output_in_any_unit_gives_the_same_power(study, write, header, values, keys):
    file = write("wind.csv", header, values * 48, QUARTERS)
    assert run(study(wind={"file": file, **keys})).intervals["wind_available_mw"].tolist() == pytest.approx(
        [4] * 24
    )


def test_a_simulated_plant_is_scaled_by_its_own_size(study, tmp_path):
    rows = "".join(f"{moment:%Y-%m-%d %H:%M},0.8\n" for moment in HOURS.tz_convert("UTC"))
    (tmp_path / "n.csv").write_text(
        f'# Renewables.ninja Wind\n# {{"capacity": "2"}}\ntime,electricity\n{rows}'
    )
    assert run(study(wind={"file": "n.csv"})).intervals["wind_available_mw"].tolist() == pytest.approx(
        [4] * 24
    )


@pytest.mark.parametrize(
    ("name", "header", "value", "keys", "message"),
    [
        ("wind", "wind", 35, {}, "capacity factor of 35.*\n.*series.wind.unit"),
        ("wind", "wind [MW]", 35, {}, "capacity factor of 3.5.*\n.*series.wind.capacity_mw"),
        ("wind", "wind [kW]", 5, {}, "never gives a capacity factor above 0.0005"),
        ("wind", "wind [%]", 0.4, {}, "never gives a capacity factor above 0.004"),
        ("wind", "wind [%]", 40, {"scale": 0.01}, "would do that once more"),
        ("wind", "wind [kW]", 400, {"scale": 0.97}, "may be a share of the MW"),
        ("price", "price per MWh", 400, {"unit": "DKK/MWh"}, "in DKK"),
        ("wind", "wind", 5, {"capacity_mw": 10}, "states no unit"),
        ("wind", "wind [MWh]", 5, {"unit": "kW"}, "by the file's own word.*\nDrop series.wind.unit"),
        ("wind", "wind [EUR/MWh]", 0.5, {}, "assets.wind.actual needs an output"),
        ("price", "price [MW]", 50, {}, "market.price needs a price"),
        ("price", "price [ct/kWh]", 5, {"scale": 10}, "would do that once more"),
        ("price", "price [CZK/MWh]", 50, {}, "in CZK, and the study's market.currency is EUR"),
        ("imbalance", "price_dkk", 50, {"scale": 0.134}, "in DKK"),
        ("price", "price [EUR/kWh]", 120, {}, "is 120000 at .* no price"),
        ("price", "price", 50, {"unit": "furlong"}, "no known unit"),
        ("price", "price", 50, {"column": "prize"}, 'Did you mean "price".*\nSet series.price.column'),
        ("price", "price", 50, {"file": "q*.csv"}, "No file matches"),
        ("price", "price", 50, {"file": []}, "must be a file or a glob"),
    ],
)
def test_what_cannot_be_right_is_refused(study, write, no_solve, name, header, value, keys, message):
    with pytest.raises(backtest.InputError, match=message):
        run(study(**{name: {"file": write("it.csv", header, value)} | keys}))


def test_a_price_that_looks_like_one_per_kwh_is_pointed_out(study, write):
    notes = run(study(price={"file": write("it.csv", "price", 0.08)})).record["assumptions"]
    assert any("series.price.unit" in note for note in notes)


def test_mw_need_their_capacity_where_they_are_not_one_plants(study, write):
    wind = {"file": write("wind.csv", "wind [MW]", 4)}
    with pytest.raises(backtest.InputError, match="not the output of one plant"):
        run(study({"assets.other": WIND}, wind=wind))
    sizes = {"vary": {"assets.wind.capacity_mw": [10, 20]}, "strategy": Plan(wind=1)}
    with pytest.raises(backtest.InputError, match="would not grow"):
        backtest.sweep(study(wind=wind), [1], **sizes)
    grown = backtest.sweep(study(wind=wind | {"capacity_mw": 10}), [1], **sizes)
    assert grown.summary["ceiling"].tolist() == pytest.approx([9600, 19200])


def test_a_doubt_names_the_study_key_that_settles_it(study, write):
    price = {"file": write("it.csv", "price", range(24), HOURS.tz_localize(None) + pd.Timedelta(hours=1))}
    with pytest.raises(backtest.InputError, match=r"Set series\.price\.timezone to"):
        run(study(price=price))
    settled = price | {"timezone": "Europe/Vienna", "stamps": "end"}
    assert run(study(price=settled)).intervals["price"].tolist() == list(range(24))


def test_a_name_like_a_formula_stays_text_in_a_run_folder(study, tmp_path):
    names = ["=1+1", "'=2", "-3", "plain"]
    result = backtest.sweep(
        study(), [1], vary={"name": names, "series.price.offset": [-1]}, strategy=Plan(wind=1)
    )
    result.save(tmp_path / "run")
    saved = pd.read_csv(tmp_path / "run/summary.csv")
    assert (saved["name"].tolist(), saved["series.price.offset"][0]) == (
        ["'=1+1", "''=2", "'-3", "plain"],
        -1,
    )
    assert backtest.load_result(tmp_path / "run").summary["name"].tolist() == names
