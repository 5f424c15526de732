"""Kinds of asset that a user has written."""

import inspect
import subprocess
import sys
from typing import Literal

import numpy as np
import pydantic
import pyomo.environ as pyo
import pytest

import backtest
import portfolio
from tests.invariants.own_kinds import Genset
from tests.support import BATTERY, Plan, assert_same_tables, flat_market, random_market, study, times

METHODS = ["robust", "forecast", "limit", "scenario", "perfect"]
RELEASED_MEMBERS = """
    all_sizes as_delivered build check_first_day check_ranges cost deliver for_sizing hold holds_reserve
    initial_state keys_at limits_mw loosen parameters scaled_to sizable sizes sizing_part state_at stores
    subsidy tradable varying violation"""
OUTAGE = {"asset": "own", "start": "2024-06-03 12:00", "end": "2024-06-03 16:00", "planned": False}


class Engine(portfolio.Asset):
    """Up to 1 MW. It has only what every asset must have."""

    kind: Literal["engine"] = "engine"
    fuel_per_mwh: float = 60

    def build(self, block, hours):
        block.power_mw = pyo.Var(range(len(hours)), bounds=(0, 1))
        block.cost = pyo.Expression(expr=self.fuel_per_mwh * pyo.sum_product(hours, block.power_mw))

    def parameters(self, conditions):
        return {}

    def violation(self, planned_mw, conditions):
        return None

    def deliver(self, planned_mw, conditions):
        return portfolio.Operation(planned_mw)

    def cost(self, operation, hours):
        return self.fuel_per_mwh * operation.power_mw * hours


class Tank(Engine):
    """Stores 2 MWh without loss, at 1 MW."""

    kind: Literal["tank"] = "tank"
    fuel_per_mwh: float = 0

    @property
    def limits_mw(self):
        return -1.0, 1.0

    def initial_state(self):
        return portfolio.State(level_mwh=0.0)

    def state_at(self, level_mwh):
        return portfolio.State(level_mwh=level_mwh)

    def build(self, block, hours):
        steps = range(len(hours))
        block.opening_mwh = pyo.Param(mutable=True, initialize=0)
        block.power_mw = pyo.Var(steps, bounds=(-1, 1))
        given_mwh = np.cumsum([hours[t] * block.power_mw[t] for t in steps])
        block.level = pyo.Constraint(steps, rule=lambda b, t: (0, b.opening_mwh - given_mwh[t], 2))
        block.cost = pyo.Expression(expr=0)

    def parameters(self, conditions):
        return {"opening_mwh": conditions.state.level_mwh}

    def deliver(self, planned_mw, conditions):
        levels_mwh = [conditions.state.level_mwh]
        for asked_mwh in planned_mw.clip(-1, 1) * conditions.hours:
            levels_mwh.append(min(max(levels_mwh[-1] - asked_mwh, 0), 2))
        return portfolio.Operation(-np.diff(levels_mwh) / conditions.hours, np.array(levels_mwh[1:]))


def two_days(asset, keys=None):
    """The price is 20 until 06:00, and 100 from then on."""
    index = times("2024-03-01", "2024-06-05")
    market = flat_market(index, price=np.where(index.hour < 6, 20.0, 100.0))
    return study(market, "2024-06-03", "2024-06-04", {"own": asset}, keys)


@pytest.mark.parametrize(("kind", "daily"), [("engine", 18 * (100 - 60)), ("tank", 2 * (100 - 20))])
def test_every_way_to_bid_and_the_schedule_find_its_best_plan(kind, daily):
    users_study = two_days({"kind": kind}, {"uncertainty.clusters": 2, "uncertainty.scenarios": 5})
    summary = backtest.sweep(users_study, [1], vary={"bidding.method": METHODS}).summary
    assert summary[["profit", "ceiling"]].to_numpy() == pytest.approx(2 * daily)
    assert backtest.schedule(users_study).summary["profit"][0] == pytest.approx(2 * daily)


def test_what_is_planned_with_foresight_is_what_is_earned():
    monthly = backtest.run(two_days(Engine(), {"bidding.method": "perfect"})).monthly
    assert monthly["stage_two_value"][0] == pytest.approx(monthly["profit"][0])


def test_a_store_bids_from_the_level_that_it_is_given():
    orders = backtest.bid(two_days(Tank()), "2024-06-04", levels_mwh={"own": 1.5})
    assert orders.curves["volume_mw"].sum() == pytest.approx(1.5)


@pytest.mark.parametrize(
    "planned_mwh",
    [
        lambda users_study: backtest.run(users_study).intervals["own_mw"][24:].sum(),
        lambda users_study: backtest.schedule(users_study).intervals["own_mw"][24:].sum(),
        lambda users_study: backtest.bid(users_study, "2024-06-04").curves["volume_mw"].sum(),
    ],
)
def test_code_that_changes_between_two_calls_is_compiled_anew(planned_mwh):
    """As in a notebook, where a cell sets a global."""

    class Changing(Engine):
        def build(self, block, hours):
            super().build(block, hours)
            block.power_mw.setub(most_mw)

    users_study, most_mw = two_days(Changing()), 1
    assert planned_mwh(users_study) == pytest.approx(18)
    most_mw = 0.5
    assert planned_mwh(users_study) == pytest.approx(9)


