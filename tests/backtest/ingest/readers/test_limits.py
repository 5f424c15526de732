import gzip
import zipfile

import pandas as pd
import pytest

import backtest
from backtest.ingest.readers import limits
from tests.files import document, period, price_series, workbook, zipped
from tests.support import times

FRAME = pd.DataFrame({"a": 1.0, "b": 2.0}, times("2024-06-01", "2024-06-04"))
PRICES = document(price_series(period("2024-06-02T22:00Z", "2024-06-03T22:00Z", {1: "&p;"})))


def test_a_file_of_over_a_gigabyte_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(backtest.InputError, match=r"huge\.csv is over 1 GB"):
        backtest.inspect(tmp_path / "huge.csv")


def test_an_archive_is_refused_by_the_size_that_it_declares(refused, tmp_path):
    with zipfile.ZipFile(tmp_path / "small.zip", "w") as archive:
        archive.writestr("a.csv", "time,price")
        archive.infolist()[0].file_size = 1_000_000_001
    refused((tmp_path / "small.zip").read_bytes(), "unpacks to over 1 GB")


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b" " * 50_000),
        zipped(a=" " * 15_000, b=" " * 15_000),
        zipped(a=workbook(a=[["x" * 30_000]])),
    ],
)
def test_the_unpacked_size_counts(refused, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_BYTES", 20_000)
    refused(content, "unpacks to over")


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(),
        FRAME.to_parquet(),
        FRAME.reset_index().to_json(orient="records", date_format="iso"),
        zipped(a=FRAME[["a"]].to_csv(), b=FRAME[["b"]].to_csv()),
    ],
)
def test_values_are_counted_in_every_kind_of_file(read, refused, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_VALUES", 144)
    assert read(content).values(1) == [2] * 72
    monkeypatch.setattr(limits, "MAX_VALUES", 143)
    refused(content, "holds over 143 values")


def test_a_small_file_cannot_ask_for_a_huge_table(refused):
    endless = period("1950-01-01T00:00Z", "2150-01-01T00:00Z", {1: 5}, "PT1M")
    refused(document(price_series(endless)), "over 50,000,000 values")
    refused(workbook(a={(0, 0): "time", (1_000_000, 16_000): 1}), "over 50,000,000 values")


@pytest.mark.parametrize(
    "pack", [str.encode, lambda text: text.encode("utf-16"), lambda text: zipped(a=text)]
)
def test_xml_entities_are_refused(refused, pack):
    refused(pack(PRICES.replace("?>", '?><!DOCTYPE a [<!ENTITY p "50">]>')), "declares XML entities")


def test_an_archive_within_an_archive_is_refused(refused):
    refused(zipped(a=zipped(b=FRAME.to_csv())), "within an archive")
