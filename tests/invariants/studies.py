"""Random studies. A seed gives the same study on every machine, and every one of them is valid."""

import datetime as dt
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import backtest
from tests.invariants import markets, own_kinds  # noqa: F401  registers the kind "genset"
from tests.invariants.forecasters import FORECASTERS
from tests.invariants.markets import Clock, choice

PLANTS = ("wind", "solar", "river")


@dataclass
class RandomStudy:
    """`other_series` is a second draw of each series: what might have happened instead.

    `sized` names the series that are in MW or m³/s, and so grow with the plants.
    """

    clock: Clock
    table: dict
    series: dict = field(default_factory=dict)
    other_series: dict = field(default_factory=dict)
    sized: set = field(default_factory=set)
    quotes: pd.DataFrame | None = None

    def study(self):
        table = deepcopy(self.table)
        return backtest.Study(table, series=self.series, quotes=self.quotes, forecasters=FORECASTERS)

    @property
    def assets(self):
        return self.table["assets"]

    @property
    def method(self):
        return self.table["bidding"]["method"]


def random_study(seed):
    drawn = _Generator(np.random.default_rng([12, seed]), has_copy=seed % 12 == 6).drawn
    _add_forecasters(drawn, np.random.default_rng([14, 1, seed]))
    _add_protective_limits(drawn, np.random.default_rng([14, 2, seed]))
    return drawn


def _add_protective_limits(drawn, random):
    """In one study of four, at prices that often bind."""
    if random.random() > 0.25:
        return
    price = drawn.series[drawn.table["market"]["price"]]
    limits = {"min_sale_price": price.quantile(0.6), "max_purchase_price": price.quantile(0.3)}
    for key in choice(random, ["min_sale_price", "max_purchase_price", " ".join(limits)]).split():
        drawn.table["bidding"][key] = round(float(limits[key]), 2)


def _add_forecasters(drawn, random):
    """In two of five studies that bid on forecasts. A generator of their own leaves the other draws alone."""
    if drawn.method in ("robust", "perfect") or random.random() > 0.4:
        return
    plants = [asset for asset in drawn.assets.values() if asset["kind"] in PLANTS]
    targets = list(dict.fromkeys(plant["actual"] for plant in plants))
    if drawn.method == "scenario" or len(plants) < len(drawn.assets):
        targets.append(drawn.table["market"]["price"])
    for name in targets:
        keys = drawn.table["series"][name]
        keys["forecaster"] = choice(random, ["built-in", "latest", "trees"], [1, 2, 2])
        if keys["forecaster"] == "trees" and random.random() < 0.5:
            keys["refit_days"] = choice(random, [1, 3, 90])


