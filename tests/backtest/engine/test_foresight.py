import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backtest
from tests.support import HEDGE, SOLAR, flat_market, full_market, full_study, local, spy, study, times

HOUR = pd.Timedelta(hours=1)


def rewritten_after(market, now, delay_hours, seed):
    """The market with every value changed that is published after `now`, which is before 13:00."""
    other, end = full_market(seed), market.index + HOUR
    unknown = {
        "price": market.index.date > now.date(),
        "imbalance": end + 24 * HOUR > now,
        "wind": end + delay_hours * HOUR > now,
        "solar": end + delay_hours * HOUR > now,
    }
    return pd.DataFrame({name: market[name].mask(rows, other[name]) for name, rows in unknown.items()})


@settings(max_examples=15)
@given(st.integers(0, 6), st.sampled_from([0, 5, 48]), st.booleans(), st.integers(1, 999))
def test_changing_data_after_a_gate_changes_no_earlier_decision(days, delay_hours, gaps, seed):
    day = local("2024-10-26") + pd.DateOffset(days=days)
    gate = (day - pd.DateOffset(days=1)).replace(hour=12)
    market = full_market()
    changed = rewritten_after(market, gate, delay_hours, seed)
    keys = {f"series.{name}.published": f"end+{delay_hours}h" for name in ("wind", "solar")}
    if gaps:  # each gap spans the cut, so its far side is a changed value
        keys |= {f"series.{name}.fill": "interpolate" for name in market}
        cut = gate - delay_hours * HOUR
        for frame in (market, changed):
            frame.loc[cut - 3 * HOUR : cut + HOUR, ["wind", "solar"]] = np.nan
            frame.loc[day - 3 * HOUR : day, "price"] = np.nan
    one, other = (backtest.run(full_study(frame, keys), 0.6) for frame in (market, changed))

    decided = one.bids["time"] < day + pd.DateOffset(days=1)
    pd.testing.assert_frame_equal(one.bids[decided], other.bids[decided], check_exact=True)
    hedge = ["base_mw", "peak_mw", "base_price", "stage_one_value"]
    pd.testing.assert_frame_equal(one.monthly[hedge], other.monthly[hedge], check_exact=True)
    assert one.summary["profit"].item() != other.summary["profit"].item()


@pytest.mark.parametrize(
    ("lead_months", "decision"), [(1, "2024-10-01"), (3, "2024-08-01"), (4, "2024-07-01")]
)
def test_changing_data_after_the_hedge_changes_no_hedge(lead_months, decision):
    keys = {"period.start": "2024-11-01", "hedge.lead_months": lead_months}
    market = full_market()
    one, other = (
        backtest.run(full_study(frame, keys)).monthly[["base_mw", "peak_mw", "base_price", "stage_one_value"]]
        for frame in (market, rewritten_after(market, local(decision), 0, seed=1))
    )
    pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_lead_of_over_a_year_plans_on_the_output_of_two_years_before():
    index = times("2022-01-01", "2024-07-01")
    market = flat_market(index, wind=np.where(index.year == 2022, 0.2, 0.9))
    keys = {"hedge": HEDGE | {"lead_months": 14, "peak_factor": 1}}
    value = backtest.run(study(market, "2024-06-03", keys=keys)).monthly["stage_one_value"].item()
    assert value == pytest.approx(2 * 720 * 100)


def test_the_last_hour_before_the_gate_counts():
    market = flat_market(times("2024-05-01", "2024-06-04"))
    market.loc[local("2024-06-02 11:00"), "wind"] = 0.1
    market.loc[local("2024-06-02 12:00"), "wind"] = 0.0
    assert backtest.run(study(market, "2024-06-03"), 0.01).bids["volume_mw"].tolist() == pytest.approx(
        [1] * 24
    )


