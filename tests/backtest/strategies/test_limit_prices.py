"""A battery's orders stop where they no longer pay, and at the study's protective limits."""

import numpy as np
import pandas as pd
import pytest

import backtest
from portfolio import Battery
from tests.support import local, study, times

DAY = "2024-06-03"
BATTERY = {"kind": "battery", "power_mw": 1, "max_mwh": 0.9, "start_mwh": 0}
BATTERY |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
CERTAIN = {
    "series.price.scenarios": "p?",
    "series.p1.published": "D-1 11:00",
    "series.p2.published": "D-1 11:00",
}


def market(**real):
    """Each day costs 20 at 03:00, 100 at 19:00, and else 50. `real` has surprises on the day, like h3=90."""
    index = times("2024-02-01", "2024-06-05")
    hour = index.tz_convert(local(DAY).tz).hour
    usual = pd.Series(np.select([hour == 3, hour == 19], [20.0, 100.0], 50.0), index)
    price = usual.copy()
    for key, value in real.items():
        price[local(f"{DAY} {key[1:]}:00")] = value
    return pd.DataFrame({"price": price, "imbalance": price, "p1": usual, "p2": usual, "wind": 0.5})


def traded_mw(frame, keys, assets=None, strategy=None):
    keys = {"settlement.rule": "single", "bidding.method": "scenario"} | keys
    assets = {"battery": BATTERY} | (assets or {})
    ledger = backtest.run(study(frame, DAY, None, assets, keys), 1, strategy=strategy).intervals
    return ledger["day_ahead_mw"][[3, 19]].tolist()


@pytest.mark.parametrize(("price", "bought_mw"), [(80.9, 1), (81.1, 0), (4000, 0)])
def test_a_purchase_stops_at_what_its_energy_will_earn(price, bought_mw):
    """1 MWh gives back 0.81, which sell at 100."""
    assert traded_mw(market(h3=price), CERTAIN) == pytest.approx([-bought_mw, 0.81])


@pytest.mark.parametrize(("price", "sold_mw"), [(56.5, 0.81), (56.3, 0), (-500, 0)])
def test_a_sale_stops_at_what_its_energy_is_worth_at_midnight(price, sold_mw):
    """That is the day's mean of 1,220 / 24, and a sale takes 1 / 0.9 of it: 56.48."""
    assert traded_mw(market(h19=price), CERTAIN) == pytest.approx([-1, sold_mw])


def test_without_a_tick_the_limits_of_an_order_are_whole_cents():
    keys = CERTAIN | {"settlement.rule": "single", "bidding.method": "scenario"}
    orders = backtest.bid(study(market(), DAY, None, {"battery": BATTERY}, keys), DAY, 1)
    assert orders.curves["price"].dropna().tolist() == [81.01, 56.48]


def test_a_limit_stays_clear_of_the_scenarios():
    """At 03:00 they are −30 and 70, with a deviation of 50. So the purchase holds up to 220, beyond 81."""
    for price, bought_mw in ((219, 1), (221, 0)):
        frame = market(h3=price)
        frame.loc[local(f"{DAY} 03:00"), ["p1", "p2"]] = -30, 70
        frame.loc[local(f"{DAY} 00:00") : local(f"{DAY} 02:00"), ["p1", "p2"]] = 80
        frame.loc[local(f"{DAY} 04:00") : local(f"{DAY} 18:00"), ["p1", "p2"]] = 80
        assert traded_mw(frame, CERTAIN)[0] == pytest.approx(-bought_mw)


@pytest.mark.parametrize(("price", "bought_mw"), [(113.3, 1), (113.5, 0)])
def test_a_limit_allows_for_later_prices_beyond_their_scenarios(price, bought_mw):
    """The scenarios buy at 10 and 30, and sell at 90 and 110. The limit is 0.81 × (110 + 3 × 10) = 113.4."""
    frame = market(h3=price)
    frame.loc[local(f"{DAY} 03:00"), ["p1", "p2"]] = 10, 30
    frame.loc[local(f"{DAY} 19:00"), ["p1", "p2"]] = 90, 110
    assert traded_mw(frame, CERTAIN)[0] == pytest.approx(-bought_mw)


