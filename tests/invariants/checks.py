"""The invariants. Each takes a random study and its backtest, and raises if it does not hold."""

import re
import warnings

import numpy as np
import pandas as pd

import backtest
from tests.invariants import changes
from tests.invariants.audit import Audit
from tests.invariants.markets import choice
from tests.invariants.studies import PLANTS, random_study
from tests.toys import market  # noqa: F401  registers the kind "top-up"

_MONEY = ["profit", "ceiling", "subsidy", "fees", "operating_cost", "futures_payoff", "imbalance_cost"]


def assert_same(found, wanted, what):
    assert (set(found), len(found)) == (set(wanted), len(wanted)), f"{what} differ in their columns or rows"
    for column in wanted:
        one, other = found[column].reset_index(drop=True), wanted[column].reset_index(drop=True)
        if other.dtype != np.float64:
            assert one.equals(other), f"{what} differ in {column}"
            continue
        is_near = np.isclose(
            one, other, rtol=1e-6, atol=1e-6 if column.endswith("_mw") else 1e-4, equal_nan=True
        )
        row = is_near.argmin() if len(is_near) else None
        assert is_near.all(), f"{what} have {column} = {one[row]} in row {row}, and not {other[row]}"


def books_and_limits_hold(drawn, result, random):
    Audit(drawn, result).check_all()


def names_and_order_change_nothing(drawn, result, random):
    renamed, old_names = changes.renamed(drawn, random)
    other = backtest.run(renamed.study())
    for table in ("summary", "monthly", "intervals", "bids", "trades", "stress"):
        found = getattr(other, table).rename(
            columns=lambda column: re.sub(r"^asset\d+", lambda name: old_names[name[0]], column)
        )
        assert_same(found, getattr(result, table), table)


def money_scales_with_size(drawn, result, random):
    factor = choice(random, [1e-6, 1e-3, 0.1, 3, 7, 100])
    other = backtest.run(changes.scaled(drawn, factor).study())
    columns = [*_MONEY, "day_ahead_mw", "delivered_mw"]
    assert_same(
        other.intervals[columns] / factor, result.intervals[columns], f"intervals at {factor:g} times"
    )
    assert_same(
        other.summary[["fallback_days"]], result.summary[["fallback_days"]], f"runs at {factor:g} times"
    )


def no_decision_sees_the_future(drawn, result, random):
    """At the gate of one of the days, or else at one of the tranches."""
    clock, trades = drawn.clock, result.trades
    moment, last_day = clock.gate_of(day := choice(random, clock.days)), day
    if len(trades) and (drawn.method == "perfect" or random.random() < 0.4):
        moment, last_day = clock.midnight(pd.Timestamp(choice(random, list(trades["day"]))).date()), None
    other = backtest.run(changes.with_another_future(drawn, moment).study())
    assert not np.array_equal(other.intervals["price"], result.intervals["price"])
    if len(trades):
        taken = [
            run.trades[pd.to_datetime(run.trades["day"]) <= moment.tz_localize(None)]
            for run in (other, result)
        ]
        assert_same(*taken, "the earlier trades")
    if last_day and drawn.method != "perfect":
        sent = [run.bids[run.bids["time"] < clock.midnight(last_day, 1)] for run in (other, result)]
        assert_same(*sent, "the earlier bids")


def bid_equals_the_backtest(drawn, result, random):
    """From data that ends at the gate, and the state that the ledger has for that day."""
    if drawn.method == "perfect":
        return
    clock, ledger = drawn.clock, result.intervals
    day = choice(random, clock.days[1:])
    row = ledger["time"].searchsorted(clock.midnight(day))
    first, before = ledger.iloc[row], ledger.iloc[row - 1]
    state = {"levels_mwh": {}, "volumes_hm3": {}, "powers_mw": {}}
    for name, asset in drawn.assets.items():
        if asset["kind"] == "battery":
            state["levels_mwh"][name] = first.get(f"{name}_opening_mwh", before[f"{name}_level_mwh"])
        if asset["kind"] == "hydro":
            lake = f"{name}.lake"
            state["volumes_hm3"][lake] = first.get(f"{lake}.opening_hm3", before[f"{lake}.volume_hm3"])
        if f"{name}_opening_mw" in first:
            state["powers_mw"][name] = first[f"{name}_opening_mw"]
    known = changes.cut_at(drawn, clock.gate_of(day))
    orders = backtest.bid(known.study(), day, step_minutes=round(60 * first["hours"]), **state)
    sent = result.bids[result.bids["time"].between(clock.midnight(day), clock.midnight(day, 1), "left")]
    assert_same(orders.curves.drop(columns="end"), sent[["time", "price", "volume_mw"]], "the bids")


def a_schedule_scales_and_ignores_names(drawn, result, random):
    """For one study in five. Plans tie at given prices, so only their worth is compared."""
    if random.random() > 0.2:
        return
    factor = choice(random, [1e-3, 7])
    other, _ = changes.renamed(changes.scaled(drawn, factor), random)
    one, two = (
        backtest.schedule(study.study()).summary.eval("profit + stock_value")[0] for study in (drawn, other)
    )
    np.testing.assert_allclose(two / factor, one, rtol=1e-5, atol=1e-3)


def a_further_market_keeps_the_books(drawn, result, random):
    """For one study in three. Its gate is before the day-ahead gate, after it, or on the day itself."""
    plants = [
        name
        for name, asset in drawn.assets.items()
        if asset["kind"] in PLANTS and "ramp_mw_per_hour" not in asset
    ]
    if not plants or drawn.method == "perfect" or random.random() > 1 / 3:
        return
    gate = choice(random, [(1, 6), (1, 18), (0, 8), (0, 15)])
    traded = changes.with_further_market(drawn, choice(random, plants), *gate, random)
    other = backtest.run(traded.study())
    assert other.intervals["more_mw"].any()
    Audit(traded, other).check_all()
    bid_equals_the_backtest(traded, other, random)


INVARIANTS = [
    books_and_limits_hold,
    names_and_order_change_nothing,
    money_scales_with_size,
    no_decision_sees_the_future,
    bid_equals_the_backtest,
    a_schedule_scales_and_ignores_names,
    a_further_market_keeps_the_books,
]


def check(seed, invariants=INVARIANTS):
    """Runs the seed's study, and yields each invariant that fails with its error. A study must always run."""
    drawn = random_study(seed)
    try:
        result = backtest.run(drawn.study())
    except Exception as error:
        yield "it_runs", error
        return
    for invariant in invariants:
        try:
            invariant(drawn, result, np.random.default_rng([seed, INVARIANTS.index(invariant)]))
        except Exception as error:
            yield invariant.__name__, error


def failures(seed, invariants=INVARIANTS):
    """A line for each invariant that the seed's study breaks."""
    with warnings.catch_warnings(action="error"):
        return [
            f"seed {seed}: {name}: {type(error).__name__}: {' '.join(str(error).split()):.250}"
            for name, error in check(seed, invariants)
        ]
