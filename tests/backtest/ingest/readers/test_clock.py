"""From what a table says about time to intervals in UTC."""

from itertools import pairwise

import pytest

from tests.support import ZONE

AUTUMN, SPRING = "2024-10-27", "2024-03-31"


def table(*stamps, header="time"):
    return [f"{header};value", *(f"{stamp};{number}" for number, stamp in enumerate(stamps))]


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("time", "2024-06-13 {h}:00"),
        ("Zeit", "13.06.2024 {h}:00:00"),
        ("Zeit", "Do, 13.6.24 {h}.00 Uhr"),
        ("when", "13/06/2024 {h}:00"),
        ("when", "6/13/2024 {p}:00 PM"),
        ("when", "13-Jun-2024 {h}:00"),
        ("when", "13. Juni 2024, {h}:00"),
        ("when", "June 13, 2024 {p} pm"),
        ("time", "2024/06/13 {h}:00:00.000"),
        ("time", "20240613{h}00"),
        ("time", "2024-06-13 {h}:00-{e}:00"),
        ("time", "13.06.2024 {h}:00 - {e}:00"),
        ("Datum;Uhrzeit", "13.06.2024;{h}:00"),
        ("Datum;Zeit", "13.06.2024;{h}:00-{e}:00"),
        ("date;hours", "2024-06-13 00:00:00;{h} - {e}"),
        ("date;from;to", "2024-06-13;{h}:00;{e}:00"),
        ("date;hour;minute", "20240613;{h};0"),
        ("year;month;day;time", "2024;6;13;{h}:00"),
        ("end;start", "2024-06-13 {e}:00;2024-06-13 {h}:00"),
        ("start;end", "2024-06-13 {h}:00;2024-06-13 {h}:59:59"),
        ("forecast_time;valid_time", "2024-06-12 {h}:00;2024-06-13 {h}:00"),
        ("Handelsdatum;Datum;Zeit", "12.06.2024;13.06.2024;{h}:00"),
        ("date;time", "2024-06-13;2024-06-13 {h}:00"),
        ("Startzeit;Endezeit", "13.06.2024 {h}:00;13.06.2024 {e}:00"),
        ("date;time", "13.06.2024;{h}.00"),
        ("date;time", "20240613;{h}00"),
        ("time", "2024-06-13 {h}"),
        ("time", "13.06.2024 {h}-{e}"),
        ("created;delivery", "2024-06-12 08:00;2024-06-13 {h}:00"),
    ],
)
def test_ways_to_write_a_time(read, header, layout):
    read = read(
        table(*(layout.format(h=h, p=h - 12, e=h + 1) for h in (14, 15, 16)), header=header), timezone=ZONE
    )
    assert (read.titles, read.start, read.minutes, read.values()) == (
        ["value"],
        "2024-06-13 12:00",
        [60] * 3,
        [0, 1, 2],
    )


@pytest.mark.parametrize(
    ("title", "header", "suffix", "start"),
    [
        ("", "time (UTC)", "", "14:00"),
        ("", "timestamp_utc", "", "14:00"),
        ("", "Zeit [MEZ/MESZ]", "", "12:00"),
        ("", "time (UTC+1)", "", "13:00"),
        ("", "time Europe/Helsinki", "", "11:00"),
        ("", "time", " CEST", "12:00"),
        ("", "time", " UTC", "14:00"),
        ("", "time;timezone", ";Europe/London", "13:00"),
        ("Time zone: Europe/Lisbon", "time", "", "13:00"),
        ("", "timeutc", "", "14:00"),
        ("", "time (Etc/GMT-1)", "", "13:00"),
        ("", "Zeit von;Zeitzone von", ";UTC", "14:00"),
        ("Zeitstempel: UTC", "time", "", "14:00"),
        ("", "time;zone", ";UTC", "14:00"),
        ("", "time (US/Eastern)", "", "18:00"),
        ("", "time (UTC\u22125)", "", "19:00"),
        ("All times in UTC", "time", "", "14:00"),
    ],
)
def test_a_zone_that_the_file_names_goes_before_the_users(read, title, header, suffix, start):
    lines = [title, *table(*(f"2024-06-13 {h}:00{suffix}" for h in (14, 15)), header=header)]
    assert read(lines).start == f"2024-06-13 {start}"
    overruled = read(lines, timezone="Asia/Tokyo")
    assert (overruled.start, overruled.says("not as Asia/Tokyo")) == (f"2024-06-13 {start}", True)


