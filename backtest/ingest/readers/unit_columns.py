"""Columns that state a unit or a currency, and the columns of values that each is meant for."""

import re
from collections.abc import Sequence
from typing import Literal

from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.numbers import NO_VALUE
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.timing.words import has_word, split_words
from backtest.ingest.readers.unconverted import is_foreign_unit
from backtest.ingest.readers.units import Unit, names_level, names_price, parse_price_unit, split_header

Belonging = Literal["yes", "no", "perhaps"]

_CURRENCY_HEADERS = ("currency", "währung")
_UNIT_WORDS = r"units?|\w*einheit|uom|unité|unidad|eenheid|enhet|enhed"
_FLAG_WORDS = r"\w*status|flags?|quality|qualität|kennzeichen|direction|\w*richtung"
_VOLUME_WORDS = r"volumes?|volumen|\w*menge|quantity|sold|bought"
_POWER_WORDS = (
    r"load|demand|consumption|generation|production|output|power|energy|wind|solar|pv"
    r"|last|\w*verbrauch|\w*erzeugung|\w*leistung|energie|einspeisung|bezug"
)
_MONEY_WORDS = r"costs?|kosten|betrag|revenue|erlös"
_OTHER_WORDS = r"temp|temperature?|speed|humidity|count|anzahl|status|flag|quality|latitude|longitude"


def holds_units(column: Cells) -> bool:
    """Whether a column of text names units or currencies. Under "unit", it may also name machines."""
    if holds_currencies(column):
        return True
    if has_word(column.header, _FLAG_WORDS):  # "W" marks a true value in German meter data
        return False
    texts = [text for text in map(unit_text, column.distinct[0][:20]) if text]
    headed = has_word(column.header, _UNIT_WORDS)
    known = [parse_price_unit(text) is not None for text in texts]
    foreign = [is_foreign_unit(text, short=any(known) or len(texts) == 1) for text in texts]
    if headed:
        return any(known) or any(foreign)
    return any(known) and all(one or other for one, other in zip(known, foreign, strict=True))


def holds_currencies(column: Cells) -> bool:
    return column.header.lower() in _CURRENCY_HEADERS


def unit_text(cell: str) -> str:
    """A cell of a column of units, without brackets. It is empty if it states nothing."""
    return "" if cell.lower() in NO_VALUE else cell.strip("[]() ")


def paired(columns: Sequence[Cells], values: Sequence[Cells], units: Sequence[Cells]) -> dict[Cells, Cells]:
    """The one column of values for each column of units that has one: by its name, or else by its place."""
    by_name = {_words(column.header): column for column in values}
    named = {unit: by_name[name] for unit in units if (name := _words(unit.header)) and name in by_name}
    unnamed = [unit for unit in units if unit not in named and not holds_currencies(unit)]
    if len(unnamed) < 2:
        return named
    places = {column: place for place, column in enumerate(columns)}
    value_at = {places[column]: column for column in values}
    sides = [side for side in (-1, 1) if all(places[unit] + side in value_at for unit in unnamed)]
    if len(sides) != 1 or len(units) < len(values):
        return named
    return named | {unit: value_at[places[unit] + sides[0]] for unit in unnamed}


class UnitClaims:
    """Which of a table's columns of values, under these headers, a shared column of units is meant for."""

    def __init__(self, headers: Sequence[str]) -> None:
        units = [split_header(header)[1] for header in headers]
        has_price_unit = any(unit and unit.kind == "price" for unit in units)
        self._has_price = has_price_unit or any(map(names_price, headers))
        self._has_plain_name = any(
            unit is None and not has_word(header, f"{_POWER_WORDS}|{_VOLUME_WORDS}|{_OTHER_WORDS}")
            for header, unit in zip(headers, units, strict=True)
        )

    def belonging(self, unit: Unit, label: Label) -> Belonging:
        """Whether a unit in a shared column is meant for the series with this label."""
        name = label.name
        if label.unit:
            return "yes" if label.unit.kind == unit.kind or label.unit.standard == unit.standard else "no"
        if names_price(name):
            return "yes" if unit.kind == "price" else "no"
        if has_word(name, _OTHER_WORDS):
            return "no"
        if unit.kind == "price":
            return self._of_price(name)
        is_level = unit.kind == "energy" and names_level(name)
        return "no" if is_level or has_word(name, _MONEY_WORDS) else "yes"

    def _of_price(self, name: str) -> Belonging:
        """Beside "Price", "Wind" is an output. Beside "Solar" alone, it is the price that wind earns."""
        names_power = has_word(name, _POWER_WORDS)
        if has_word(name, _VOLUME_WORDS) or (names_power and self._has_price):
            return "no"
        return "perhaps" if self._has_price or (names_power and self._has_plain_name) else "yes"


def _words(header: str) -> str:
    """A header's words, but for those like "unit"."""
    words = (word.lower() for word in split_words(header))
    return " ".join(word for word in words if not re.fullmatch(_UNIT_WORDS, word))
