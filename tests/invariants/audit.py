"""A run's energy, money and limits, worked out anew from the study's keys and series by code of its own."""

import numpy as np
import pandas as pd

from tests.invariants.changes import published_by
from tests.invariants.forecasters import tilt
from tests.invariants.studies import PLANTS

NOISE = 1e-6
"""In MW, MWh or money. The studies' sizes are between 0.3 and 30 MW."""


def same(found, wanted, what, noise=NOISE):
    np.testing.assert_allclose(found, wanted, rtol=1e-7, atol=noise, err_msg=what)


def within(values, low, high, what):
    beyond = np.asarray(np.maximum(low - values, values - high)).max(initial=0)
    assert beyond <= NOISE, f"{what} is passed by {beyond:g}"


class Audit:
    """Where imbalance intervals are shorter than the ledger's rows, only what is linear can be checked."""

    def __init__(self, drawn, result):
        self.drawn, self.table, self.result = drawn, drawn.table, result
        self.rules, self.ledger = drawn.table["settlement"], result.intervals
        self.hours, self.price = self.column("hours"), self.column("price")
        self.local = pd.DatetimeIndex(self.ledger["time"]).tz_convert(drawn.clock.zone)
        self.day = self.local.date
        self.is_peak = (self.local.day_of_week < 5) & (self.local.hour >= 8) & (self.local.hour < 20)
        self.minutes = pd.date_range(
            self.local[0], self.ledger["end"].iloc[-1].tz_convert(self.local.tz), freq="15min"
        )[:-1]
        self.row_of_minute = self.local.searchsorted(self.minutes, side="right") - 1
        imbalance = drawn.series[self.rules.get("imbalance_price") or self.rules["surplus_price"]]
        self.is_finer = drawn.method != "perfect" and imbalance.index.isin(self.minutes).sum() > len(
            self.local
        )
        self.further_mw, self.further_price = 0, 0
        if "top-up" in self.table:
            self.further_mw, self.further_price = self.column("more_mw"), self.read("more_price")
        self.reasons = " ".join(fallback["reason"] for fallback in result.record["fallbacks"])

    def check_all(self):
        self.check_time()
        for name, asset in self.drawn.assets.items():
            kind = "plant" if asset["kind"] in PLANTS else asset["kind"]
            getattr(self, f"check_{kind}")(name, asset, self.column(f"{name}_mw"))
        self.check_sites()
        self.check_orders()
        self.check_energy()
        self.check_money()
        self.check_sums()
        self.check_hedge()
        self.check_ceiling()
        self.check_forecasters()
        self.check_protective_limits()

    def column(self, name):
        return self.ledger[name].to_numpy()

    def by_row(self, values):
        """From a value for each quarter of an hour to the mean over each row."""
        return np.bincount(self.row_of_minute, values) / np.bincount(self.row_of_minute)

    def read(self, given):
        if isinstance(given, str):
            return self.by_row(
                self.drawn.series[given].reindex(self.minutes.tz_convert("UTC"), method="ffill")
            )
        return np.array(given)[self.local.month - 1] if np.ndim(given) else np.full(len(self.local), given)

    def check_forecasters(self):
        """What "latest" makes of each gate's data is the forecast in the ledger. Outages only lower it."""
        out = {outage["asset"] for outage in self.table["outages"]}
        columns = {"price_forecast": (self.table["market"]["price"], 1)} | {
            f"{name}_forecast_mw": (asset["actual"], asset["capacity_mw"])
            for name, asset in self.drawn.assets.items()
            if asset["kind"] in PLANTS and name not in out
        }
        for column, (name, size) in columns.items():
            if self.table["series"][name].get("forecaster") == "latest":
                values, clock = self.drawn.series[name], self.drawn.clock
                last = {
                    day: values[published_by(self.drawn, name, clock.gate_of(day))].iloc[-1]
                    for day in clock.days
                }
                same(self.column(column), size * tilt(self.local.hour) * [last[d] for d in self.day], column)

    def check_protective_limits(self):
        """A purchase may stop up to a tick late, since a step moves up to the next tick."""
        rules, tick = self.table["bidding"], self.table.get("auction", {}).get("price_tick", 0)
        may_sell = self.price >= rules.get("min_sale_price", -np.inf)
        may_buy = self.price <= rules.get("max_purchase_price", np.inf) + tick + NOISE
        for name, asset in self.drawn.assets.items():
            if asset["kind"] == "battery" and self.drawn.method != "perfect":
                low_mw, high_mw = np.where(may_buy, -np.inf, 0), np.where(may_sell, np.inf, 0)
                within(self.column(f"{name}_planned_mw"), low_mw, high_mw, "a battery's protected plan")

    def in_service(self, name):
        share = np.ones(len(self.minutes))
        for outage in self.table["outages"]:
            if outage["asset"] == name:
                is_out = (self.minutes >= outage["start"]) & (self.minutes < outage["end"])
                share[is_out] = np.minimum(share[is_out], outage.get("in_service_share", 0))
        return self.by_row(share)

    def by_day(self, values):
        return pd.Series(values).groupby(self.day).sum().to_numpy()

    def check_time(self):
        clock = self.drawn.clock
        assert self.local[0] == clock.midnight(clock.days[0])
        assert self.ledger["end"].iloc[-1] == clock.midnight(clock.days[-1], 1)
        same(self.hours, np.bincount(self.row_of_minute) / 4, "hours")
        same(self.price, self.read(self.table["market"]["price"]), "price")

    def check_plant(self, name, plant, power_mw):
        share, available_mw = self.in_service(name), self.column(f"{name}_available_mw")
        is_exact = np.isin(share, [0, 1]) | (not self.is_finer)
        wanted_mw = plant["capacity_mw"] * self.read(plant["actual"]) * share
        same(available_mw[is_exact], wanted_mw[is_exact], "available power")
        within(power_mw, 0, available_mw, "a plant's available power")
        if self.drawn.method == "robust" and "ramp_mw_per_hour" in plant:
            rise_mw = np.diff(self.column(f"{name}_planned_mw"))
            within(rise_mw, -np.inf, plant["ramp_mw_per_hour"] * self.hours[1:], "a wind plan's ramp")

    def check_battery(self, name, battery, power_mw):
        level_mwh, limit_mw = self.column(f"{name}_level_mwh"), battery["power_mw"] * self.in_service(name)
        within(power_mw, -limit_mw, limit_mw, "a battery's power")
        within(level_mwh, battery["min_mwh"], battery["max_mwh"], "a battery's level")
        drawn_mwh = power_mw.clip(0) * self.hours / battery["discharge_efficiency"]
        usable_mwh = battery["max_mwh"] - battery["min_mwh"]
        within(
            self.by_day(drawn_mwh), 0, battery.get("cycles_per_day", np.inf) * usable_mwh, "cycles_per_day"
        )
        if not self.is_finer:
            above_mwh = np.append(battery["start_mwh"], level_mwh[:-1]) - battery["min_mwh"]
            kept_mwh = above_mwh * (1 - battery.get("self_discharge_per_day", 0)) ** (self.hours / 24)
            stored_mwh = (-power_mw).clip(0) * self.hours * battery["charge_efficiency"]
            balance_mwh = battery["min_mwh"] + kept_mwh + stored_mwh - drawn_mwh
            same(level_mwh, balance_mwh, "a battery's balance", noise=1e-4)

    def check_thermal(self, name, plant, power_mw):
        share = self.in_service(name)
        within(power_mw, 0, plant["capacity_mw"] * share, "a thermal plant's power")
        fuel_mwh = plant.get("max_yearly_mwh", np.inf) * self.by_day(self.hours) / 8760
        within(self.by_day(power_mw * self.hours), 0, fuel_mwh * (1 + 1e-5), "a day's fuel")
        longer_hours = np.maximum(self.hours[1:], self.hours[:-1])
        ramp_mw = plant.get("ramp_share_per_hour", np.inf) * plant["capacity_mw"] * longer_hours
        is_stopped = (share[1:] < 1) | (share[:-1] < 1) | ("max_yearly_mwh" in plant)
        within(np.diff(power_mw), np.where(is_stopped, -np.inf, -ramp_mw), ramp_mw, "a thermal plant's ramp")

    def check_load(self, name, load, power_mw):
        share = self.in_service(name)
        same(-power_mw, self.read(load["load_mw"]) * share, "a load")

    def check_hydro(self, name, scheme, power_mw):
        lake, turbine = scheme["reservoirs"]["lake"], scheme["turbines"]["unit"]
        volume_hm3, flow_m3s = self.column(f"{name}.lake.volume_hm3"), self.column(f"{name}.unit.flow_m3s")
        within(volume_hm3, 0, lake["max_hm3"], "a reservoir's volume")
        within(flow_m3s, 0, turbine["max_flow_m3s"] * self.in_service(name), "a turbine's flow")
        pumped_m3s = self.column(f"{name}.pump.flow_m3s") if "pumps" in scheme else 0
        net_m3s = (
            self.read(lake["inflow_m3s"]) + pumped_m3s - flow_m3s - self.column(f"{name}.lake.spill_m3s")
        )
        same(np.diff(volume_hm3, prepend=lake["start_hm3"]), 0.0036 * self.hours * net_m3s, "the water")
        useful_m3s = flow_m3s * turbine["efficiency"] - pumped_m3s / 0.88
        same(power_mw, 0.00981 * turbine["head_m"] * useful_m3s, "a scheme's power")

    def check_genset(self, name, genset, power_mw):
        if not self.is_finer:
            assert np.isin(power_mw, [0, genset["size_mw"]]).all()
        if "volume_tick_mw" not in self.table.get("auction", {}):
            share = self.column(f"{name}_planned_mw") / genset["size_mw"]
            same(share, share.round(), "a genset's bid")

    def net_mw(self, site):
        return sum(self.column(f"{name}_mw") for name in site["assets"])

    def check_sites(self):
        """Only a plant that ramps too slowly may break a limit, and the run must then say so."""
        may_break = False
        for site in self.table["sites"].values():
            limits_mw = {
                "import_mw": site.get("import_mw", np.inf),
                "export_mw": site.get("export_mw", np.inf),
            }
            if any("ramp_share_per_hour" in self.drawn.assets[name] for name in site["assets"]):
                may_break = True
                limits_mw |= {key: np.inf for key in limits_mw if f"broke its {key}" in self.reasons}
            within(self.net_mw(site), -limits_mw["import_mw"], limits_mw["export_mw"], "a site's connection")
        assert may_break or "broke its" not in self.reasons, self.reasons

    def check_orders(self):
        bids, auction = self.result.bids, self.table.get("auction", {})
        row = self.local.searchsorted(bids["time"])
        price, volume_mw = bids["price"].fillna(-np.inf).to_numpy(), bids["volume_mw"].to_numpy()
        is_next = np.diff(row) == 0
        assert (price[1:] > price[:-1])[is_next].all(), "a curve's prices do not rise"
        assert (np.diff(volume_mw) >= 0)[is_next].all(), "a curve falls"
        cleared_mw = bids[price <= self.price[row]].groupby("time")["volume_mw"].last()
        same(self.column("day_ahead_mw"), cleared_mw, "the cleared volume")
        if self.drawn.method == "perfect":
            return
        assert np.bincount(row).max() <= auction.get("max_points", np.inf)
        limit_prices = price[np.isfinite(price)]
        within(
            limit_prices, auction.get("min_price", -np.inf), auction.get("max_price", np.inf), "a price limit"
        )
        for key, values in (("price_tick", limit_prices), ("volume_tick_mw", volume_mw)):
            if key in auction:
                same(values / auction[key], (values / auction[key]).round(), key, noise=1e-4)

    def sold_ahead(self):
        """For each future and fixed-price contract: power by row, price, is physical, is a future."""
        is_physical = self.table.get("hedge", {}).get("delivery") == "physical"
        for trade in self.result.trades.itertuples():
            period = pd.Period(trade.contract.replace("-Q", "Q"))
            delivers = (self.day >= period.start_time.date()) & (self.day <= period.end_time.date())
            delivers &= self.is_peak | (trade.product == "base")
            yield trade.volume_mw * delivers, trade.price, is_physical, True
        for contract in self.table["contracts"].values():
            if contract["kind"] == "fixed-price":
                delivers = self.under(contract) & (self.is_peak | ("product" not in contract))
                yield (
                    contract["volume_mw"] * delivers,
                    contract["price_per_mwh"],
                    "delivery" in contract,
                    False,
                )

    def under(self, contract):
        return (self.day >= contract["start"]) & (self.day <= contract["end"])

    def physical_mw(self):
        return sum(mw for mw, _, is_physical, _ in self.sold_ahead() if is_physical)

    def check_energy(self):
        delivered_mw = sum(self.column(f"{name}_mw") for name in self.drawn.assets)
        same(self.column("delivered_mw"), delivered_mw, "delivered_mw")
        imbalance_mw = delivered_mw - self.physical_mw() - self.column("day_ahead_mw") - self.further_mw
        same(self.column("imbalance_mw"), imbalance_mw, "imbalance_mw")
        net_mwh = self.column("surplus_mwh") - self.column("shortfall_mwh")
        same(net_mwh, imbalance_mw * self.hours, "surplus less shortfall")
        if self.drawn.method == "perfect" and not any(
            a["kind"] == "hydro" for a in self.drawn.assets.values()
        ):
            same(imbalance_mw, 0, "the imbalance with perfect foresight", noise=1e-5)

    def check_money(self):
        hours, price, rules = self.hours, self.price, self.rules
        payoff = sum((fixed - price) * mw * hours for mw, fixed, _, _ in self.sold_ahead())
        for contract in self.table["contracts"].values():
            if contract["kind"] == "pay-as-produced":
                sold_mw = contract["share"] * self.column(f"{contract['asset']}_mw") * self.under(contract)
                payoff = payoff + (contract["price_per_mwh"] - price) * sold_mw * hours
        traded_mw = sum(np.abs(mw) for mw, _, _, is_future in self.sold_ahead() if is_future)
        wanted = {
            "futures_payoff": payoff,
            "futures_revenue": payoff + self.physical_mw() * price * hours,
            "day_ahead_revenue": self.column("day_ahead_mw") * price * hours,
            "transaction_cost": self.table.get("hedge", {}).get("transaction_cost_per_mwh", 0)
            * traded_mw
            * hours,
        }
        if not self.is_finer:
            surplus_mwh = self.column("imbalance_mw").clip(0) * hours
            shortfall_mwh = (-self.column("imbalance_mw")).clip(0) * hours
            factor = rules.get("imbalance_factor", 1)
            surplus_price = self.read(rules.get("imbalance_price") or rules["surplus_price"])
            shortfall_price = self.read(rules.get("imbalance_price") or rules["shortfall_price"])
            surplus_factor = {"single": factor, "dual": 1, "shortfall": 0}[rules["rule"]]
            fees = rules.get("day_ahead_fee_per_mwh", 0) * np.abs(self.column("day_ahead_mw")) * hours
            fees += rules.get("imbalance_fee_per_mwh", 0) * (surplus_mwh + shortfall_mwh)
            for site in self.table["sites"].values():
                fees += site.get("import_fee_per_mwh", 0) * (-self.net_mw(site)).clip(0) * hours
            wanted |= {
                "surplus_revenue": surplus_mwh * surplus_price * surplus_factor,
                "shortfall_cost": shortfall_mwh * shortfall_price * factor,
                "fees": fees,
                "subsidy": self.subsidy(),
                "operating_cost": sum(self.cost(*entry) for entry in self.drawn.assets.items()),
            }
        for column, values in wanted.items():
            same(self.column(column), values, column, noise=1e-4)
        earned = self.ledger[["futures_revenue", "day_ahead_revenue", "surplus_revenue", "subsidy"]].sum(
            axis=1
        )
        spent = self.ledger[["shortfall_cost", "operating_cost", "fees", "transaction_cost"]].sum(axis=1)
        earned += self.further_mw * self.further_price * hours
        same(self.column("profit"), earned - spent, "profit")
        same(self.column("profit"), self.ledger.eval("revenue + subsidy - costs"), "profit by revenue")

    def cost(self, name, asset):
        charged_mw = self.column(
            f"{name}_planned_mw" if self.rules.get("cost_on") == "planned" else f"{name}_mw"
        )
        if asset["kind"] == "hydro":
            turbine = asset["turbines"]["unit"]
            turbine_mw = (
                0.00981 * turbine["head_m"] * turbine["efficiency"] * self.column(f"{name}.unit.flow_m3s")
            )
            return turbine.get("cost_per_mwh", 0) * turbine_mw * self.hours
        if asset["kind"] == "genset":
            return self.read(asset["fuel_per_mwh"]) * self.column(f"{name}_mw") * self.hours
        per_hour = asset.get("cost_per_mwh", 0) * np.abs(charged_mw)
        if asset["kind"] == "battery":
            per_hour += asset.get("wear_cost_per_mwh", 0) * charged_mw.clip(0)
            per_hour += asset.get("holding_cost_per_mwh", 0) * self.column(f"{name}_level_mwh")
        return per_hour * self.hours

    def subsidy(self):
        """What a site exports goes to its plants on feed-in, the best paid first."""
        total = np.zeros(len(self.hours))
        for row, price in enumerate(self.price):
            left_mw = {name: max(self.net_mw(site)[row], 0) for name, site in self.table["sites"].items()}
            rates = {
                name: asset["subsidy_per_mwh"] * (price >= 0 or asset.get("subsidy_at_negative_prices", True))
                for name, asset in self.drawn.assets.items()
                if "subsidy_per_mwh" in asset
            }
            for name in sorted(rates, key=rates.get, reverse=True):
                paid_mw = self.column(f"{name}_mw")[row]
                for site_name, site in self.table["sites"].items():
                    if name in site["assets"] and self.drawn.assets[name].get("subsidy_on") == "feed-in":
                        paid_mw = min(paid_mw, left_mw[site_name])
                        left_mw[site_name] -= paid_mw
                total[row] += rates[name] * paid_mw * self.hours[row]
        return total

    def check_sums(self):
        for column in ("profit", "ceiling", "fees", "subsidy", "shortfall_mwh", "futures_payoff"):
            by_month = self.ledger[column].groupby(self.local.strftime("%Y-%m")).sum()
            same(self.result.monthly[column], by_month, f"monthly {column}")
            same(self.result.summary[column], by_month.sum(), f"the summary's {column}")

    def check_hedge(self):
        trades, hedge = self.result.trades, self.table.get("hedge", {})
        if "lot_mw" in hedge and len(trades):
            lots = trades["volume_mw"] / hedge["lot_mw"]
            same(lots, lots.round(), "whole lots")
        if hedge.get("adjust") is False and len(trades):
            within(trades["volume_mw"], 0, np.inf, "a hedge that may not buy back")
        if len(trades) and not self.table["contracts"] and "tranches" not in hedge:
            wanted_mw = trades.groupby("contract")["wanted_mw"].sum()
            within(wanted_mw, 0, self.connected_mw(), "the power behind a hedge")

    def connected_mw(self):
        sizes_mw = {
            name: asset["capacity_mw"] for name, asset in self.drawn.assets.items() if asset["kind"] in PLANTS
        }
        for name, asset in self.drawn.assets.items():
            if asset.get("hedged"):
                turbine = asset["turbines"]["unit"]
                sizes_mw[name] = 0.00981 * turbine["head_m"] * turbine["max_flow_m3s"] * turbine["efficiency"]
        total_mw = 0
        for site in self.table["sites"].values():
            total_mw += min(
                sum(sizes_mw.pop(name, 0) for name in site["assets"]), site.get("export_mw", np.inf)
            )
        return total_mw + sum(sizes_mw.values())

    def check_ceiling(self):
        """No day passes its ceiling, unless it carries something over or gains on imbalance."""
        assets, rules = self.drawn.assets.values(), self.rules
        without_futures = self.ledger.eval("profit - futures_payoff + transaction_cost").to_numpy()
        without_futures = without_futures - self.further_mw * (self.further_price - self.price) * self.hours
        if any(asset["kind"] == "hydro" for asset in assets) or "solver." in self.reasons:
            return
        pays_other_fees = "day_ahead_fee_per_mwh" in rules and (
            np.any(self.physical_mw()) or self.drawn.method != "perfect"
        )
        if self.drawn.method == "perfect" and not pays_other_fees:
            same(without_futures, self.column("ceiling"), "the profit of perfect foresight", noise=1e-3)
            if not any("end_value_per_mwh" in asset for asset in assets):
                fixed_cost = sum(mw * self.price * self.hours for mw, *_ in self.sold_ahead())
                planned = self.result.monthly["stage_two_value"].sum() + np.sum(fixed_cost)
                same(planned, without_futures.sum(), "what perfect foresight planned", noise=0.01)
        carries_over = any(asset["kind"] == "battery" or "ramp_share_per_hour" in asset for asset in assets)
        if not (
            carries_over or pays_other_fees or self.is_finer or "cost_on" in rules or "broke" in self.reasons
        ):
            at_day_ahead = self.by_day(without_futures + self.column("imbalance_cost"))
            within(at_day_ahead, -np.inf, self.by_day(self.column("ceiling")) + 0.05, "the ceiling")