class _Generator:
    def __init__(self, random, has_copy):
        self.random = random
        method = self.pick(["robust", "forecast", "limit", "scenario", "perfect"], [3, 1, 3, 3, 1])
        is_hedged = self.chance(0.3)
        self.drawn = RandomStudy(*self.calendar(is_hedged))
        self.table, self.clock = self.drawn.table, self.drawn.clock
        self.table |= {"series": {}, "assets": {}, "sites": {}, "contracts": {}, "outages": []}
        self.table |= {"alpha": self.pick([0.1, 0.25, 0.5, 0.8, 1.0]), "bidding": {"method": method}}
        self.table["uncertainty"] = {
            "weeks": self.whole(1, 3),
            "clusters": self.whole(1, 4),
            "scenarios": self.whole(2, 5),
        }
        self.add_prices()
        self.add_assets()
        if has_copy:
            self.add_copy()
        self.add_outages()
        self.add_sites()
        self.add_contracts()
        self.add_auction()
        if is_hedged:
            self.add_hedge()
        if self.chance(0.05):
            self.table["stress"] = {"dear": {"price_factor": 1.5, "imbalance_factor": 2.0}}

    def pick(self, options, weights=None):
        return choice(self.random, options, weights)

    def chance(self, probability):
        return bool(self.random.random() < probability)

    def number(self, low, high):
        return round(float(self.random.uniform(low, high)), 3)

    def whole(self, low, high):
        return int(self.random.integers(low, high + 1))

    def some(self, probability, **keys):
        """Each of the keys, by chance."""
        return {key: value for key, value in keys.items() if self.chance(probability)}

    def name(self, taken):
        """No name says what it stands for, so that no order by name is right by luck."""
        while (name := "".join(self.random.choice(list("abkmxz"), 3))) in taken:
            pass
        return name

    def calendar(self, is_hedged):
        zone, auction_zone, holidays = self.pick(markets.ZONES)
        first = dt.date(2024, 1, 1) + dt.timedelta(days=self.whole(0, 730))
        if self.chance(0.5):
            first = dt.date.fromisoformat(f"2024-{self.pick(markets.AWKWARD_DAYS)}")
        days = [first + dt.timedelta(days=n) for n in range(self.whole(2, 3))]
        first_data_day = first - dt.timedelta(days=680 if is_hedged else 65)
        clock = Clock(
            auction_zone or zone, first_data_day, days, self.pick(["12:00", "11:00", "09:30"], [4, 1, 1])
        )
        market = {
            "timezone": zone,
            "auction_timezone": auction_zone,
            "holidays": holidays,
            "gate": clock.gate,
        }
        market = {key: value for key, value in market.items() if value}
        return clock, {"period": {"start": days[0], "end": days[-1]}, "market": market}

    def add_series(self, draw, *, sized=False, **keys):
        name = self.name(self.drawn.series)
        self.drawn.series[name], self.drawn.other_series[name] = draw(), draw()
        self.table["series"][name] = keys
        if sized:
            self.drawn.sized.add(name)
        return name

    def add_outcome(self, draw, *, most=None, **keys):
        """A measured series, which may be published late, and may have a forecast with a gap."""
        keys |= self.some(0.25, published=self.pick(["end+2h", "end+30h"]))
        name = self.add_series(draw, sized=most is None, **keys)
        if self.chance(0.6):
            outcomes = iter([self.drawn.series[name], self.drawn.other_series[name]])
            has_gap = self.chance(0.15)

            def forecast():
                values = next(outcomes)
                values = (values * self.random.uniform(0.7, 1.3, len(values))).clip(0, most)
                gap = self.clock.midnight(self.clock.days[1]) + pd.Timedelta(hours=9)
                return values.mask(
                    has_gap & (values.index >= gap) & (values.index < gap + pd.Timedelta("3h"))
                )

            keys = {"published": "D-1 09:00"} | ({"unit": keys["unit"]} if "unit" in keys else {})
            self.table["series"][name]["forecast"] = self.add_series(forecast, sized=most is None, **keys)
        return name

    def add_prices(self):
        clock, random = self.clock, self.random
        minutes = self.pick([60, 30, 15], [8, 1, 2])
        change = self.pick([clock.days[0] - dt.timedelta(days=40), clock.days[1]], [3, 1])
        self.index = clock.index(minutes, change)
        self.fine_index = clock.index(15, clock.days[0] - dt.timedelta(days=40))
        price = self.add_series(lambda: markets.prices(random, self.index, clock.zone))
        self.table["market"]["price"] = price
        index = self.pick([self.index, self.fine_index], [3, 1])

        def beside_price(least, most):
            prices = iter([self.drawn.series[price], self.drawn.other_series[price]])
            return self.add_series(
                lambda: next(prices).reindex(index, method="ffill") + random.uniform(least, most, len(index))
            )

        rules = {"rule": self.pick(["single", "dual", "shortfall"])}
        if rules["rule"] == "dual":
            rules |= {"surplus_price": beside_price(-40, 0), "shortfall_price": beside_price(0, 40)}
        else:
            rules["imbalance_price"] = price if self.chance(0.4) else beside_price(-30, 50)
        self.table["settlement"] = rules | self.some(
            0.2,
            imbalance_factor=self.number(1, 2),
            day_ahead_fee_per_mwh=self.number(0.05, 4),
            imbalance_fee_per_mwh=self.number(0.1, 5),
            cost_on="planned",
        )

    def add_assets(self):
        makers = {
            "wind": (self.plant, 6),
            "solar": (self.plant, 4),
            "river": (self.plant, 1),
            "battery": (self.battery, 5),
            "thermal": (self.thermal, 2),
            "load": (self.load, 3),
            "hydro": (self.hydro, 0.6),
            "genset": (self.genset, 0.6),
        }
        assets = self.table["assets"]
        for _ in range(self.pick([1, 2, 3, 4, 5], [1, 2, 3, 3, 1])):
            kind = self.pick(list(makers), [weight for _, weight in makers.values()])
            asset = assets[self.name(assets)] = {"kind": kind} | makers[kind][0](kind)
            if kind in PLANTS and self.chance(0.15):  # a twin: all alike but for its weather
                assets[self.name(assets)] = asset | {"actual": self.output(kind)}

    def add_copy(self):
        """One asset twice, on the same series. Where docs/architecture.md lets names decide, none is made."""
        assets = self.table["assets"]
        asset = self.pick(list(assets.values()))
        if asset["kind"] == "battery":
            asset |= {"charge_efficiency": 1.0, "discharge_efficiency": 1.0}
        if asset["kind"] not in ("hydro", "genset"):
            assets[self.name(assets)] = deepcopy(asset)

    def output(self, kind):
        index = self.pick([self.index, self.fine_index], [3, 1])
        return self.add_outcome(
            lambda: markets.capacity_factors(self.random, index, self.clock.zone, kind), most=1
        )

    def amounts(self, mean, unit):
        """A number, twelve of them, or a series."""
        form = self.pick(["number", "months", "series"], [1, 1, 3])
        if form == "number":
            return mean
        if form == "months":
            return [self.number(0.5 * mean, 1.5 * mean) for _ in range(12)]
        return self.add_outcome(
            lambda: markets.daily_amounts(self.random, self.index, self.clock.zone, mean), unit=unit
        )

    def plant(self, kind):
        plant = {"capacity_mw": self.number(1, 30), "actual": self.output(kind)}
        plant |= self.some(0.7, cost_per_mwh=self.number(0, 45))
        if self.chance(0.45):
            plant["subsidy_per_mwh"] = self.number(5, 70)
            plant |= self.some(0.4, subsidy_at_negative_prices=False, subsidy_on="feed-in")
        if self.chance(0.1):
            plant["reference"] = self.add_series(
                lambda: markets.capacity_factors(self.random, self.index, self.clock.zone, kind)
            )
        if kind == "wind":
            plant |= self.some(0.25, ramp_mw_per_hour=self.number(0.3, 4))
        return plant

    def battery(self, _):
        power_mw = self.number(0.5, 10)
        max_mwh = round(power_mw * self.number(0.5, 4), 3)
        min_mwh = self.pick([0.0, round(0.1 * max_mwh, 3)])
        battery = {"power_mw": power_mw, "min_mwh": min_mwh, "max_mwh": max_mwh}
        battery["start_mwh"] = self.pick([min_mwh, max_mwh, self.number(min_mwh, max_mwh)], [1, 1, 3])
        battery |= {"charge_efficiency": self.number(0.8, 1), "discharge_efficiency": self.number(0.8, 1)}
        ends = [{}, {"end_mwh": "free"}, {"end_value_per_mwh": 55.0}, {"end_mwh": round(0.5 * max_mwh, 3)}]
        return (battery | self.pick(ends, [4, 1, 1, 1])) | self.some(
            0.25,
            cycles_per_day=self.number(0.6, 2),
            self_discharge_per_day=self.number(0.001, 0.05),
            cost_per_mwh=self.number(0, 3),
            wear_cost_per_mwh=self.number(0, 10),
            holding_cost_per_mwh=self.number(0, 0.3),
        )

    def thermal(self, _):
        capacity_mw = self.number(1, 15)
        plant = {"fuel": self.pick(["fossil", "biomass"]), "capacity_mw": capacity_mw}
        return (plant | {"cost_per_mwh": self.number(10, 110)}) | self.some(
            0.45,
            ramp_share_per_hour=self.number(0.03, 0.6),
            max_yearly_mwh=round(capacity_mw * self.number(800, 6000), 3),
        )

    def load(self, _):
        return {"load_mw": self.amounts(self.number(0.3, 6), "MW")}

    def hydro(self, _):
        flow_m3s, head_m = self.number(2, 8), self.number(80, 300)
        max_hm3 = round(0.0036 * flow_m3s * self.number(8, 60), 6)
        lake = {"max_hm3": max_hm3, "start_hm3": round(max_hm3 * self.number(0.2, 0.8), 6)}
        lake["inflow_m3s"] = self.amounts(round(flow_m3s * self.number(0.1, 0.6), 3), "m³/s")
        turbine = {"source": "lake", "head_m": head_m, "max_flow_m3s": flow_m3s}
        turbine |= {"efficiency": self.number(0.8, 0.95)}
        turbine |= self.some(0.3, min_flow_m3s=round(0.3 * flow_m3s, 3), cost_per_mwh=self.number(0, 5))
        scheme = {"reservoirs": {"lake": lake}, "turbines": {"unit": turbine}}
        if self.chance(0.4):
            pump = {"to": "lake", "head_m": head_m, "flow_m3s": round(0.7 * flow_m3s, 3), "efficiency": 0.88}
            scheme["pumps"] = {"pump": pump}
        self.table["water_values"] = {"horizon_days": self.whole(1, 4), "weeks": self.whole(1, 2)}
        return scheme | self.some(0.3, hedged=True, balance_within_per_mwh=self.number(5, 40))

    def genset(self, _):
        fuel = [self.number(30, 90) for _ in range(12)]
        if self.chance(0.5):
            fuel = self.add_series(lambda: markets.prices(self.random, self.index, self.clock.zone).abs())
        return {"size_mw": self.number(1, 10), "fuel_per_mwh": fuel}

    def add_outages(self):
        for _ in range(self.pick([0, 1, 2], [5, 3, 1])):
            name = self.pick(list(self.table["assets"]))
            start = self.clock.midnight(self.clock.days[0]) + pd.Timedelta(minutes=15 * self.whole(-40, 160))
            end = start + pd.Timedelta(minutes=15 * self.pick([self.whole(1, 100), 4000], [5, 1]))
            outage = {"asset": name, "start": start.to_pydatetime(), "end": end.to_pydatetime()}
            outage["planned"] = self.chance(0.6)
            if self.table["assets"][name]["kind"] == "hydro":
                outage |= self.some(0.5, part="unit")
            else:
                outage |= self.some(0.4, in_service_share=self.number(0.1, 0.9))
            self.table["outages"].append(outage)

    def add_sites(self):
        free = list(self.table["assets"])
        for _ in range(self.pick([0, 1, 2], [3, 5, 2])):
            members = [name for name in free if self.chance(0.7)]
            if not members:
                continue
            free = [name for name in free if name not in members]
            site = {"assets": members} | self.some(0.5, import_fee_per_mwh=self.number(2, 70))
            site |= self.some(0.6, export_mw=self.pick([0.0, self.number(0.5, 20)], [1, 9]))
            if self.chance(0.5):
                site["import_mw"] = self.least_import_mw(members) + self.pick([0.0, self.number(0.1, 3)])
            self.table["sites"][self.name(self.table["sites"])] = site

    def least_import_mw(self, members):
        """What the site's load needs beyond its plants, on the days and in both draws of the series."""
        days = slice(self.clock.midnight(self.clock.days[0]), self.clock.midnight(self.clock.days[-1], 1))
        out = {outage["asset"] for outage in self.table["outages"]}
        need_mw = pd.Series(0.0, self.fine_index)[days]
        for name in members:
            asset = self.table["assets"][name]
            draws = [self.drawn.series, self.drawn.other_series]
            if asset["kind"] == "load" and isinstance(asset["load_mw"], str):
                loads_mw = [draw[asset["load_mw"]].reindex(need_mw.index, method="ffill") for draw in draws]
                need_mw += np.maximum(*loads_mw)
            elif asset["kind"] == "load":
                need_mw += np.max(asset["load_mw"])
            elif asset["kind"] in PLANTS and name not in out:
                outputs = [draw[asset["actual"]].reindex(need_mw.index, method="ffill") for draw in draws]
                need_mw -= asset["capacity_mw"] * np.minimum(*outputs)
        return float(np.ceil(1000 * max(need_mw.max(), 0)) / 1000)

    def add_contracts(self):
        contracts, days = self.table["contracts"], self.clock.days
        plants = [name for name, asset in self.table["assets"].items() if asset["kind"] in PLANTS]
        for _ in range(self.pick([0, 1, 2], [5, 2, 1])):
            start = self.pick([days[0] - dt.timedelta(days=90), days[1]])
            end = self.pick([days[1], days[-1] + dt.timedelta(days=90)])
            contract = {"start": start, "end": end, "price_per_mwh": self.number(30, 90)}
            if plants and self.chance(0.5):
                contract |= {"kind": "pay-as-produced", "asset": self.pick(plants)}
                contract["share"] = self.number(0.1, 0.5)
            else:
                contract |= {"kind": "fixed-price", "volume_mw": self.number(-2, 6)}
                contract |= self.some(0.4, product="peak", delivery="physical")
            contracts[self.name(contracts)] = contract

    def add_auction(self):
        if self.chance(0.4):
            self.table["auction"] = self.some(
                0.6,
                price_tick=self.pick([0.01, 0.1, 1.0]),
                volume_tick_mw=self.pick([0.1, 0.001]),
                min_price=self.pick([-150.0, -500.0]),
                max_price=4000.0,
                max_points=self.pick([4, 7, 200]),
            )

    def add_hedge(self):
        hedge = {"method": self.pick(["robust", "volume", "value", "cvar"], [3, 1, 1, 2])}
        if self.chance(0.5):
            self.drawn.quotes = markets.quotes(self.random, self.clock)
        else:
            hedge["prices"] = "past-quarter"
        if self.chance(0.3):
            first = {
                "lead_months": 2,
                "tenor": self.pick(["month", "quarter"]),
                "share": self.number(0.2, 0.8),
            }
            hedge["tranches"] = [first, {"lead_months": 1}]
        else:
            hedge["lead_months"] = self.whole(1, 3)
        self.table["hedge"] = hedge | self.some(
            0.2,
            adjust=False,
            peak=False,
            transaction_cost_per_mwh=self.number(0.01, 0.5),
            lot_mw=self.pick([0.1, 1.0]),
            min_ratio=self.number(0.1, 0.4),
            max_ratio=self.number(0.5, 1),
            limit="nameplate",
            delivery="physical",
        )