@pytest.mark.parametrize(
    "title",
    ["", "Windpark West", "Exported 2024-07-01 10:00 UTC", "time in UTC, local time in Europe/Berlin"],
)
def test_times_in_no_clear_zone_are_refused(refused, title):
    refused(
        [title, *table("2024-06-13 14:00", "2024-06-13 15:00")], "line 3.*names no time zone.\nSet timezone"
    )


def test_cet_has_summer_time_unless_the_user_says_otherwise(read):
    lines = table("2024-06-13 14:00", "2024-06-13 15:00", header="time (CET)")
    assert (read(lines).start, read(lines).says('"Etc/GMT-1"')) == ("2024-06-13 12:00", True)
    assert read(lines, timezone="Etc/GMT-1").start == "2024-06-13 13:00"


def test_of_two_time_columns_the_surer_counts(read, refused):
    rows = [f"2024-06-13 {h + 2}:00;2024-06-13 {h}:00" for h in (12, 13)]
    assert read(table(*rows, header="local time;UTC")).start == "2024-06-13 12:00"
    unclear = table(*rows, header="time a;time b")
    refused(unclear, 'several columns of times: "time a" and "time b".\nSet time_column', timezone="UTC")
    assert read(unclear, timezone="UTC", time_column="Time B").start == "2024-06-13 12:00"


def test_day_or_month_first(read, refused):
    lines = table("01/02/2024 00:00Z", "01/02/2024 01:00Z")
    refused(lines, 'line 2.*day or its month first.*\nSet dates to "day-first" or "month-first"')
    assert read(lines, dates="day-first").start == "2024-02-01 00:00"
    assert read(lines, dates="month-first").start == "2024-01-02 00:00"
    assert read(table("01.02.2024 00:00Z", "01.02.2024 01:00Z")).start == "2024-02-01 00:00"
    refused(table("13/02/2024 00:00Z", "13/02/2024 01:00Z"), "no month-first date", dates="month-first")
    refused(table("13/02/2024 00:00Z", "02/13/2024 01:00Z"), "no valid time")


def test_a_year_of_two_digits_may_come_first(read, refused):
    lines = table("24/02/13 23:00Z", "24/02/14 00:00Z")
    refused(lines, '"year-first"')
    assert read(lines, dates="year-first").start == "2024-02-13 23:00"
    assert read(table("13/02/24 23:00Z", "14/02/24 00:00Z")).start == "2024-02-13 23:00"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("clock", "values"),
    [
        ("01:30 02:00 02:30 02:00 02:30 03:00", [0, 1, 2, 3, 4, 5]),
        ("01:30 02:00 02:00 02:30 02:30 03:00", [0, 1, 3, 2, 4, 5]),
    ],
)
def test_the_repeated_hour_comes_in_order(read, order, clock, values):
    header, *rows = table(*(f"{AUTUMN} {time}" for time in clock.split()))
    autumn = read([header, *rows[::order]], timezone=ZONE)
    assert (autumn.values(), autumn.start, autumn.unbroken) == (values, "2024-10-26 23:30", True)


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        ([f"{SPRING} 01:00", f"{SPRING} 02:00"], "does not exist"),
        ([f"{AUTUMN} 01:00", f"{AUTUMN} 02:00", f"{AUTUMN} 03:00"], "comes twice"),
        ([f"{AUTUMN} 0{h}:00" for h in (4, 2, 2, 0, 3)], "comes twice"),
    ],
)
def test_a_local_time_that_is_not_one_moment_is_refused(refused, stamps, message):
    refused(table(*stamps), f"line 3.*{message} in Europe/Vienna", timezone=ZONE)


@pytest.mark.parametrize(
    ("day", "clock", "start"),
    [
        (AUTUMN, "01:00 02:00 02:00 03:00 04:00", "2024-10-26 22:00"),
        (AUTUMN, "01:00 02:00 03:00 03:00 04:00", "2024-10-26 22:00"),
        (SPRING, "01:00 03:00 04:00 05:00 06:00", "2024-03-30 23:00"),
        (SPRING, "01:00 02:00 04:00 05:00 06:00", "2024-03-30 23:00"),
    ],
)
def test_stamps_at_the_end_by_the_old_time_or_the_new(read, day, clock, start):
    ends = read(table(*(f"{day} {time}" for time in clock.split())), timezone=ZONE, stamps="end")
    assert (ends.start, ends.values(), ends.minutes, ends.unbroken) == (
        start,
        [0, 1, 2, 3, 4],
        [60] * 5,
        True,
    )


