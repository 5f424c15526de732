import numpy as np
import pytest

from uncertainty.within_hours import price_course, usual_course

SAWTOOTH = np.tile([6.0, 2, -2, -6], 24)


def test_prices_that_repeat_each_hour_have_no_course():
    hourly = np.random.default_rng(0).normal(80, 30, (20, 24))
    assert price_course(np.repeat(hourly, 4, axis=1), hourly[-1], []).tolist() == [0] * 96


def test_one_day_after_a_switch_from_hours_gives_most_of_its_course():
    """The priors of 0.4 on each of two recent means, as nothing can be fitted yet."""
    prices = np.full((20, 96), 50.0)
    prices[-2] += SAWTOOTH
    assert price_course(prices, np.full(24, 50.0), []) == pytest.approx(0.8 * SAWTOOTH)


@pytest.mark.parametrize("per_hour", [2, 4, 12])
def test_the_course_follows_the_forecasts_own_ramp(per_hour):
    """Each day is a line with a slope of its own, and the forecast one of 12 an hour."""
    hours = (np.arange(24 * per_hour) + 0.5) / per_hour
    prices = 80 + np.random.default_rng(0).normal(0, 5, (30, 1)) * hours
    course = price_course(prices, 12 * np.arange(24.0), [])
    assert course == pytest.approx(12 * (hours % 1 - 0.5), abs=0.1)


@pytest.mark.parametrize("unit", [1, 5000])
def test_the_course_follows_an_inputs_quarter_hours(unit):
    wind = np.random.default_rng(0).normal(0, 0.1, (30, 24, 4))
    wind = (wind - wind.mean(axis=2, keepdims=True)).reshape(30, 96)
    course = price_course(80 - 50 * wind, np.full(24, 80.0), [unit * (0.5 + wind)])
    assert np.abs(course + 50 * wind[-1]).mean() < 0.15 * np.abs(50 * wind[-1]).mean()


def test_a_course_leaves_each_hours_mean_alone_despite_gaps():
    prices = np.random.default_rng(0).normal(80, 30, (20, 96))
    wind = np.random.default_rng(1).uniform(size=(20, 96))
    prices[5], prices[-2, 9], wind[-2, 50], wind[:3] = np.nan, np.nan, np.nan, np.nan
    course = price_course(prices, np.arange(24.0) ** 2, [wind])
    assert course.reshape(24, 4).mean(axis=1) == pytest.approx(np.zeros(24), abs=1e-9)


def test_days_of_hourly_values_do_not_flatten_the_usual_course():
    values = np.zeros((15, 96))
    values[-3], values[-2] = SAWTOOTH, 3 * SAWTOOTH
    assert usual_course(values) == pytest.approx(2 * SAWTOOTH)


def hourly_with_a_filled_hour():
    """Hours of 50 and 60 by turns. One hour of the third day is interpolated."""
    values = np.tile(np.repeat([50.0, 60.0], 4), (20, 12))
    values[2, 40:44] = [52, 54, 56, 58]
    return values


def test_a_filled_hour_among_hourly_values_is_no_course():
    values = hourly_with_a_filled_hour()
    assert not price_course(values, np.arange(24.0), []).any()
    assert not usual_course(values[:10]).any()


def test_a_filled_hour_before_the_switch_does_not_flatten_the_course():
    prices = hourly_with_a_filled_hour()
    prices[-2] = 50 + SAWTOOTH
    assert price_course(prices, np.full(24, 50.0), []) == pytest.approx(0.8 * SAWTOOTH)


def test_a_short_day_of_sun_has_a_course():
    values = np.zeros((3, 96))
    values[:, 44:56] = 10 + SAWTOOTH[:12]
    assert usual_course(values)[44:56] == pytest.approx(SAWTOOTH[:12])
