"""Numbered periods, whose length a part of a day does not show."""

import pytest

LONDON, VIENNA = "Europe/London", "Europe/Vienna"


def days(header, *counts, first=12, month="2023-05", prefix=""):
    """A day for each count, numbered from 1."""
    rows = [
        f"{month}-{day},{prefix}{number},{number}"
        for day, count in enumerate(counts, first)
        for number in range(1, count + 1)
    ]
    return [f"Date,{header},Price", *rows]


@pytest.mark.parametrize("header", ["Settlement Period", "settlement_period", "SP"])
@pytest.mark.parametrize("count", [5, 23, 24, 25, 48])
def test_british_settlement_periods_are_half_hours(read, header, count):
    table = read(days(header, count), timezone=LONDON)
    assert (table.start, table.minutes) == ("2023-05-11 23:00", [30] * count)


@pytest.mark.parametrize(
    ("header", "counts", "zone", "minutes"),
    [
        ("Period", [24], LONDON, 30),
        ("Period", [23], VIENNA, 30),
        ("Time period", [24], VIENNA, 15),
        ("Period", [24], VIENNA, 60),
        ("SettlementPeriod", [24], "UTC", 30),
        ("PTU", [24], "Europe/Amsterdam", 15),
        ("ISP", [48], "Europe/Amsterdam", 15),
        ("Nr", [24], VIENNA, 15),
        ("Interval", [30], VIENNA, 10),
        ("Period", [24, 48], VIENNA, 30),
        ("Period", [24, 96], VIENNA, 15),
        ("Period", [48, 48, 96], VIENNA, 15),
        ("Period", [10, 24], VIENNA, 30),
        ("Settlement Period", [24, 24], LONDON, 30),
    ],
)
def test_an_unknown_length_is_refused_until_it_is_set(read, refused, header, counts, zone, minutes):
    lines = days(header, *counts)
    refused(lines, "hours, half-hours or quarter-hours.*Set period_minutes", timezone=zone)
    table = read(lines, timezone=zone, period_minutes=minutes, stamps="end")
    assert table.minutes == [minutes] * sum(counts)


def test_periods_without_a_value_do_not_make_the_others_hours(refused):
    lines = [*days("Period", 24), *(f"2023-05-12,{number}," for number in range(25, 97))]
    refused(lines, "Set period_minutes", timezone=VIENNA)


@pytest.mark.parametrize(
    ("lines", "zone", "minutes"),
    [
        (days("Period", 24, 24), VIENNA, [60] * 48),
        (days("Period", 24, 3), LONDON, [60] * 27),
        (days("Period", 48, 24), VIENNA, [30] * 72),
        (days("Period", 96), VIENNA, [15] * 96),
        (days("Period", 48), LONDON, [30] * 48),
        (days("Period", 24, 24, 96), VIENNA, [60] * 48 + [15] * 96),
        (days("Period", 25, first=29, month="2023-10"), VIENNA, [60] * 25),
        (days("Period", 24, prefix="H"), VIENNA, [60] * 24),
        (days("Period", 24, prefix="Q"), VIENNA, [15] * 24),
        (days("Period (30 min)", 24), VIENNA, [30] * 24),
        (days("Quart d'heure", 24), VIENNA, [15] * 24),
        (days("Hour", 24), LONDON, [60] * 24),
        (days("Time", 24), VIENNA, [60] * 24),
    ],
)
def test_a_length_that_the_table_shows_needs_no_setting(read, lines, zone, minutes):
    assert read(lines, timezone=zone, stamps="end").minutes == minutes


@pytest.mark.parametrize(("columns", "filled", "minutes"), [(24, 24, 60), (48, 48, 30), (48, 24, 30)])
def test_a_row_for_a_day_shows_the_length_by_its_columns(read, columns, filled, minutes):
    numbers = [str(number) for number in range(1, columns + 1)]
    cells = ["7.5"] * filled + [""] * (columns - filled)
    lines = [",".join(["Date", *numbers]), ",".join(["2023-05-12", *cells])]
    assert read(lines, timezone=VIENNA, stamps="end").minutes == [minutes] * filled


def test_the_setting_may_not_contradict_the_header(refused):
    refused(days("Hour", 24), "another length than 30 minutes", timezone=VIENNA, period_minutes=30)
