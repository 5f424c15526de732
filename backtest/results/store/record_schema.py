"""The entries of run.json that a result is read by. A record that breaks one of these rules is damaged."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator, model_validator

from backtest.clock import parse_day, zone_names
from backtest.ingest.readers.provenance import Source

FORMAT = 1
"""The version of the run folder's layout."""

_LARGEST = 1e15


def _text(value: object) -> str:
    """Any str. Pydantic's check refuses what stands for a byte that is not Unicode, as in a file's name."""
    if not isinstance(value, str):
        raise ValueError("must be text")
    return value


def _zone(name: str) -> str:
    if name not in zone_names():
        raise ValueError("must be a time zone")
    return name


def _day(text: str) -> str:
    parse_day(text, last=False)
    return text


_Text = Annotated[str, PlainValidator(_text)]
_Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
_Size = Annotated[float, Field(ge=0, le=_LARGEST)]
_Count = Annotated[int, Field(ge=0, le=10**15)]
_Share = Annotated[float, Field(gt=0, le=1)]
_CapacityFactor = Annotated[float, Field(ge=-1e-9, le=1 + 1e-9)]
_PAIR = Field(min_length=2, max_length=2)
_HOURS = Field(min_length=24, max_length=24)
_NOT_EMPTY = Field(min_length=1)


class _Entry(BaseModel):
    """An object in run.json. It is checked strictly, since the report reads the file's values, not these."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Farm(_Entry):
    """A wind farm, with the capacity factors that its output interval was fitted to."""

    capacity_mw: _Size
    sample: Annotated[list[_CapacityFactor], _NOT_EMPTY]


class _Sets(_Entry):
    """The data behind the robust uncertainty sets of one decision, which the report draws."""

    decision: _Text
    group_of_hour: Annotated[list[Annotated[int, Field(ge=0, lt=24)]], _HOURS]
    hourly_price: Annotated[list[_Number], _HOURS]
    weekly_means: Annotated[list[list[_Number]], _NOT_EMPTY]
    wind: dict[_Text, _Farm]

    @model_validator(mode="after")
    def _check_clusters(self) -> Self:
        clusters = 2 * (max(self.group_of_hour) + 1)
        if any(len(week) != clusters for week in self.weekly_means):
            raise ValueError(f"each row of weekly_means must have {clusters} prices, one for each cluster")
        return self


class _Sampling(_Entry, extra="forbid"):
    """The settings of the bootstrap."""

    confidence: Annotated[float, Field(gt=0, lt=1)]
    block: Annotated[_Count, Field(ge=1)] | None
    seed: Annotated[int, Field(ge=0)]


class _Sizing(_Entry):
    """A sizing's objective, its number of years, its assets' kinds and its lines."""

    objective: Literal["renewable", "load", "profit"]
    years: _Count
    kinds: dict[_Text, _Text]
    lines: dict[_Text, _Size]


class CaseEntry(_Entry):
    """One combination of the varied keys."""

    timezone: Annotated[str, AfterValidator(_zone)]
    currency: _Text
    period: Annotated[list[Annotated[str, AfterValidator(_day)]], _PAIR]
    tail_share: _Share
    bootstrap: _Sampling
    plants: list[_Text]
    stores: list[_Text]
    assets: Annotated[list[_Text], _NOT_EMPTY]
    reservoirs: dict[_Text, Annotated[list[_Number], _PAIR]]
    sets: _Sets | None
    sizing: _Sizing | None = None
    chosen: dict[_Text, Any] | None = None


class _Input(_Entry):
    """Where a series came from, and its hash."""

    series: _Text
    sha256: _Text
    file: _Text = ""
    column: _Text | None = None
    format: _Text | None = None
    source: Source | None = None


class _Gap(_Entry):
    """A gap in a series that was filled."""

    series: _Text
    start: _Text
    end: _Text
    intervals: _Count
    fill: _Text


class _DayFallback(_Entry):
    """A delivery day on which a fallback took the place of the method."""

    day: Annotated[str, _NOT_EMPTY]
    reason: _Text


class _HedgeFallback(_Entry):
    """A contract for which a fallback took the place of the hedging method."""

    day: None = None
    contract: _Text
    reason: _Text


class _Strategy(_Entry):
    """A user's strategy, or without a class the study's methods. Only one that ran alone may lack a name."""

    name: _Text | None
    class_name: _Text | None = Field(alias="class")
    parameters: dict[_Text, Any]


class _Plugin(_Entry):
    """A plugin, or a module that one has imported from its folder."""

    file: _Text
    role: Literal["plugin", "import"]
    sha256: _Text


class _Study(_Entry):
    """The resolved study, of which only the name is checked."""

    name: _Text


class TableEntry(_Entry):
    """A table's hash, its columns' types, and how a Parquet file's row groups hold the runs."""

    sha256: str
    columns: dict[_Text, str]
    by_run: bool
    run_rows: list[list[_Count]] | None = None


class RunRecord(_Entry):
    """The whole of run.json."""

    format: Annotated[int, Field(ge=1)]
    kind: Literal["backtest", "schedule", "sizing"]
    version: _Text
    libraries: dict[_Text, _Text]
    synthetic: bool
    study: _Study
    alphas: Annotated[list[_Share | Literal["auto"]], _NOT_EMPTY]
    vary: dict[_Text, Annotated[list[Any], _NOT_EMPTY]]
    benchmark: dict[_Text, Any]
    strategies: list[_Strategy] = Field(default_factory=list)
    plugins: list[_Plugin] = Field(default_factory=list)
    cases: list[CaseEntry]
    studies: dict[_Text, _Text] = Field(default_factory=dict)
    inputs: list[_Input]
    assumptions: list[_Text]
    filled_gaps: list[_Gap]
    fallbacks: list[_DayFallback]
    hedge_fallbacks: list[_HedgeFallback]
    tables: dict[str, TableEntry]

    @model_validator(mode="after")
    def _check_cases(self) -> Self:
        combinations = math.prod(map(len, self.vary.values()))
        if len(self.cases) != combinations:
            raise ValueError(f"vary makes {combinations} combinations, and cases has {len(self.cases)}")
        if self.kind == "sizing":
            if "studies" not in self.model_fields_set:
                raise ValueError("studies is missing")
            if any(case.sizing is None or case.chosen is None for case in self.cases):
                raise ValueError("one of its cases lacks sizing or chosen")
        return self
