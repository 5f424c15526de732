"""The types of study keys that need more than a number's range checked."""

import datetime as dt
import json
import math
import re
from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, PlainValidator, SerializeAsAny

from backtest.clock import YEARS, parse_day, public_holidays
from backtest.timeseries.publication import parse_publication
from portfolio.assets import Asset, parse_asset
from portfolio.markets.further import MARKET_KINDS, FurtherMarket
from portfolio.settings import LARGEST


def _time_of_day(value: object) -> dt.time:
    text = str(value).strip()
    if found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?", text):
        return dt.time(int(found[1]), int(found[2]))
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


def _names(value: object) -> object:
    return (value,) if isinstance(value, str) else tuple(value) if isinstance(value, list) else value


def _quantiles(table: object) -> object:
    """TOML reads the bare key 0.1 as a table 0 with a key 1."""
    if not isinstance(table, dict):
        return table
    flat = {str(key): name for key, name in table.items() if not isinstance(name, dict)}
    flat |= {
        f"{key}.{rest}": name
        for key, inner in table.items()
        if isinstance(inner, dict)
        for rest, name in inner.items()
    }
    if flat and not (
        all(re.fullmatch(r"0?\.\d*[1-9]\d*", key) for key in flat)
        and len({*map(float, flat)}) == len(flat) > 1
    ):
        raise ValueError('must map two or more levels to series, like { "0.1" = "low", "0.9" = "high" }.')
    return flat


def _quantile_range(value: object) -> tuple[float, float]:
    if (
        isinstance(value, list | tuple)
        and len(value) == 2
        and all(type(level) in (int, float) for level in value)
    ):
        low, high = value
        if 0 <= low <= high <= 1:
            return float(low), float(high)
    raise ValueError("must be a lower and an upper level from 0 to 1, like [0.1, 0.9].")


def _local_moment(value: object) -> dt.date:
    try:
        text = value.isoformat() if isinstance(value, dt.date) else str(value).strip()
        moment = (
            dt.date.fromisoformat(text) if len(text) <= len("2024-06-03") else dt.datetime.fromisoformat(text)
        )
        if moment.year in YEARS:
            return moment
    except ValueError:
        pass
    raise ValueError(
        f'= "{value}" is neither a day nor a time. Write it like 2024-06-03 or "2024-06-03 08:00".'
    )


def _alpha(alpha: float) -> float:
    if not 0 < alpha <= 1:
        raise ValueError(
            f"= {alpha:g} is outside (0, 1]. Use a small value to be cautious, or 1 for the mean."
        )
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
SeriesNames = Annotated[tuple[str, ...], BeforeValidator(_names)]
Quantiles = Annotated[dict[str, str], BeforeValidator(_quantiles)]
QuantileRange = Annotated[tuple[float, float], BeforeValidator(_quantile_range)]
LocalMoment = Annotated[dt.datetime | dt.date, BeforeValidator(_local_moment)]
HolidayCode = Annotated[str, _parses(public_holidays)]
Published = Annotated[str, _parses(parse_publication)]
AnyAsset = Annotated[SerializeAsAny[Asset], BeforeValidator(parse_asset)]
AnyMarket = Annotated[SerializeAsAny[FurtherMarket], BeforeValidator(_market)]
