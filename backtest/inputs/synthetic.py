"""A generated market, for the demo and the starter study. It resembles no real one."""

import datetime as dt
import math
from itertools import accumulate

import numpy as np
import pandas as pd

from backtest.clock import DAY_S, HOUR_S, Calendar, Intervals
from uncertainty.arrays import Floats

DEFAULT_SEED = 1
_LATITUDE = math.radians(48)
_WEEK_HOURS = 7 * 24


def synthetic_market(seed: int = DEFAULT_SEED) -> pd.DataFrame:
    """Hourly prices, capacity factors and their day-ahead forecasts for 2023 and 2024.

    The auction prices the forecasts, so windy and sunny hours are cheap and at times negative. The
    imbalance price answers the forecasts' errors, so a shortfall tends to be dear.
    """
    random = np.random.default_rng(seed)
    intervals = Calendar("Europe/Vienna", "AT").hourly(dt.date(2023, 1, 1), dt.date(2025, 1, 1))
    hours = len(intervals)

    def drift(memory_hours: float) -> Floats:
        """AR(1) noise of unit variance, with the coefficient exp(−1 / `memory_hours`)."""
        keep = math.exp(-1 / memory_hours)
        shocks = random.standard_normal(hours).tolist()
        return np.array(list(accumulate(shocks, lambda x, shock: keep * x + math.sqrt(1 - keep**2) * shock)))

    winter = np.cos(2 * np.pi * (intervals.start_s / DAY_S + 10) / 365.2425)  # 1 at the December solstice
    calm = np.repeat(random.random(hours // _WEEK_HOURS + 1) < 0.1, _WEEK_HOURS)[:hours]
    breeze = -1.0 + 0.45 * winter + np.where(calm, -2.0, 0.0) + np.where(calm, 0.4, 1.25) * drift(36)
    wind, wind_forecast = _logistic(breeze), _logistic(breeze + 0.35 * drift(8))
    sun, sky = _clear_sky(intervals, winter), 0.6 - 0.7 * winter + 1.2 * drift(24)
    solar, solar_forecast = sun * _logistic(sky), sun * _logistic(sky + 0.5 * drift(8))

    rush = np.exp(-(((intervals.hour - 8) / 2.5) ** 2)) + 1.2 * np.exp(-(((intervals.hour - 19) / 2.5) ** 2))
    demand = np.where(intervals.working, 1.0, 0.8) + 0.25 * rush + 0.02 * winter
    fuel = 85 * np.exp(0.12 * drift(2000))
    price = fuel * (demand - 0.75 * wind_forecast - 0.7 * solar_forecast) + 7 * drift(4)
    shortfall = wind_forecast - wind + 0.5 * (solar_forecast - solar)
    columns = {
        "price": price.round(2),
        "imbalance": (price + 8 + 220 * shortfall + 15 * drift(2)).round(2),
        "wind_cf": wind.round(4),
        "solar_cf": solar.round(4),
        "wind_forecast_cf": wind_forecast.round(4),
        "solar_forecast_cf": solar_forecast.round(4),
    }
    return pd.DataFrame(columns, index=intervals.index)


def _logistic(x: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-x)))


def _clear_sky(intervals: Intervals, winter: Floats) -> Floats:
    """The sine of the sun's height in the middle of each hour, at 48° north and 15° east."""
    declination = -math.radians(23.44) * winter
    angle = 2 * np.pi * ((intervals.start_s % DAY_S) / HOUR_S + 0.5 - 11) / 24
    daily_swing = math.cos(_LATITUDE) * np.cos(declination) * np.cos(angle)
    return np.asarray(np.maximum(math.sin(_LATITUDE) * np.sin(declination) + daily_swing, 0))