def test_what_hints_at_stamps_at_the_end(read, refused):
    refused(table("2024-06-13 01:00Z", "2024-06-13 02:00Z", header="interval end"), 'Set stamps to "end"')
    refused(
        ["Times mark the end of each interval", *table("2024-06-13 01:00Z", "2024-06-13 02:00Z")],
        "Set stamps",
    )
    to_24 = read(table(*(f"2024-06-13 {h:02}:00Z" for h in range(1, 25))))
    assert (to_24.start, to_24.says("read as the end")) == ("2024-06-13 00:00", True)
    to_0 = read(table(*(f"2024-06-13 {h:02}:00Z" for h in range(1, 24)), "2024-06-14 00:00Z"))
    assert (to_0.start, to_0.says('set stamps to "end"')) == ("2024-06-13 01:00", True)


@pytest.mark.parametrize(
    ("day", "numbers", "start"),
    [
        ("2024-06-13", range(1, 25), "2024-06-12 22:00"),
        ("2024-06-13", range(24), "2024-06-12 22:00"),
        ("2024-06-13", [f"H{n:02}" for n in range(1, 25)], "2024-06-12 22:00"),
        (AUTUMN, range(1, 26), "2024-10-26 22:00"),
        (AUTUMN, [1, 2, 3, *range(3, 25)], "2024-10-26 22:00"),
        (AUTUMN, [0, 1, 2, *range(2, 24)], "2024-10-26 22:00"),
        (AUTUMN, [1, 2, "3A", "3B", *range(4, 25)], "2024-10-26 22:00"),
        (SPRING, [1, 2, *range(4, 25)], "2024-03-30 23:00"),
        (SPRING, [0, 1, *range(3, 24)], "2024-03-30 23:00"),
        (SPRING, range(1, 24), "2024-03-30 23:00"),
        (SPRING, range(23), "2024-03-30 23:00"),
    ],
)
def test_numbered_hours(read, day, numbers, start):
    hours = read(table(*(f"{day};{number}" for number in numbers), header="date;hour"), timezone=ZONE)
    assert (hours.start, hours.values(), hours.unbroken) == (start, list(range(len(numbers))), True)


def test_numbered_quarter_hours(read):
    quarters = read(table(*(f"{AUTUMN};{n}" for n in range(1, 101)), header="date;period"), timezone=ZONE)
    assert (quarters.start, quarters.minutes, quarters.unbroken) == ("2024-10-26 22:00", [15] * 100, True)


@pytest.mark.parametrize(
    ("day", "numbers", "message"),
    [
        ("2024-06-13", range(1, 13), "from 0 or from 1.*Set stamps"),
        ("2024-06-13", range(1, 26), "line 26.*not within its day"),
        (AUTUMN, range(1, 25), "has 25 hours in Europe/Vienna"),
        (SPRING, range(1, 25), "line 4.*does not exist"),
    ],
)
def test_numbered_hours_that_could_be_off_by_one_are_refused(refused, day, numbers, message):
    refused(table(*(f"{day};{number}" for number in numbers), header="date;hour"), message, timezone=ZONE)


@pytest.mark.parametrize(
    "headers",
    [
        [1, 2, "3A", "3B", *range(4, 25)],
        ["Hour1", "Hour2", "Hour3A", "Hour3B", *(f"Hour{n}" for n in range(4, 25))],
        [f"{n} Uhr [EUR/MWh]" for n in (1, 2, 3, *range(3, 25))],
        ["01:00", "02:00", "03:00", *(f"{h % 24:02}:00" for h in range(3, 25))],
        ["00:00", "01:00", "02:00", *(f"{h:02}:00" for h in range(2, 24))],
        ["00-01", "01-02", "02-03", *(f"{h:02}-{h + 1:02}" for h in range(2, 24))],
    ],
)
def test_a_row_for_each_day_and_a_column_for_each_hour(read, headers):
    rows = [
        ["Day", *headers, "Base"],
        ["27.10.2024", *range(24, 49), 36],
        ["26.10.2024", 0, 1, 2, "", *range(3, 24), 12],
    ]
    prices = read(["Prices in EUR/MWh", *(";".join(map(str, row)) for row in rows)], timezone=ZONE)
    assert (prices.titles, prices.values()) == (["value [EUR/MWh]"], list(range(49)))
    assert (prices.start, prices.unbroken, prices.says("Base")) == ("2024-10-25 22:00", True, True)


