"""Schedules and sizings."""

from tests.golden.cases.case import SCHEDULE, SIZE, command_case
from tests.golden.cases.studies import BATTERY, FARM, LAKE, LOAD, PUMPED, RIVER, SOLAR, THERMAL, WIND, study

FORTNIGHT = {"period": {"start": "2024-03-25", "end": "2024-04-07"}}
SYSTEM = {
    "wind": WIND | {"capacity_mw": [0, 20]},
    "solar": SOLAR | {"capacity_mw": [0, 15], "full_load_hours": 1100},
    "river": RIVER | {"capacity_mw": 1},
    "town": LOAD | {"yearly_mwh": 60_000},
    "gas": THERMAL,
    "lake": {"kind": "reservoir", "max_mwh": [0, 40], "turbine_mw": 3, "pump_mw": [0, 2], "efficiency": 0.75},
    "methane": {"kind": "power-to-gas", "power_mw": [0, 2], "efficiency": 0.35, "through": "gas"},
}


def cases():
    yield from schedules()
    yield from sizings()


def schedules():
    everything = FARM | {"plant": LAKE, "town": LOAD, "gas": THERMAL | {"ramp_share_per_hour": 0.3}}
    site = {"sites.all": {"assets": list(everything), "export_mw": 25, "import_fee_per_mwh": 8}}
    yield command_case("schedule-portfolio", study(site, everything), "schedule study.toml --out run --xlsx")

    stores = {"plant": LAKE, "battery": BATTERY}
    line = f"{SCHEDULE} --vary schedule.objective=best,peak-hours,worst"
    yield command_case("schedule-objectives", study(FORTNIGHT, stores), line)

    band = {"up_mw": 0.5, "down_mw": 0.5, "up_price_per_mw_hour": 9, "up_use": 0.1, "down_use": 0.05}
    span = {"start": "2024-03-30 08:00", "end": "2024-03-30 20:00"}
    duties = {
        "schedule.reserves.fast": band | {"asset": "battery"},
        "schedule.reserves.slow": band | {"asset": "plant", "during": span},
        "schedule.energy.promise": span | {"asset": "plant", "min_mwh": 40, "max_mwh": 60},
    }
    yield command_case("schedule-duties", study(duties, stores), "schedule study.toml --out run")

    windows = {
        "schedule.window_days": 3,
        "schedule.scenarios": {
            "dry": {"inflow_factor": 0.6},
            "wet": {"inflow_factor": 1.3, "price_factor": 0.9},
        },
        "outages": [{"asset": "plant", "start": "2024-03-29 10:00", "end": "2024-03-30", "planned": False}],
    }
    line = f"{SCHEDULE} --vary schedule.over=given,expected,scenarios"
    yield command_case("schedule-windows", study(FORTNIGHT | windows, stores), line)
    yield command_case("schedule-quarter-hours", study({}, {"plant": PUMPED}, "quarters.csv"), SCHEDULE)


def sizings():
    keys = FORTNIGHT | {"sizing.objective": "renewable"}
    yield command_case(
        "size-renewable", study(keys, SYSTEM), "size study.toml --step-hours 2 --out run --xlsx"
    )
    yield command_case("size-load", study(keys | {"sizing.objective": "load"}, SYSTEM), SIZE)

    line = {"susceptance": 1, "limit_mw": 2}
    grid = {
        "nodes": {"east": ["wind", "solar"], "middle": ["town", "gas", "methane"], "west": ["river", "lake"]},
        "stage": "today",
        "lines": {
            "north": line | {"ends": ["east", "middle"], "limit_mw": {"today": 3, "ring": 9}},
            "south": line | {"ends": ["middle", "west"]},
            "long": line | {"ends": ["east", "west"], "susceptance": 0.5},
        },
    }
    regions = study(keys | {"grid": grid}, SYSTEM)
    yield command_case("size-regions", regions, "size study.toml --vary grid.stage=today,ring --out run")

    capital = {"lifetime_years": 20, "cost_per_mw": 600_000, "upkeep_share_per_year": 0.02}
    profit = {
        "sizing": {
            "objective": "profit",
            "interest_rate": 0.05,
            "backtest_period": ["2024-04-08", "2024-04-09"],
        },
        "sizing.capital.wind": capital,
        "sizing.capital.battery": {"lifetime_years": 15, "cost_per_mw": 80_000, "cost_per_mwh": 150_000},
        "sizing.capital.plant": capital | {"existing_mw": 2},
        "assets.wind.capacity_mw": [0, 40],
        "assets.battery.power_mw": [0, 5],
        "assets.battery.max_mwh": [0, 10],
        "assets.plant": LAKE,
        "assets.plant.turbines.unit.max_flow_m3s": [4, 12],
        "sites.farm": {"assets": list(FARM), "export_mw": 15},
    }
    chosen = "backtest run/chosen.toml --out desk --no-report"
    yield command_case("size-profit", study(FORTNIGHT | profit), "size study.toml --out run", chosen)
    years = {"period": {"start": "2022-07", "end": "2024-06"}, "sizing.step_hours": 24}
    yield command_case("size-two-years", study(profit | years, file="years.csv"), f"{SIZE} --alpha 0.5")
