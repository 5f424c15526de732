"""Tables as people save them."""

import datetime as dt
import json

import pandas as pd
import pytest

from tests.files import workbook
from tests.support import ZONE, times

TIDY = "time,price\n2024-06-03T00:00:00Z,1.5\n2024-06-03T01:00:00Z,-2\n2024-06-03T02:00:00Z,3e1\n"
START = "2024-06-03 00:00"


def column(*cells, header="price", delimiter=";"):
    return [
        f"time{delimiter}{header}",
        *(f"2024-06-03T0{h}:00Z{delimiter}{cell}" for h, cell in enumerate(cells)),
    ]


@pytest.mark.parametrize(
    "content",
    [
        TIDY,
        *(TIDY.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        TIDY.replace("\n", "\r\n\r\n") + ",\r\n",
        TIDY.replace("\n", "\r").rstrip(),
        TIDY.replace("\n", ",,\n"),
        TIDY.replace(",", " , ").replace("time", "TIME"),
        TIDY.replace(",", "\t"),
        TIDY.replace(",", "|"),
        "sep=;\n" + TIDY.replace(",", ";").replace(".", ","),
        "Prices of 2024, made on 01.07.2024 10:00\n\nFrom,03.06.2024\nTo,04.06.2024\n" + TIDY,
        TIDY + "Total,29.5\nSource: somewhere, 2024, by someone\n",
        TIDY.replace("\n2024-06-03T02", "\ntime,price\n2024-06-03T02"),
        "".join(f'"{line}"\n' for line in TIDY.replace("1.5", '""1.5""').splitlines()),
        'price,x,time\n30,"a,\nb",2024-06-03 04:00+02:00\n1.5,,2024-06-03 00:00Z\n-2,x,2024-06-02 20:00-0500',
        ",time,price\n0,1717372800,1.5\n1,1717376400,-2\n2,1717380000,30",
        json.dumps({"time": [1717372800000, 1717376400000, 1717380000000], "price": [1.5, "-2", 30]}),
        workbook(only=[[line] for line in TIDY.splitlines()]),
    ],
)
def test_a_table_reads_alike_however_it_is_saved(read, content):
    table = read(content)
    assert (table.titles, table.values(), table.start, table.minutes) == (
        ["price"],
        [1.5, -2, 30],
        START,
        [60] * 3,
    )


def test_a_windows_code_page(read):
    table = read("\n".join(column("1,5", 2, header="Börse [€/MWh]")).encode("cp1252"))
    assert (table.titles, table.says("Windows-1252")) == (["Börse [EUR/MWh]"], True)


@pytest.mark.parametrize("layout", ["column", "index", "unnamed index"])
def test_parquet(read, layout):
    frame = pd.DataFrame({"price": [1.234, None, -2.0]}, times("2024-06-03 02:00", "2024-06-03 05:00"))
    frame = {"column": frame.reset_index(), "index": frame, "unnamed index": frame.rename_axis(None)}[layout]
    table = read(frame.to_parquet())
    assert (table.values(), table.start) == ([1.234, None, -2], START)


@pytest.mark.parametrize("cell", ["", " ", "n/e", "-", "NaN", "#N/A", "N/A"])
def test_markers_are_gaps(read, cell):
    assert read(column(1, cell, 3)).values() == [1, None, 3]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["12,5", "7"], [12.5, 7]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1,234", "-0,125"], [1.234, -0.125]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1234.567", "1.234"], [1234.567, 1.234]),
        (["1 234,5", "1\xa0234", "1'234"], [1234.5, 1234, 1234]),
        (["\u22125", "(5.5)", "5-", "+5", ".5"], [-5, -5.5, -5, 5, 0.5]),
        (["1,5E+03", "2,5e-1"], [1500, 0.25]),
        (["12,5 €", "-€3"], [12.5, -3]),
        (["12,5", "10.25"], [12.5, 10.25]),
    ],
)
def test_numbers(read, cells, values):
    assert read(column(*cells)).values() == values


def test_what_settles_a_doubtful_number(read, refused):
    doubtful = column("1.234", "2.500")
    refused(doubtful, 'line 2.*"1.234" may have a decimal mark or a thousands separator.\nSet decimal to')
    assert read(doubtful, decimal="point").values() == [1.234, 2.5]
    assert read(doubtful, decimal="comma").values() == [1234, 2500]
    assert read(column("1.234;0,5", "2.500;1", header="a;b")).values() == [1234, 2500]
    assert read(column("1.234", "2.500", delimiter=",")).values() == [1.234, 2.5]
    refused(column('"1,234"', "2", delimiter=","), "Set decimal to")
    refused(column("1,5", "2.5", "1.234"), "both decimal marks")
    refused(column("1,5", "2"), "no number with a decimal point", decimal="point")


