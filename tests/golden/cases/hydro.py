"""Hydro schemes in backtests, orders and schedules."""

from tests.golden.cases.case import BACKTEST, SCHEDULE, command_case
from tests.golden.cases.studies import BIDDERS, CASCADE, DUAL, LAKE, PUMPED, WIND, hedged, study

BID = "bid study.toml --day 2024-04-01"
SHORT = {"period.start": "2024-03-31", "water_values": {"horizon_days": 3}, "solver.gap": 1e-3}
SCHEMES = {"lake": LAKE, "pumped": PUMPED, "cascade": CASCADE}


def cases():
    for name, scheme in SCHEMES.items():
        table = study(SHORT, {"plant": scheme})
        methods = ",".join(BIDDERS if name == "lake" else ["robust", "scenario"])
        line = f"sweep study.toml --alpha 0.5 --vary bidding.method={methods} --out run"
        yield command_case(f"hydro-{name}-backtest", table, line)
        yield command_case(
            f"hydro-{name}-bid",
            table,
            BID,
            f"{BID} --volume plant.upper=0.3 --set bidding.method=scenario --out at.csv",
        )
        yield command_case(f"hydro-{name}-schedule", table, SCHEDULE)

    river = {"plant": LAKE | {"hedged": True}, "wind": WIND}
    yield command_case("hydro-hedged", hedged(SHORT, river), BACKTEST, "hedge study.toml --month 2024-06")
    outage = {"asset": "plant", "part": "unit", "start": "2024-03-31 17:00", "end": "2024-04-01 04:00"}
    keys = {
        "settlement": DUAL,
        "water_values.over": "scenarios",
        "sites.valley": {"assets": ["plant", "wind"], "export_mw": 22},
        "outages": [outage | {"planned": False}],
    }
    balancing = {"plant": LAKE | {"balance_within_per_mwh": 30}, "wind": WIND}
    yield command_case("hydro-balancing", study(SHORT | keys, balancing), BACKTEST)
    seasonal = {"water_values.horizon_days": 120, "assets.plant.reservoirs.upper.max_hm3": 20}
    yield command_case("hydro-seasonal", study(SHORT | seasonal, {"plant": LAKE}, "years.csv"), BACKTEST)
