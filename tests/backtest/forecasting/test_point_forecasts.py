import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest

from backtest.clock import add_days
from backtest.errors import TooEarlyError
from backtest.forecasting import day_scenarios
from backtest.forecasting.day_matrix import DayGrid
from backtest.forecasting.day_scenarios import ScenarioGenerator
from backtest.forecasting.point_forecasts import PointForecasts
from backtest.inputs.market_data import MarketData
from tests.support import local, random_market, study, times

DAY = dt.date(2024, 4, 9)
PUBLISHED = {"series.guess.published": "D-1 11:00", "series.wind.forecast": "guess"}


def market(freq="h"):
    table = random_market(times("2024-01-01", "2024-04-10", freq))
    return table.assign(guess=0.2 + 0.5 * table["wind"])


def data_of(table, keys=None):
    return MarketData(study(table, str(DAY), keys=PUBLISHED | {"uncertainty.scenarios": 3} | (keys or {})))


def points_of(data):
    return PointForecasts(data.settings, DayGrid(data.settings.market))


def history_for(data, date, time="12:00"):
    return data.history(int(local(f"{add_days(date, -1)} {time}").timestamp()))


def scenarios_of(generator, data, date, time="12:00"):
    calendar = data.calendar
    edges_s = np.arange(calendar.moment_s(date), calendar.moment_s(add_days(date, 1)) + 1, 900)
    return generator.scenarios(date, calendar.intervals(edges_s), history_for(data, date, time))


@pytest.mark.parametrize(
    "keys", [{}, {"series.price.published": "end+30h", "series.wind.published": "end+48h"}]
)
def test_a_days_scenarios_do_not_depend_on_what_was_computed_before(keys, monkeypatch):
    """The days span a full refit, a change of clocks, gaps, and a day without its published forecast."""
    table = market("15min")
    table.loc["2024-03-27", "guess"] = np.nan
    table.loc["2024-03-10 05:00":"2024-03-12 07:00", ["price", "wind"]] = np.nan
    data, dates = data_of(table, keys), [add_days(DAY, -back) for back in range(17)]
    monkeypatch.setattr(day_scenarios, "_KEPT_BYTES", 0)
    generator = ScenarioGenerator(data.settings)
    for date in reversed(dates):
        scenarios_of(generator, data, date, "20:00")
        scenarios_of(generator, data, date)
    for date in dates[::4]:
        cold = scenarios_of(ScenarioGenerator(data.settings), data, date)
        assert not np.isnan(cold.price).any()
        np.testing.assert_equal(tuple(scenarios_of(generator, data, date)), tuple(cold))


def test_a_copy_for_a_worker_is_small_and_forecasts_the_same():
    data = data_of(market())
    points = points_of(data)
    points.day(add_days(DAY, -1), 3600, history_for(data, add_days(DAY, -1)))
    copy = pickle.dumps(points)
    assert len(copy) < 200_000
    ours, theirs = (one.day(DAY, 3600, history_for(data, DAY)) for one in (points, pickle.loads(copy)))
    np.testing.assert_equal(ours.values, theirs.values)


@pytest.mark.parametrize("step_s", [900, 3600])
@pytest.mark.parametrize("name", ["price", "wind"])
@pytest.mark.parametrize(
    "keys", [{}, {"series.price.published": "end+5h", "series.wind.published": "end+48h"}]
)
def test_each_row_of_features_holds_only_what_its_gate_knew(name, step_s, keys):
    data = data_of(market("15min"), keys)
    later = points_of(data).features(name, DAY, step_s, history_for(data, DAY, "20:00"))
    assert later.values.shape == (100, 86400 // step_s, len(later.columns))
    assert np.isnan(later.target[-1]).all()
    for back in (1, 8, 9, 40):
        date = add_days(DAY, -back)
        then = points_of(data).features(name, date, step_s, history_for(data, date))
        np.testing.assert_allclose(later.values[-1 - back], then.values[-1], rtol=1e-9, atol=1e-9)


def test_features_have_their_names_also_on_a_day_without_the_published_forecast():
    table = market()
    table.loc[str(DAY), "guess"] = np.nan
    data = data_of(table)
    price, wind = (
        points_of(data).features(name, DAY, 3600, history_for(data, DAY)) for name in ("price", "wind")
    )
    today, yesterday = (pd.DataFrame(price.values[row], columns=price.columns) for row in (-1, -2))
    assert today["hour"].tolist() == list(range(24))
    assert today["lag_1d"].tolist() == price.target[-2].tolist() == table.loc["2024-04-08", "price"].tolist()
    assert today["lag_7d"].tolist() == table.loc["2024-04-02", "price"].tolist()
    assert today["guess__value"].isna().all()
    assert yesterday["guess__value"].tolist() == table.loc["2024-04-08", "guess"].tolist()
    morning = table.loc["2024-04-08 07:00":"2024-04-08 11:00"]
    latest_error = wind.values[-1, 0, wind.columns.index("error_last_5h")]
    assert latest_error == pytest.approx((morning["wind"] - morning["guess"]).mean())


@pytest.mark.parametrize("name", ["price", "wind"])
def test_only_whole_days_count_as_history(name):
    """Two days of January and the 19 from 18 March come before 6 April, and one fewer before the 5th."""
    table = market()
    table.loc["2024-01-03":"2024-03-17", name] = np.nan
    data, date = data_of(table), dt.date(2024, 4, 5)
    points_of(data).day(add_days(date, 1), 3600, history_for(data, add_days(date, 1)))
    with pytest.raises(TooEarlyError, match=f'2024-04-05 needs 21 whole days of "{name}" .* and 20 of'):
        points_of(data).day(date, 3600, history_for(data, date))
    with pytest.raises(TooEarlyError, match=r"scenarios for 2024-04-07 take .* needs 21 whole days"):
        scenarios_of(ScenarioGenerator(data.settings), data, dt.date(2024, 4, 7))
