"""From a sheet in either layout to its quotes."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from backtest.clock import DAY_S, Calendar
from backtest.errors import InputError
from backtest.ingest.readers.cells import Cells, first_of
from backtest.ingest.readers.futures import names
from backtest.ingest.readers.hints import DecimalMark, Hints
from backtest.ingest.readers.numbers import Numbers, sole_mark
from backtest.ingest.readers.sheets.sheet import Sheet
from backtest.ingest.readers.timing.dates import OrderHints
from backtest.ingest.readers.timing.forms import kind_of
from backtest.ingest.readers.timing.stamps import read_stamps
from backtest.ingest.readers.timing.words import has_word
from backtest.ingest.readers.units import parse_price_unit, parse_unit, same_money, split_header
from backtest.timeseries.futures_quotes import EPOCH, MONTHS_OF, Contract
from uncertainty.arrays import Floats, Ints

T = TypeVar("T")

LEFT_OUT = -1
"""In place of a contract's code, for a product or a period that is not traded here."""

_HEADERS = {
    "trade_date": r"(?:trad(?:e|ing)|settlement|quote)?_?(?:date|day)|handelstag|datum",
    "product": r"product|load|profile|produkt",
    "delivery_start": r"delivery_?start",
    "delivery_months": r"delivery_?months",
    "contract": r"contract|delivery(?:_period)?|maturity|kontrakt",
    "price": r"(?:settle(?:ment)?_?)?price|settle(?:ment)?|(?:abrechnungs)?preis",
    "unit": r"unit|currency",
}
_MARKET = r"zone|area|market|markt|country|land|region|hub|commodity|gebiet"
AS_DATES = 'If a spreadsheet has turned names like Jun-24 into dates, write them like "Jun-24 Base".'
_LAYOUTS = (
    "Use the columns trade_date, product, delivery_start, delivery_months and price; or a column of trading "
    f"days, and one for each contract with a name like {names.EXAMPLES}."
)


class QuoteColumn(NamedTuple):
    """Some cells of prices, with each one's trading day, contract code and value per MWh, or NaN."""

    cells: Cells
    day: Ints
    code: Ints
    price: Floats


