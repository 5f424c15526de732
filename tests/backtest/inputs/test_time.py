import datetime as dt

import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.clock import Calendar
from tests.support import (
    BATTERY,
    HEDGE,
    WIND,
    HedgedPlan,
    Plan,
    flat_market,
    full_market,
    full_study,
    local,
    random_market,
    spy,
    study,
    times,
)


def test_each_hour_of_a_long_day_has_its_own_price():
    market = flat_market(times("2024-10-27", "2024-10-28"), price=np.arange(25.0))
    result = backtest.run(study(market, "2024-10-27"), strategy=Plan(wind=1))
    assert result.bids["volume_mw"].tolist() == [1] * 25
    assert result.bids["price"].isna().all()
    assert result.intervals["delivered_mw"] @ result.intervals["hours"] == 25
    assert result.intervals["profit"].tolist() == list(range(25))


@pytest.mark.parametrize(
    ("zone", "day", "freq", "intervals", "hours"),
    [
        ("Europe/Vienna", "2025-10-26", "15min", 100, 25),
        ("Europe/Vienna", "2025-03-30", "15min", 92, 23),
        ("Europe/Vienna", "2024-03-31", "h", 23, 23),
        ("Europe/London", "2024-10-27", "30min", 50, 25),
        ("Asia/Kolkata", "2024-10-27", "h", 24, 24),
        ("America/Santiago", "2024-09-08", "h", 23, 23),  # this day has no midnight
    ],
)
def test_robust_day_of_any_length(zone, day, freq, intervals, hours):
    market = flat_market(times("2024-02-01", "2025-11-01", freq, zone))
    result = backtest.run(
        study(market, day, None, {"wind": WIND, "battery": BATTERY}, {"market.timezone": zone})
    )
    assert len(result.bids) == intervals
    assert result.summary["profit"].item() == pytest.approx(5 * hours * 100)


@pytest.mark.parametrize("strategy", [Plan(wind=1), None])
def test_run_across_the_change_to_quarter_hours(strategy):
    first = "2025-09-30" if strategy else "2025-08-01"
    index = times(first, "2025-10-01").append(times("2025-10-01", "2025-10-02", "15min"))
    result = backtest.run(study(flat_market(index, wind=0.1), "2025-09-30", "2025-10-01"), strategy=strategy)
    assert result.intervals["hours"].tolist() == [1] * 24 + [0.25] * 96
    assert result.intervals["delivered_mw"] @ result.intervals["hours"] == pytest.approx(48)
    assert result.summary["profit"].item() == pytest.approx(4800)


def test_last_day_of_wind_weighs_mixed_steps_by_duration():
    """At the gate: 12 hourly values of 0.2, then 48 quarter-hours of 0.6."""
    index = times("2025-09-01", "2025-10-01").append(times("2025-10-01", "2025-10-03", "15min"))
    market = flat_market(index, wind=np.where(index.month == 9, 0.2, 0.6))
    assert backtest.run(study(market, "2025-10-02"), 1).bids["volume_mw"].tolist() == pytest.approx([4] * 96)


def test_finer_output_is_averaged_over_the_auctions_hours_and_noted():
    series = dict(flat_market(times("2024-06-03", "2024-06-04")).items())
    series["wind"] = pd.Series(np.tile([0, 0.2, 0.4, 0.6], 24), times("2024-06-03", "2024-06-04", "15min"))
    result = backtest.run(study(series, "2024-06-03"), strategy=Plan(wind=0))
    assert result.intervals["wind_available_mw"].tolist() == pytest.approx([3] * 24)
    assert any('"wind" has other steps' in line for line in result.record["assumptions"])


def test_part_of_a_month_hedges_all_of_it_and_settles_its_own_days():
    whole = backtest.run(full_study(keys={"period": {"start": "2024-10", "end": "2024-10"}}))
    market = full_market().loc[:"2024-10-20"]  # the data need not reach the month's end
    part = backtest.run(full_study(market, {"period": {"start": "2024-10-10", "end": "2024-10-20"}}))
    decided = ["base_mw", "peak_mw", "stage_one_value"]
    pd.testing.assert_frame_equal(part.monthly[decided], whole.monthly[decided])
    pd.testing.assert_frame_equal(
        part.intervals, whole.intervals.iloc[9 * 24 : 20 * 24].reset_index(drop=True)
    )
    assert part.monthly["days"].tolist() == [11]


