"""A limit's gain is what easing it earns, also where the optimum is at a kink."""

from zipfile import ZipFile

import numpy as np
import pytest

import backtest
from backtest.report.sizing_tables import limits
from backtest.results.views import run_views
from tests.backtest.workflows.size.test_sizes import (
    GAS,
    LOAD,
    PUMPED,
    SHARE,
    SOLAR,
    STORE,
    TRIANGLE,
    capital,
    sized,
)
from tests.hydro import PUMP, lake
from tests.release.test_format_1 import FOLDER
from tests.scaling import scaled

PRICES = [0, 100, 0, 10] + [5] * 20
BATTERY = STORE | {"power_mw": 50, "max_mwh": 10, "cycles_per_day": 1}
"""Its one cycle earns 100 a MWh, and a second would earn 10."""


def gains(result):
    return dict(zip(result.limits["limit"], result.limits["gain_per_unit"], strict=True))


def shown_gains(result):
    (listing,) = limits(result, run_views(result.summary, result.record)[0])
    return [row[-1] for row in listing.rows.values()]


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("factor", [1, 1e-6])
def test_at_a_kink_the_gain_is_that_of_easing_and_not_of_tightening(solver, factor):
    """One more MWh of storage allows one more MWh of the first cycle."""
    result = sized({"b": scaled(BATTERY, factor)}, {"solver.name": solver}, "profit", PRICES)
    expected = {"assets.b.cycles_per_day": factor * 10 * 10, "assets.b.max_mwh": 100}
    assert gains(result) == pytest.approx(expected, rel=1e-5)
    assert set(result.limits["gain_is"]) == {"marginal"}


def test_of_two_limits_that_bind_together_neither_gains():
    keys = {"sites.s": {"assets": ["gas"], "export_mw": 20}}
    assert set(gains(sized({"gas": GAS}, keys, "profit", [50] * 24)).values()) == {0}


@pytest.mark.parametrize(
    ("asset", "keys", "limit", "gain"),
    [
        (GAS | {"max_yearly_mwh": 0}, {}, "assets.a.max_yearly_mwh", SHARE * 100),
        (BATTERY | {"max_mwh": 0, "cycles_per_day": 1.5}, {}, "assets.a.max_mwh", 100 + 0.5 * 10),
        (BATTERY | {"power_mw": 0}, {}, "assets.a.power_mw", 100 + 10),
        (BATTERY, {"sites.s": {"assets": ["a"], "import_mw": 0}}, "sites.s.import_mw", 200 + 90 + 20 * 95),
        (
            GAS | {"capacity_mw": 0, "cost_per_mwh": 20, "ramp_share_per_hour": 0.9},
            {},
            "assets.a.capacity_mw",
            80 - 2 * 0.1 * 20,
        ),
    ],
)
def test_a_limit_at_zero(asset, keys, limit, gain):
    """All imports are sold in the dear hour. The ramped plant runs at a tenth in the hours beside it."""
    assert gains(sized({"a": asset}, keys, "profit", PRICES))[limit] == pytest.approx(gain, rel=1e-4)


def test_a_line_at_zero_counts_its_usable_share():
    """Each MW on the line replaces gas in the ten hours of sun, and spares as much curtailment."""
    line = TRIANGLE["lines"]["ab"] | {"limit_mw": 0}
    grid = {"nodes": {"a": ["solar"], "b": ["load", "gas"]}, "lines": {"ab": line}, "usable_share": 0.5}
    result = sized({"load": LOAD, "gas": GAS, "solar": SOLAR | {"capacity_mw": 8}}, {"grid": grid})
    assert gains(result)["grid.lines.ab.limit_mw"] == pytest.approx(0.5 * 10 * 2)


@pytest.mark.parametrize(
    "asset",
    [
        BATTERY | {"power_mw": 5},
        PUMPED | {"max_mwh": 20, "pump_mw": 10, "efficiency": 1.0},
        PUMPED | {"max_mwh": 20, "turbine_mw": 0},
        lake({"pumps.p": PUMP}),
    ],
)
def test_every_gain_is_that_of_a_study_with_the_key_eased(asset):
    """Round sizes and prices make these optima degenerate."""
    prices = np.random.default_rng(2).normal(40, 45, 48).round(-1)
    result = sized({"a": asset}, objective="profit", prices=prices, days=2)
    assert len(result.limits)
    for key, value, gain in result.limits[["limit", "value", "gain_per_unit"]].to_numpy():
        step = 1e-3 * (value or 1)
        eased = sized({"a": asset}, {key: value + step}, "profit", prices, days=2)
        slope = (eased.summary["profit"] - result.summary["profit"]).item() / step
        assert gain == pytest.approx(slope, rel=3e-3, abs=0.03)


def test_a_gain_that_was_not_solved_for_is_labelled_everywhere(tmp_path):
    without_basis = {"solver.options": {"run_crossover": "off", "presolve": "off"}}
    result = sized({"b": BATTERY}, without_basis, "profit", PRICES)
    assert set(result.limits["gain_is"]) == {"upper bound"}
    assert all(cell.startswith("at most") for cell in shown_gains(result))
    result.save(tmp_path, xlsx=True)
    assert "upper bound" in (tmp_path / "limits.csv").read_text()
    assert "at most" in (tmp_path / "report.html").read_text(encoding="utf-8")
    (workbook,) = tmp_path.glob("*.xlsx")
    with ZipFile(workbook) as parts:
        assert any(b">upper bound<" in parts.read(name) for name in parts.namelist())


def test_the_duals_of_an_earlier_run_folder_are_shown_as_upper_bounds():
    assert all(cell.startswith("at most") for cell in shown_gains(backtest.load_result(FOLDER / "sizing")))


@pytest.mark.parametrize(("seed", "cost", "most_m3s"), [(1, 1, 40), (1, 60, 40), (2, 300, 8)])
def test_the_upper_end_of_a_pump_that_takes_turns_with_its_turbine(seed, cost, most_m3s):
    """Its dual may lie wholly on the rows of those turns. The range's end must move with them."""
    prices = np.random.default_rng(seed).normal(40, 45, 24).round(-1)

    def up_to(m3s):
        scheme = lake({"pumps.p": PUMP | {"flow_m3s": [0, m3s]}})
        return sized({"a": scheme}, capital("a", cost_per_mw=cost), "profit", prices)

    result, eased = up_to(most_m3s), up_to(most_m3s + 0.001)
    slope = (eased.summary["profit"] - result.summary["profit"]).item() / 0.001
    assert gains(result)["assets.a.pumps.p.flow_m3s, upper end"] == pytest.approx(slope, rel=3e-3)