@pytest.mark.parametrize(
    ("header", "title", "value"),
    [
        ("Wind [kW]", "Wind [MW]", 0.03),
        ("Wind (MWh)", "Wind [MW]", 120),
        ("wind_kwh", "wind [MW]", 0.12),
        ("Einspeisung in kWh", "Einspeisung [MW]", 0.12),
        ("WindMWh", "Wind [MW]", 120),
        ("Wind [MWh/h]", "Wind [MW]", 30),
        ("wind_mw", "wind_mw", 30),
        ("Wind [GW]", "Wind [MW]", 30_000),
        ("Wind [%]", "Wind [p.u.]", 0.3),
        ("Preis [ct/kWh]", "Preis [EUR/MWh]", 300),
        ("price_ct_per_kwh", "price [EUR/MWh]", 300),
        ("Preis in Cent/kWh", "Preis [EUR/MWh]", 300),
        ("Pris (DKK/kWh)", "Pris [DKK/MWh]", 30_000),
        ("price (EUR)", "price [EUR/MWh]", 30),
        ("price_mwh", "price_mwh", 30),
        ("Leistung / kW", "Leistung [MW]", 0.03),
        ("Preis / ct/kWh", "Preis [EUR/MWh]", 300),
        ("Wind 2024 MWh", "Wind 2024 [MW]", 120),
        ("Energie [kWh/Viertelstunde]", "Energie [MW]", 0.12),
        ("Bestand [MWh]", "Bestand [MW]", 120),
        ("Spot Volume [MWh]", "Spot Volume [MW]", 120),
        ("Price (GBp/kWh)", "Price [GBP/MWh]", 300),
        ("Preis [€-ct/kWh]", "Preis [EUR/MWh]", 300),
        ("price_c_kwh", "price [per MWh]", 300),
        ("Price [USD cents/kWh]", "Price [USD/MWh]", 300),
        ("Enterprise output [kWh]", "Enterprise output [MW]", 0.12),
        ("Energy at grid level (kWh)", "Energy at grid level [MW]", 0.12),
        ("energyKwh", "energy [MW]", 0.12),
        ("Price [SEK öre/kWh]", "Price [SEK/MWh]", 300),
        ("Park 30 kW", "Park 30 kW", 30),
        ("Wind [Tsd. kWh]", "Wind [MW]", 120),
        ("Wind (in thousand kW)", "Wind [MW]", 30),
        ("Wind [Mio. kWh]", "Wind [MW]", 120_000),
        ("battery_level_mwh", "battery_level_mwh", 30),
        ("Reserve [EUR/MW]", "Reserve [EUR/MW]", 30),
    ],
)
def test_units_in_a_header(read, header, title, value):
    table = read([f"time;{header}", "2024-06-03T00:00Z;30", "2024-06-03T00:15Z;30"])
    assert (table.titles, table.values()) == ([title], [value] * 2)


@pytest.mark.parametrize(
    "header",
    [
        "Wind [1000 kWh]",
        "Wind [1.000 kWh]",
        "Wind kWh x1000",
        "Wind [kWh] in Tsd.",
        "Wind in Tsd. kWh",
        "Wind MW ('000)",
        "Wind [10^3 kWh]",
        "Wind kWh (1000)",
    ],
)
def test_a_unit_beside_a_multiplier_is_never_taken_without_it(read, header):
    table = read([f"time;{header}", "2024-06-03T00:00Z;30", "2024-06-03T00:15Z;30"])
    assert (table.titles, table.values()) == ([header], [30, 30])
    assert "names no unit for sure" in " ".join(table.notes)


@pytest.mark.parametrize(
    "lines",
    [
        ["Preise in ct/kWh", *column(3, 4)],
        ["Capacity 30 MW, values in ct/kWh", *column(3, 4)],
        [";ct/kWh", *column(3, 4)],
        ["Preise ct/kWh", *column(3, 4)],
        column("3;ct/kWh", "4;ct/kWh", header="price;ME"),
        ["Unit;ct/kWh", *column(3, 4)],
        ["time;price", ";ct/kWh", *column(3, 4)[1:]],
        ["time;price", "UTC;[ct/kWh]", *column(3, 4)[1:]],
        column("3;ct/kWh", "4;ct/kWh", header="price;unit"),
        column("3 ct/kWh", "4 ct/kWh"),
    ],
)
def test_units_elsewhere(read, lines):
    table = read(lines)
    assert (table.titles, table.values()) == (["price [EUR/MWh]"], [30, 40])


