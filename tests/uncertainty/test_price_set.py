import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linprog

from portfolio.assets import Conditions, State, Wind
from portfolio.fleet import Fleet
from portfolio.models.cvar import ClusterPrices
from portfolio.models.robust_day_ahead import RobustDay, robust_plan
from portfolio.solver import Solver
from uncertainty import PriceSet

alphas = st.integers(1, 100).map(lambda percent: percent / 100)


@st.composite
def observations_and_volumes(draw):
    """Whole numbers, so that ties, repeated rows and flat sets are common."""
    rows, columns = draw(st.integers(1, 9)), draw(st.integers(1, 4))
    observations = draw(arrays(int, (rows, columns), elements=st.integers(-50, 200)))
    return observations, draw(arrays(int, columns, elements=st.integers(-20, 20)))


def dual_form(prices, volumes):
    """The optimum of the real day model, in which futures alone make the position."""
    idle = Wind(capacity_mw=0, actual="wind")
    hours = np.ones(len(volumes))
    conditions = {"idle": Conditions(hours, State(), 0 * hours)}
    clusters = ClusterPrices(prices, np.arange(len(volumes)))
    return robust_plan(
        RobustDay(Fleet({"idle": idle}), hours, conditions, clusters, -volumes), Solver()
    ).value


def contains(prices, point):
    count = len(prices.observations)
    rows = np.vstack([prices.observations.T, np.ones(count)])
    limits = (0, 1 / (count * prices.alpha))
    return linprog(np.zeros(count), A_eq=rows, b_eq=[*point, 1], bounds=limits).status == 0


@given(observations_and_volumes(), alphas)
def test_dual_form_equals_the_minimum_over_the_vertices(case, alpha):
    observations, volumes = case
    prices = PriceSet(observations, alpha)
    lowest = (prices.vertices() @ volumes).min()
    assert dual_form(prices, volumes) == pytest.approx(lowest, abs=1e-6)
    assert prices.worst_case(volumes) == pytest.approx(lowest, abs=1e-6)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.8])
def test_both_forms_agree_at_the_size_of_the_thesis(alpha):
    random = np.random.default_rng(4)
    prices = PriceSet(random.normal(50, 10, (12, 6)), alpha)
    vertices = prices.vertices()
    for volumes in random.normal(0, 100, (10, 6)):
        assert dual_form(prices, volumes) == pytest.approx((vertices @ volumes).min())


@given(observations_and_volumes(), alphas, alphas)
def test_set_shrinks_as_alpha_grows(case, one, other):
    observations, volumes = case
    wide, narrow = PriceSet(observations, min(one, other)), PriceSet(observations, max(one, other))
    assert narrow.worst_case(volumes) >= wide.worst_case(volumes) - 1e-9
    assert all(contains(wide, vertex) for vertex in narrow.vertices()[:8])


@pytest.mark.parametrize(
    ("alpha", "revenue"), [(0.01, 10), (0.25, 10), (0.5, 15), (0.625, (10 + 20 + 30 / 2) / 2.5), (1, 25)]
)
def test_worst_case_is_the_mean_of_the_worst_share(alpha, revenue):
    assert PriceSet([[30], [10], [40], [20]], alpha).worst_case([1]) == pytest.approx(revenue)


def test_a_purchase_fears_high_prices():
    assert PriceSet([[30], [10], [40], [20]], 0.5).worst_case([-2]) == -70


@pytest.mark.parametrize(
    ("observations", "alpha", "vertices"),
    [
        ([[0, 0], [2, 0], [2, 2], [0, 2]], 0.5, [[0, 1], [1, 0], [1, 2], [2, 1]]),
        ([[0, 0], [2, 0], [2, 2], [0, 2], [1, 1]], 0.1, [[0, 0], [0, 2], [2, 0], [2, 2]]),
        ([[0, 0], [2, 0], [2, 2], [0, 2]], 1, [[1, 1]]),
        ([[5, 5, 5]] * 4, 0.3, [[5, 5, 5]]),
        ([[0, 0], [1, 2], [2, 4], [3, 6]], 0.5, [[0.5, 1], [2.5, 5]]),
        ([[0, 0, 7], [2, 0, 7], [2, 2, 7], [0, 2, 7]], 0.5, [[0, 1, 7], [1, 0, 7], [1, 2, 7], [2, 1, 7]]),
    ],
)
def test_vertices_by_hand(observations, alpha, vertices):
    np.testing.assert_allclose(sorted(PriceSet(observations, alpha).vertices().tolist()), vertices)


def test_hull_of_a_square_at_half_is_a_diamond():
    assert PriceSet([[0, 0], [2, 0], [2, 2], [0, 2]], 0.5).hull().volume == pytest.approx(2)


def test_flat_set_has_no_hull():
    with pytest.raises(ValueError, match="spans 1 of 2 dimensions"):
        PriceSet([[0, 0], [1, 1], [2, 2]], 0.5).hull()


def test_labelled_volumes_are_matched_by_label():
    prices = PriceSet(pd.DataFrame({"day": [60, 80], "night": [10, 30]}), 1)
    assert prices.worst_case(pd.Series({"night": 1, "day": 0})) == 20
    with pytest.raises(ValueError, match="labelled"):
        prices.worst_case(pd.Series({"day": 1, "evening": 0}))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PriceSet([[1]], 0), "alpha"),
        (lambda: PriceSet([[1]], 1.1), "alpha"),
        (lambda: PriceSet([[1]], float("nan")), "alpha"),
        (lambda: PriceSet([[1], [np.nan]], 0.5), "finite"),
        (lambda: PriceSet([1, 2], 0.5), "2-D"),
        (lambda: PriceSet([[1, 2]], 0.5).worst_case([1]), "expected 2 volumes"),
        (lambda: PriceSet(np.eye(52), 0.5).vertices(), "candidate vertices"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_repeated_weeks_give_no_repeated_vertex():
    """The weights that are left out, 0.7 of one week, make a triangle."""
    a, b, c = [30.03, 45.47], [26.85, 48.64], [64.14, 52.48]
    assert len(PriceSet([a, b, c, a, c, b, c], 0.9).vertices()) == 3


def test_a_point_on_an_edge_is_no_vertex():
    """The third week lies halfway between the first two."""
    weeks = [[59.4, 47.48], [47.87, 33.01], [53.635, 40.245], [73.28, 57.0]]
    vertices = PriceSet(weeks, 0.7).vertices()
    edges = np.roll(vertices, -1, axis=0) - vertices
    turns = edges[:, 0] * np.roll(edges[:, 1], -1) - edges[:, 1] * np.roll(edges[:, 0], -1)
    assert np.abs(turns).min() > 1e-6


@pytest.mark.parametrize(
    ("alpha", "corners"),
    [
        (0.25, [(0, 0), (4, 0), (4, 4), (0, 4)]),
        (0.5, [(0, 2), (2, 0), (4, 2), (2, 4)]),  # the means of neighbours
        (1, [(2, 2)]),
    ],
)
def test_outline_goes_around_the_set(alpha, corners):
    outline = list(map(tuple, PriceSet([[0, 0], [4, 4], [4, 0], [0, 4]], alpha).outline().tolist()))
    first = outline.index(corners[0])
    assert outline[first:] + outline[:first] == corners
