"""The calls from Python."""

from functools import partial
from importlib import import_module
from pathlib import Path

import pandas as pd

import backtest
import portfolio
import uncertainty
from tests.golden.cases import members
from tests.golden.cases.case import Case, wattfolio
from tests.golden.cases.members import write_members
from tests.golden.cases.planning import FORTNIGHT, SYSTEM
from tests.golden.cases.studies import BIDDERS, HEDGERS, hedged, study
from tests.golden.cases.trading import FEATURES, TRANCHES

USERS = "tests.golden.cases.users"


def cases():
    for action in (sweep, advice, sizing, files, sets, user_asset):
        yield Case(f"python-{action.__name__.replace('_', '-')}", action)
    for name in ("Bidder", "Hedger", "Trader"):
        yield Case(f"python-user-{name.lower()}", partial(user_strategy, name))


def sweep():
    battery = portfolio.Battery(power_mw=1, max_mwh=2, start_mwh=0)
    keys = {"period.start": "2024-04-30", "period.end": "2024-05-01", "assets.battery": battery}
    result = backtest.sweep(
        backtest.demo_study().replace(keys),
        alphas=[0.2],
        vary={"hedge.method": ["none", "value", "robust"]},
        benchmark={"hedge.method": "none"},
        progress=lambda done, total: print(f"{done} of {total}"),
        say=print,
    )
    result.save("run", report=False)
    write_members("result", result, f"{members.RESULT} title verdicts")
    write_members("loaded", backtest.load_result("run"), members.RESULT)
    result.compare({"hedge.method": "value"}, {"hedge.method": "robust"}).to_csv("compared.csv")
    for name, figure in result.figures({"hedge.method": "value"}, at="2024-05-01 18:00").items():
        Path(f"figure-{name}.json").write_text(figure.to_json(), encoding="utf-8")


def advice():
    for method in HEDGERS[1:]:
        desk = backtest.Study(hedged({"hedge.method": method}))
        write_members(method, backtest.hedge(desk, "2024-09", alpha=0.2), members.ADVICE)


def sizing():
    result = backtest.size(backtest.Study(study(FORTNIGHT | {"sizing.objective": "renewable"}, SYSTEM)))
    write_members("result", result, members.SIZING)
    print(result.chosen())


def files():
    found = backtest.inspect("local.csv", timezone="Europe/Vienna")
    write_members("found", found, "source format zone series notes faults study_lines")
    backtest.convert("local.csv", timezone="Europe/Vienna").to_parquet("tidy.parquet")
    wattfolio("init first")
    print(backtest.load_study("first/study.toml", overrides={"alpha": 0.3}).table)


def sets():
    market = pd.read_csv("market.csv", index_col="time", parse_dates=True)
    prices = uncertainty.PriceSet(market[["price", "imbalance"]].head(6), alpha=0.4)
    print(prices.worst_case([10, -3]), prices.vertices().tolist(), prices.hull().volume)
    output = uncertainty.OutputInterval.fit(market["wind"], capacity_mw=30, alpha=0.3)
    print(output.low_mw, output.high_mw)
    clusters = uncertainty.HourClusters.fit(market["price"], hour=market.index.hour)
    print(list(clusters.centres), list(clusters.group_of_hour))


def user_strategy(name):
    strategy = getattr(import_module(USERS), name)()
    desk = backtest.Study(hedged(FEATURES["outages"] | {"hedge.tranches": TRANCHES}))
    backtest.sweep(desk, alphas=[0.5, 1.0], strategy=strategy).save("run", report=False)
    write_members("orders", backtest.bid(desk, "2024-04-03", strategy=strategy), members.ORDERS)
    write_members("advice", backtest.hedge(desk, "2024-06", strategy=strategy), members.ADVICE)


def user_asset():
    engine = import_module(USERS).Engine(size_mw=3, fuel_per_mwh="shortfall")
    outage = {"asset": "engine", "start": "2024-03-31 08:00", "end": "2024-03-31 20:00"}
    desk = backtest.Study(study({"assets.engine": engine, "outages": [outage]}))
    backtest.sweep(desk, alphas=[0.5], vary={"bidding.method": list(BIDDERS)}).save("run", report=False)
    write_members("orders", backtest.bid(desk, "2024-04-03"), members.ORDERS)
    write_members("schedule", backtest.schedule(desk), members.SCHEDULE)
    wattfolio("report run")
