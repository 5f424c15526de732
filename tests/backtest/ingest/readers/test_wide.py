"""The work for a table grows with its columns, and not with their square."""

import cProfile
import pstats

import pandas as pd
import pytest

import backtest


def calls_to_convert(folder, columns, *, by_name):
    index = pd.date_range("2024-06-03", periods=4, freq="h", tz="UTC", name="time")
    names = [f"meter {number}" for number in range(columns)]
    pd.DataFrame(2.5, index, [f"{name} [kWh]" for name in names]).to_csv(folder / "wide.csv")
    with cProfile.Profile() as profile:
        backtest.convert(folder / "wide.csv", folder / "tidy.csv", column=names if by_name else None)
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("by_name", [False, True])
def test_convert_makes_as_many_calls_for_each_column_of_a_wide_table(tmp_path, by_name):
    calls_to_convert(tmp_path, 30, by_name=by_name)  # imports and caches
    narrow, wide = (calls_to_convert(tmp_path, columns, by_name=by_name) for columns in (30, 300))
    assert wide < 10.5 * narrow
