"""A study never takes as MW what was not converted to power, and likewise for prices, outputs and flows."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.inputs.market_data import MarketData
from tests.hydro import lake
from tests.support import WIND, flat_market, table, times

DAY = "2024-06-03"
HOURS, QUARTERS = times(DAY, "2024-06-04"), times(DAY, "2024-06-04", "15min")
READ_AT = pd.date_range(QUARTERS[0], periods=97, freq="15min", name="time")
LOAD = {"kind": "load", "load_mw": "x"}
USES = {
    "load": {"assets.site": LOAD},
    "output": {"assets.wind": WIND | {"actual": "x"}},
    "price": {"market.price": "x"},
    "inflow": {"assets.river": lake({"reservoirs.lake.inflow_m3s": "x"})},
    "load forecast": {"assets.site": LOAD | {"load_mw": "solar"}, "series.solar.forecast": "x"},
    "output forecast": {"series.wind.forecast": "x"},
    "quantile": {"series.wind.quantiles": {"0.1": "x", "0.9": "solar"}},
    "scenario": {"series.wind.scenarios": ["x", "solar"]},
}
NOT_CONVERTED = "is not converted, though its file says.*\n.*series.x.unit"
COUNTER = "looks like a cumulative counter.*\nSet series.x.readings"


@pytest.fixture
def file(tmp_path):
    def file(columns, index=QUARTERS, title=""):
        (tmp_path / "x.csv").write_text(title + pd.DataFrame(columns, index).to_csv(), encoding="utf-8")
        return tmp_path / "x.csv"

    return file


@pytest.fixture
def study(tmp_path):
    def study(use="load", **keys):
        series = {"series": {name: {} for name in flat_market(HOURS)} | {"x": {"file": "x.csv", **keys}}}
        return backtest.Study(table(DAY) | series, data=tmp_path, series=flat_market(HOURS)).replace(
            USES[use]
        )

    return study


def values(study):
    return MarketData(study).series["x"].values.tolist()


@pytest.mark.parametrize(
    "header",
    [
        "Level 3 canteen [kWh]",
        "level_7_lifts_kwh",
        "Shops, level 1 (kWh)",
        "Ground level [kWh]",
        "Cleveland works [kWh]",
        "Restored mill [kWh]",
        "Levelling line [kWh]",
        "Scenario 4 [kWh]",
        "Hotspot [kWh]",
        "Prison [kWh]",
        "Hall 12 [kWh]",
        "Hall [kW h]",
        "Hall [kW·h]",
        "hall_kilowatt_hours",
        "Halle in Kilowattstunden",
    ],
)
def test_energy_is_converted_whatever_the_name(file, study, header):
    file({header: 50})
    assert values(study()) == [0.2] * 96  # 50 kWh in a quarter-hour


def test_the_money_of_a_meter_with_a_storey_in_its_name(file, tmp_path):
    file({"Level 3 canteen [kWh]": 50})
    keys = table(DAY) | {
        "series": {name: {} for name in flat_market(HOURS)} | {"x": {"file": "x.csv"}},
        "assets": {"site": LOAD},
    }
    result = backtest.schedule(
        backtest.Study(keys, data=tmp_path, series=flat_market(HOURS).assign(price=80.0))
    )
    assert result.summary["profit"].iloc[0] == pytest.approx(-0.2 * 24 * 80)


@pytest.mark.parametrize(
    "header",
    [
        "Hall 2 kWh",
        "Hall 2 kW",
        "Level 1 [MWh]",
        "Upper level [kWh]",
        "battery_level_mwh",
        "Hall [1000 kWh]",
        "Hall [kWh] x1000",
        "Hall kWh per day",
        "Hall [kWh/d]",
        "Hall [kVA]",
        "hallKVA",
        "kWh meter [kvarh]",
        "Hall (GJ)",
        "Hall MMBtu",
        "Hall [A]",
        "Current (A)",
        "Hall [m³]",
        "Hall [EUR]",
        "Hall [°C]",
        "hall_wh",
        "Hall in W",
        "Hall (pulses)",
    ],
)
@pytest.mark.parametrize("use", ["load", "load forecast"])
def test_another_unit_is_never_taken_as_mw(file, study, header, use):
    file({header: 50})
    with pytest.raises(backtest.InputError, match=NOT_CONVERTED):
        MarketData(study(use, published="D-1 09:00" if "forecast" in use else "end"))
    assert values(study(unit="kWh")) == [0.2] * 96


@pytest.mark.parametrize(
    ("columns", "title"),
    [
        ({"Hall": 50, "Unit": "kVA"}, ""),
        ({"Hall": 50, "Quantity": "Active energy (kWh)"}, ""),
        ({"Hall": 50, "Share [%]": 3}, "Values in kWh\n"),
        ({"Hall": 50}, "Values in kW; totals in MWh\n"),
        ({"Hall": 50}, "Values in GJ\n"),
        ({"Hall": 50}, "Building 7 kWh\n"),
        ({"Hall [1000 kWh]": 50}, "Values in kWh\n"),
    ],
)
def test_a_unit_elsewhere_that_is_not_applied_stops_the_study(file, study, columns, title):
    file(columns, title=title)
    with pytest.raises(backtest.InputError, match=NOT_CONVERTED):
        MarketData(study(column=next(iter(columns))))


def test_a_unit_in_a_long_tables_key(file, study):
    file({"variable": ["hall_kwh", "shop_mw"] * 96, "value": 50}, QUARTERS.repeat(2))
    with pytest.raises(backtest.InputError, match=NOT_CONVERTED):
        MarketData(study(column="hall_kwh, value"))
    assert values(study(column="shop_mw, value")) == [50] * 96
    assert values(study(column="hall_kwh, value", unit="kWh")) == [0.2] * 96


def test_a_unit_beside_json_records(tmp_path, study):
    records = [{"time": time.isoformat(), "hall": 50} for time in QUARTERS]
    (tmp_path / "x.csv").write_text(json.dumps({"meta": {"unit": "kWh"}, "data": records}))
    assert values(study()) == [0.2] * 96


@pytest.mark.parametrize("header", ["DE_load_kwh", "DE_load [kWh]"])
def test_a_publishers_custom_does_not_overrule_a_header(file, study, header):
    file({header: 50}, QUARTERS.tz_convert("UTC").rename("utc_timestamp"))
    assert values(study()) == [0.2] * 96


@pytest.mark.parametrize(
    ("use", "header"),
    [
        ("output", "Roof 2 kWh"),
        ("output", "Upper level [MWh]"),
        ("output", "Wind [m/s]"),
        ("output forecast", "Roof 2 kWh"),
        ("quantile", "Roof [kVA]"),
        ("scenario", "Member 1 MWh"),
        ("inflow", "Zufluss in l/s"),
        ("inflow", "inflow_m3_h"),
        ("inflow", "Inflow (cfs)"),
        ("inflow", "Inflow [hm3]"),
        ("inflow", "Upper level [MWh]"),
        ("price", "Tariff [ct]"),
        ("price", "Tariff [EUR/kW]"),
        ("price", "Gas [p/therm]"),
        ("price", "Price [EUR/MWh] x1000"),
    ],
)
def test_no_other_use_takes_another_unit_as_it_stands(file, study, use, header):
    file({header: 0.5})
    with pytest.raises(backtest.InputError, match=NOT_CONVERTED):
        MarketData(study(use, **({} if use in ("output", "price", "inflow") else {"published": "D-1 09:00"})))


def test_a_currency_alone_is_checked(file, study):
    file({"DK1 [DKK]": 500})
    with pytest.raises(backtest.InputError, match="is in DKK"):
        MarketData(study("price"))


@pytest.mark.parametrize(
    ("use", "header"),
    [
        ("load", "Hall"),
        ("load", "Hall 2 MW"),
        ("load", "Building (A)"),
        ("load", "Load (HP)"),
        ("load", "Load 50Hz 110 kV"),
        ("load", "meter_m3"),
        ("output", "Park 30 kW"),
        ("output", "Park (100 MW)"),
        ("output", "PV per kWp"),
        ("output", "wind_w"),
        ("inflow", "inflow_m3s"),
        ("inflow", "Zufluss in m³/s"),
        ("price", "DE-LU [EUR]"),
        ("price", "Price [EUR/MW]"),
        ("price", "Price per MW"),
    ],
)
def test_a_name_that_is_no_other_unit_is_taken_as_it_stands(file, study, use, header):
    file({header: 0.5})
    assert values(study(use)) == [0.5] * 96


def test_a_scale_may_be_the_conversion(file, study):
    file({"Hall 2 kWh": 50})
    assert values(study(scale=0.004)) == [0.2] * 96
    for scale in (1.05, 0.3, 0.001):
        with pytest.raises(backtest.InputError, match=NOT_CONVERTED):
            MarketData(study(scale=scale))


def test_a_tidy_table_is_not_converted_twice(file, tmp_path):
    backtest.convert(file({"Upper level [kWh]": 50}), tmp_path / "tidy.csv", unit="kWh")
    assert backtest.convert(tmp_path / "tidy.csv").iloc[0, 1] == 0.2


USED_KWH = np.resize([40.0, 10, 0, 30], 96)
READINGS_KWH = 7000 + np.append(0, USED_KWH.cumsum())


@pytest.mark.parametrize(
    ("header", "readings"),
    [
        ("Zählerstand [kWh]", READINGS_KWH),
        ("Zaehlerstand", READINGS_KWH),
        ("Meter reading [kWh]", np.full(97, 7000)),
        ("Hall [kWh]", READINGS_KWH),
        ("Hall [kWh]", -READINGS_KWH),
        ("Hall [kWh]", 50 * np.arange(97)),
        ("Hall [kWh]", 50 * (np.arange(97) % 48)),
        ("Hall [kWh]", np.where(np.arange(97) == 30, 0, READINGS_KWH)),
        ("Hall [kW]", READINGS_KWH),
        ("Hall", READINGS_KWH),
    ],
)
@pytest.mark.parametrize("use", ["load", "output"])
def test_a_counter_is_refused_by_its_name_or_its_values(file, study, header, readings, use):
    file({header: readings}, READ_AT)
    with pytest.raises(backtest.InputError, match=COUNTER):
        MarketData(study(use))


@pytest.mark.parametrize("stamps", [None, "end"])
@pytest.mark.parametrize(("header", "unit"), [("Zählerstand [kWh]", None), ("Hall", "kWh")])
def test_a_counter_is_differenced_on_request(file, study, header, unit, stamps):
    file({header: READINGS_KWH}, READ_AT)
    series = MarketData(study(readings="cumulative", unit=unit, stamps=stamps)).series["x"]
    assert series.values.tolist() == pytest.approx([0.16, 0.04, 0, 0.12] * 24)
    assert series.edges_s[0] == QUARTERS[0].timestamp()


def test_a_missing_reading_leaves_gaps_and_a_fall_is_refused(file):
    times = READ_AT[[0, 1, 2, 4, 5]]
    frame = backtest.convert(file({"a [kWh]": [5, 6, 8, 20, 23]}, times), readings="cumulative")
    np.testing.assert_allclose(frame["a [MW]"], [0.004, 0.008, np.nan, 0.012])
    with pytest.raises(backtest.InputError, match="falls from 8 to 1 at 2024-06-02 22:45"):
        backtest.convert(file({"a [kWh]": [5, 6, 8, 1, 3]}, READ_AT[:5]), readings="cumulative")


def test_a_counter_in_rows_with_an_end_needs_its_moment(file):
    path = file({"end": READ_AT[1:4], "a [kWh]": [5, 6, 8]}, READ_AT[:3])
    with pytest.raises(backtest.InputError, match="Set stamps"):
        backtest.convert(path, readings="cumulative")
    frame = backtest.convert(path, readings="cumulative", stamps="end")
    assert frame["a [MW]"].to_dict() == {READ_AT[1]: 0.004, READ_AT[2]: 0.008}


def test_a_counter_needs_a_unit_of_energy(file, study):
    file({"Hall": READINGS_KWH}, READ_AT)
    for unit in (None, "kW"):
        with pytest.raises(backtest.InputError, match="has no unit of energy"):
            MarketData(study(readings="cumulative", unit=unit))


def test_values_that_only_look_like_a_counter(file, study):
    file({"Meter reading [kWh]": USED_KWH})
    assert values(study()) == pytest.approx(USED_KWH * 0.004)
    file({"Hall [kWh]": 50 * np.arange(96)})
    assert values(study(readings="interval")) == pytest.approx(0.2 * np.arange(96))


def test_a_load_that_grows_in_stages_is_no_counter(file, study):
    hours = times("2024-01-01", "2025-01-01")
    file({"Data centre [MWh]": hours.month.to_numpy() ** 2}, hours)
    assert values(study())[-1] == 144


def test_convert_refuses_a_counter_and_warns_of_a_straight_line(file):
    with pytest.raises(backtest.InputError, match=r"cumulative counter.*\nSet readings"):
        backtest.convert(file({"Hall [kWh]": READINGS_KWH}, READ_AT))
    with pytest.warns(UserWarning, match="cumulative counter"):
        backtest.convert(file({"Hall [kWh]": np.arange(96)}))
    with warnings.catch_warnings(action="error"):
        backtest.convert(file({"Morning [kWh]": np.arange(24) ** 2}, QUARTERS[:24]))