def test_peak_includes_holidays_and_working_days_do_not():
    week = Calendar("Europe/Vienna", "AT").hourly(dt.date(2024, 10, 28), dt.date(2024, 11, 4))
    assert week.working[::24].tolist() == [True] * 4 + [False] * 3  # Friday is All Saints' Day
    assert np.flatnonzero(week.peak).tolist() == [
        24 * day + hour for day in range(5) for hour in range(8, 20)
    ]


@pytest.mark.parametrize(
    ("month", "lead_months", "base_price"),
    [("2024-04", 3, 4), ("2024-06", 3, 4), ("2024-06", 1, 4), ("2024-07", 3, 1), ("2024-04", 4, 3)],
)
def test_base_price_is_that_of_a_past_quarter(month, lead_months, base_price):
    index = times("2023-01-01", "2024-08-01")
    keys = {"hedge": HEDGE | {"lead_months": lead_months}}
    one_day = study(flat_market(index, price=index.quarter.to_numpy()), f"{month}-01", keys=keys)
    monthly = backtest.run(one_day, strategy=HedgedPlan(0, 0, wind=0)).monthly
    assert monthly[["base_price", "peak_price"]].iloc[0].tolist() == pytest.approx(
        [base_price, 1.1 * base_price]
    )


def test_hours_that_straddle_midnight_are_refused(no_solve):
    market = random_market(times("2024-05-01", "2024-07-01", zone="UTC"))
    with pytest.raises(backtest.InputError, match="no interval that begins at 2024-06-03 00:00 Asia/Kolkata"):
        backtest.run(study(market, "2024-06-03", keys={"market.timezone": "Asia/Kolkata"}))


@pytest.mark.parametrize("zone", ["Europe/Lisbon", "Europe/Helsinki"])
def test_quarter_hours_begin_at_central_european_midnight_in_every_zone(zone):
    index = times("2025-09-28", "2025-10-01").append(times("2025-10-01", "2025-10-03", "15min"))
    crossing = study(flat_market(index), "2025-09-30", "2025-10-01", keys={"market.timezone": zone})
    assert backtest.run(crossing, strategy=Plan(wind=1)).summary["profit"].item() == pytest.approx(4800)


def test_wind_is_planned_from_its_means_over_the_auctions_steps():
    hours, quarters = times("2024-05-01", "2024-06-04"), times("2024-05-01", "2024-06-04", "15min")
    series = dict(flat_market(hours).items()) | {"wind": pd.Series([0.1, 0.7] * 2 * len(hours), quarters)}
    delayed = study(series, "2024-06-03", keys={"series.wind.published": "end+15min"})
    assert backtest.run(delayed, 0.1).bids["volume_mw"].tolist() == pytest.approx([4] * 24)


def test_a_day_whose_midnight_the_clocks_skip_begins_at_one():
    market = flat_market(times("2024-09-01", "2024-09-12", zone="UTC"))
    chile = study(market, "2024-09-10", keys={"market.timezone": "America/Santiago"})
    (first,) = spy(chile, lambda _, history: history.series("wind", start="2024-09-08").index[0])
    assert first == pd.Timestamp("2024-09-08 01:00-03:00")


def test_a_day_is_bid_alike_wherever_the_run_starts():
    market = full_market()
    market.loc["2024-09-25":"2024-10-02", "price"] = float("nan")
    market.loc[local("2024-10-03"), "price"] = 900
    keys = {"series.price.fill": "interpolate", "hedge.method": "none"}
    early, late = (
        backtest.run(full_study(market, keys | {"period.start": day}), 1) for day in ("2024-10", "2024-10-26")
    )
    assert early.bids["volume_mw"].tolist()[-len(late.bids) :] == pytest.approx(
        late.bids["volume_mw"].tolist()
    )
