import numpy as np
import pytest

from backtest.inputs.synthetic import synthetic_market


def test_the_seed_decides_the_market():
    assert synthetic_market(3).equals(synthetic_market(3))
    assert not synthetic_market(3).equals(synthetic_market(4))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_market_has_seasons_calm_weeks_negative_prices_and_forecast_errors(seed):
    market = synthetic_market(seed)
    winter, summer = (market[market.index.month.isin(months)].mean() for months in ([12, 1, 2], [6, 7, 8]))
    assert winter["wind_cf"] > summer["wind_cf"]
    assert summer["solar_cf"] > 2 * winter["solar_cf"]
    assert market["wind_cf"].rolling(168).mean().min() < market["wind_cf"].mean() / 4
    assert 0 < (market["price"] < 0).mean() < 0.1
    assert market.filter(like="_cf").stack().between(0, 1).all()
    error = market["wind_forecast_cf"] - market["wind_cf"]
    assert 0.01 < error.abs().mean() < 0.1
    assert np.corrcoef(error, market["imbalance"] - market["price"])[0, 1] > 0.3
