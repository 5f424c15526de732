"""The tables of a study that say what is sold forward. docs/study.md describes their keys."""

from collections.abc import Mapping
from itertools import permutations
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from backtest.ingest.readers.hints import DateOrder, DecimalMark, Hints
from backtest.ingest.readers.units import UnitName
from backtest.study.fields import Files
from backtest.study.tables import Period
from backtest.timeseries.futures_quotes import Tenor
from portfolio.markets.position import Futures, Product
from portfolio.models.robust_hedge import Limit
from portfolio.settings import SettingError, Settings, suggest

PAST_QUARTER = "past-quarter"
_USUAL_LEAD_MONTHS = 3

Delivery = Literal["financial", "physical"]


class Tranche(Settings):
    """A futures trade `lead_months` before delivery. `share` is cumulative: all that then stands sold."""

    lead_months: int = Field(ge=1, le=60)
    tenor: Tenor = "month"
    share: float = Field(default=1.0, gt=0, le=1)


class QuoteSettings(Settings):
    """[hedge.quotes]: how the files of futures quotes are read, and what a missing or stale quote does."""

    max_age_days: int = Field(default=7, ge=1)
    if_missing: Literal["error", "skip"] = "error"
    unit: UnitName | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None

    @property
    def hints(self) -> Hints:
        return Hints(dates=self.dates, decimal=self.decimal, sheet=self.sheet)


class HedgeSettings(Settings):
    """[hedge]: the hedging strategy, when and at what prices futures trade, and the limits of a trade."""

    method: Literal["robust", "none", "volume", "value", "cvar"] = "robust"
    prices: Files | None = None
    quotes: QuoteSettings = QuoteSettings()
    lead_months: int | None = Field(default=None, ge=1, le=60)
    tranches: list[Tranche] = Field(default_factory=list)
    adjust: bool = True
    peak: bool = True
    transaction_cost_per_mwh: float = Field(default=0.0, ge=0)
    lot_mw: float | None = Field(default=None, ge=1e-12)
    min_ratio: float | None = Field(default=None, ge=0)
    max_ratio: float | None = Field(default=None, ge=0)
    view_factor: float = Field(default=1.0, gt=0)
    peak_factor: float = Field(default=1.1, gt=0)
    limit: Limit = "output"
    delivery: Delivery = "financial"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method != "none" and self.prices is None:
            way_out = f'Name a file of quotes, set it to "{PAST_QUARTER}", or leave [hedge] out.'
            raise SettingError("prices", f"is missing. {way_out}")
        if self.tranches and self.lead_months is not None:
            complaint = "has no effect beside hedge.tranches, which have their own. Drop one."
            raise SettingError("lead_months", complaint)
        if len({(tranche.lead_months, tranche.tenor) for tranche in self.tranches}) < len(self.tranches):
            raise SettingError("tranches", "has two with the same lead_months and tenor. Drop one.")
        for early, late in permutations(self.tranches, 2):
            comes_first = early.tenor == late.tenor and early.lead_months > late.lead_months
            if comes_first and early.share > late.share:
                advice = "A share is all that stands sold after a tranche, like 0.5, 0.8, 1."
                raise SettingError("tranches", f"has a share that falls. {advice}")
        if self.min_ratio is not None and self.max_ratio is not None and self.min_ratio > self.max_ratio:
            raise SettingError("min_ratio", f"= {self.min_ratio:g} is above max_ratio. Lower it.")
        return self

    @property
    def schedule(self) -> list[Tranche]:
        """The tranches, or else the one that `lead_months` stands for."""
        return self.tranches or [Tranche(lead_months=self.lead_months or _USUAL_LEAD_MONTHS)]

    @property
    def has_quotes(self) -> bool:
        """Whether futures trade at real quotes, and not at a past quarter's mean price."""
        return self.prices not in (None, PAST_QUARTER)


class _BilateralContract(Period):
    """[contracts.NAME]: energy sold at an agreed price on some delivery days."""

    start_in_words: ClassVar[str] = "the contract's start,"


class FixedPrice(_BilateralContract):
    """A fixed volume of base or peak load at a fixed price."""

    kind: Literal["fixed-price"]
    price_per_mwh: float
    volume_mw: float
    product: Product = "base"
    delivery: Delivery = "financial"

    @property
    def futures(self) -> Futures:
        """The futures trade that it amounts to on each of its days."""
        return Futures.traded(self.product, self.volume_mw, self.price_per_mwh)


class PayAsProduced(_BilateralContract):
    """A power purchase agreement: a share of one plant's output at a fixed price."""

    kind: Literal["pay-as-produced"]
    price_per_mwh: float
    asset: str
    share: float = Field(default=1.0, gt=0, le=1)


def _parse_contract(table: object) -> Period:
    """A table under [contracts], as the class that its `kind` names."""
    kinds: dict[str, type[Period]] = {"fixed-price": FixedPrice, "pay-as-produced": PayAsProduced}
    if isinstance(table, _BilateralContract):
        return table
    if not isinstance(table, Mapping):
        raise ValueError("must be a table with a kind and that kind's settings")
    if "kind" not in table:
        raise SettingError("kind", f"is missing. Set it to one of: {', '.join(kinds)}.")
    if (kind := str(table["kind"])) not in kinds:
        raise SettingError("kind", f'= "{kind}" is no kind of contract. {suggest(kind, kinds)}')
    return kinds[kind].model_validate(table)


HeldContract = Annotated[SerializeAsAny[Period], BeforeValidator(_parse_contract)]
