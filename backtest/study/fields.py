"""The types of study keys that need more than a range checked. An error reads on from the key's name."""

import datetime as dt
import json
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, PlainValidator, SerializeAsAny

from backtest.clock import YEARS, parse_day, public_holidays
from backtest.timeseries.publication import parse_publication
from portfolio.assets import Asset, parse_asset
from portfolio.markets.further import MARKET_KINDS, FurtherMarket
from portfolio.settings import LARGEST, Names, is_number


def _time_of_day(value: object) -> dt.time:
    text = str(value).strip()
    if match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?", text):
        return dt.time(int(match[1]), int(match[2]))
    raise ValueError(f'= "{text}" is no local time of day. Write it like "12:00".')


def _pair(value: object) -> tuple[object, object]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError('must be a first and a last day, like ["2018-10-01", "2018-12-31"].')
    return value[0], value[1]


def _in_order(days: tuple[dt.date, dt.date]) -> tuple[dt.date, dt.date]:
    if days[0] > days[1]:
        raise ValueError(f"ends on {days[1]}, before it begins on {days[0]}. Put the first day first.")
    return days


def _files(value: object) -> object:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) and name for name in names):
        raise ValueError('must be a file or a glob in quotes, like "prices-*.csv", or a list of them.')
    return value


def _quantiles(table: object) -> object:
    """A series' name for each quantile level. TOML reads the bare key 0.1 as a table 0 with a key 1."""
    if not isinstance(table, dict):
        return table
    names = {str(level): name for level, name in table.items() if not isinstance(name, dict)}
    for whole, nested in table.items():
        if isinstance(nested, dict):
            names |= {f"{whole}.{decimals}": name for decimals, name in nested.items()}
    levels = {float(level) for level in names if re.fullmatch(r"0?\.\d*[1-9]\d*", level)}
    if len(levels) != len(names) or len(names) == 1:
        raise ValueError('must map two or more levels to series, like { "0.1" = "low", "0.9" = "high" }.')
    return names


def _quantile_range(value: object) -> tuple[float, float]:
    if isinstance(value, list | tuple) and len(value) == 2 and all(map(is_number, value)):
        low, high = value
        if 0 <= low <= high <= 1:
            return float(low), float(high)
    raise ValueError("must be a lower and an upper level from 0 to 1, like [0.1, 0.9].")


def _local_moment(value: object) -> dt.date:
    text = value.isoformat() if isinstance(value, dt.date) else str(value).strip()
    kind = dt.date if len(text) <= len("2024-06-03") else dt.datetime
    with suppress(ValueError):
        if (moment := kind.fromisoformat(text)).year in YEARS:
            return moment
    way_out = 'Write it like 2024-06-03 or "2024-06-03 08:00".'
    raise ValueError(f'= "{value}" is neither a day nor a time. {way_out}')


def _alpha(alpha: float) -> float:
    if not 0 < alpha <= 1:
        way_out = "Use a small value to be cautious, or 1 for the mean."
        raise ValueError(f"= {alpha:g} is outside (0, 1]. {way_out}")
    return alpha


def _alpha_or_auto(value: object) -> float | str:
    if value == "auto":
        return "auto"
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f'= {json.dumps(value, default=str)} must be a number, or "auto".')
    return _alpha(float(min(value, LARGEST)) if value > -LARGEST else math.nan)


def _by_month(table: dict[str, float]) -> dict[str, float]:
    for month in table:
        if not re.fullmatch(r"\d{4}-(?:0[1-9]|1[0-2])", month):
            raise ValueError(f'has "{month}", which is no month. Write it like {{ "2024-06" = 250000 }}.')
    return table


def _market(table: object) -> FurtherMarket:
    if not isinstance(table, dict):
        raise ValueError("must be a table with the market's settings")
    return MARKET_KINDS[table["kind"]].model_validate(table)


def _parses(parse: Callable[[str], object]) -> AfterValidator:
    """A validator that keeps a text as it is, if `parse` accepts it."""

    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


FirstDay = Annotated[dt.date, BeforeValidator(lambda value: parse_day(value, last=False))]
LastDay = Annotated[dt.date, BeforeValidator(lambda value: parse_day(value, last=True))]
DayRange = Annotated[tuple[FirstDay, LastDay], BeforeValidator(_pair), AfterValidator(_in_order)]
TimeOfDay = Annotated[dt.time, BeforeValidator(_time_of_day)]
Alpha = Annotated[float, AfterValidator(_alpha)]
RiskLevel = float | Literal["auto"]
AlphaOrAuto = Annotated[RiskLevel, PlainValidator(_alpha_or_auto)]
ByMonth = Annotated[dict[str, float], AfterValidator(_by_month)]
Files = Annotated[str | list[str], BeforeValidator(_files)]
SeriesNames = Annotated[Names, BeforeValidator(lambda names: (names,) if isinstance(names, str) else names)]
Quantiles = Annotated[dict[str, str], BeforeValidator(_quantiles)]
QuantileRange = Annotated[tuple[float, float], BeforeValidator(_quantile_range)]
LocalMoment = Annotated[dt.datetime | dt.date, BeforeValidator(_local_moment)]
HolidayCode = Annotated[str, _parses(public_holidays)]
Published = Annotated[str, _parses(parse_publication)]
AnyAsset = Annotated[SerializeAsAny[Asset], BeforeValidator(parse_asset)]
AnyMarket = Annotated[SerializeAsAny[FurtherMarket], BeforeValidator(_market)]
