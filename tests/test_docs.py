import re

import pytest

import wattfolio
from tests.release.surface import study_keys
from tests.support import ROOT, flat_market, full_study, local, study, times


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(("name", "folder"), [("README.md", "runs/first"), ("docs/python.md", "runs/stress")])
def test_python_examples_run(tmp_path, monkeypatch, name, folder):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page(name), re.DOTALL)), {})
    assert wattfolio.load_result(folder).record["synthetic"]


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
    result = wattfolio.run(full_study(keys=keys | {"auto.alphas": [0.5, 1]}), "auto")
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


def test_each_path_in_the_architecture_exists():
    paths = re.findall(r"`((?:backtest|portfolio|uncertainty|tests)/[\w/.-]+)`", page("docs/architecture.md"))
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_bid_that_the_architecture_follows():
    market = flat_market(times("2024-05-01", "2024-06-04"), wind=0.4).assign(forecast=0.5)
    keys = {"series.forecast.published": "D-1 09:00", "series.wind.forecast": "forecast"}
    keys |= {"bidding.method": "limit", "assets.wind.cost_per_mwh": 5}
    result = wattfolio.run(study(market, "2024-06-03", keys=keys))
    row = result.intervals.set_index("time").loc[local("2024-06-03 14:00")]
    columns = [
        "day_ahead_mw",
        "delivered_mw",
        "day_ahead_revenue",
        "shortfall_cost",
        "operating_cost",
        "profit",
    ]
    assert row[columns].tolist() == pytest.approx([5, 4, 500, 150, 20, 330])
