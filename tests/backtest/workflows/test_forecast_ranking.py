"""A sweep ranks the forecasts of the same outcomes, and says whether they differ."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from scipy import stats

import backtest
from tests.support import MARKUP, WIND, ZONE, flat_market, table, times
from wattfolio.cli.show_results import show_sweep

KEY = "series.wind.forecaster"


class Missing:
    """Misses an output of 0.5 by so many MW of a farm of 10, in turn on the days from 1 June."""

    def __init__(self, *misses_mw):
        self.misses_mw = misses_mw

    def predict(self, series, intervals, history):
        day = intervals.index[0].tz_convert(ZONE).day - 1
        return np.full(len(intervals), 0.5 + self.misses_mw[day % len(self.misses_mw)] / 10)


def swept(names, alphas=(1,), vary=None, keys=None):
    forecasters = {
        "steady": Missing(1),
        "twin": Missing(1),
        "mirror": Missing(-1),
        "moody": Missing(4, 0),
        "near": Missing(2.1, 0),
        MARKUP: Missing(0.5),
    }
    market = flat_market(times("2024-05-01", "2024-06-17"))
    study = backtest.Study(table("2024-06-01", "2024-06-16"), series=market, forecasters=forecasters)
    study = study.replace({"bidding.method": "forecast"} | (keys or {}))
    return backtest.sweep(study, alphas, vary={KEY: names} | (vary or {}))


def printed(result):
    console = Console(file=io.StringIO(), width=300, markup=False)
    show_sweep(result, console)
    return console.file.getvalue()


P_MOODY = 2 * stats.t.sf(math.sqrt(12 * 91 / 128), 15)
"""Its gaps to "steady" are those of the hand calculation in tests/uncertainty/test_forecast_comparison.py."""


def test_ranks_and_p_values():
    result = swept(["moody", "steady", "near"])
    assert result.forecasts["mae"].tolist() == pytest.approx([2, 1, 1.05])
    assert result.forecasts["rank"].tolist() == [3, 1, 2]
    assert result.forecasts["p_value"].tolist() == pytest.approx([3 * P_MOODY, math.nan, 1], nan_ok=True)
    assert result.forecast_verdicts == [
        f'The best forecast of "wind" is that of {KEY} steady. '
        f"At 90 % confidence it cannot be told from {KEY} near: its lead may be luck."
    ]


def test_a_repeated_forecast_is_no_rival():
    result = swept(["moody", "steady", "twin"], [0.5, 1], {"bidding.method": ["forecast", "limit"]})
    assert result.forecasts["rank"].tolist() == [2] * 4 + [1] * 8
    assert result.forecasts["p_value"][:4].tolist() == pytest.approx([P_MOODY] * 4)
    assert result.forecast_verdicts[0].endswith(
        "steady. At 90 % confidence it is ahead of the other by more than luck."
    )
    alone = swept(["steady", "twin"], [0.5, 1])
    assert list(alone.forecasts)[-1] == "coverage"
    assert alone.forecast_verdicts == []


def test_the_verdict_goes_by_the_confidence_of_the_study():
    assert (
        "At 99 % confidence it cannot"
        in swept(["moody", "steady"], keys={"risk.confidence": 0.99}).forecast_verdicts[0]
    )


def test_equal_errors_share_a_rank():
    result = swept(["steady", "mirror", "moody"])
    assert result.forecasts["rank"].tolist() == [1, 1, 3]
    assert "mirror" in result.forecast_verdicts[0]


def test_only_forecasts_of_the_same_days_and_outcomes_are_rivals():
    vary = {"period.end": ["2024-06-04", "2024-06-16"], "assets.wind.capacity_mw": [10, 20]}
    result = swept(["steady", "moody"], vary=vary)
    assert result.forecasts["comparison"].tolist() == [1, 2, 3, 4] * 2
    assert result.forecasts["p_value"][4:].tolist() == pytest.approx(
        [math.nan] * 2 + [P_MOODY] * 2, nan_ok=True
    )
    assert result.forecast_verdicts[1] == (
        'The best forecast of "wind" at period.end 2024-06-04, assets.wind.capacity_mw 20 is that of '
        f"{KEY} steady. It takes 14 days to say whether that is more than luck."
    )


def test_a_forecast_without_a_rival_has_no_rank():
    result = swept(["steady", "moody"], keys={"assets.other": WIND | {"actual": "solar"}})
    assert result.forecasts.set_index("forecast")["rank"].isna().to_dict() == {"other": True, "wind": False}


def test_the_terminal_and_the_report_of_a_saved_folder_show_it(tmp_path):
    result = swept(["moody", MARKUP], [0.5, 1])
    result.save(tmp_path)
    opened = backtest.load_result(tmp_path)
    pd.testing.assert_frame_equal(opened.forecasts, result.forecasts)
    text, page = printed(opened), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert text.count(" MW ") == 2
    assert "p against" in text
    assert all("it is ahead of the other by more than luck" in shown for shown in (text, page))
    assert "Diebold-Mariano" in page
    assert "<img src=x" not in page
