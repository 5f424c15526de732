import pytest

import backtest
from tests.running import ALPHAS, PERIOD, VARY


@pytest.fixture
def study(starter):
    return backtest.load_study("study.toml", overrides=PERIOD)


@pytest.fixture(scope="session")
def expected(starter_folder):
    """The sweep in one process, in memory and at one go."""
    return backtest.sweep(
        backtest.load_study(starter_folder / "study.toml", overrides=PERIOD), ALPHAS, vary=VARY
    )
