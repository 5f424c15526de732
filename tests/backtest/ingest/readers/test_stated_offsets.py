"""A fixed UTC offset above the table."""

import json

import pytest

from tests.files import workbook

WINTER = ["time,wind", "2023-02-10 06:00,1", "2023-02-10 07:00,2"]
SUMMER = [line.replace("-02-", "-07-") for line in WINTER]


@pytest.mark.parametrize("timezone", [None, "Europe/Vienna"])
@pytest.mark.parametrize("blank", [[], [""]])
@pytest.mark.parametrize(
    ("above", "start"),
    [
        (
            ["lat,utc_offset_seconds,timezone,timezone_abbreviation", "60.1,10800,Europe/Helsinki,EEST"],
            "03:00",
        ),
        (["lat,lon,utc_offset_seconds,timezone", "40.7,-74.0,-14400,America/New_York"], "10:00"),
        (["lat,lon,utc_offset_seconds,timezone", "51.5,0.1,0,GMT"], "06:00"),
        (["id,utc_offset_seconds,height", "0,19800,5", "1,19800,7"], "00:30"),
        (["Source,Time Zone,Elevation,Local Time Zone", "Model,0,1525,-7"], "06:00"),
        (["Source,Time Zone,Elevation,Local Time Zone", "Model,-7,1525,-7"], "13:00"),
        (["utc_offset_seconds,7200", "height,10"], "04:00"),
        (["Site,North", "UTC offset,+03:00"], "03:00"),
        (["UTC offset [min],120"], "04:00"),
        (["UTC offset (hours),5.5"], "00:30"),
        (["# utc_offset=-0330"], "09:30"),
        (["# UTC offset: \u22122 h"], "08:00"),
        (["Offset from UTC: 2"], "04:00"),
        (["gmtOffset: 7200"], "04:00"),
        (["Time zone: +02:00"], "04:00"),
        (["Zeitzone,UTC+2"], "04:00"),
        (["All times are UTC+5.5"], "00:30"),
        (["All times in GMT+2"], "04:00"),
        (["Times in EET (UTC+2)"], "04:00"),
        (["Timezone: Europe/Berlin", "UTC offset: +02:00"], "04:00"),
    ],
)
def test_a_stated_offset_is_honoured(read, above, start, blank, timezone):
    table = read([*above, *blank, *WINTER], timezone=timezone)
    assert (table.start, table.titles, table.values()) == (f"2023-02-10 {start}", ["wind"], [1, 2])
    assert table.says("and not as Europe/Vienna") == bool(timezone)


def test_the_offset_holds_across_a_clock_change(read):
    rows = [f"2024-03-31T0{hour}:00,{hour}" for hour in range(5)]
    table = read(["utc_offset_seconds,timezone", "3600,Europe/Berlin", "", "time,wind", *rows])
    assert (table.start, table.minutes, table.unbroken) == ("2024-03-30 23:00", [60] * 5, True)


def test_the_offset_of_a_workbook_or_of_json(read):
    rows = [["lat", "utc_offset_seconds"], [50.5, 7200], [], *(line.split(",") for line in WINTER)]
    records = [{"time": f"2023-02-10T0{hour}:00", "wind": 1} for hour in (6, 7)]
    for content in (workbook(data=rows), json.dumps({"utc_offset_seconds": 7200, "data": records})):
        assert read(content, timezone="Europe/Vienna").start == "2023-02-10 04:00"


@pytest.mark.parametrize(
    "lines",
    [
        ["MEZ (UTC+1) ohne Sommerzeit", *SUMMER],
        ["UTC offset: +01:00", "time (CET),wind", *SUMMER[1:]],
        ["Zeiten in UTC+1", "Datum von;Datum bis;Wind [MW]", "10.07.2023 06:00;10.07.2023 07:00;1"],
    ],
)
def test_an_offset_settles_that_there_is_no_summer_time(read, lines):
    assert read(lines).start == read(lines, timezone="Europe/Vienna").start == "2023-07-10 05:00"


@pytest.mark.parametrize(
    "above",
    [
        ["UTC offset: 120"],
        ["UTC offset: 7 200"],
        ["UTC offset: varies"],
        ["utc_offset_seconds,99999"],
        ["id,utc_offset_seconds", "0,3600", "1,10800"],
        ["Europe/Berlin (UTC+1)"],
        ["Time zone: UTC+1 (CET/CEST)"],
        ["UTC offset: +1 in winter and +2 in summer"],
    ],
)
def test_an_unclear_offset_needs_the_timezone(read, refused, above):
    refused([*above, "", *SUMMER], "does not settle its zone.*Set timezone")
    table = read([*above, "", *SUMMER], timezone="Europe/Vienna")
    assert (table.start, table.says("Check that")) == ("2023-07-10 04:00", True)


@pytest.mark.parametrize(
    "lines",
    [
        ["UTC offset: +02:00", "time (UTC),wind", *WINTER[1:]],
        ["UTC offset: +02:00", "time,wind", "2023-02-10 06:00Z,1", "2023-02-10 07:00Z,2"],
        ["Exported 2023-08-01 12:00 GMT+2", "Sensor offset: 2", *WINTER],
    ],
)
def test_an_offset_that_is_not_the_tables_is_passed_over(read, lines):
    assert read(lines, timezone="UTC").start == "2023-02-10 06:00"
