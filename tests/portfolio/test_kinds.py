"""Only a kind's own file asks whether an asset is of that kind. All others put a question to the asset."""

import ast
from functools import cache

import numpy as np
import pytest

from portfolio import Asset, Battery, Conditions, Load, Operation, Reservoir, Solar, State, Thermal, Wind
from portfolio.assets.questions import (
    Traits,
    default_offer,
    hedgeable_output,
    share_in_service,
    stock_value,
    traits,
    within_day,
)
from tests.support import ROOT

PACKAGES = ("wattfolio", "backtest", "portfolio", "uncertainty")


@cache
def modules():
    paths = (path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py")))
    return {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8")) for path in paths}


def names_in(*nodes):
    """Each name in some expressions, with `assets.Wind` as "Wind"."""
    parts = [part for node in nodes for part in ast.walk(node)]
    names = {part.id for part in parts if isinstance(part, ast.Name)}
    return names | {part.attr for part in parts if isinstance(part, ast.Attribute)}


@cache
def homes():
    """The file of each kind: `Ramping`, and every class that descends from `Asset`."""
    classes = [
        (path, node)
        for path, tree in modules().items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    ]
    kinds = {"Ramping": "portfolio/assets/ramping.py"}
    while True:
        parents = {"Asset", *kinds}
        children = {node.name: path for path, node in classes if names_in(*node.bases) & parents}
        if children.keys() <= kinds.keys():
            return kinds
        kinds |= children


def is_call(node, *functions):
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in functions


def is_type_of(node):
    return is_call(node, "type") or (isinstance(node, ast.Attribute) and node.attr == "__class__")


def classes_tested_by(node):
    """The names of the classes that a check, a comparison of types or a `match` tests for."""
    if is_call(node, "isinstance", "issubclass"):
        return names_in(*node.args[1:])
    if isinstance(node, ast.Compare) and any(map(is_type_of, [node.left, *node.comparators])):
        return names_in(node)
    if isinstance(node, ast.match_case):
        return names_in(node.pattern)
    return set()


def kinds_tested_in(tree):
    """The kinds that a module tests for. An import tells a kind from another class of the same name."""
    meanings = {kind: kind for kind in homes()}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            module = node.module or ""
            has_kinds = node.level or module in ("portfolio", "wattfolio") or "portfolio.assets" in module
            meanings |= {
                alias.asname or alias.name: alias.name if has_kinds else None for alias in node.names
            }
    tested = {meanings.get(name) for node in ast.walk(tree) for name in classes_tested_by(node)}
    return tested & homes().keys()


def test_only_its_own_file_tests_for_a_kind():
    tests = {(path, kind) for path, tree in modules().items() for kind in kinds_tested_in(tree)}
    assert ("portfolio/assets/load.py", "Load") in tests
    assert {(path, kind) for path, kind in tests if path != homes()[kind]} == set()


def test_every_kind_is_found_and_lives_among_the_assets():
    assert {"Battery", "Hydro", "PowerToGas", "Ramping", "Renewable", "Wind"} <= homes().keys()
    assert all(path.startswith("portfolio/assets/") for path in homes().values())


@pytest.mark.parametrize(
    ("source", "kinds"),
    [
        ("isinstance(asset, Wind)", {"Wind"}),
        ("isinstance(asset, Wind | assets.Solar)", {"Wind", "Solar"}),
        ("issubclass(cls, (Ramping, int))", {"Ramping"}),
        ("type(asset) is Battery", {"Battery"}),
        ("Battery == asset.__class__", {"Battery"}),
        ("type(asset) in (Load, Hydro)", {"Load", "Hydro"}),
        ("match asset:\n case Thermal(fuel='fossil') | River(): pass", {"Thermal", "River"}),
        ("match type(asset):\n case assets.Load: pass", {"Load"}),
        ("from portfolio import Wind as Farm\nisinstance(asset, Farm)", {"Wind"}),
        ("from portfolio.hydro.parts import Reservoir\nisinstance(part, Reservoir)", set()),
        ("isinstance(table, Asset) or Wind(**table)", set()),
    ],
)
def test_each_way_to_test_for_a_kind_is_seen(source, kinds):
    assert kinds_tested_in(ast.parse(source)) == kinds


TWO_HOURS = Conditions(np.ones(2), State())
BATTERY = {"power_mw": 2, "max_mwh": 8, "start_mwh": 3, "discharge_efficiency": 0.8}


def test_a_plant_offers_what_is_available_from_just_above_its_marginal_cost_and_the_fee():
    farm = Wind(capacity_mw=30, actual="wind", cost_per_mwh=5, subsidy_per_mwh=20)
    offer = default_offer(farm, TWO_HOURS._replace(available_mw=np.array([12.0, 7.0])), 1.0)
    assert offer.at(np.array([[-14, -13.99], [-14, -13.99]])).tolist() == [[0, 12], [0, 7]]


def test_a_thermal_plant_offers_what_is_in_service_unless_its_intervals_are_linked():
    settings = {"fuel": "fossil", "capacity_mw": 10, "cost_per_mwh": 50}
    conditions = TWO_HOURS._replace(in_service=np.array([1, 0.4]))
    offer = default_offer(Thermal(**settings), conditions, 2.0)
    assert offer.at(np.array([[51.99, 52], [51.99, 52]])).tolist() == [[0, 10], [0, 4]]
    assert default_offer(Thermal(**settings, ramp_share_per_hour=0.5), conditions, 2.0) is None
    assert default_offer(Thermal(**settings, max_yearly_mwh=1000), conditions, 2.0) is None


def test_a_batterys_stock_is_worth_its_gain_at_its_end_value():
    closing = Operation(np.zeros(2), level_mwh=np.array([4.0, 5.5]))
    assert stock_value(Battery(**BATTERY, end_value_per_mwh=40), TWO_HOURS, closing, np.zeros(2)) == 100
    assert stock_value(Battery(**BATTERY), TWO_HOURS, closing, np.zeros(2)) == 0


def test_a_battery_carries_what_it_has_drawn_through_the_day():
    conditions = TWO_HOURS._replace(state=State(level_mwh=3, drawn_mwh=1))
    state = within_day(Battery(**BATTERY), State(level_mwh=2), Operation(np.array([2.0, -1.0])), conditions)
    assert state == State(level_mwh=2, drawn_mwh=1 + 2 / 0.8)


def test_traits_follow_the_settings():
    assert traits(Battery(**BATTERY)) == Traits(closing_mwh=3, can_charge=True, is_plain_store=True)
    lossless = Battery(**BATTERY | {"charge_efficiency": 1, "discharge_efficiency": 1}, end_mwh="free")
    assert traits(lossless) == Traits(twins_share="always", can_charge=True, is_plain_store=True)
    assert not traits(Reservoir(max_mwh=10, turbine_mw=1)).can_charge
    assert traits(Reservoir(max_mwh=10, turbine_mw=1, pump_mw=1, efficiency=0.8)).can_charge


def test_a_kind_without_an_answer_gets_the_default():
    load, share = Load(load_mw=4), np.array([1, 0.5])
    assert default_offer(load, TWO_HOURS, 0.0) is None
    assert hedgeable_output(load, "load") is None
    assert share_in_service(load, share, {}).tolist() == [1, 0.5]
    assert within_day(load, State(planned_mw=-4), Operation(-4 * share), TWO_HOURS) == State(planned_mw=-4)


# None of these subclasses declares a `kind`, so none joins the kinds that a study may name.


def test_a_users_subclass_inherits_its_parents_answers():
    class Rooftop(Solar):
        pass

    roof = Rooftop(capacity_mw=3, actual="sun")
    assert traits(roof) == Traits(is_diurnal=True)
    assert hedgeable_output(roof, "roof") is roof


def test_a_users_subclass_may_register_its_own_answer():
    class Tracker(Solar):
        pass

    traits.answer_for(Tracker)(lambda _: Traits(technology="tracker"))
    tracker = Tracker(capacity_mw=3, actual="sun")
    assert traits(tracker) == Traits(technology="tracker")
    assert hedgeable_output(tracker, "tracker") is tracker
    assert traits(Solar(capacity_mw=3, actual="sun")) == Traits(is_diurnal=True)


@pytest.mark.filterwarnings("error")  # pydantic warns of a field that shadows a parent's member
def test_a_users_fields_may_have_the_questions_names():
    class Annotated(Solar):
        traits: str
        default_offer: float
        notes: str

    plant = Annotated(capacity_mw=3, actual="sun", traits="bifacial", default_offer=9, notes="leased")
    assert (plant.traits, plant.default_offer, plant.notes) == ("bifacial", 9, "leased")
    assert traits(plant).is_diurnal
    offer = default_offer(plant, TWO_HOURS._replace(available_mw=np.array([1.0, 2.0])), 0.0)
    assert offer.at(np.ones(2)).tolist() == [1, 2]
    assert not any(hasattr(Asset, name) for name in ("traits", "default_offer", "notes"))