def test_a_given_unit_fills_in_and_never_gainsays_the_file(read, refused):
    assert read(column(500, 250), unit="kWh").values() == [0.5, 0.25]
    refused(column(1, 2, header="wind [MWh]"), "is in MWh by the file's own word, not in MW", unit="MW")
    refused(column("1;kW", "2;MW", header="wind;unit"), "in kW, and in MW")


def test_energy_follows_each_rows_own_length(read):
    rows = "2024-06-03T00:00Z,2024-06-03T01:00Z,2", "2024-06-03T01:15Z,2024-06-03T01:30Z,2"
    table = read(["time,end,wind [MWh]", *rows])
    assert (table.values(), table.minutes) == ([2, 8], [60, 15])


def test_a_long_table_has_a_series_for_each_key(read):
    rows = [
        f"2024-06-03T0{h}:00Z,{name},ok{h},{h + n}"
        for h in range(3)
        for name, n in (("north", 1), ("south", 5))
    ]
    table = read(["time,name,remark,MW", *rows])
    assert (table.titles, table.values(1)) == (["north, MW", "south, MW"], [5, 6, 7])


def test_areas_are_never_joined_end_to_end(read):
    rows = [f"2024-06-03T0{h}:00Z,{'AT' if h < 2 else 'DE'},{h}" for h in range(4)]
    assert read(["time,zone,price", *rows]).values(1) == [None, None, 2, 3]


def test_a_workbook_keeps_its_numbers_and_times(read):
    rows = [
        ["Output of our park"],
        [],
        ["Zeit", "kW"],
        [dt.datetime.fromisoformat(START), 1.234],
        [dt.datetime.fromisoformat("2024-06-03 01:00"), "2,5"],
    ]
    table = read(workbook(about=[["Made by", "us"], ["On", dt.date(2024, 7, 1)]], data=rows), timezone="UTC")
    assert (table.values(), table.start, table.minutes) == ([0.001234, 0.0025], START, [60, 60])
    split = [["Date", "Time", "MW"], *([dt.date(2024, 6, 3), dt.time(h), h] for h in (2, 3))]
    assert read(workbook(data=split), timezone=ZONE).start == START


def test_sheets_are_joined_or_chosen(read, refused):
    first, second = ([line.split(";") for line in column(*cells)] for cells in ((1, 2), (1, 2, 3)))
    assert read(workbook(a=first, b=second)).values() == [1, 2, 3]
    clash = workbook(a=first, b=[line.split(";") for line in column(7, 8)])
    refused(clash, 'two values.*1 in data, sheet "a", and 7 in data, sheet "b"')
    assert read(clash, sheet="B").values() == [7, 8]
    refused(clash, 'no sheet "c".*a, b', sheet="c")


def test_one_bad_column_stops_only_what_needs_it(read, refused):
    lines = column("1;2", "3;x", "5;6", header="a;b")
    refused(lines, 'line 3, column "b": "x" is no number.*name the others with column')
    assert read(lines, column="A").values() == [1, 3, 5]


