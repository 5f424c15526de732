"""Keys that are set within objects, and errors that name the table at fault."""

import tomllib
from typing import Literal

import pytest
from pydantic import field_validator

import backtest
import portfolio
from portfolio.settings import Settings
from tests.support import BATTERY, ROOT, WIND, flat_market, study, table, times

DAY = "2024-06-03"


def swinging_market():
    """One dear hour of 100 among hours of 20."""
    index = times("2024-04-01", "2024-06-05")
    return flat_market(index, price=[100.0 if hour == 18 else 20.0 for hour in index.hour])


def lossless(kind=portfolio.Battery, **keys):
    sizes = {"power_mw": 1, "max_mwh": 10, "start_mwh": 0}
    return kind(**sizes | {"charge_efficiency": 1, "discharge_efficiency": 1} | keys)


@pytest.mark.parametrize(
    "work", [backtest.schedule, lambda *args, **more: backtest.sweep(*args, [1], **more)]
)
def test_a_key_of_a_battery_object_is_varied(work):
    """Each MW earns 100 − 20 in the dear hour."""
    battery = lossless()
    base = study(swinging_market(), DAY, assets={"store": battery}, keys={"bidding.method": "perfect"})
    result = work(base, vary={"assets.store.power_mw": [1, 3]})
    assert result.summary["profit"].tolist() == pytest.approx([80, 240])
    assert battery.power_mw == base.settings.assets["store"].power_mw == 1


def test_keys_that_are_only_valid_together_are_set_together():
    base = study(swinging_market(), DAY, assets={"store": lossless()})
    store = base.replace({"assets.store.start_mwh": 15, "assets.store.max_mwh": 20}).settings.assets["store"]
    assert (store.start_mwh, store.max_mwh) == (15, 20)


def test_an_object_keeps_its_class_its_ranges_and_its_defaults():
    class Mine(portfolio.Battery):
        vendor: str = "none"

    base = study(swinging_market(), DAY, assets={"store": lossless(Mine, max_mwh=[2, 10], cost_per_mwh=3)})
    changed = base.replace({"assets.store.vendor": "acme", "assets.store.cost_per_mwh": None})
    store = changed.settings.assets["store"]
    assert (type(store), store.vendor, store.cost_per_mwh) == (Mine, "acme", 0)
    assert store.sizes["max_mwh"][:2] == (2, 10)


def test_a_fault_in_an_objects_key_names_the_whole_key():
    base = study(swinging_market(), DAY, assets={"store": lossless()})
    with pytest.raises(backtest.InputError, match=r"^assets.store.power_mw = -1 must be at least 0"):
        base.replace({"assets.store.power_mw": -1})
    with pytest.raises(backtest.InputError, match=r'^assets.store.powr_mw is not a known key.*"power_mw"'):
        base.replace({"assets.store.powr_mw": 1})


def test_an_own_kind_that_converts_a_key_is_never_converted_twice():
    class InKilowatts(portfolio.Battery):
        kind: Literal["in-kilowatts"] = "in-kilowatts"
        standby: float = 0

        @field_validator("standby")
        @classmethod
        def _to_mw(cls, standby_kw):
            return standby_kw / 1000

    base = study(swinging_market(), DAY, assets={"store": lossless(InKilowatts, standby=500)})
    assert base.replace({"assets.store.standby": 250}).settings.assets["store"].standby == 0.25
    with pytest.raises(backtest.InputError, match="InKilowatts alters standby"):
        base.replace({"assets.store.power_mw": 2})


def leaves(keys, path=""):
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from leaves(value, f'{path}"{key}".')
        else:
            yield f'{path}"{key}"', value


@pytest.mark.parametrize("file", sorted(ROOT.glob("data/*.toml")), ids=lambda file: file.stem)
def test_a_study_of_objects_takes_each_of_its_keys_again(file):
    """Every table of an example becomes an object, and each of its keys is set to what the file has."""
    keys = tomllib.loads(file.read_text(encoding="utf-8"))
    settings = backtest.Study(keys).settings
    objects = backtest.Study({key: getattr(settings, key) for key in keys})
    assert isinstance(objects.table["market"], Settings)
    first_of_each_table = {key.rpartition(".")[0]: (key, value) for key, value in reversed([*leaves(keys)])}
    for changes in (dict(leaves(keys)), dict(first_of_each_table.values())):
        assert objects.replace(changes).settings == settings


BACKWARDS = {"start": "2024-07-01", "end": "2024-06-01"}
RESERVE = {"asset": "store", "up_mw": 1}
FIXED = {"kind": "fixed-price", "price_per_mwh": 50, "volume_mw": 1}
AS_PRODUCED = {"kind": "pay-as-produced", "price_per_mwh": 50, "asset": "wind"}


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("contracts.steel", FIXED | BACKWARDS, "contracts.steel.end"),
        ("contracts.town", AS_PRODUCED | BACKWARDS, "contracts.town.end"),
        ("outages", [{"asset": "wind", "start": DAY, "end": DAY}, {"asset": "store"} | BACKWARDS], '"store"'),
        ("uncertainty.cluster_period", [*BACKWARDS.values()], "uncertainty.cluster_period"),
        (
            "sizing",
            {"objective": "profit", "backtest_period": [*BACKWARDS.values()]},
            "sizing.backtest_period",
        ),
        ("schedule.energy.june", {"asset": "store", "min_mwh": 0} | BACKWARDS, "schedule.energy.june.end"),
        ("schedule.reserves.fcr", RESERVE | {"during": BACKWARDS}, "schedule.reserves.fcr.during.end"),
    ],
)
def test_an_end_before_its_start_names_its_own_table_and_both_days(key, value, named):
    base = backtest.Study(table(DAY, assets={"wind": WIND, "store": BATTERY}), series=swinging_market())
    with pytest.raises(backtest.InputError) as error:
        base.replace({key: value})
    message = str(error.value)
    assert named in message
    assert all(day in message for day in BACKWARDS.values())
    assert "period.start" not in message


def test_a_fault_in_a_list_of_tables_names_the_entry():
    hedge = {"prices": "past-quarter", "tranches": [{"lead_months": 3}, {"lead_months": 0}]}
    with pytest.raises(
        backtest.InputError, match=r"must be at least 1. This is in entry 2 of hedge.tranches"
    ):
        study(swinging_market(), DAY, keys={"hedge": hedge})
