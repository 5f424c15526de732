"""Files of futures quotes."""

import datetime as dt
import gzip

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import backtest
from backtest.ingest.readers.futures.names import contract_in
from backtest.inputs.load_quotes import gather_quotes
from tests.support import table

LONG = """trade_date,product,delivery_start,delivery_months,price
2024-02-28,base,2024-06-01,1,61.5
2024-02-28,peak,2024-07-01,3,70.25
2024-02-29,base,2024-06-01,1,62.5
2024-02-29,base,2025-01-01,12,80
"""
EXPECTED = [
    ["2024-02-28", "base", "2024-06-01", 1, 61.5],
    ["2024-02-28", "peak", "2024-07-01", 3, 70.25],
    ["2024-02-29", "base", "2024-06-01", 1, 62.5],
    ["2024-02-29", "base", "2025-01-01", 12, 80.0],
]
WIDE = "Date,Jun-24 Base,Q3-24 Peak,Cal-25 Base\n2024-02-28,61.5,70.25,\n2024-02-29,62.5,,80\n"


def read(folder, content, name="quotes.csv", frame=None, **settings):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    keys = table("2024-06") | {"hedge": {"prices": name, "quotes": settings}}
    series = dict.fromkeys(("price", "imbalance", "wind"), pd.Series())
    book, _, remarks = gather_quotes(backtest.Study(keys, data=folder, series=series, quotes=frame))
    return book.frame().astype({"trade_date": str, "delivery_start": str}).to_numpy().tolist(), remarks


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        WIDE,
        LONG.encode("utf-16"),
        gzip.compress(LONG.encode()),
        "\ufeff" + LONG.upper().replace("\n", "\r\n"),
        LONG + "2024-02-28,base,2024-06-01,1,61.50\n2024-03-01,base,2024-06-01,1,\n",
        LONG.replace("-01,", ","),
        LONG.replace("product", "Load Type"),
        "Settlements\n\nHandelstag;Base Juni 2024;Peak 2024-Q3;Base 2025\n"
        "29.02.2024;62,5;-;80\n28.02.2024;61,5;70,25;-\n",
        "day,2024-06 base [ct/kWh],2024Q3_peak [ct/kWh],YR-25 base [ct/kWh]\n"
        "2024-02-28,6.15,7.025,\n2024-02-29,6.25,,8\n",
        "Trading day,Contract,Settlement price [EUR/MWh]\n"
        "02/28/2024,FTB M Jun-24,61.5\n02/28/2024,FTK Q3-24,70.25\n"
        "02/29/2024,FTB M Jun-24,62.5\n02/29/2024,FTB YR-25,80\n",
    ],
)
def test_layouts_and_dialects_read_alike(tmp_path, content):
    assert read(tmp_path, content) == (EXPECTED, [])


@pytest.mark.parametrize("zone", [None, "Europe/Vienna", "UTC"])
def test_a_table_from_pandas_or_parquet(tmp_path, zone):
    """Midnight in Vienna is the evening before in UTC. That must not make a quote known a day early."""
    frame = pd.DataFrame(EXPECTED, columns=LONG.partition("\n")[0].split(","))
    for column in ("trade_date", "delivery_start"):
        days = pd.to_datetime(frame[column])
        frame[column] = days.dt.tz_localize("Europe/Vienna").dt.tz_convert(zone) if zone else days
    assert read(tmp_path, "", frame=frame)[0] == EXPECTED
    assert read(tmp_path, "", frame=frame.set_index("trade_date"))[0] == EXPECTED
    assert read(tmp_path, frame.to_parquet())[0] == EXPECTED


def test_what_is_assumed_or_left_out_is_said(tmp_path):
    rows, remarks = read(
        tmp_path, "date,2024-06,Wk10-24,Sum-24\n2024-02-28,61.5,50,55\n2024-02-29,62.5,51,\n"
    )
    assert rows == EXPECTED[::2]
    assert "read as base" in remarks[0]
    assert "3 quotes are not used" in remarks[1]
    assert "6,250 for base 2024-06 on 2024-02-29" in read(tmp_path, LONG.replace("62.5", "6250"))[1][0]
    assert 'like "TTF Jun-24 base"' in read(tmp_path, "date,TTF Jun-24 base\n2024-02-28,22.5\n")[1][0]
    assert read(tmp_path, "date,Q3-24\n2024-02-28,70.25\n", "peak.csv")[0] == EXPECTED[1:2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG + "2024-02-28,base,2024-06-01,1,61.6\n", r"(?s)Base 2024-06 has two quotes.*line 2.*line 6"),
        (LONG.replace("61.5", "0"), "is no quote"),
        (LONG.replace("61.5", "high"), "is no number"),
        (LONG.replace("peak", "shoulder"), "is no product"),
        (LONG.replace("2024-07-01", "2024-07-15"), "not the first day of a month"),
        (LONG.replace(",3,", ",,"), "no number of months"),
        (LONG.replace(",price", ",price [GBP/MWh]"), "is in GBP"),
        (LONG.replace("delivery_months", "length"), 'no column "delivery_months"'),
        (WIDE.replace("Jun-24", "M+1"), r'"M\+1 Base" names no contract'),
        ("date,Jun-24\n01/02/2024,61.5\n01/03/2024,62.5\n", "hedge.quotes.dates"),
        (WIDE.replace("Q3-24 Peak", "Jun-24 Volume"), "differ in more than product and period"),
        (",Base,,Peak\nDate,Jun-24,Jul-24,Aug-24\n2024-02-28,61.5,62.5,70.5\n", "several products above"),
        ("date,zone,Jun-24\n2024-02-28,ES,61.5\n2024-02-29,DE,71.5\n", "rows of the study's market"),
        ("date,2024-06-01\n2024-02-28,61.5\n2024-02-29,71.5\n", "into dates"),
        ("date;Jun-24\n2024-02-28;61,500\n", "hedge.quotes.decimal"),
    ],
)
def test_faults_are_refused(tmp_path, content, message):
    with pytest.raises(backtest.InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("name", "start", "months"),
    [
        *(
            (name, "2024-06-01", 1)
            for name in ("2024-06", "06/2024", "JUN24", "M06-24", "2024M06", "DK1 June 2024")
        ),
        *((name, "2024-10-01", 3) for name in ("Q4 2024", "2024-Q4", "4Q24", "base_q4_24", "Q424")),
        *((name, "2025-01-01", 12) for name in ("2025", "Cal 25", "CAL2025", "Y25", "NO2 YR-25")),
    ],
)
def test_names_of_contracts(name, start, months):
    assert contract_in(name) == (dt.date.fromisoformat(start), months)


@pytest.mark.parametrize(
    "name",
    ["24-06", "Q5 2024", "2024-13", "H1 2024", "Jun-Aug 2024", "Summer 2024", "2024-06-15", "Y1", "M1 2"],
)
def test_a_name_in_doubt_is_no_contract(name):
    assert contract_in(name) is None


@given(
    st.sampled_from([LONG, WIDE]),
    st.integers(0, 190),
    st.integers(0, 12),
    st.text(',;"\n-/.09aQ ', max_size=4),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, text, at, length, junk):
    try:
        rows, _ = read(tmp_path_factory.mktemp("quotes"), text[:at] + junk + text[at + length :])
    except backtest.InputError as error:
        assert "quotes.csv" in str(error)  # noqa: PT017
    else:
        assert rows
