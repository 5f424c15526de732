"""No hedge sells what a planned outage or a connection keeps from the market."""

import pytest

import backtest
from tests.hydro import lake
from tests.support import WIND, flat_market, study, times

MARKET = flat_market(times("2023-01-01", "2024-09-03"), price=80.0, wind=0.6)
DEAR = {"prices": "past-quarter", "peak": False, "view_factor": 0.5}
ALL_MONTH = {"asset": "wind", "start": "2024-09-01", "end": "2024-09-30"}


def sold_mw(method, limit, keys, assets=None):
    """The quote of 80 is from the first quarter. Later prices are 40, so every method wants to sell."""
    market = MARKET.assign(price=MARKET["price"].where(MARKET.index < "2024-04-01", 40.0))
    keys = {"hedge": DEAR | {"method": method, "limit": limit}} | keys
    trades = backtest.hedge(
        study(market, "2024-09-01", None, assets or {"wind": WIND}, keys), "2024-09"
    ).trades
    return trades["volume_mw"].sum()


@pytest.mark.parametrize("method", ["robust", "volume", "value"])
@pytest.mark.parametrize(
    ("keys", "wanted_mw"),
    [
        ({}, 6),
        ({"outages": [ALL_MONTH]}, 0),
        ({"outages": [ALL_MONTH | {"end": "2024-09-10"}]}, 4),
        ({"outages": [ALL_MONTH | {"in_service_share": 0.25}]}, 1.5),
        ({"outages": [ALL_MONTH | {"planned": False}]}, 6),
        ({"sites.farm": {"assets": ["wind"], "export_mw": 2}}, 2),
        ({"sites.farm": {"assets": ["wind"], "export_mw": 0}}, 0),
    ],
)
def test_a_hedge_sells_the_output_that_can_be_delivered(method, keys, wanted_mw):
    assert sold_mw(method, "output", keys) == pytest.approx(wanted_mw)


@pytest.mark.parametrize("method", ["robust", "cvar"])
@pytest.mark.parametrize(
    ("keys", "wanted_mw"),
    [({}, 10), ({"outages": [ALL_MONTH]}, 0), ({"sites.farm": {"assets": ["wind"], "export_mw": 2}}, 2)],
)
def test_the_nameplate_is_the_power_in_service_and_connected(method, keys, wanted_mw):
    assert sold_mw(method, "nameplate", keys | {"alpha": 1}) == pytest.approx(wanted_mw)


@pytest.mark.parametrize("method", ["robust", "volume"])
def test_a_scheme_whose_turbine_is_out_is_not_hedged(method):
    assets = {"river": lake({"hedged": True})}
    assert sold_mw(method, "output", {}, assets) == pytest.approx(1)
    assert (
        sold_mw(method, "output", {"outages": [ALL_MONTH | {"asset": "river", "part": "unit"}]}, assets) == 0
    )


@pytest.mark.parametrize("method", ["robust", "volume", "value"])
@pytest.mark.parametrize(
    ("outage", "wanted_mw"),
    [({}, 8), ({"in_service_share": 0.5}, 8), ({"in_service_share": 0.0}, 6), ({"end": "2024-09-15"}, 7)],
)
def test_an_outage_counts_before_the_export_limit(method, outage, wanted_mw):
    """Two plants of 6 MW each share 8 MW."""
    keys = {"sites.farm": {"assets": ["wind", "more"], "export_mw": 8}}
    keys |= {"outages": [ALL_MONTH | outage] if outage else []}
    assert sold_mw(method, "output", keys, {"wind": WIND, "more": WIND}) == pytest.approx(wanted_mw)


@pytest.mark.parametrize("method", ["robust", "volume", "value"])
def test_lots_are_not_rounded_up_beyond_the_connection(method):
    keys = {"sites.farm": {"assets": ["wind"], "export_mw": 2.7}, "hedge.lot_mw": 1}
    assert sold_mw(method, "output", keys) == 2
