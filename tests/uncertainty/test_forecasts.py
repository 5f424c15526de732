import numpy as np
import pytest
from sklearn.metrics import mean_pinball_loss

from uncertainty import Forecast
from uncertainty.output_forecast import forecast_output, usual_output
from uncertainty.price_forecast import forecast_prices
from uncertainty.regression import trailing_mean
from uncertainty.risk import cvar
from uncertainty.scenarios import (
    matching_order,
    output_scenarios,
    price_scenarios,
    recentred,
    significant_mean,
)
from uncertainty.scoring import judge

RANDOM = np.random.default_rng


def test_a_price_that_follows_the_wind_and_the_weekend_is_learnt():
    wind, weekday = RANDOM(0).uniform(0, 1, (200, 1)) * np.ones(24), np.arange(200) % 7
    prices = 80 + 20 * np.sin(np.arange(24) / 4) - 60 * wind - 15 * (weekday >= 5)[:, None]
    for day in (194, 198):
        known = np.vstack([prices[:day], np.full(24, np.nan)])
        assert np.abs(forecast_prices(known, [wind[: day + 1]], weekday[: day + 1]) - prices[day]).max() < 3


def test_without_a_published_forecast_a_windy_morning_carries_on():
    """The wind keeps 80 % of its anomaly from one day to the next."""
    random, anomaly = RANDOM(0), [0.0]
    for _ in range(300):
        anomaly.append(0.8 * anomaly[-1] + random.normal(0, 0.05))
    forecasts = []
    for morning in (-0.2, 0.2):
        actual = np.repeat(0.4 + np.array([*anomaly, morning, np.nan])[:, None], 24, axis=1)
        actual[-2, 12:] = np.nan
        forecasts.append(
            forecast_output(actual, np.nan_to_num(usual_output(actual, 12)), 12, np.ones(actual.shape)).mean()
        )
    assert forecasts[1] - forecasts[0] == pytest.approx(0.8 * 0.4, abs=0.08)


def test_a_trailing_mean_leaves_out_its_own_day_and_gaps():
    means = trailing_mean(np.array([[1.0], [3], [np.nan], [7], [9]]), 2)
    np.testing.assert_array_equal(means.ravel(), [np.nan, 1, 2, 3, 7])


def test_scenarios_keep_each_past_days_course_and_order():
    errors = np.array([[0.1, 0.2], [0.0, 0.0], [-0.1, -0.2]])
    half = np.full((3, 2), 0.5)
    assert price_scenarios(np.array([50, 60]), 7 - 100 * errors, 0 * half).tolist() == [
        [40, 40],
        [50, 60],
        [60, 80],
    ]
    np.testing.assert_allclose(output_scenarios(half[0], half + errors, half), half + errors)
    assert output_scenarios(np.array([0.0, 1.0]), half + errors, half)[1].tolist() == [0, 1]
    assert matching_order(errors, np.array([[5.0], [9], [1]])).tolist() == [1, 0, 2]


def test_a_spread_is_bet_on_only_beyond_chance():
    noise = np.tile([-10.0, 10.0], 50)  # a standard error of 1
    assert [significant_mean(noise + mean) for mean in (2, 4, -4)] == pytest.approx([0, 1.5, -1.5])
    assert recentred(np.array([[1.0], [3], [50]]), np.array([[1], [1], [0]]), 5).ravel().tolist() == [4, 6, 5]


def test_quality_against_scikit_learn():
    actual, point, naive = RANDOM(0).normal(size=(3, 500))
    hours = np.repeat([1, 0.25], 250)
    figures = judge(Forecast(point, point - 1, point + 2), actual, naive, hours)
    quantiles = {0.1: point - 1, 0.5: point, 0.9: point + 2}
    losses = [
        mean_pinball_loss(actual, q, alpha=level, sample_weight=hours) for level, q in quantiles.items()
    ]
    inside = (actual > point - 1) & (actual < point + 2)
    expected = [
        2 * losses[1],
        losses[1] / mean_pinball_loss(actual, naive, sample_weight=hours),
        np.mean(losses),
    ]
    assert list(figures.values()) == pytest.approx([*expected, hours @ inside / hours.sum()])


def test_the_tail_takes_part_of_an_outcome():
    assert cvar(np.array([30.0, 10, 20, 40]), 0.375) == pytest.approx((10 + 0.5 * 20) / 1.5)


def test_the_order_and_the_units_of_the_inputs_do_not_change_a_price_forecast():
    random = np.random.default_rng(5)
    wind, solar, load = random.uniform(0, 1, (3, 60, 24))
    prices = 80 - 40 * wind - 30 * solar + 50 * load * wind + random.normal(0, 3, (60, 24))
    prices[-1], weekday = np.nan, np.arange(60) % 7
    one = forecast_prices(prices, [wind, solar, load], weekday)
    assert forecast_prices(prices, [5000 * load, wind, solar], weekday) == pytest.approx(one, abs=1e-3)
