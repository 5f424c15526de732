"""A quick sample of the random studies. `make invariants` checks thousands."""

import pytest

from tests.invariants.checks import check
from tests.invariants.studies import random_study

SAMPLE = range(48)

ONCE_FAILED = [100, 104, 136, 277, 376, 454, 514, 707, 788, 859, 1469, 1905]
"""Each of these studies has shown a fault of its own."""


@pytest.mark.parametrize("seed", [*SAMPLE, *ONCE_FAILED])
def test_the_invariants_hold(seed):
    for invariant, error in check(seed):
        raise AssertionError(f"{invariant}: see python -m tests.invariants --seed {seed}") from error


def test_the_sample_mixes_every_kind_method_and_rule():
    tables = [random_study(seed).table for seed in SAMPLE]
    kinds = {asset["kind"] for table in tables for asset in table["assets"].values()}
    assert kinds == {"wind", "solar", "river", "battery", "thermal", "load", "hydro", "genset"}
    assert len({table["bidding"]["method"] for table in tables}) == 5
    assert len({table["hedge"]["method"] for table in tables if "hedge" in table}) == 4
    assert len({table["settlement"]["rule"] for table in tables}) == 3
    assert len({table["market"]["timezone"] for table in tables}) >= 8
    assert {"min_sale_price", "max_purchase_price"} <= {key for table in tables for key in table["bidding"]}
    forecasters = {keys.get("forecaster") for table in tables for keys in table["series"].values()}
    assert forecasters == {None, "built-in", "latest", "trees"}
