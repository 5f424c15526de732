"""Strategies and a kind of asset as a user would write them. Each notes the calls that it gets.

Importing this registers the kind, which error messages then list. So only the cases that need it do so.
"""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

import backtest
import portfolio
import uncertainty
from tests.invariants.own_kinds import Genset


def note(file, call, **figures):
    words = [f"{name}={np.asarray(figure).tolist()}" for name, figure in figures.items()]
    with Path(file).open("a", encoding="utf-8") as log:
        print(call, *words, file=log)


def note_history(history):
    known = [f"{name} until {history.known_until(name)}" for name in history.names]
    note("strategy-calls.txt", f"  at {history.now}", known=known)


class Hedger:
    def hedge(self, month, history):
        note(
            "strategy-calls.txt",
            f"hedge {month.start}",
            months=month.months,
            alpha=month.alpha,
            assets=list(month.assets),
            quotes=[month.quotes.base_price, month.quotes.peak_price],
            held=[month.held.base_mw, month.held.peak_mw],
            hours=[
                np.sum(month.intervals.hours),
                np.sum(month.intervals.peak),
                np.sum(month.intervals.working),
            ],
            known_quotes=len(history.quotes()),
        )
        note_history(history)
        output = history.series("wind", start=history.now - pd.Timedelta(days=90)).mean()
        base_mw = month.alpha * month.assets["wind"].capacity_mw * output
        return backtest.Hedge(base_mw=base_mw, peak_mw=0.1 * base_mw, planned_value=1000 * output)


class Bidder:
    """Keeps a count of its days, on which the battery's plan depends."""

    days = 0

    def bid(self, day, history):
        self.days += 1
        note(
            "strategy-calls.txt",
            f"bid {day.date}",
            alpha=day.alpha,
            assets=list(day.assets),
            first=str(day.intervals.index[0]),
            hour=day.intervals.hour,
            futures_mw=day.futures_mw,
            level_mwh=day.states["battery"].level_mwh,
            **day.in_service,
        )
        note_history(history)
        plan, forecasts = {"battery": np.where(day.intervals.hour == 12, 0.3 * (-1) ** self.days, 0)}, {}
        for name in ("wind", "solar"):
            forecast = history.series(f"{name}_forecast", start=day.date).to_numpy()
            power_mw = 0.4 * day.assets[name].capacity_mw * forecast
            plan[name] = portfolio.Curve.steps([5], np.column_stack([0 * power_mw, power_mw]))
            forecasts[name] = uncertainty.Forecast(power_mw, 0.8 * power_mw, 1.2 * power_mw)
        fallback = "the second day" if self.days == 2 else None
        return backtest.Bids(
            plan, planned_value=100.0 * self.days, fallback=fallback, output_forecasts_mw=forecasts
        )


class Trader(Hedger, Bidder):
    pass


class Engine(Genset):
    kind: Literal["engine"] = "engine"

    def build(self, block, hours):
        note("asset-calls.txt", "build", intervals=len(hours))
        super().build(block, hours)

    def parameters(self, conditions):
        note("asset-calls.txt", "parameters", **key_figures(conditions))
        return super().parameters(conditions)

    def deliver(self, planned_mw, conditions):
        note("asset-calls.txt", "deliver", planned_mw=np.sum(planned_mw), **key_figures(conditions))
        return super().deliver(planned_mw, conditions)

    def cost(self, operation, hours):
        note("asset-calls.txt", "cost", intervals=len(hours), power_mw=np.sum(operation.power_mw))
        return super().cost(operation, hours)


def key_figures(conditions):
    return {
        "hours": np.sum(conditions.hours),
        "in_service": None if conditions.in_service is None else np.sum(conditions.in_service),
        "fuel": np.sum(conditions.profiles["fuel_per_mwh"]),
    }
