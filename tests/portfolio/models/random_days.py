"""Seeded days of wind, solar, batteries and sites, and how the fast path fares in the full model.

`python -m tests.portfolio.models.random_days --days 500` compares many more than the tests do.
"""

import argparse
from typing import NamedTuple

import numpy as np

from portfolio import Battery, Solar, Wind
from portfolio.assets import Conditions, State
from portfolio.fleet import Fleet
from portfolio.models.first_stage import has_structure, solve_first_stage
from portfolio.models.first_stage.connection import Connection
from portfolio.models.scenario_day import ScenarioDay, tiers_running
from portfolio.models.stochastic_solution import solve_in_full
from portfolio.sites import Site
from portfolio.solver import Solver
from uncertainty.risk import cvar
from uncertainty.scenarios import recentred


def pick(random, *options):
    return options[random.integers(len(options))]


def random_battery(random):
    power_mw = random.uniform(0.5, 6)
    max_mwh = power_mw * random.uniform(1, 4)
    min_mwh = pick(random, 0.0, 0.1 * max_mwh)
    endings = {}, {}, {"end_mwh": "free"}, {"end_value_per_mwh": random.uniform(20, 80)}
    return Battery(
        power_mw=power_mw,
        min_mwh=min_mwh,
        max_mwh=max_mwh,
        start_mwh=random.uniform(min_mwh, max_mwh),
        charge_efficiency=random.uniform(0.85, 1),
        discharge_efficiency=random.uniform(0.85, 1),
        self_discharge_per_day=pick(random, 0.0, 0.0, 0.05),
        cycles_per_day=pick(random, None, None, 1.0),
        cost_per_mwh=pick(random, 0.0, 1.0),
        wear_cost_per_mwh=pick(random, 0.0, 5.0),
        holding_cost_per_mwh=pick(random, 0.0, 0.1),
        **pick(random, *endings),
    )


def random_plant(random, kind):
    return kind(
        capacity_mw=random.uniform(3, 30),
        cost_per_mwh=pick(random, 0.0, 0.7, random.uniform(0, 40)),
        subsidy_per_mwh=pick(random, 0.0, 0.0, 20.0),
        subsidy_at_negative_prices=pick(random, True, False),
        actual="output",
    )


def random_site(random, assets):
    names = tuple(name for name in assets if random.random() < 0.8) or tuple(assets)
    size_mw = sum(assets[name].limits_mw[1] for name in names)
    return Site(
        assets=names,
        export_mw=pick(
            random, None, size_mw * random.uniform(0.08, 0.8), size_mw * random.uniform(0.08, 0.8)
        ),
        import_mw=pick(random, None, 0.0, 1.0),
        import_fee_per_mwh=pick(random, 0.0, 0.0, 15.0),
    )


def wandering(random, scenarios, intervals, memory):
    """Noise of variance 1 that keeps `memory` of itself from hour to hour."""
    lags = np.abs(np.subtract.outer(np.arange(intervals), np.arange(intervals))) * 24 / intervals
    return random.normal(size=(scenarios, intervals)) @ np.linalg.cholesky(memory**lags).T


def random_day(seed, intervals=24, scenarios=20):
    random = np.random.default_rng(seed)
    makers = {
        "wind": lambda: random_plant(random, Wind),
        "solar": lambda: random_plant(random, Solar),
        "battery": lambda: random_battery(random),
        "second": lambda: random_battery(random),
    }
    mixes = "battery", "wind", "wind solar", "solar battery", "wind solar battery", "wind battery second"
    assets = {name: makers[name]() for name in pick(random, *mixes).split()}
    fleet = Fleet(assets, pick(random, [], [random_site(random, assets)])).for_bidding().loosened()

    hours, hour = np.full(intervals, 24 / intervals), (np.arange(intervals) + 0.5) * 24 / intervals
    sun = np.maximum(np.sin((hour - 6) * np.pi / 12), 0)
    weather = wandering(random, scenarios, intervals, 0.9)
    usual = random.uniform(40, 110) - random.uniform(10, 70) * sun + 40 * np.exp(-((hour - 19) ** 2) / 6)
    price = usual + random.uniform(5, 20) * (wandering(random, scenarios, intervals, 0.8) - 0.5 * weather)
    shares = {
        "wind": random.uniform(0.1, 0.8) + 0.12 * weather,
        "solar": sun * (random.uniform(0.2, 0.8) + 0.12 * wandering(random, scenarios, intervals, 0.9)),
    }
    available_mw = {name: plant.capacity_mw * shares[name].clip(0, 1) for name, plant in fleet.plants.items()}

    fee_per_mwh, rule = pick(random, 0.0, 0.0, 0.1, 3.0), pick(random, "single", "dual", "shortfall")
    spread = random.uniform(5, 50) * (wandering(random, scenarios, intervals, 0.5) - 0.3 * weather)
    middle = price + recentred(spread, tiers_running(fleet, price, fee_per_mwh), pick(random, 0.0, 0.0, 3.0))
    half = random.uniform(2, 15) if rule == "dual" else 0.01
    surplus_price = middle - half
    if rule == "shortfall":
        cost = min((plant.marginal_cost_per_mwh for plant in fleet.plants.values()), default=0.0)
        surplus_price = np.minimum(cost, surplus_price)

    conditions = {}
    for name, asset in assets.items():
        in_service = pick(random, None, None, None, np.where(hour < 9, 0.5, 1.0))
        state = (
            State() if name in available_mw else State(level_mwh=random.uniform(asset.min_mwh, asset.max_mwh))
        )
        conditions[name] = Conditions(hours, state, in_service=None if name in available_mw else in_service)
    futures_mw = pick(random, 0.0, 0.3) * sum(mw.mean() for mw in available_mw.values()) * np.ones(intervals)
    alpha = pick(random, 1.0, 1.0, 0.8, 0.5, 0.2, 0.07)
    imbalance = surplus_price, middle + half
    return ScenarioDay(
        fleet, hours, conditions, price, *imbalance, available_mw, futures_mw, alpha, (0.1, 0.9), fee_per_mwh
    )


