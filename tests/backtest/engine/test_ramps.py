"""A ramp limit across midnight, in a backtest and in tomorrow's orders."""

import numpy as np
import pytest

import backtest
from tests.support import WIND, flat_market, study, times, wattfolio

INDEX = times("2024-03-01", "2024-05-04")
MARKET = flat_market(INDEX, price=np.where(INDEX.hour < 12, 100.0, -10.0), wind=0.8)
GAS = {"kind": "thermal", "fuel": "fossil", "capacity_mw": 8, "cost_per_mwh": 5, "ramp_share_per_hour": 0.25}
PLANTS = [(WIND | {"ramp_mw_per_hour": 2}, "robust"), (GAS, "robust"), (GAS, "limit"), (GAS, "scenario")]


def two_days(plant, method):
    keys = {"bidding.method": method, "uncertainty.scenarios": 3, "uncertainty.clusters": 2}
    return study(MARKET, "2024-05-02", "2024-05-03", {"plant": plant}, keys)


@pytest.mark.parametrize(("plant", "method"), PLANTS)
def test_from_the_ledgers_opening_power_the_bids_are_the_backtests(plant, method):
    """The first day ends at a standstill, so the second climbs by 2 MW an hour."""
    ramped = two_days(plant, method)
    ledger = backtest.run(ramped).intervals
    assert ledger["plant_opening_mw"][24] == 0
    assert ledger["day_ahead_mw"][24:29].tolist() == pytest.approx([2, 4, 6, 8, 8])
    orders = backtest.bid(ramped, "2024-05-03", powers_mw={"plant": 0})
    assert orders.curves["volume_mw"].tolist() == pytest.approx(ledger["day_ahead_mw"][24:].tolist())
    assert not any("No power is given" in note for note in orders.notes)


@pytest.mark.parametrize(("plant", "method"), PLANTS)
def test_without_it_the_first_interval_is_free_and_a_note_says_so(plant, method):
    orders = backtest.bid(two_days(plant, method), "2024-05-03")
    assert orders.curves["volume_mw"][0] == pytest.approx(8)
    assert any('No power is given for "plant"' in note for note in orders.notes)


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("wind=3", ""),
        ("wind=99", "outside 0 to 30 MW"),
        ("wnid=3", 'Did you mean "wind"'),
        ("solar=1", "has no ramp limit"),
        ("wind=fast", "takes a number"),
    ],
)
def test_the_command_takes_the_power_or_says_what_is_wrong(starter, flag, message):
    ramped = "--set assets.wind.ramp_mw_per_hour=1 --set bidding.method=robust --futures base=0"
    done = wattfolio(f"bid study.toml --day 2024-06-03 {ramped} --power {flag}")
    assert (done.exit_code, message in done.stderr) == (2 if message else 0, True)
    assert "No power is given" not in done.stdout


@pytest.mark.parametrize("method", ["robust", "limit", "scenario", "perfect"])
def test_a_plant_that_cannot_follow_its_load_down_at_midnight_is_a_fallback(method):
    """The load falls from 8 MW to 2 as May begins. The plant follows at 2 MW an hour."""
    assets = {"plant": GAS, "works": {"kind": "load", "load_mw": [8] * 4 + [2] * 8}}
    keys = {"bidding.method": method, "uncertainty.scenarios": 3}
    keys |= {"sites.yard": {"assets": ["plant", "works"], "export_mw": 0}}
    result = backtest.run(study(flat_market(INDEX), "2024-04-30", "2024-05-01", assets, keys))
    assert result.intervals["plant_mw"][23:28].tolist() == pytest.approx([8, 6, 4, 2, 2])
    assert result.summary["fallback_days"].item() == 1
    assert 'the site of "plant" broke its export_mw, with 4 MW' in result.record["fallbacks"][0]["reason"]


def test_a_plant_without_the_fuel_to_ramp_down_drops_at_once():
    """A day has 6 MWh, which last for 4 MW and then 2."""
    orders = backtest.bid(
        two_days(GAS | {"max_yearly_mwh": 6 * 365}, "limit"), "2024-05-03", powers_mw={"plant": 8}
    )
    assert orders.curves["volume_mw"].tolist() == pytest.approx([4, 2] + [0] * 22)
