import re

import pytest

import backtest
import portfolio
import uncertainty
from tests.release.surface import study_keys
from tests.support import ROOT, full_study


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(("name", "folder"), [("README.md", "runs/first"), ("docs/python.md", "runs/stress")])
def test_python_examples_run(tmp_path, monkeypatch, name, folder):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page(name), re.DOTALL)), {})
    assert backtest.load_result(folder).record["synthetic"]


def test_every_study_key_is_described():
    keys = {re.split("[=:]", word)[0] for words in study_keys().values() for word in words}
    quoted = re.findall(
        r"\w+",
        " ".join(
            re.findall(
                r"`([^`\n]+)`",
                "".join(page(f"docs/{name}.md") for name in ("study", "hydro", "schedule", "sizing")),
            )
        ),
    )
    assert keys - set(quoted) == set()


def test_every_column_is_described():
    keys = {"bidding.method": "scenario", "uncertainty.scenarios": 3, "stress.dear.price_factor": 2}
    result = backtest.run(full_study(keys=keys | {"auto.alphas": [0.5, 1]}), "auto")
    names = {
        *result.summary,
        *result.monthly,
        *result.intervals,
        *result.bids,
        *result.forecasts,
        *result.trades,
        *result.stress,
        *result.record,
    }
    generic = {re.sub("^(wind|solar|battery)_", "NAME_", name) for name in names}
    assert generic - set(re.findall(r"`(\w+)`", page("docs/commands.md") + page("docs/risk.md"))) == set()


@pytest.mark.parametrize("package", [backtest, portfolio, uncertainty])
def test_every_public_name_exists_and_is_documented(package):
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []
