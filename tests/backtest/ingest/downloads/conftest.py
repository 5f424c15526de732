import time

import pytest

import backtest
from tests import services


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds of each wait, none of which really passes."""
    seconds = []
    monkeypatch.setattr(time, "sleep", seconds.append)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("ENTSOE_TOKEN", services.TOKEN)
    return seconds


@pytest.fixture
def server():
    with services.serving(None) as server:
        yield server


@pytest.fixture
def said():
    return []


@pytest.fixture
def out(tmp_path):
    return tmp_path / "data" / "series.csv"


@pytest.fixture
def fetch(server, said, out, tmp_path):
    """Fetches from the local server, which gives the `answer` or else plays the service."""

    def fetch(service, zone, start, end, series=None, answer=None, **more):
        server.answer = answer or getattr(services, service.replace("-", "_"))
        places = {"url": server.url, "cache": tmp_path / "cache", "out": out}
        return backtest.fetch(service, zone, start, end, series=series, say=said.append, **places | more)

    return fetch