class QuoteReader:
    """Reads the quotes in sheets. `remarks` gathers what a user should know of the reading."""

    def __init__(self, hints: Hints, unit: str | None, calendar: Calendar, currency: str) -> None:
        self._hints, self._calendar, self._currency = hints, calendar, currency
        self._unit = parse_unit(unit) if unit else None
        self.remarks: list[str] = []

    def read(self, sheet: Sheet) -> list[QuoteColumn]:
        """The columns of prices in a sheet with a row for each quote, or a column for each contract."""
        self.remarks += [f"{sheet.source}: {note}" for note in sheet.notes]
        named = dict(_named(sheet))
        by_row = bool(named.keys() & {"delivery_start", "contract"})
        columns = [self._by_row(sheet, named)] if by_row else list(self._by_column(sheet, named))
        if not columns:
            raise InputError(f"{sheet.source} names no contract.\n{_LAYOUTS}")
        if count := sum(np.count_nonzero((c.code == LEFT_OUT) & ~np.isnan(c.price)) for c in columns):
            self.remarks.append(
                f"{sheet.source}: {count:,} quotes are not used, since they are for neither base nor peak, "
                "or for no month, quarter or year of the calendar."
            )
        return columns

    def _by_row(self, sheet: Sheet, named: dict[str, Cells]) -> QuoteColumn:
        needed = ["trade_date", "price"]
        if "delivery_start" in named:
            needed.append("delivery_months")
        if missing := [key for key in needed if key not in named]:
            raise InputError(f'{sheet.source} has no column "{missing[0]}".\n{_LAYOUTS}')
        day, order = self._days(named["trade_date"], OrderHints(self._hints.dates))
        if "delivery_start" in named:
            contracts = self._spans(named["delivery_start"], named["delivery_months"], order)
        else:
            complaint = f"is no contract.\nName it like {names.EXAMPLES}. {AS_DATES}"
            contracts = _each(named["contract"], _contract, complaint)
        self._check_other_columns(sheet, named)
        if "contract" in named:
            self._check_alike(named["contract"].distinct[0], sheet)
        if "product" in named:
            products = _each(named["product"], _product, 'is no product.\nWrite "base" or "peak".')
        else:
            cells = named.get("contract", named["price"])
            products = _each(cells, lambda text: self._product_of(text, sheet), "")
        codes = {pair: _code(*pair) for pair in set(zip(contracts, products, strict=True))}
        code = np.array([codes[pair] for pair in zip(contracts, products, strict=True)])
        return QuoteColumn(named["price"], day, code, self._prices(named["price"], sheet, named.get("unit")))

    def _by_column(self, sheet: Sheet, named: dict[str, Cells]) -> Iterator[QuoteColumn]:
        date_columns = (cells for cells in sheet.columns if kind_of(cells[0]) in ("date", "moment"))
        dated = named.get("trade_date") or next(date_columns, None)
        if dated is None:
            raise InputError(f"{sheet.source} has no column of trading days.\n{_LAYOUTS}")
        day, _ = self._days(dated, OrderHints(self._hints.dates))
        self._check_other_columns(sheet, named)
        if "product" in named:
            fault = f'{sheet.source} has both a column for each contract and "{named["product"].header}".'
            raise InputError(f"{fault}\n{_LAYOUTS}")
        headers = (split_header(cells.header)[0] for cells in sheet.columns)
        self._check_alike([header for header in headers if names.contract_in(header)], sheet)
        for cells in sheet.columns:
            numbers = Numbers(cells, self._hints.decimal)
            try:
                contract = _contract(split_header(cells.header)[0])
            except ValueError:
                if cells is dated or not numbers.present.any() or numbers.is_text:
                    continue
                fault = f'{sheet.source}: the column "{cells.header:.60}" names no contract.'
                raise InputError(f"{fault}\n{_LAYOUTS}") from None
            code = _code(contract, self._product_of(cells.header, sheet))
            yield QuoteColumn(
                cells, day, np.full(len(day), code), self._prices(cells, sheet, named.get("unit"))
            )

    def _check_other_columns(self, sheet: Sheet, named: Mapping[str, Cells]) -> None:
        """Text that varies from row to row may tell markets apart, which would be mixed."""
        for cells in sheet.columns:
            texts = sorted({*cells.distinct[0]} - {""})
            if cells in named.values() or len(texts) < 2 or not Numbers(cells).is_text or kind_of(texts[0]):
                continue
            examples = f'"{texts[0]:.20}" and "{texts[1]:.20}"'
            finding = f'{sheet.source}: the column "{cells.header:.40}" has {examples}'
            if has_word(cells.header, _MARKET):
                raise InputError(f"{finding}.\nKeep only the rows of the study's market.")
            self.remarks.append(f"{finding}, and is not read.")

    def _check_alike(self, contracts: Sequence[str], sheet: Sheet) -> None:
        """Names that differ in more than product and period are not all this market's settlement prices."""
        kinds = {names.other_words(name): name for name in contracts if names.contract_in(name)}
        if len(kinds) > 1:
            one, other = list(kinds.values())[:2]
            raise InputError(
                f'{sheet.source}: "{one:.40}" and "{other:.40}" differ in more than product and period.\n'
                "Keep only the settlement prices of the study's market."
            )
        self.remarks += [
            f'{sheet.source}: names like "{name:.40}" are read as this market\'s prices.'
            for words, name in kinds.items()
            if words
        ]

    def _product_of(self, name: str, sheet: Sheet) -> str:
        """That of a name, or else of the title above the table, or else of the sheet's or the file's name."""
        if product := names.product_in(name):
            return product
        if len(names.products_in(sheet.title)) > 1:
            fault = f'{sheet.source} names several products above its header, and none in "{name:.40}".'
            raise InputError(f"{fault}\nPut the product into each name.")
        places = sheet.title, *reversed(sheet.source.split(", sheet "))
        product = next(filter(None, map(names.product_in, places)), "base")
        self.remarks.append(f"{sheet.source}: quotes that name no product are read as {product}.")
        return product

    def _days(self, cells: Cells, order: OrderHints) -> tuple[Ints, OrderHints]:
        """Days since 1970. A time with an offset falls on the market's day."""
        # Each date is read once: in a time series, repeated firsts of months would pass for swapped days.
        _, firsts, which = np.unique(cells.distinct[1], return_index=True, return_inverse=True)
        times = read_stamps(cells.take(firsts), order)
        stamps = times.start
        if stamps.days is None or times.end is not None:
            raise InputError(f"{cells.quote(0)} is no day.\nWrite it like 2024-06-03.")
        self.remarks += times.notes
        if stamps.offset_s is None:
            return stamps.wall_s[which] // DAY_S, times.order
        days = self._calendar.local_time(stamps.wall_s - stamps.offset_s).day
        return days[which].astype(np.int64), times.order

    def _spans(self, starts: Cells, lengths: Cells, order: OrderHints) -> list[Contract | None]:
        """The contract of each first day and length, if that is a calendar month, quarter or year."""
        if kind_of(starts[0]) in ("date", "moment"):
            days = [EPOCH + dt.timedelta(days=day) for day in self._days(starts, order)[0].tolist()]
        else:
            days = _each(starts, _month, "is neither a day nor a month.\nWrite it like 2024-06-01.")
        mid_month = np.array([day.day != 1 for day in days])
        starts.refuse(mid_month, "is not the first day of a month.\nCorrect it, or remove the row.")
        months = Numbers(lengths, self._hints.decimal).values("point")
        lengths.refuse(~(months >= 1) | (months % 1 != 0), "is no number of months.\nWrite 1, 3 or 12.")
        return [
            Contract(day, count) if count in MONTHS_OF.values() and (day.month - 1) % count == 0 else None
            for day, count in zip(days, months.astype(np.int64).tolist(), strict=True)
        ]

    def _prices(self, cells: Cells, sheet: Sheet, units: Cells | None) -> Floats:
        """A column's prices per MWh. Each statement of their unit must agree, in the study's currency."""
        numbers = Numbers(cells, self._hints.decimal)
        usual: DecimalMark | None = "point" if sheet.decimal_points else None
        if usual is None and not numbers.marks:
            usual = sole_mark({mark for c in sheet.columns if not kind_of(c[0]) for mark in Numbers(c).marks})
        values = numbers.values(usual)
        cells.refuse(values == 0, "is no quote.\nEmpty the cell if it stands for none.")
        in_title = (split_header(line)[1] for line in sheet.title.splitlines())
        texts = [numbers.unit() or "", *(units.distinct[0] if units else ())]
        stated = [
            split_header(cells.header)[1],
            *in_title,
            *map(parse_price_unit, filter(None, texts)),
            self._unit,
        ]
        price_units = [unit for unit in stated if unit and unit.kind == "price"]
        for unit in price_units:
            if not same_money(unit.currency, self._currency):
                raise InputError(
                    f"{sheet.source} is in {unit.currency}, and market.currency is {self._currency}.\n"
                    "No money is converted. Use quotes in the study's currency, or change that."
                )
            if not unit.agrees(price_units[0]):
                fault = f"{sheet.source} is said to be in both {price_units[0].text} and {unit.text}."
                raise InputError(f"{fault}\nUse one unit.")
        return price_units[0].convert(values, values) if price_units else values


