import numpy as np
import pytest
from sklearn.metrics import mean_pinball_loss

from uncertainty import Forecast
from uncertainty.features import price_features
from uncertainty.output_forecast import forecast_output
from uncertainty.price_forecast import PriceDays, PriceForecaster
from uncertainty.regression import decaying_mean, trailing_mean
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


def forecast_prices(prices, inputs, weekday, added_days=5, unknown_hours=0):
    days = PriceDays(prices, inputs, weekday, unknown_hours)
    return PriceForecaster().forecast(days, len(prices) - 1 - added_days)


def test_a_price_that_follows_the_wind_and_the_weekend_is_learnt():
    wind, weekday = RANDOM(0).uniform(0, 1, (200, 1)) * np.ones(24), np.arange(200) % 7
    prices = 80 + 20 * np.sin(np.arange(24) / 4) - 60 * wind - 15 * (weekday >= 5)[:, None]
    for day in (194, 198):
        known = np.vstack([prices[:day], np.full(24, np.nan)])
        assert np.abs(forecast_prices(known, [wind[: day + 1]], weekday[: day + 1]) - prices[day]).max() < 4


def test_without_a_published_forecast_a_windy_morning_carries_on():
    """The wind keeps 80 % of its anomaly from one day to the next."""
    random, anomaly = RANDOM(0), [0.0]
    for _ in range(300):
        anomaly.append(0.8 * anomaly[-1] + random.normal(0, 0.05))
    forecasts = []
    for morning in (-0.2, 0.2):
        actual = np.repeat(0.4 + np.array([*anomaly, morning, np.nan])[:, None], 24, axis=1)
        actual[-2, 12:] = np.nan
        forecasts.append(forecast_output(actual, None, 12, np.ones(actual.shape)).mean())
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


def test_a_decaying_mean_has_its_own_day_and_leaves_out_gaps():
    means = decaying_mean(np.array([[np.nan], [4.0], [np.nan], [9]]), 1)
    np.testing.assert_allclose(means.ravel(), [np.nan, 4, 4, (4 / 4 + 9) / (1 / 4 + 1)])


def noisy_prices(days=70):
    prices = 80 + 20 * np.sin(np.arange(24) / 4) + RANDOM(1).normal(0, 3, (days, 24))
    prices[-1] = np.nan
    return prices, np.arange(days) % 7


def test_a_price_forecast_follows_the_currency():
    prices, weekday = noisy_prices()
    in_euros = forecast_prices(prices, [], weekday)
    assert forecast_prices(7.46 * prices, [], weekday) == pytest.approx(7.46 * in_euros, rel=1e-6)


@pytest.mark.parametrize("price", [0.0, 50.0, -5.0])
def test_a_constant_price_is_forecast_as_it_is(price):
    inputs = [np.zeros((40, 24)), np.full((40, 24), 0.3)]
    forecast = forecast_prices(np.full((40, 24), price), inputs, np.arange(40) % 7)
    assert forecast == pytest.approx(np.full(24, price), abs=1e-6)


@pytest.mark.parametrize("gap", [slice(20, 60), slice(-9, -2), slice(-2, -1), slice(0, 62)])
def test_a_price_forecast_bridges_gaps(gap):
    prices, weekday = noisy_prices()
    prices[gap] = np.nan
    error = forecast_prices(prices, [], weekday) - (80 + 20 * np.sin(np.arange(24) / 4))
    assert np.abs(error).mean() < 3


def test_a_spike_of_weeks_ago_hardly_moves_a_price_forecast():
    prices, weekday = noisy_prices(200)
    calm = forecast_prices(prices, [], weekday)
    prices[160, 18] = 4000
    assert np.abs(forecast_prices(prices, [], weekday) - calm).max() < 10


def test_a_kept_fit_is_not_used_once_an_old_price_is_revised():
    prices, weekday = noisy_prices()
    forecaster = PriceForecaster()
    forecaster.forecast(PriceDays(prices, [], weekday), 64)
    prices[2] += 30
    revised = forecaster.forecast(PriceDays(prices, [], weekday), 64)
    assert revised.tolist() == forecast_prices(prices, [], weekday).tolist()


def test_the_level_comes_from_before_a_gap_of_months():
    prices, weekday = noisy_prices(200)
    prices[100:] = np.nan
    assert forecast_prices(prices, [], weekday) == pytest.approx(80 + 20 * np.sin(np.arange(24) / 4), abs=5)


def test_a_price_forecast_from_next_to_nothing_is_refused():
    prices, weekday = noisy_prices(200)
    prices[1:-2] = np.nan
    with pytest.raises(ValueError, match="needs 7 whole days of prices, and got 2"):
        forecast_prices(prices, [], weekday)


@pytest.mark.parametrize("days_ago", [2, 4, 15])
def test_a_recent_spike_leaves_a_price_forecast_near_the_usual_prices(days_ago):
    prices, weekday = noisy_prices(200)
    prices[-1 - days_ago, 17:20] = 4000
    error = forecast_prices(prices, [], weekday) - (80 + 20 * np.sin(np.arange(24) / 4))
    assert np.abs(error).mean() < 8


def test_a_lasting_jump_is_followed_however_large():
    prices, weekday = noisy_prices(200)
    prices[-8:] += 1000
    assert forecast_prices(prices, [], weekday).mean() == pytest.approx(1080, rel=0.15)


def test_series_names_become_distinct_columns_that_any_library_takes():
    names = ["a:b", "a_b", "a[b", 'c <"d">']
    inputs = {name: np.full((30, 24), float(number)) for number, name in enumerate(names)}
    features = price_features(np.ones((30, 24)), np.zeros(30, dtype=int), inputs, np.arange(30) % 7)
    values = {name: rows[0, 0] for name, rows in features.items() if name.endswith("__value")}
    assert values == {"a_b_2__value": 0, "a_b__value": 1, "a_b_3__value": 2, "c___d____value": 3}
    assert all(name.isidentifier() for name in features)
