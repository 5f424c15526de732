"""Data that a run cannot use stops it before any solve."""

import numpy as np
import pytest

import backtest
from tests.support import Plan, flat_market, full_market, full_study, local, random_market, study, times


@pytest.mark.parametrize(
    ("series", "moment"),
    [
        ("price", "2024-10-27 23:00"),  # settlement
        ("imbalance", "2024-11-02 22:00"),
        ("solar", "2024-11-02 12:00"),
        ("wind", "2024-10-24 12:00"),  # the first day's wind interval
        ("solar", "2024-10-24 05:00"),  # its solar forecast
        ("price", "2024-09-20 05:00"),  # its price set
        ("price", "2024-07-20 05:00"),  # November's hedge: price set
        ("price", "2024-04-01 00:00"),  # base price
        ("wind", "2023-11-20 05:00"),  # wind interval
        ("solar", "2023-11-25 12:00"),  # solar forecast
    ],
)
def test_gap_in_what_the_run_needs(no_solve, series, moment):
    market = full_market()
    market.loc[local(moment), series] = np.nan
    message = f'"{series}" has no value for {moment} Europe/Vienna \\(1 of .*\n'
    message += f'.*fill = "interpolate" under series.{series}'
    with pytest.raises(backtest.InputError, match=message):
        backtest.run(full_study(market))


def test_gap_elsewhere_does_no_harm():
    result = backtest.run(full_study(full_market().drop(local("2024-02-01 12:00"))))
    assert result.summary.equals(backtest.run(full_study()).summary)
    assert result.record["filled_gaps"] == []


@pytest.mark.parametrize(
    ("fill", "prices"), [("interpolate", [20, 30]), ("previous", [10, 10]), ("zero", [0, 0])]
)
def test_gap_is_filled_on_request_and_recorded(fill, prices):
    market = flat_market(times("2024-06-03", "2024-06-04"), price=[10.0] + [40.0] * 23)
    holed = study(
        market.drop(market.index[1:3]), "2024-06-03", keys={f"series.{n}.fill": fill for n in market}
    )
    result = backtest.run(holed, strategy=Plan(wind=0))
    assert result.intervals["price"][1:3].tolist() == pytest.approx(prices)
    assert result.record["filled_gaps"][0] == {
        "series": "price",
        "start": "2024-06-03T01:00:00+02:00",
        "end": "2024-06-03T03:00:00+02:00",
        "intervals": 2,
        "fill": fill,
    }


def test_too_little_history_names_the_first_month_that_works():
    """The three weeks of wind for September end on 2023-10-02, and the data begins on 2023-09-01."""
    with pytest.raises(backtest.InputError, match=r"(?s)begins at 2023-09-01.*would work is 2024-09:"):
        backtest.run(full_study(keys={"period.start": "2024-02"}))
    with pytest.raises(backtest.InputError, match="would work is 2024-09:"):
        backtest.run(full_study(keys={"period.start": "2024-08-31"}))
    assert len(backtest.run(full_study(keys={"period": {"start": "2024-09", "end": "2024-09"}})).monthly) == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"period.end": "2024-11-03"},
            "ends at 2024-11-03 00:00 Europe/Vienna, but is needed until 2024-11-04",
        ),
        ({"uncertainty.weeks": 200}, "too little history for any later month"),
        (
            {"uncertainty.cluster_period": ["2024-06-01", "2024-07-01"]},
            "after the decision of 2024-07-01 00:00",
        ),
        ({"uncertainty.cluster_period": ["2023-01", "2023-12"]}, "Move uncertainty.cluster_period"),
        ({"series.price.scale": 1e9}, "which is no price"),
        ({"series.wind.scale": 35}, "capacity factor of .* between 0 and 1"),
        ({"series.price.published": "end"}, '"price" is known only until'),
        ({"solver.options.presolv": "on"}, "solver.options.presolv is not an option"),
    ],
)
def test_study_that_does_not_fit_its_data(no_solve, keys, message):
    with pytest.raises(backtest.InputError, match=message):
        backtest.run(full_study(keys=keys))


def test_first_month_that_works_holds_for_every_combination(no_solve):
    """Two, six and nine weeks of wind that end on 2023-10-02 or 2023-11-01 need data from 2023-09-18,
    2023-09-20 (for October) and 2023-09-29 (for November).
    """
    market = random_market(times("2023-09-01", "2024-12-01"))
    with pytest.raises(backtest.InputError, match=r"(?s)^With uncertainty.weeks = 9: .*work is 2024-11:"):
        backtest.sweep(full_study(market, {"period.start": "2024-02"}), vary={"uncertainty.weeks": [2, 9, 6]})


def test_a_price_that_may_be_a_placeholder_is_pointed_out():
    market = full_market()
    assert not any("usual range" in line for line in backtest.run(full_study(market)).record["assumptions"])
    market.loc[local("2024-10-28 05:00"), "price"] = -9999
    assert "-9,999 at 2024-10-28 05:00" in " ".join(backtest.run(full_study(market)).record["assumptions"])


def test_a_reference_that_ends_early_is_not_used_stale(no_solve):
    market = full_market()
    series = dict(market.items()) | {"region": market["wind"].loc[:"2024-10-27"]}
    with pytest.raises(backtest.InputError, match='"region" ends at 2024-10-28 00:00'):
        backtest.run(full_study(series, {"assets.wind.reference": "region"}))


def test_every_other_hour_missing_is_not_read_as_two_hour_steps(no_solve):
    with pytest.raises(backtest.InputError, match="a step of 2 hours"):
        backtest.run(full_study(full_market().iloc[::2]))


def test_scale_offset_and_a_small_overshoot():
    market = flat_market(times("2024-06-03", "2024-06-04"), price=7.0, wind=-1.0)
    keys = {"series.price": {"scale": 10, "offset": 5}, "series.wind.scale": 0.01}
    result = backtest.run(study(market, "2024-06-03", keys=keys), strategy=Plan(wind=0))
    assert result.intervals[["price", "wind_available_mw"]].iloc[0].tolist() == [75, 0]
    assert any('"wind" lies up to 0.01 outside 0 to 1 in 24' in line for line in result.record["assumptions"])