def test_on_a_day_that_is_dear_throughout_a_purchase_still_feeds_its_sale():
    """The scenarios sell at 70 and 130, so the purchase holds up to 0.81 × (130 + 3 × 30) = 178.2."""
    frame = market(h3=150, h19=300)
    frame.loc[local(f"{DAY} 19:00"), ["p1", "p2"]] = 70, 130
    assert traded_mw(frame, CERTAIN) == pytest.approx([-1, 0.81])


def test_output_that_would_be_curtailed_is_stored_at_any_price():
    frame = market(h3=4000).assign(wind=0.0)
    frame.loc[local(f"{DAY} 03:00"), "wind"] = 0.5
    keys = CERTAIN | {
        "series.wind.scenarios": "w?",
        "sites.farm": {"assets": ["wind", "battery"], "export_mw": 4},
    }
    keys |= {f"series.w{n}.published": "D-1 11:00" for n in (1, 2)} | {"settlement.rule": "single"}
    assets = {"battery": BATTERY, "wind": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}}
    frame = frame.assign(w1=frame["wind"], w2=frame["wind"])
    ledger = backtest.run(study(frame, DAY, None, assets, keys | {"bidding.method": "scenario"}), 1).intervals
    assert ledger["battery_level_mwh"][3] == pytest.approx(0.9)


class Cycle:
    def bid(self, day, history):
        return backtest.Bids(
            {"battery": -1.0 * (day.intervals.hour == 3) + 0.81 * (day.intervals.hour == 19)}
        )


@pytest.mark.parametrize("method", ["forecast", "limit", "scenario", Cycle()])
@pytest.mark.parametrize(
    ("real", "wanted_mw"),
    [({"h3": 30, "h19": 90}, [-1, 0.81]), ({"h3": 30.01}, [0, 0.81]), ({"h19": 89.99}, [-1, 0])],
)
def test_protective_limits_hold_for_every_way_to_bid(method, real, wanted_mw):
    keys = CERTAIN | {
        "bidding.max_purchase_price": 30,
        "bidding.min_sale_price": 90,
        "auction.price_tick": 0.01,
    }
    if isinstance(method, str):
        found_mw = traded_mw(market(**real), keys | {"bidding.method": method})
    else:
        found_mw = traded_mw(market(**real), keys, strategy=method)
    assert found_mw == pytest.approx(wanted_mw)


def test_protective_limits_leave_plants_and_perfect_foresight_alone():
    keys = {"bidding.min_sale_price": 500, "bidding.max_purchase_price": -100}
    wind = {"wind": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}}
    assert traded_mw(market(), keys | {"bidding.method": "limit"}, wind) == pytest.approx([5, 5])
    assert traded_mw(market(), keys | {"bidding.method": "perfect"}) == pytest.approx([-1, 0.81])


WIND = {"wind": {"kind": "wind", "capacity_mw": 10, "actual": "wind"}}
FOUR_POINTS = {"auction.max_points": 4, "auction.price_tick": 0.01}


def test_a_limit_gives_way_where_the_order_has_no_room_for_it():
    """The one step that fits is the wind farm's."""
    assert traded_mw(market(), CERTAIN | FOUR_POINTS, WIND) == pytest.approx([5 - 1, 5 + 0.81])


def test_an_order_that_has_no_room_for_a_protective_limit_is_a_fallback():
    keys = FOUR_POINTS | {
        "settlement.rule": "single",
        "bidding.method": "limit",
        "bidding.max_purchase_price": 30,
    }
    result = backtest.run(study(market(), DAY, None, {"battery": BATTERY} | WIND, keys))
    assert "may thus pass a protective limit" in result.record["fallbacks"][0]["reason"]


def test_a_users_battery_keeps_the_trades_that_its_duties_need():
    class Vehicle(Battery):
        def build(self, block, hours):
            super().build(block, hours)
            block.level_mwh[6].setlb(0.9)

    assert traded_mw(market(h3=90), CERTAIN, {"battery": Vehicle(**BATTERY)})[0] == pytest.approx(-1)
