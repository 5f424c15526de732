"""The examples of the methods that results inherit, which no public class's own docstrings hold."""

import doctest

from backtest.results import base


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(base, verbose=False)
    assert attempted
    assert not failed
