"""A study whose own clock is not the auction's."""

import pandas as pd
import pytest

import backtest
from tests.support import flat_market, spy, study, times

MARKET = flat_market(times("2024-05-01", "2024-07-20", zone="UTC"))
DAY = "2024-07-17"


def in_zone(zone, auction_zone=None, keys=None):
    market = {"timezone": zone, "price": "price"} | (
        {"auction_timezone": auction_zone} if auction_zone else {}
    )
    return study(MARKET, DAY, keys={"market": market} | (keys or {}))


def utc(text):
    return pd.Timestamp(text, tz="UTC")


@pytest.mark.parametrize("zone", ["Europe/Athens", "Europe/Lisbon"])
def test_the_day_the_gate_and_peak_are_the_auctions(zone):
    coupled = in_zone(zone, "Europe/Paris")
    ((gate, known, peak),) = spy(
        coupled,
        lambda day, history: (
            history.now,
            history.known_until("price"),
            day.intervals.index[day.intervals.peak],
        ),
    )
    assert (gate, known) == (utc("2024-07-16 10:00"), utc("2024-07-16 22:00"))
    assert (peak[0], peak[-1]) == (utc("2024-07-17 06:00"), utc("2024-07-17 17:00"))
    orders = backtest.bid(coupled, DAY)
    assert (orders.curves["time"].min(), orders.curves["end"].max()) == (known, utc("2024-07-17 22:00"))
    assert not any("auction_timezone" in note for note in orders.notes)


def test_an_outage_is_on_the_studys_own_clock():
    outage = {"asset": "wind", "start": f"{DAY} 09:00", "end": f"{DAY} 10:00"}
    ledger = backtest.run(in_zone("Europe/Athens", "Europe/Paris", {"outages": [outage]})).intervals
    assert ledger["time"][ledger["wind_available_mw"] == 0].tolist() == [utc("2024-07-17 06:00")]


@pytest.mark.parametrize(
    ("zone", "auction_zone", "is_told"),
    [
        ("Europe/Tallinn", None, True),
        ("Europe/Dublin", None, True),
        ("UTC", None, True),
        ("Europe/Tallinn", "Europe/Tallinn", False),
        ("Europe/Oslo", None, False),
        ("America/Chicago", None, False),
    ],
)
def test_a_study_is_told_when_it_should_name_the_auctions_zone(zone, auction_zone, is_told):
    zoned = in_zone(zone, auction_zone)
    for notes in (
        backtest.bid(zoned, DAY).notes,
        backtest.run(zoned).record["assumptions"],
        backtest.schedule(zoned).record["assumptions"],
    ):
        assert any("set market.auction_timezone" in note for note in notes) == is_told