def test_a_row_for_each_day_lasts_that_day(read):
    days = read(table("2024-10-26", "2024-10-27", "2024-10-28"), timezone=ZONE)
    assert days.minutes == [24 * 60, 25 * 60, 24 * 60]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("stamps", [None, "end"])
def test_a_midnight_that_closes_its_date_is_24_00(read, order, stamps):
    header, *rows = table(
        *(f"{d}.06.2024;{h % 24:02}:00" for d in (14, 15) for h in range(1, 25)), header="date;time"
    )
    ends = read([header, *rows[::order]], timezone="UTC", stamps=stamps)
    assert (ends.start, ends.values()) == ("2024-06-14 00:00", list(range(48)))


def test_numbers_go_from_hours_to_quarter_hours(read, refused):
    def days(*counts):
        return table(
            *(f"2025-10-0{d};{n + 1}" for d, count in enumerate(counts, 1) for n in range(count)),
            header="date;MTU",
        )

    assert read(days(24, 96), timezone=ZONE).minutes == [60] * 24 + [15] * 96
    refused(days(96, 24, 96), "hours, half-hours or quarter-hours", timezone=ZONE)
    half_a_day = table(*(f"2025-10-01;{n}" for n in range(48)), header="date;quarter hour")
    assert read(half_a_day, timezone=ZONE).minutes == [15] * 48


def test_a_date_may_stand_once_for_its_day(read):
    rows = [
        f"{'' if h else day};{h + 1};UTC"
        for day, hours in (("2024-06-13", 24), ("2024-06-14", 5))
        for h in range(hours)
    ]
    hours = read(table(*rows, header="Datum;Lieferstunde;Zeitzone"))
    assert (hours.start, hours.values(), hours.unbroken) == ("2024-06-13 00:00", list(range(29)), True)


def test_of_two_clocks_that_of_the_date_counts(read):
    rows = [f"2024-06-13;{(h - 2) % 24:02}:00;{h:02}:00" for h in range(4)]
    hours = read(table(*rows, header="Date;Time UTC;Time CEST"))
    assert (hours.start, hours.values()) == ("2024-06-12 22:00", [0, 1, 2, 3])


def test_a_span_without_spaces_over_the_repeated_hour(read):
    clock = ["01:00", "01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    spans = read(table(*(f"27.10.2024 {a}-{b}" for a, b in pairwise(clock))), timezone=ZONE)
    assert (spans.start, spans.minutes, spans.unbroken) == ("2024-10-26 23:00", [30] * 6, True)


@pytest.mark.parametrize("layout", ["10/{}/2024", "10.0{}.2024"])
def test_a_custom_does_not_settle_dates_that_are_in_sequence_only_the_other_way(refused, layout):
    rows = [f"{layout.format(d)} {h}:00;{layout.format(d)} {h}:30" for d in (1, 2) for h in (10, 11)]
    refused(["Datum von;Datum bis;Solar [MWh]", *(f"{row};1" for row in rows)], "Set dates")


def test_hours_are_known_under_any_header_by_their_counting(read, refused):
    hours = read(table(*(f"2024-06-13;{n}" for n in range(1, 25)), header="Data;Godzina"), timezone="UTC")
    assert (hours.start, hours.values()) == ("2024-06-13 00:00", list(range(24)))
    twice = table(*(f"2024-06-13;{(n - 2) % 24};{n}" for n in range(24)), header="Date;Hour UTC;Hour CET")
    refused(twice, "numbers its hours twice")


@pytest.mark.parametrize(
    ("header", "zone", "start"), [("time (GMT)", "Europe/London", "13:00"), ("time (EST)", ZONE, "12:00")]
)
def test_the_user_settles_a_loose_or_unknown_name(read, header, zone, start):
    hours = read(table("2024-06-13 14:00", "2024-06-13 15:00", header=header), timezone=zone)
    assert (hours.start, hours.says("Check that")) == (f"2024-06-13 {start}", "EST" in header)
