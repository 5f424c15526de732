"""The order of a run's events, and what each may know."""

import datetime as dt

import numpy as np
import pytest

import wattfolio
from backtest.engine.backtest import Backtest
from backtest.engine.events import Delivery
from backtest.forecasting.caching import per_decision
from backtest.forecasting.day_scenarios import ScenarioGenerator
from backtest.inputs.market_data import MarketData
from tests.support import (
    HEDGE,
    WIND,
    HedgedPlan,
    flat_market,
    full_market,
    local,
    random_market,
    spy,
    study,
    times,
)


def listed(backtest):
    calendar = backtest.data.calendar
    return [
        f"{calendar.local(event.moment_s):%m-%d %H:%M} {type(event).__name__}"
        + ("" if isinstance(event, Delivery) else f" {event.market}")
        for event in backtest.events
    ]


def test_tomorrows_gate_closes_before_today_is_delivered():
    hedged = study(full_market(), "2024-10-27", "2024-10-28", keys={"hedge": HEDGE})
    assert listed(Backtest(MarketData(hedged))) == [
        "07-01 00:00 Gate futures",
        "10-26 12:00 Gate day_ahead",
        "10-26 12:30 Publication day_ahead",
        "10-27 12:00 Gate day_ahead",
        "10-27 12:30 Publication day_ahead",
        "10-28 00:00 Delivery",
        "10-29 00:00 Delivery",
    ]


def test_in_one_moment_a_delivery_comes_first_and_futures_before_the_day_ahead_gate():
    keys = {"hedge": HEDGE | {"lead_months": 1}, "market.gate": "00:00"}
    events = listed(Backtest(MarketData(study(full_market(), "2024-09-30", "2024-11-01", keys=keys))))
    at_midnight = [event for event in events if event.startswith("10-01 00:00")]
    assert at_midnight == ["10-01 00:00 Delivery", "10-01 00:00 Gate futures", "10-01 00:00 Gate day_ahead"]


@pytest.mark.parametrize("name", ["wind", "load"])
def test_a_gate_does_not_learn_the_power_of_the_hour_before_midnight(name):
    def states_at_the_second_gate(last_hour):
        market = flat_market(times("2024-05-01", "2024-06-05")).assign(load=0.5)
        market.loc[local("2024-06-03 23:00"), name] = last_hour
        assets = {"wind": WIND, "load": {"kind": "load", "load_mw": "load"}}
        both = study(market, "2024-06-03", "2024-06-04", assets, {"settlement.rule": "single"})
        return spy(both, lambda day, _: dict(day.states))[1]

    assert states_at_the_second_gate(0.1) == states_at_the_second_gate(0.9)


def test_a_later_gate_for_the_same_day_gets_a_forecast_of_its_own():
    market = flat_market(times("2024-06-01", "2024-06-04"))
    market["wind"] = market.index.hour / 100
    data, reads = MarketData(study(market, "2024-06-03")), []

    class LatestOutput:
        @per_decision
        def forecast(self, date, intervals, history):
            reads.append(history.now.hour)
            return history.series("wind").iloc[-1]

    date, forecaster = dt.date(2024, 6, 3), LatestOutput()
    intervals = data.calendar.hourly(date, dt.date(2024, 6, 4))
    histories = [data.history(int(local(f"2024-06-02 {hour}:00").timestamp())) for hour in (12, 18, 12)]
    assert [forecaster.forecast(date, intervals, history) for history in histories] == [0.11, 0.17, 0.11]
    assert reads == [12, 18]


def test_the_scenarios_of_a_later_gate_use_a_forecast_that_has_come_since():
    market = random_market(times("2024-04-01", "2024-06-04"))
    keys = {"series.late.published": "D-1 17:00", "series.wind.forecast": "late", "uncertainty.scenarios": 3}
    data = MarketData(study(market.assign(late=market["wind"]), "2024-06-03", keys=keys))
    date, generator = dt.date(2024, 6, 3), ScenarioGenerator(data.settings)
    intervals = data.calendar.hourly(date, dt.date(2024, 6, 4))
    noon, night = (
        generator.scenarios(date, intervals, data.history(int(local(f"2024-06-02 {hour}:00").timestamp())))
        for hour in (12, 22)
    )
    assert (noon.fallbacks, night.fallbacks) == (['"late" is missing, so the forecasts do without it'], [])
    assert np.corrcoef(night.point["wind"], market["wind"].iloc[-24:])[0, 1] > 0.9


def test_a_users_hedger_needs_no_solver():
    keys = {"hedge": HEDGE, "solver.options.no_such_option": 1}
    advice = wattfolio.hedge(study(full_market(), "2024-10", keys=keys), "2024-10", strategy=HedgedPlan(2, 1))
    assert advice.trades["volume_mw"].tolist() == [2, 1]


def test_a_backtest_and_a_schedule_settle_one_plan_to_the_same_money():
    """A plant of 10 MW runs at half power, for 100 less a cost of 4 and a fee of 1, with a subsidy of 7."""
    assets = {"wind": WIND | {"cost_per_mwh": 4, "subsidy_per_mwh": 7}}
    keys = {"bidding.method": "perfect", "settlement.day_ahead_fee_per_mwh": 1}
    plant = study(flat_market(times("2024-06-01", "2024-06-04")), "2024-06-03", assets=assets, keys=keys)
    for result in (wattfolio.run(plant), wattfolio.schedule(plant)):
        money = result.intervals[["operating_cost", "fees", "subsidy", "profit"]].to_numpy()
        np.testing.assert_allclose(money, [[20, 5, 35, 510]] * 24)
