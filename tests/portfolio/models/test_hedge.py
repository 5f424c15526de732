import numpy as np
import pytest

from portfolio import Wind
from portfolio.markets.futures import Quotes
from portfolio.models.cvar import ClusterPrices
from portfolio.models.robust_hedge import HedgeProblem, robust_hedge
from portfolio.solver import Solver
from uncertainty import PriceSet


def hedge(quotes, alpha, limit="output", plants=None, bound_mw=(2, 2, 2, 2)):
    """Four hours, the last of them peak, at a price of 30 or 50."""
    plants = {"wind": Wind(capacity_mw=10, cost_per_mwh=1, actual="wind")} if plants is None else plants
    problem = HedgeProblem(
        plants=plants,
        hours=np.ones(4),
        peak=np.array([False, False, False, True]),
        bound_mw={name: np.array(bound_mw, dtype=float) for name in plants},
        deliverable_mw=sum(plant.capacity_mw for plant in plants.values()),
        prices=ClusterPrices(PriceSet([[30], [50]], alpha), np.zeros(4, dtype=int)),
        quotes=Quotes(*quotes),
        limit=limit,
    )
    futures, value = robust_hedge(problem, Solver())
    return futures.base_mw, futures.peak_mw, value


@pytest.mark.parametrize(
    ("quotes", "alpha", "limit", "expected"),
    [
        ((35, 20), 1, "output", (0, 0, 8 * 39)),  # the mean of 40 beats the quote
        ((35, 20), 0.5, "output", (2, 0, 8 * 34)),  # the worst price of 30 does not
        ((35, 20), 0.5, "nameplate", (2, 0, 8 * 34)),  # selling more means buying at 50
        ((60, 20), 0.5, "output", (2, 0, 8 * 59)),
        ((60, 20), 0.5, "nameplate", (10, 0, 40 * 60 - 32 * 50 - 8)),
        ((20, 45), 0.5, "output", (0, 8, 8 * 44)),
    ],
)
def test_hedge_by_hand(quotes, alpha, limit, expected):
    assert hedge(quotes, alpha, limit) == pytest.approx(expected)


def test_base_and_peak_together_stay_within_the_installed_power():
    """Peak gains 70 an MW and base 20, so peak takes all 10 MW, and 10 MWh are left to sell at 30."""
    assert hedge((35, 100), 0.5, bound_mw=[5] * 4) == pytest.approx((0, 10, 1000 + 10 * 30 - 20))


def test_ramp_limits_the_hedged_output():
    plants = {"wind": Wind(capacity_mw=10, actual="wind", ramp_mw_per_hour=1)}
    assert hedge((0, 0), 1, plants=plants, bound_mw=[0, 9, 9, 9])[2] == pytest.approx(40 * (1 + 2 + 3))


def test_without_plants_nothing_is_sold():
    assert hedge((90, 99), 0.5, "nameplate", plants={}) == pytest.approx((0, 0, 0))