def replayed(day, chosen):
    """The objective of some bids, from each scenario played by the rules of delivery and no solver."""
    fleet, hours, price = day.fleet, day.hours, day.price
    spread, intervals = price.std(axis=1).mean(), np.arange(len(hours))
    profit, charges, power_mw = -(price * day.futures_mw) @ hours, 0.0, {}
    for name, rungs_mw in chosen.store_mw.items():
        battery, opening_mwh = fleet.assets[name], day.conditions[name].state.level_mwh
        power_mw[name] = rungs_mw[intervals, day.rung]
        runs = [battery.deliver(planned_mw, day.conditions[name]) for planned_mw in power_mw[name]]
        assert np.allclose([run.power_mw for run in runs], power_mw[name], atol=1e-4), "it cannot follow"
        closing_mwh = np.array([run.level_mwh[-1] for run in runs])
        profit = profit + (price * power_mw[name]) @ hours - [battery.cost(run, hours).sum() for run in runs]
        profit += (battery.end_value_per_mwh or 0) * (closing_mwh - opening_mwh)
        charges += 0.03 * spread * (rungs_mw[:, -1] - rungs_mw[:, 0]) @ hours
        if battery.closing_mwh is not None:
            excess_mwh = closing_mwh - battery.closing_mwh
            profit += price.mean(axis=1) * excess_mwh - 0.4 * spread * np.abs(excess_mwh)
            charges += day.breach_price * abs(excess_mwh.mean())
    bid_mw = np.vstack([0 * hours, chosen.tier_mw])[day.tier, intervals]
    sold_mw, output_mw, money = bid_mw + sum(power_mw.values()), dict(day.running_mw), 0 * price
    for site in fleet.sites:
        net_mw = sum((mw for name, mw in power_mw.items() if name in site.assets), 0 * price)
        plants = [name for name in day.lowest_prices if name in site.assets]
        for name in plants:
            output_mw[name] = np.minimum(output_mw[name], site.limits_mw[1] - net_mw).clip(0)
            net_mw = net_mw + output_mw[name]
        for name in plants:
            margin = price - day.costs_per_mwh(name)
            pays = margin + day.fee_per_mwh + site.import_fee_per_mwh > 0
            wanted_mw = np.where(pays, 0, site.limits_mw[0]) - net_mw
            supply_mw = wanted_mw.clip(0, day.available_mw[name] - output_mw[name])
            net_mw, sold_mw, money = net_mw + supply_mw, sold_mw + supply_mw, money + margin * supply_mw
        money -= site.import_fee_per_mwh * (-net_mw).clip(0)
        money -= day.lack_premium * (site.limits_mw[0] - net_mw).clip(0)
    imbalance_mw = sum(output_mw.values()) - bid_mw
    money += price * bid_mw + imbalance_mw * np.where(
        imbalance_mw > 0, day.surplus_price, day.shortfall_price
    )
    money -= sum(day.costs_per_mwh(name) * mw for name, mw in output_mw.items()) + day.fee_per_mwh * abs(
        sold_mw
    )
    return cvar(profit + money @ hours, day.alpha) - charges


class Objectives(NamedTuple):
    """What each path says that its bids are worth, and what they are worth when they are replayed."""

    fast: float
    full: float
    fast_replayed: float
    full_replayed: float

    @classmethod
    def of(cls, day):
        assert has_structure(day)
        fast, full = solve_first_stage(day, Solver()), solve_in_full(day, Solver())
        return cls(fast.objective, full.objective, replayed(day, fast), replayed(day, full))


def may_curtail(day):
    """Behind an export limit the full model may curtail by the imbalance price, which no plant knows."""
    return any(Connection(day, site).is_contested for site in day.fleet.sites)


def shortfall_percent(found, best):
    return 100 * (best - found) / max(abs(best), 1e-6)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    given = parser.parse_args()
    gaps = {}
    for seed in range(given.first, given.first + given.days):
        day = random_day(seed)
        fast, full, fast_replayed, full_replayed = Objectives.of(day)
        stated, real = shortfall_percent(fast, full), shortfall_percent(fast_replayed, full_replayed)
        place = "behind an export limit" if may_curtail(day) else "elsewhere"
        gaps.setdefault(f"as stated, {place}", []).append(stated)
        gaps.setdefault(f"replayed, {place}", []).append(real)
        if max(stated, real) > 0.5:
            print(f"seed {seed}, {place}: {stated:.2f} % below {full:.2f} as stated, {real:.2f} % replayed")
    for name, percent in sorted(gaps.items()):
        beyond = f"{np.count_nonzero(np.greater(percent, 0.5))} of {len(percent)} days beyond 0.5 %"
        print(
            f"Fast below full, {name}: median {np.median(percent):.3f} %, most {max(percent):.2f} %, {beyond}"
        )
