"""A column that states the unit, beside several columns of values."""

import pytest


def rows(header, cells):
    return [f"time;{header}", *(f"2024-09-10T08:{minute}Z;{cells}" for minute in ("00", "15"))]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Unit;north;south", "ct/kWh;4;6", {"north [EUR/MWh]": 40, "south [EUR/MWh]": 60}),
        ("Wind;Solar;ME", "4;6;[ct/kWh]", {"Wind [EUR/MWh]": 40, "Solar [EUR/MWh]": 60}),
        ("north;south;Unit", "4;6;kWh", {"north [MW]": 0.016, "south [MW]": 0.024}),
        ("SE3;SE4;Currency", "4;6;SEK", {"SE3 [SEK/MWh]": 4, "SE4 [SEK/MWh]": 6}),
        ("up;Volume;Unit", "4;6;ct/kWh", {"up [EUR/MWh]": 40, "Volume": 6}),
        ("up;down [MW];Unit", "4;6;ct/kWh", {"up [EUR/MWh]": 40, "down [MW]": 6}),
        ("Price;Wind;Unit", "4;6;ct/kWh", {"Price [EUR/MWh]": 40, "Wind": 6}),
        ("Price;Wind;Unit", "4;6;kW", {"Price": 4, "Wind [MW]": 0.006}),
        ("Price;north;Currency", "4;6;EUR", {"Price [EUR/MWh]": 4, "north": 6}),
        ("north;air [°C];Unit", "4;6;kW", {"north [MW]": 0.004, "air [°C]": 6}),
        ("north;share [%];Unit", "4;6;kW", {"north [MW]": 0.004, "share [p.u.]": 0.06}),
        ("a;Unit;b;Unit", "4;ct/kWh;6;kW", {"a [EUR/MWh]": 40, "b [MW]": 0.006}),
        ("Unit;a;Unit;b", "kW;4;MWh;6", {"a [MW]": 0.004, "b [MW]": 24}),
        ("a;b;b_unit;a_unit", "4;6;kW;EUR/kWh", {"a [EUR/MWh]": 4000, "b [MW]": 0.006}),
        ("a;b;Einheit b", "4;6;kW", {"a": 4, "b [MW]": 0.006}),
        ("north;Status", "4;W", {"north": 4}),
    ],
)
def test_a_unit_holds_for_each_column_that_it_can_belong_to(read, header, cells, expected):
    table = read(rows(header, cells))
    assert table.frame.iloc[0, 1:].to_dict() == pytest.approx(expected)


def test_two_units_for_one_column_are_refused(refused):
    refused(rows("a;b;Unit;Unit", "4;6;kW;ct/kWh"), '"a" is said to be in kW, and in ct/kWh')


@pytest.mark.parametrize("header", ["Price;north;Unit", "up;Wind;Unit"])
def test_a_column_that_may_or_may_not_have_the_unit_is_refused(read, refused, header):
    lines, (sure, unsure, _) = rows(header, "4;6;ct/kWh"), header.split(";")
    refused(lines, f'"{unsure}" may or may not be in ct/kWh.*give its unit')
    assert read(lines, column=sure).values() == [40, 40]
    assert read(lines, column=unsure, unit="ct/kWh").values() == [60, 60]


@pytest.mark.parametrize("keys", [("draw;", "air;"), ("", "")])
def test_a_long_table_may_mix_known_units_with_others(read, keys):
    header = "what;value;Unit" if keys[0] else "value;Unit"
    table = read([*rows(header, f"{keys[0]}4;kWh"), *rows(header, f"{keys[1]}6;°C")[1:]])
    assert (table.values(0), table.values(1)) == ([0.016] * 2, [6] * 2)
