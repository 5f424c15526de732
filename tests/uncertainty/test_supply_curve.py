"""The supply curve against markets whose curve is known."""

import numpy as np
import pytest

from uncertainty.supply_curve import supply_curve_prices

WEEKDAY = np.arange(70) % 7
DEMAND = 1 + 0.3 * np.sin((np.arange(24) - 9) * np.pi / 12) - 0.2 * (WEEKDAY >= 5)[:, None]


def market(todays_wind):
    """Renewables set a price of 10 up to a residual load of 0.5. Beyond that it rises by 200 per unit."""
    wind = np.random.default_rng(0).uniform(0, 1, (70, 24))
    wind[-1] = todays_wind
    prices = 10 + 200 * np.maximum(DEMAND - wind - 0.5, 0)
    return np.vstack([prices[:-1], np.full(24, np.nan)]), wind, prices[-1]


@pytest.mark.parametrize("todays_wind", [0.1, 0.4, 0.9])
def test_a_calm_day_has_a_peak_and_a_windy_one_is_flat(todays_wind):
    """The peaks are 100, 40 and 0 above the base. A linear model would give all three days one shape."""
    prices, wind, actual = market(todays_wind)
    assert supply_curve_prices(prices, [wind], WEEKDAY) == pytest.approx(actual, abs=6)


def test_an_input_far_out_of_range_gives_no_price_beyond_the_past_ones():
    prices, wind, actual = market(0.4)
    wind[-1, 12] = -100
    forecast = supply_curve_prices(prices, [wind], WEEKDAY)
    assert forecast.max() < 1.05 * np.nanmax(prices)
    assert forecast[:10] == pytest.approx(actual[:10], abs=6)


def test_a_day_with_a_gap_counts_as_if_it_were_not_there():
    prices, wind, _ = market(0.4)
    prices[-2, 20:] = np.nan
    without = [np.delete(values, -2, axis=0) for values in (prices, wind, WEEKDAY)]
    expected = supply_curve_prices(without[0], [without[1]], without[2])
    assert supply_curve_prices(prices, [wind], WEEKDAY) == pytest.approx(expected)