def test_columns_of_one_name_are_not_mistaken_for_each_other(read, refused):
    lines = column("1;2", "3;4", header="price;price")
    refused(lines, 'has "price" more than once', column="price")
    assert read(lines, column="price (2)").values() == [2, 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TIDY.replace("T02", "T01"), r"duplicate time: line 4 \(2024-06-03T01:00:00Z\) repeats line 3"),
        (TIDY.replace("1.5", "1,5"), "line 2 has 3 cells, where the table has 2"),
        (TIDY.replace("-2", "-2,5"), "line 3 has 3 cells, where the table has 2"),
        ("\n".join(column("1,5", "2,5", delimiter=",")), "line 2 has 3 cells"),
        ("\n".join(column("1;2", "3", "5;6", header="a;b")), "line 3 has 2 cells"),
        (TIDY.replace("1.5", "1_5"), "is no number"),
        (TIDY.replace("1.5", "1.5.5"), "is no number"),
        (TIDY.replace("1.5", "1e308"), "too large"),
        (TIDY.replace("1.5", "1e999"), "not finite"),
        (TIDY.replace("2024-06-03T00:00:00Z", "soon"), "line 2.*no date or time"),
        (TIDY.replace("2024-06-03T01:00:00Z", ""), "line 3.*no date or time"),
        (TIDY.replace("00Z,-2", "00,-2"), "line 3.*no UTC offset, though other rows have one"),
        (TIDY.replace("06-03T01", "06-31T01"), "line 3.*no valid time"),
        (TIDY.replace("T01:00", "T00:07"), "no step that fits the hour"),
        (TIDY.replace("T02:00", "T02:30"), "line 4.*off the 60-minute steps"),
        (TIDY.replace("1.5", '"1.5'), "quotes"),
        (TIDY.partition("\n")[2], "no header"),
        ("time,price\n2024-06-03T00:00Z,1", "one row"),
        ("time,price\n2024-06-03T00:00Z,\n2024-06-03T01:00Z,", "has no values"),
        ("time,end,price\n2024-06-03T00:00Z,2024-06-03T00:00Z,1", "does not end after it starts"),
        (
            "time,end,x\n2024-06-03T00:00Z,2024-06-03T02:00Z,1\n2024-06-03T01:00Z,2024-06-03T02:00Z,1",
            "runs into",
        ),
        ("month (UTC),price\n2024-01-01,1\n2024-02-01,2\n2024-03-01,3", "no series of intervals"),
        ("date (UTC),no,price\n2024-01-01,1,1\n2024-01-01,2,2\n2024-01-02,1,2", 'head it "hour"'),
        ("time,wind_cf\n2024-06-03T00:00Z,35\n2024-06-03T01:00Z,1", "capacity factor of 35"),
        (
            "\n".join(column("1,5", "2,5", header="price,", delimiter=",")),
            "line 2 has 3 cells, where the table has 2",
        ),
        ("name,price\na,1\nb,2", "no column of dates"),
        ("time,price\n", "no rows"),
        ("", "is empty"),
        (b"\x00\x01\x02\xff" * 9, "text"),
        (b"PK\x03\x04", "damaged"),
        (b"\xd0\xcf\x11\xe0 locked", "damaged, or locked"),
        (b"PAR1 cut short", "not a whole Parquet file"),
        ('{"data": [{"time": 1', "not whole JSON"),
        ('{"error": "none"}', "no list of records"),
    ],
)
def test_a_bad_file_is_refused_by_name(refused, content, message):
    refused(content, f"^data.*{message}")


@pytest.mark.parametrize(
    ("cell", "value"),
    [("", None), ("n/e", None), (" 7", 7), ("1,234.5", 1234.5), ("2,5", 2.5), ("1.234", 1.234)],
)
def test_a_long_column_is_read_like_a_short_one(read, refused, cell, value):
    stamps = times("2024-06-01", "2024-07-01").strftime("%Y-%m-%d %H:%M%z")
    lines = [
        "time;price",
        *(f"{stamp};1.5" for stamp in stamps[:-1]),
        f"{stamps[-1]};{cell}",
        "2024-07-01 00:00+0200;1",
    ]
    assert read(lines).values()[-3:] == [1.5, value, 1]
    refused([*lines, "2024-07-01 01:00+0200;inf"], "line 723")
    refused([*lines, "2024-07-01 01:00+020:;1"], "line 723")


@pytest.mark.parametrize(
    ("header", "words"), [("Anlage 2 kWh", "names no unit for sure"), ("wind [%]", "never passes 1 %")]
)
def test_a_doubtful_unit_is_pointed_out(read, header, words):
    assert read(column(0.5, 0.25, header=header)).says(words)


def test_an_hourly_column_among_quarter_hours_has_its_own_steps(read, refused):
    quarters = times("2024-06-03", "2024-06-04", "15min")
    frame = pd.DataFrame({"fine [MWh]": 1.0, "hourly [MWh]": pd.Series(4.0, quarters[::4])}, quarters)
    hourly = read(frame.to_csv(), column="hourly")
    assert (hourly.values(), hourly.minutes, hourly.says("coarser steps")) == ([4] * 24, [60] * 24, True)
    refused(frame.head(20).to_csv(), "the energy of an hour, or of less")


def test_what_pandas_saves_without_a_name_or_with_two(read):
    hours = times("2024-06-03", "2024-06-04")
    assert read(pd.Series(1.5, hours.rename(None)).to_csv()).values() == [1.5] * 24
    for index in (hours, hours.rename(None)):
        levels = pd.DataFrame({("Solar", "Actual"): 1.0, ("Wind", "Actual"): 2.0}, index)
        assert read(levels.to_csv()).titles == ["Solar, Actual", "Wind, Actual"]
