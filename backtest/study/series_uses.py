"""What each series of a study is used for, and when its values are published."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from backtest.timeseries.publication import AfterEnd, DaysBefore, parse_publication, rule_at
from portfolio.markets.base import GateRule
from portfolio.profiles import Quantity
from portfolio.settings import SettingError

if TYPE_CHECKING:
    from backtest.study.settings import StudySettings

Role = Literal["price", "output", "imbalance"] | Quantity

MEANINGS: dict[Role | None, str] = {
    "price": "a price",
    "imbalance": "a price",
    "money": "a price",
    "output": "an output",
    "power": "a power",
    "inflow": "an inflow",
    "flow": "a limit on a flow",
}
"""Each role as messages call it. One series may have two roles only if they mean the same."""

_PUBLISHED: dict[Role | None, str] = {"price": "D-1 13:00", "imbalance": "end+24h", "flow": "D-999 00:00"}
"""The default publication rule of each role that is not simply known when its interval ends."""


class Use(NamedTuple):
    """A study key that names a series, and the role that it gives that series."""

    key: str
    series: str
    role: Role | None
    is_forecast: bool = False
    gate: GateRule | None = None
    """For the price of a further market, that market's gate."""


def uses(settings: "StudySettings") -> Iterator[Use]:
    """Every key that names a series: first the day-ahead price, and last the forecasts."""
    if settings.market.price:
        yield Use("market.price", settings.market.price, "price")
    for name, market in settings.further_markets.items():
        yield Use(f"{market.kind}.{name}.price", market.price, "price", gate=market.gate)
    for name, plant in settings.plants.items():
        yield Use(f"assets.{name}.actual", plant.actual, "output")
        if plant.reference is not None:
            yield Use(f"assets.{name}.reference", plant.reference, "output")
    for key in ("imbalance_price", "surplus_price", "shortfall_price"):
        if (series := getattr(settings.settlement, key)) is not None:
            yield Use(f"settlement.{key}", series, "imbalance")
    yield from _profile_and_forecast_uses(settings)


def _profile_and_forecast_uses(settings: "StudySettings") -> Iterator[Use]:
    """The settings that name a series, and then the forecasts. A forecast has the role of its outcome."""
    roles: dict[str, Role | None] = {}
    for key, (series, quantity) in settings.varying().items():
        if isinstance(series, str):
            roles[series] = None if quantity == "shape" else quantity
            yield Use(key, series, roles[series])
    roles[settings.market.price] = "price"
    for name in settings.series:
        for key, forecast in forecasts_of(name, settings):
            yield Use(f"series.{name}.{key}", forecast, roles.get(name, "output"), is_forecast=True)
    for series in settings.uncertainty.price_inputs:
        yield Use("uncertainty.price_inputs", series, None, is_forecast=True)


def forecasts_of(series: str, settings: "StudySettings") -> Iterator[tuple[str, str]]:
    """The names of a series' point forecast, quantiles and scenarios, each after the key that has it."""
    source = settings.series[series]
    if source.forecast:
        yield "forecast", source.forecast
    yield from (("quantiles", name) for name in source.quantiles.values())
    yield from (("scenarios", name) for name in settings.members(series))


def default_publication(use: Use | None) -> str:
    """The publication rule of a series for which neither the study nor a download states one."""
    if use is None or use.is_forecast:
        return "end"
    return rule_at(use.gate.result_minute) if use.gate else _PUBLISHED.get(use.role, "end")


def check_foresight(series: str, published: str, settings: "StudySettings") -> None:
    """Refuses look-ahead: a price before its gate, a fill before its price, or an early measurement."""
    if (use := settings.use(series)) is None or use.is_forecast or use.role in ("flow", "money"):
        return
    rule, key = parse_publication(published), f"series.{series}.published"
    if use.role != "price" and not isinstance(rule, AfterEnd):
        way_out = 'Use "end", or a delay like "end+48h".'
        raise SettingError(key, f'= "{published}" would show an outcome before its interval ends. {way_out}')
    markets = settings.further_markets
    gates = [("market.gate", settings.market.price, settings.market.gate_rule)]
    gates += [(f"the gate of {name}", market.price, market.gate) for name, market in markets.items()]
    for setting, price, gate in gates:
        if price != series:
            continue
        if isinstance(rule, DaysBefore) and rule.is_out_by(gate):
            way_out = f'Set it later than "{rule_at(gate.closure_minute)}", or move {setting}.'
            raise SettingError(
                key, f'= "{published}" would show the auction\'s prices at its gate. {way_out}'
            )
        for name, later in markets.items():
            is_out = isinstance(rule, DaysBefore) and rule.is_out_by(later.gate)
            if later.gate.closure_minute > gate.closure_minute and not is_out:
                way_out = f'Set it to "{rule_at(later.gate.closure_minute)}" or earlier, or move that gate.'
                raise SettingError(
                    key, f'= "{published}" is too late for {name}, whose gate sees the fills. {way_out}'
                )
