import pytest

import backtest
from tests.hydro import DAY, HOUR_HM3, PUMP, day_prices, hourly, lake, planned, random_scheme

POND = {"max_hm3": 1, "start_hm3": 0.5}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"reservoirs.lake.to": "pond", "reservoirs.pond": POND | {"to": "lake"}},
            "form a loop: lake → pond → lake",
        ),
        ({"reservoirs.lake.to": "lake"}, "form a loop: lake → lake"),
        (
            {
                "reservoirs.lake.to": "pond",
                "reservoirs.pond": POND,
                "pumps.p": PUMP | {"source": "lake", "to": "pond"},
            },
            "loop",
        ),
        (
            {"turbines.unit.source": "lak"},
            'assets.h.turbines.unit.source = "lak" is no reservoir. Did you mean "lake"',
        ),
        ({"reservoirs.lake.start_hm3": 7}, "assets.h.reservoirs.lake.start_hm3 = 7 is outside"),
        ({"reservoirs.lake.end_hm3": 7}, "lake.end_hm3 = 7 is outside"),
        ({"reservoirs.lake.level_m": [[0, 5], [0.1, 6]]}, "level_m must cover"),
        ({"reservoirs.lake.inflow_m3s": [1, 2]}, "inflow_m3s must be a number, a list of twelve"),
        ({"reservoirs.lake.inflow_m3s": "river"}, 'inflow_m3s = "river" is not under'),
        ({"reservoirs.lake.inflow_m3s": "price"}, "both a price and an inflow"),
        ({"turbines.unit.efficiency": 90}, "efficiency must be a share like 0.9"),
        ({"turbines.unit.head_m": None}, "unit.head_m is missing"),
        ({"turbines.unit.forbidden_m3s": [[8, 12]]}, "forbidden_m3s must be ranges"),
        ({"turbines.unit.start_cost": 5}, "start_cost needs min_flow_m3s"),
        ({"penstocks.pipe.machines": ["other"]}, '"other", which is no machine'),
    ],
)
def test_a_scheme_that_cannot_be_is_refused_by_name(keys, message):
    with pytest.raises(backtest.InputError, match=message):
        planned({"h": lake(keys)}, day_prices())


@pytest.mark.parametrize(
    ("keys", "study_keys", "limits", "moment"),
    [
        # 50 hours' worth is there, and 4 more leave than come: the 13th hour is too much.
        (
            {"min_flow_m3s": 5, "end_hm3": "free"},
            {},
            "lake.min_flow_m3s, assets.h.reservoirs.lake.min_hm3",
            "12:00",
        ),
        ({"end_hm3": 90 * HOUR_HM3}, {}, "limits: assets.h.reservoirs.lake.end_hm3", "23:00"),
        (
            {"min_flow_m3s": 2, "max_flow_m3s": 1.5},
            {},
            "lake.max_flow_m3s, assets.h.reservoirs.lake.min_flow_m3s",
            "00:00",
        ),
        (
            {},
            {"schedule.energy.deal": {"asset": "h", "start": DAY, "end": f"{DAY} 02:00", "min_mwh": 21}},
            "assets.h.turbines.unit.units, schedule.energy.deal",
            "01:00",
        ),
        (
            {},
            {
                "schedule.reserves.band": {"asset": "h", "up_mw": 2},
                "outages": [{"asset": "h", "start": f"{DAY} 05:00", "end": f"{DAY} 06:00"}],
            },
            'the reserve of "h"',
            "05:00",
        ),
    ],
)
def test_a_plan_that_cannot_be_met_names_the_limits_and_the_first_interval(keys, study_keys, limits, moment):
    hydro = lake({f"reservoirs.lake.{key}": value for key, value in keys.items()})
    with pytest.raises(
        backtest.InputError, match=rf"{limits}\. The first interval at fault begins at {DAY} {moment}"
    ):
        backtest.schedule(planned({"h": hydro}, day_prices(), study_keys))


def test_a_conflict_that_only_whole_units_have():
    keys = {"turbines.unit.min_flow_m3s": 10, "reservoirs.lake.max_spill_m3s": 0}
    with pytest.raises(backtest.InputError, match=r"either on or off: .*lake.end_hm3, .*max_spill_m3s"):
        backtest.schedule(planned({"h": lake(keys)}, day_prices()))


def test_a_solve_that_stops_early_reports_its_gap():
    prices = [40 + (7 * hour) % 23 for hour in range(24)]
    result = backtest.schedule(
        planned({"h": random_scheme(15)}, prices, {"solver": {"node_limit": 1, "gap": 0}})
    )
    assert "solver.node_limit, with a gap of" in result.record["fallbacks"][0]["reason"]
    assert result.summary["fallback_days"].item() == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"schedule.over": "scenarios"}, "needs scenarios"),
        (
            {"schedule.energy.e": {"asset": "h", "start": DAY, "end": "2024-03-09", "max_mwh": 5}},
            "where no interval",
        ),
        ({"schedule.reserves.r": {"asset": "town", "up_mw": 1}}, "holds no reserve"),
        ({"outages": [{"asset": "h", "part": "unti", "start": DAY, "end": DAY}]}, 'Did you mean "unit"'),
        ({"series.load.unit": "m³/s"}, "needs a power"),
        ({"series.load.scale": -1}, "which it cannot be"),
    ],
)
def test_other_keys_are_checked(keys, message):
    assets = {"h": lake(), "town": {"kind": "load", "load_mw": "load"}}
    with pytest.raises(backtest.InputError, match=message):
        backtest.schedule(planned(assets, day_prices(), keys, load=hourly([1] * 24)))


def test_a_backtest_refuses_what_only_a_schedule_does():
    study = planned({"h": lake()}, day_prices())
    with pytest.raises(backtest.InputError, match="settlement is missing"):
        backtest.run(study)
    keys = {
        "settlement": {"rule": "single", "imbalance_price": "price"},
        "schedule.reserves.r": {"asset": "h", "up_mw": 1},
    }
    with pytest.raises(backtest.InputError, match=r"schedule\.reserves is for a schedule alone"):
        backtest.run(study.replace(keys))