def test_what_is_known_at_a_gate():
    market = flat_market(times("2024-10-20", "2024-10-30")).assign(early=1.0, late=1.0)
    keys = {"series.early.published": "D-1 11:00", "series.late.published": "D-1 18:00"}
    [(now, known)] = spy(
        study(market, "2024-10-28", keys=keys),
        lambda day, history: (
            history.now,
            {name: history.series(name).index[-1] + HOUR for name in history.names},
        ),
    )
    assert now == local("2024-10-27 12:00")
    assert known == {
        "price": local("2024-10-28"),
        "imbalance": local("2024-10-26 13:00"),  # 24 hours, across the change of clocks
        "wind": now,
        "solar": now,
        "early": local("2024-10-29"),
        "late": local("2024-10-28"),
    }


@pytest.mark.parametrize("span", [{"end": "2024-06-02 13:00"}, {"start": "2024-06-02 12:00"}])
def test_reading_past_the_cut_names_the_series_and_the_moment(span):
    one_day = study(flat_market(times("2024-06-01", "2024-06-04")), "2024-06-03")
    with pytest.raises(
        backtest.LookAheadError, match='At 2024-06-02 12:00 Europe/Vienna, "wind" is known only'
    ):
        spy(one_day, lambda day, history: history.series("wind", **span))


def test_a_strategy_cannot_alter_the_data():
    def vandal(day, history):
        values = history.series("wind")
        lowest = values.min()
        values[:] = 0
        with pytest.raises(ValueError, match="read-only"):
            day.intervals.hours[0] = 9
        return lowest

    assert (
        spy(study(flat_market(times("2024-06-01", "2024-06-05")), "2024-06-03", "2024-06-04"), vandal)
        == [0.5] * 2
    )


def test_late_measurements_shorten_the_history_and_every_day_is_settled_once():
    index = times("2024-05-01", "2024-06-21")
    market = flat_market(index, wind=index.day.to_numpy() / 100, solar=index.day.to_numpy() / 100)
    keys = {"series.wind.published": "end+2d", "series.solar.published": "end+2d", "assets.solar": SOLAR}
    ledger = backtest.run(study(market, "2024-06-11", "2024-06-20", keys=keys), 1).intervals
    assert list(ledger["time"]) == list(times("2024-06-11", "2024-06-21"))
    # For the 11th, output is known until noon on the 8th.
    assert ledger["wind_planned_mw"][:24].tolist() == pytest.approx([10 * 0.075] * 24)
    assert ledger["solar_planned_mw"][:24].tolist() == pytest.approx([4 * 0.08] * 12 + [4 * 0.07] * 12)


def test_filling_does_not_read_past_the_gate():
    market = flat_market(times("2024-06-01", "2024-06-05"), wind=0.2)
    market.loc[local("2024-06-02 10:00") : local("2024-06-02 12:00"), "wind"] = np.nan
    market.loc[local("2024-06-02 13:00"), "wind"] = 1.0
    at_gate, next_day = spy(
        study(market, "2024-06-03", "2024-06-04", keys={"series.wind.fill": "interpolate"}),
        lambda day, history: history.series("wind", "2024-06-02 10:00", "2024-06-02 12:00").tolist(),
    )
    assert at_gate == [0.2, 0.2]
    assert next_day == pytest.approx([0.4, 0.6])


def test_decisions_come_in_the_order_of_time_and_no_run_remembers_another():
    class Diary:
        last = local("2000-01-01")

        def note(self, history):
            assert history.now >= self.last
            self.last = history.now
            asked.append(history.now)

        def hedge(self, month, history):
            self.note(history)
            return backtest.Hedge()

        def bid(self, day, history):
            self.note(history)
            return backtest.Bids({"wind": 0})

    asked = []
    market = flat_market(times("2023-10-01", "2024-06-03"))
    keys = {"hedge": HEDGE | {"lead_months": 1}}
    backtest.sweep(study(market, "2024-04-29", "2024-06-02", keys=keys), [0.1, 0.9], strategy=Diary())
    assert len(asked) == 2 * (3 + 35)
