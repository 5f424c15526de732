"""Backtests, orders and hedges of plants, batteries, thermal plants and loads."""

from tests.golden.cases.case import BACKTEST, command_case
from tests.golden.cases.studies import BIDDERS, DUAL, FARM, HEDGERS, LOAD, RIVER, THERMAL, hedged, study

BID = "bid study.toml --day 2024-03-31"
HEDGE = "hedge study.toml --month 2024-06"
EVERY_BIDDER = f"sweep study.toml --alpha 0.4 --vary bidding.method={','.join(BIDDERS)} --out run --no-report"
YEAR = {"start": "2024-01", "end": "2024-12", "price_per_mwh": 58}
TRANCHES = [
    {"lead_months": 3, "tenor": "quarter", "share": 0.4},
    {"lead_months": 2, "share": 0.7},
    {"lead_months": 1},
]
RAMPS = {"assets.gas": THERMAL | {"ramp_share_per_hour": 0.2}, "assets.wind.ramp_mw_per_hour": 3}

FEATURES = {
    "dual": {"settlement": DUAL | {"day_ahead_fee_per_mwh": 0.04}},
    "shortfall": {
        "settlement.rule": "shortfall",
        "settlement.imbalance_factor": 1.6,
        "settlement.cost_on": "planned",
    },
    "site": {"sites.farm": {"assets": list(FARM), "export_mw": 14, "import_mw": 0}},
    "outages": {
        "outages": [
            {
                "asset": "wind",
                "start": "2024-03-30 08:00",
                "end": "2024-03-31 09:30",
                "in_service_share": 0.4,
            },
            {"asset": "battery", "start": "2024-03-31 15:00", "end": "2024-04-01 06:00", "planned": False},
        ]
    },
    "load": {
        "assets.town": LOAD,
        "assets.river": RIVER,
        "sites.town": {"assets": ["town", "solar", "battery"], "import_fee_per_mwh": 25},
    },
    "ramps": RAMPS | {"assets.wood": THERMAL | {"fuel": "biomass", "max_yearly_mwh": 20_000}},
    "subsidy": {
        "assets.wind.subsidy_per_mwh": 20,
        "assets.wind.subsidy_at_negative_prices": False,
        "assets.solar.subsidy_per_mwh": 40,
        "assets.solar.subsidy_on": "feed-in",
        "sites.roof": {"assets": ["solar", "battery"], "export_mw": 5},
    },
    "ticks": {
        "auction": {"price_tick": 0.1, "volume_tick_mw": 0.1, "max_points": 6}
        | {"min_price": -500, "max_price": 4000}
    },
    "battery": {
        "assets.battery.cycles_per_day": 1,
        "assets.battery.self_discharge_per_day": 0.02,
        "assets.battery.wear_cost_per_mwh": 4,
        "assets.battery.holding_cost_per_mwh": 0.1,
        "assets.battery.end_value_per_mwh": 50,
    },
    "contracts": {
        "contracts.base": YEAR | {"kind": "fixed-price", "volume_mw": 3, "delivery": "physical"},
        "contracts.peak": YEAR | {"kind": "fixed-price", "volume_mw": -1, "product": "peak"},
        "contracts.sun": YEAR | {"kind": "pay-as-produced", "asset": "solar", "share": 0.6},
    },
    "issue-times": {"series.wind_forecast": {"file": "vendor.csv", "issued": "issued"}},
    "quantiles": {
        "series.wind.quantiles": {"0.1": "wind_low", "0.5": "wind_forecast", "0.9": "wind_high"},
        "series.wind_low": {"file": "market.csv", "published": "D-1 10:00"},
        "series.wind_high": {"file": "market.csv", "published": "D-1 10:00"},
        "series.price.forecast": "price_forecast",
        "series.price_forecast": {"file": "market.csv", "column": "surplus", "published": "D-1 10:00"},
    },
    "gaps": {
        "series.wind.file": "gaps.csv",
        "series.wind.fill": "interpolate",
        "series.solar_forecast.file": "gaps.csv",
    },
}
"""Each is run with every bidder."""

TERMS = {
    "physical": {"hedge.delivery": "physical", "hedge.lot_mw": 1, "hedge.transaction_cost_per_mwh": 0.05},
    "tranches": {"hedge.tranches": TRANCHES, "hedge.min_ratio": 0.2, "hedge.max_ratio": 0.9},
    "past-quarter": FEATURES["contracts"] | {"hedge.prices": "past-quarter", "hedge.limit": "nameplate"},
}
"""Each is run with every hedger."""


def cases():
    yield from bidding()
    yield from hedging()


def bidding():
    for method in BIDDERS:
        keys = {"bidding.method": method}
        yield command_case(f"bidder-{method}", study(keys), "backtest study.toml --alpha 0.3 --out run")
    for name, keys in FEATURES.items():
        yield command_case(f"feature-{name}", study(keys), EVERY_BIDDER)
    yield command_case("feature-quarter-hours", study(file="quarters.csv"), EVERY_BIDDER)
    autumn = {"period": {"start": "2024-10-27", "end": "2024-10-27"}}
    yield command_case("feature-long-day", study(autumn, file="years.csv"), EVERY_BIDDER)
    for method in BIDDERS[:-1]:
        yield command_case(
            f"bid-{method}",
            hedged(RAMPS | {"bidding.method": method, "hedge.delivery": "physical"}),
            BID,
            f"{BID} --level battery=1.4 --futures base=5 --futures peak=2 --power gas=3 --power wind=9"
            " --alpha 0.2 --out given.csv",
        )
    yield command_case("bid-quarter-hours", study(), f"{BID} --step-minutes 15")


def hedging():
    for method in HEDGERS:
        yield command_case(f"hedger-{method}", hedged({"hedge.method": method}), BACKTEST)
    for method in HEDGERS[1:]:
        yield command_case(
            f"hedge-{method}",
            hedged({"hedge.method": method, "hedge.tranches": TRANCHES}),
            HEDGE,
            f"{HEDGE} --today 2024-04-02 --futures base=2 --alpha 0.2 --out given.csv",
        )
    for name, keys in TERMS.items():
        line = f"sweep study.toml --alpha 0.4 --vary hedge.method={','.join(HEDGERS)} --out run --no-report"
        yield command_case(f"terms-{name}", hedged(keys), line)
    auto = {
        "alpha": "auto",
        "auto": {"alphas": [0.2, 0.9], "by": "profit", "min_months": 2},
        "period": {"start": "2024-03-29", "end": "2024-06-02"},
        "hedge.lead_months": 1,
        "risk": {"budget": {"2024-04": 400_000, "2024-05": 450_000}, "tail_share": 0.3},
        "stress.dear": {"price_factor": 1.5, "imbalance_factor": 2.0},
        "assets.battery": None,
    }
    yield command_case("auto-budget-stress", hedged(auto), "backtest study.toml --out run")
    yield command_case("auto-orders", hedged(auto), "bid study.toml --day 2024-05-10")