def test_a_level_from_which_no_plan_keeps_the_limits_is_bad_input():
    with pytest.raises(backtest.InputError, match=r"no plan keeps every limit\.$"):
        backtest.bid(two_days(Tank()), "2024-06-04", levels_mwh={"own": 9})


def test_it_travels_to_other_processes():
    class Local(Engine):
        kind: Literal["local"] = "local"

    users_study = two_days({"kind": "local"})
    assert_same_tables(backtest.sweep(users_study, [0.5, 1], jobs=2), backtest.sweep(users_study, [0.5, 1]))


def test_its_run_is_reported_where_its_class_is_unknown(tmp_path):
    users_study = two_days(Tank(), {"assets.gas": Engine()})
    backtest.run(users_study).save(tmp_path, report=False)
    subprocess.run([sys.executable, "-m", "backtest", "report", tmp_path], check=True, capture_output=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "1,760" in page  # two days of 720 and 160


@pytest.mark.parametrize(
    ("delivers", "says"),
    [
        (lambda mw: mw, "gives ndarray. Return a portfolio.Operation"),
        (lambda mw: portfolio.Operation(mw[1:]), "a finite number for each interval"),
        (lambda mw: portfolio.Operation(mw * np.nan), "a finite number for each interval"),
        (lambda mw: portfolio.Operation(list(mw)), "as a NumPy array"),
        (lambda mw: portfolio.Operation(mw, 0 * mw), "must both give a level_mwh, or neither"),
        (lambda mw: portfolio.Operation(3 * mw), "gives 3 MW, outside its limits_mw of 0 to 1"),
    ],
)
def test_a_delivery_that_cannot_be_is_never_booked(delivers, says):
    class Faulty(Engine):
        @property
        def limits_mw(self):
            return 0.0, 1.0

        def deliver(self, planned_mw, conditions):
            return delivers(planned_mw)

    with pytest.raises(backtest.InputError, match=f'2024-06-03: Faulty.deliver of "own" .*{says}'):
        backtest.run(two_days(Faulty()))


@pytest.mark.parametrize(
    ("share", "says"), [(0, "gives 1 MW in an outage"), (0.5, "Give the class limits_mw")]
)
def test_an_outage_is_never_ignored(share, says):
    with pytest.raises(backtest.InputError, match=says):
        backtest.run(two_days(Engine(), {"outages": [OUTAGE | {"in_service_share": share}]}))


def test_a_built_in_kind_cannot_be_replaced_unseen():
    with pytest.raises(TypeError, match='kind = "battery", which is built in'):

        class Mine(Engine):
            kind: Literal["battery"] = "battery"

    assert (
        type(
            two_days({"kind": "battery", "power_mw": 1, "max_mwh": 1, "start_mwh": 0}).settings.assets["own"]
        )
        is portfolio.Battery
    )


def test_under_scenario_a_binary_is_whole_or_the_day_a_fallback():
    """Behind 6 MW the relaxation would run 10 MW at 60 %. The whole unit cannot run at all."""
    genset = Genset(size_mw=10, fuel_per_mwh=[60.0] * 12)
    keys = {"bidding.method": "scenario", "uncertainty.scenarios": 4}
    free = backtest.run(two_days(genset, keys))
    assert free.intervals["day_ahead_mw"].tolist() == pytest.approx(([0] * 6 + [10] * 18) * 2)
    assert free.record["fallbacks"] == []
    tight = backtest.run(two_days(genset, keys | {"sites.yard": {"assets": ["own"], "export_mw": 6}}))
    assert tight.intervals["day_ahead_mw"].tolist() == [0] * 48
    assert ['"own" runs in whole steps' in day["reason"] for day in tight.record["fallbacks"]] == [True, True]


def test_under_scenario_a_cautious_plan_takes_no_half_unit():
    market = random_market(times("2024-03-01", "2024-06-05"))
    keys = {"bidding.method": "scenario", "uncertainty.scenarios": 12}
    assets = {"own": Genset(size_mw=10, fuel_per_mwh=[45.0] * 12), "store": BATTERY}
    ledger = backtest.run(study(market, "2024-06-01", "2024-06-04", assets, keys), 0.2).intervals
    assert set(ledger["own_planned_mw"].round(6)) == {0, 10}


@pytest.mark.parametrize("fuel", [[0.0] * 5 + [70.0] + [0.0] * 6, "gas"])
def test_a_setting_that_varies_reaches_every_way_to_bid(fuel):
    """In June fuel costs 70, so 2 MW earn 30 for 18 hours a day."""
    index = times("2024-03-01", "2024-06-05")
    market = flat_market(index, price=np.where(index.hour < 6, 20.0, 100.0)).assign(gas=70.0)
    keys = {"uncertainty.clusters": 2, "uncertainty.scenarios": 5}
    users_study = study(
        market, "2024-06-03", "2024-06-04", {"own": Genset(size_mw=2, fuel_per_mwh=fuel)}, keys
    )
    summary = backtest.sweep(users_study, [1], vary={"bidding.method": METHODS}).summary
    assert summary[["profit", "ceiling"]].to_numpy() == pytest.approx(2 * 2 * 30 * 18)
    assert backtest.schedule(users_study).summary["profit"][0] == pytest.approx(2 * 2 * 30 * 18)
    assert backtest.bid(users_study, "2024-06-04").curves["volume_mw"].tolist() == [0] * 6 + [2] * 18
    assert backtest.run(users_study, strategy=Plan(own=2)).summary["profit"][0] == pytest.approx(
        4 * (30 * 18 - 50 * 6)
    )


@pytest.mark.parametrize("fuel_per_mwh", [{"night": 10, "day": 200}, [200, 10]])
def test_a_parameter_over_names_takes_a_mapping_or_the_declared_order(fuel_per_mwh):
    class Shifts(Engine):
        def build(self, block, hours):
            block.fuel = pyo.Param(["day", "night"], mutable=True, initialize=0)
            block.power_mw = pyo.Var(range(24), bounds=(0, 1))
            costs = (block.fuel["night" if t < 6 else "day"] * block.power_mw[t] for t in range(24))
            block.cost = pyo.Expression(expr=sum(costs))

        def parameters(self, conditions):
            return {"fuel": fuel_per_mwh}

    curves = backtest.bid(two_days(Shifts(), {"bidding.method": "limit"}), "2024-06-04").curves
    assert curves["volume_mw"].tolist() == [1] * 6 + [0] * 18


def test_a_price_that_is_published_ahead_is_bid_on_as_it_is():
    index = times("2024-05-01", "2024-06-05")
    market = flat_market(index).assign(gas=np.where(index < "2024-06-04", 150.0, 70.0))
    keys = {"bidding.method": "limit", "series.gas.published": "D-1 09:00"}
    result = backtest.run(
        study(market, "2024-06-04", None, {"own": Genset(size_mw=2, fuel_per_mwh="gas")}, keys)
    )
    assert result.summary["profit"].item() == pytest.approx(2 * 30 * 24)


def test_a_setting_by_month_needs_twelve_numbers():
    with pytest.raises(backtest.InputError, match=r"assets\.own\.fuel_per_mwh must be a number, twelve"):
        two_days(Genset(size_mw=2, fuel_per_mwh=[1.0, 2.0, 3.0]))


def test_a_convex_curve_needs_no_fallback_under_scenario():
    """The first half MW costs 40 a MWh, and the second 120. The connection takes 0.3 MW."""

    class Curved(Engine):
        def build(self, block, hours):
            steps, points_mw, costs = range(len(hours)), [0, 0.5, 1], [0, 20, 80]
            block.weight = pyo.Var(steps, range(3), bounds=(0, 1))
            block.whole = pyo.Constraint(steps, rule=lambda b, t: sum(b.weight[t, :]) == 1)
            block.curve = pyo.SOSConstraint(steps, rule=lambda b, t: (list(b.weight[t, :]), [1, 2, 3]), sos=2)
            block.power_mw = pyo.Expression(steps, rule=lambda b, t: np.dot(points_mw, list(b.weight[t, :])))
            block.cost = pyo.Expression(expr=sum(np.dot(costs, list(block.weight[t, :])) for t in steps))

    keys = {"bidding.method": "scenario", "uncertainty.scenarios": 3}
    result = backtest.run(two_days(Curved(), keys | {"sites.yard": {"assets": ["own"], "export_mw": 0.3}}))
    assert result.intervals["day_ahead_mw"][:24].tolist() == pytest.approx([0] * 6 + [0.3] * 18)
    assert result.record["fallbacks"] == []


def test_the_base_class_has_no_member_that_could_hide_a_users_field():
    """A new public name on `Asset` would win over a field of that name in a class written before it."""
    added = {name for name in dir(portfolio.Asset) if name[0] != "_"} - set(dir(pydantic.BaseModel))
    assert added == set(RELEASED_MEMBERS.split())


@pytest.mark.parametrize("method", ["forecast", "limit"])
def test_a_subclass_may_override_what_a_built_in_kind_had_in_the_first_release(method):
    class Halved(portfolio.Thermal):
        def limit_mw(self, conditions):
            return 0.5 * super().limit_mw(conditions)

    plant = Halved(fuel="fossil", capacity_mw=10, cost_per_mwh=50)
    assert backtest.run(two_days(plant, {"bidding.method": method})).intervals["own_mw"].max() == 5
    assert plant.is_free
    assert plant.all_sizes["capacity_mw"].most == 10
    assert list(inspect.signature(portfolio.Hydro.operate).parameters)[2:] == ["least_mw", "most_mw"]