def _named(sheet: Sheet) -> Iterator[tuple[str, Cells]]:
    """The column for each key of `_HEADERS` that the sheet has. A product's may show by its cells."""
    unitless = {cells: re.sub(r"[\[(].*|\S+/\S+", "", cells.header).strip() for cells in sheet.columns}
    plain = {cells: re.sub(r"[\W_]+", "_", header) for cells, header in unitless.items()}
    for key, pattern in _HEADERS.items():
        matches = [cells for cells, name in plain.items() if re.fullmatch(pattern, name, re.IGNORECASE)]
        if len(matches) > 1:
            fault = f'{sheet.source} has both "{matches[0].header}" and "{matches[1].header}".'
            raise InputError(f"{fault}\nKeep one as {key}.")
        if key == "product" and not matches:
            matches = [cells for cells in sheet.columns if _holds_products(cells)]
        if matches:
            yield key, matches[0]


def _holds_products(cells: Cells) -> bool:
    return all(names.product_in(text) and not names.contract_in(text) for text in cells.distinct[0])


def _each(cells: Cells, parse: Callable[[str], T], complaint: str) -> list[T]:
    """Each cell as `parse` reads it, which raises `ValueError` for one that it cannot."""
    texts, which = cells.distinct
    values = []
    for number, text in enumerate(texts):
        try:
            values.append(parse(text))
        except ValueError:
            raise InputError(f"{cells.quote(first_of(which == number))} {complaint}") from None
    return [values[number] for number in which.tolist()]


def _contract(name: str) -> Contract | None:
    contract = names.contract_in(name)
    if contract is None and not names.is_other_period(name):
        raise ValueError(name)
    return contract


def _month(text: str) -> dt.date:
    if (contract := _contract(text)) is None:
        raise ValueError(text)
    return contract.start


def _product(text: str) -> str:
    if (product := names.product_in(text)) is None:
        raise ValueError(text)
    return product


def _code(contract: Contract | None, product: str) -> int:
    if contract is None or product not in ("base", "peak"):
        return LEFT_OUT
    return contract.code("base" if product == "base" else "peak")
