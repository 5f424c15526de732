"""The error of the price forecast of `scenario`, and the CPU time of one more day's scenarios.

    python benchmarks/forecasts.py STUDY [--data DIR] [--from DAY] [--to DAY] [--scenarios N]

The time has all that the scenarios need: reading the history, the forecasts, their past errors and the
imbalance spreads. The first day, which also forecasts each scenario's past day, is given apart.
"""

import argparse
import pickle
import time

import numpy as np

import backtest
from backtest.engine.backtest import Backtest
from backtest.forecasting.day_matrix import DayGrid
from backtest.forecasting.day_scenarios import ScenarioGenerator
from backtest.inputs.market_data import MarketData


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study")
    parser.add_argument("--data")
    parser.add_argument("--from", dest="period.start")
    parser.add_argument("--to", dest="period.end")
    parser.add_argument("--scenarios", dest="uncertainty.scenarios", type=int)
    given = parser.parse_args()
    keys = {key: value for key, value in vars(given).items() if "." in key and value}
    data = MarketData(backtest.load_study(given.study, data=given.data).replace(keys))
    generator, grid = ScenarioGenerator(data.settings), DayGrid(data.settings.market)
    price, times_s, errors, hours = data.settings.market.price, [], [], []
    for day in Backtest(data).timeline.days:
        history, intervals = data.history(grid.gate_s(day.date)), day.intervals
        started = time.process_time()
        point = generator.scenarios(day.date, intervals, history).point[price]
        times_s.append(time.process_time() - started)
        actual = data.history(int(intervals.end_s[-1])).means(price, intervals.start_s, intervals.end_s)
        errors.append(np.abs(point - actual))
        hours.append(intervals.hours)
    print(f"MAE of the price: {np.average(np.concatenate(errors), weights=np.concatenate(hours)):.2f}")
    print(f"The first day: {times_s[0]:.2f} s. One more day: {1000 * np.mean(times_s[1:]):.1f} ms")
    print(f"Kept after {len(times_s)} days: {len(pickle.dumps(generator)) / 2**20:.1f} MB")


if __name__ == "__main__":
    main()
