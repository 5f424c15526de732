"""Each command with its flags, its help, its report and its workbook."""

import os
import tempfile
from functools import partial
from pathlib import Path

from tests import services
from tests.golden.cases.case import BACKTEST, Case, command_case, wattfolio
from tests.golden.cases.studies import hedged, study

COMMANDS = "demo init backtest sweep schedule size report hedge bid inspect convert fetch"
DAYS = "--from 2024-04-30 --to 2024-05-01"
DOWNLOADS = {
    "energinet": (services.energinet, "--zone DK1"),
    "energy-charts": (services.energy_charts, "--zone AT --series price"),
    "elia": (services.elia, "--zone BE"),
    "entsoe": (services.entsoe, "--zone AT --series price"),
}


def cases():
    yield command_case("help", None, "--help", "--version", *(f"{name} --help" for name in COMMANDS.split()))
    yield command_case("demo", None, f"demo {DAYS} --seed 3 --set uncertainty.scenarios=4 --out run --xlsx")
    yield command_case("init", None, "init first", f"backtest first/study.toml {DAYS} --out run")
    yield command_case("report", hedged(), BACKTEST, "report run --xlsx --out pages", "report run")
    yield command_case(
        "sweep",
        hedged({"stress.calm": {"price_factor": 2, "output_factor": 0.7}}),
        "sweep study.toml --alpha 0.2,0.8 --vary hedge.method=none,value --benchmark hedge.method=none"
        " --vary settlement.imbalance_factor=1,2 --out run --xlsx",
    )
    yield command_case(
        "sweep-in-processes",
        study(),
        "sweep study.toml --alpha 0.3,1 --vary assets.battery.power_mw=1,3 --jobs 2 --out run --no-report",
    )
    yield command_case(
        "sweep-over-an-earlier-run", study(), BACKTEST, "sweep study.toml --out run --no-report"
    )
    local = "local.csv --timezone Europe/Vienna"
    yield command_case("inspect", None, "inspect quarters.csv", "inspect gaps.csv", f"inspect {local}")
    yield command_case(
        "convert", None, f"convert {local} --out tidy.csv", "convert gaps.csv --column wind --out wind.csv"
    )
    for service in DOWNLOADS:
        yield Case(f"fetch-{service}", partial(fetch, service))


def fetch(service):
    answer, flags = DOWNLOADS[service]
    os.environ["ENTSOE_TOKEN"] = services.TOKEN
    with services.serving(answer) as server, tempfile.TemporaryDirectory(prefix="cache") as folder:
        Path("cache").symlink_to(folder)  # a link is not recorded
        days = "--from 2025-09-30 --to 2025-10-01"
        wattfolio(f"fetch {service} {flags} {days} --url {server.url} --cache cache --out fetched.csv")
    print(*server.asked, sep="\n")
