"""Real exports against their readings in ../shared/formats/expected.tsv."""

import numpy as np
import pandas as pd
import pytest

import backtest

COLUMNS = {
    "entsoe-csv-old/prices-de-2024.csv": "Day-ahead Price",
    "entsoe-csv-old/generation-dk1-2024-utc.csv": "Wind Onshore",
    "entsoe-csv-old/forecast-dk1-2025-utc.csv": "Wind Onshore, Day-ahead",
    "entsoe-csv-old/imbalance-fr-2022.csv": "+ Imbalance Price",
    "entsoe-csv-new/prices-fi-2025.csv": "Day-ahead Price",
    "entsoe-csv-new/prices-de-2026-sequences-utc.csv": "Day-ahead Price",
    "entsoe-csv-new/generation-de-2026-05-10.csv": "Solar",
    "entsoe-csv-new/forecast-onshore-de-2026.csv": "Day-ahead",
    "entsoe-xml/a44-prices-de-two-sequences.xml": "Day-ahead Price",
    "entsoe-xml/a44-prices-es-switch-to-15min.xml": "Day-ahead Price",
    "entsoe-xml/a69-forecast-fi.xml": "Wind Onshore, Day-ahead",
    "entsoe-xml/a75-generation-fi.xml": "Solar",
    "entsoe-xml/a85-imbalance-cz.xml": "+ Imbalance Price",
    "smard/prices-2024-german.csv": "Deutschland/Luxemburg",
    "smard/generation-2024-german.csv": "Wind Onshore",
    "smard/generation-2020-english.csv": "Wind onshore",
    "apg/prices-at-2025.csv": "Preis MC Auktion",
    "awattar/prices-at-2024-10-27-hourly.json": "marketprice",
    "awattar/prices-at-2025-10-26-15min.json": "marketprice",
    "energinet/elspotprices-dk2-2024.csv": "SpotPriceEUR",
    "energinet/regulating-balance-dk2-2024.csv": "ImbalancePriceEUR",
    "energinet/imbalanceprice-dk1-2025.csv": "ImbalancePriceEUR",
    "energy-charts/production-and-prices-de-2024-german.csv": "Day Ahead Auktion EXAA (DE-LU)",
    "energy-charts/production-and-prices-nl-2025-week27-english.csv": "Day Ahead Auction (NL)",
    "energy-charts/prices-de-2024-12-10.json": "price",
    "elia/imbalance-be-2023.csv": "Positive imbalance price",
    "renewables-ninja/pv-berlin-2014.csv": "electricity",
    "renewables-ninja/wind-berlin-2014.csv": "electricity",
    "opsd/load-forecast-fr-2018.csv": "FR_load_forecast_entsoe_transparency",
    "xlsx/prices-de-2024-saved-by-hand.xlsx": "Sequence Sequence 1",
    "nordpool/elspot-prices-2022.xlsx": "SYS",
}


@pytest.fixture
def expected(shared):
    return pd.read_csv(shared / "formats/expected.tsv", sep="\t", index_col="file")


def test_every_sample_is_tried(expected):
    assert set(COLUMNS) == set(expected.index[expected["intervals"] != "refuse"])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("file", "name"), COLUMNS.items())
def test_sample_converts_to_its_expected_reading(shared, expected, tmp_path, file, name):
    row, out = expected.loc[file], tmp_path / "tidy.csv"
    backtest.convert(shared / "formats" / file, out)
    table = pd.read_csv(out, index_col="time")
    unit, factor = ("MW", 1000) if row["unit"] == "kW" else (row["unit"], 1)
    (title,) = {name, f"{name} [{unit}]", f"'{name} [{unit}]"} & set(table)
    values = table[title].dropna() * factor
    assert table.index.is_unique
    assert (len(values), values.index[0], values.index[-1]) == (
        int(row["intervals"]),
        row["first"],
        row["last"],
    )
    figures = [values.mean(), values.min(), values.max()]
    np.testing.assert_allclose(figures, row[["mean", "min", "max"]].astype(float), rtol=0, atol=1e-6)
    again = backtest.inspect(out, column=name).series.iloc[0]
    assert (again["intervals"], again["mean"] * factor) == (len(values), pytest.approx(row["mean"], abs=1e-6))
    assert again["unit"] == (None if file.startswith("xlsx") else unit)


def test_scrambled_dates_are_mended_with_a_warning(shared):
    with pytest.warns(UserWarning, match="swapped day and month in the dates of 3,168 rows"):  # 12 × 11 days
        backtest.convert(shared / "formats/nordpool/elspot-prices-2022.xlsx")


def test_monthly_averages_are_refused(shared):
    with pytest.raises(backtest.InputError, match=r"no series of intervals.*monthly"):
        backtest.inspect(shared / "formats/ember/monthly-prices.csv")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_three_publishers_agree_hour_by_hour(shared):
    """A mean would not show hours that changed places."""

    def hourly(file, name):
        return (
            backtest.convert(shared / "formats" / file, column=name).iloc[:, 1].resample("h").mean().dropna()
        )

    smard = hourly("smard/prices-2024-german.csv", "Deutschland/Luxemburg")
    for other in (
        hourly("xlsx/prices-de-2024-saved-by-hand.xlsx", "Sequence Sequence 1"),
        hourly("entsoe-csv-old/prices-de-2024.csv", "Day-ahead Price"),
        hourly("energy-charts/prices-de-2024-12-10.json", "price"),
    ):
        np.testing.assert_allclose(other, smard[other.index], atol=1e-9)
    awattar = pd.read_csv(shared / "data/austria-prices.csv", index_col="time", parse_dates=True)["price"]
    nordpool = hourly("nordpool/elspot-prices-2022.xlsx", "AT")
    assert ((nordpool - awattar).dropna().abs() < 0.02).mean() > 0.99
