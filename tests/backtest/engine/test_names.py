"""Results do not depend on what the assets are called."""

import itertools

import pandas as pd
import pytest

import backtest
from tests.support import BATTERY, WIND, flat_market, random_market, study, times

MARKET = random_market(times("2024-03-01", "2024-05-04"), seed=3)
DESK = {"settlement.rule": "single", "uncertainty.scenarios": 6}


def ledger_by_role(assets, names, keys):
    name_of = dict(zip(assets, names, strict=True))
    named = {name_of[role]: asset for role, asset in assets.items()}
    site = {"assets": list(names[:3]), "export_mw": 9, "import_mw": 0}
    ledger = backtest.run(
        study(MARKET, "2024-05-02", "2024-05-03", named, keys | {"sites.farm": site})
    ).intervals
    columns = {f"{name}_mw": role for role, name in name_of.items()}
    return ledger[["profit", "ceiling", "day_ahead_mw", *columns]].rename(columns=columns)


@pytest.mark.parametrize("method", ["robust", "limit", "scenario"])
@pytest.mark.parametrize(
    "second",
    [
        WIND | {"capacity_mw": 7, "cost_per_mwh": 25, "actual": "solar"},
        WIND | {"subsidy_per_mwh": 30, "actual": "solar"},  # a twin of the first
    ],
)
def test_every_order_of_names_gives_the_same_ledger(method, second):
    assets = {"first": WIND | {"subsidy_per_mwh": 30}, "second": second, "store": BATTERY}
    keys = DESK | {"bidding.method": method}
    one, *others = (ledger_by_role(assets, names, keys) for names in itertools.permutations("abc"))
    assert one["first"].sum() > 0
    for other in others:
        pd.testing.assert_frame_equal(one, other, atol=1e-7)


def test_a_subsidy_that_turns_the_merit_order_against_the_names_still_runs():
    """At 10 a MWh only the subsidised wind runs: 5 MW × 24 h × (10 − 15 + 20)."""
    market = flat_market(times("2024-03-01", "2024-05-04"), price=10.0, imbalance=10.0, solar=0.25)
    assets = {
        "solar": {"kind": "solar", "capacity_mw": 4, "actual": "solar", "cost_per_mwh": 12},
        "wind": WIND | {"cost_per_mwh": 15, "subsidy_per_mwh": 20},
    }
    result = backtest.run(study(market, "2024-05-02", None, assets, DESK | {"bidding.method": "scenario"}))
    assert result.intervals["day_ahead_mw"].tolist() == pytest.approx([5] * 24)
    assert result.summary["profit"].item() == pytest.approx(5 * 24 * 15)


def test_plants_of_one_cost_give_way_by_the_same_share():
    """6 and 2 MW are on offer behind 4 MW."""
    market = flat_market(times("2024-04-01", "2024-05-04"), wind=0.6, solar=0.2)
    assets = {"a": WIND, "b": WIND | {"actual": "solar"}}
    keys = DESK | {"bidding.method": "limit", "sites.farm": {"assets": ["a", "b"], "export_mw": 4}}
    ledger = backtest.run(study(market, "2024-05-02", None, assets, keys)).intervals
    assert (ledger["a_mw"].tolist(), ledger["b_mw"].tolist()) == (
        pytest.approx([3] * 24),
        pytest.approx([1] * 24),
    )


@pytest.mark.parametrize("method", ["robust", "limit", "scenario"])
@pytest.mark.parametrize("failing", ["a", "b"])
def test_stores_that_nothing_tells_apart_share_their_plan(method, failing):
    """Together they may draw 1 MW in the six cheap hours. One fails unforeseen, so half of that is stored."""
    index = times("2024-03-01", "2024-05-04")
    market = flat_market(index, price=[10.0 if hour < 6 else 100.0 for hour in index.hour])
    store = {"kind": "battery", "power_mw": 2, "max_mwh": 8, "start_mwh": 0, "charge_efficiency": 1}
    keys = DESK | {"bidding.method": method, "uncertainty.clusters": 2}
    keys |= {"sites.yard": {"assets": ["a", "b"], "export_mw": 2, "import_mw": 1}}
    keys |= {"outages": [{"asset": failing, "start": "2024-05-02", "end": "2024-05-02", "planned": False}]}
    ledger = backtest.run(study(market, "2024-05-02", None, {"a": store, "b": store}, keys)).intervals
    assert ledger["a_planned_mw"].tolist() == ledger["b_planned_mw"].tolist()
    assert ledger["delivered_mw"][:6].tolist() == pytest.approx([-0.5] * 6)
