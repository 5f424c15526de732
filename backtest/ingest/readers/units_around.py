"""Units that stand elsewhere than in a header: in the title, in a column of their own, or in the cells."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from backtest.errors import InputError
from backtest.ingest.readers import unconverted
from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.numbers import Numbers
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.unconverted import Unconverted
from backtest.ingest.readers.unit_columns import UnitClaims, holds_currencies, holds_units, paired, unit_text
from backtest.ingest.readers.units import (
    MONEY,
    Unit,
    is_currency,
    names_level,
    names_price,
    parse_unit,
    price_per_mwh,
    split_header,
)
from uncertainty.arrays import Ints

_SIZE_WORD = re.compile(r"capacity|install|nenn|rated", re.IGNORECASE)


class _Statement(NamedTuple):
    """A cell of a column of units, and whether that column is for one column of values alone."""

    text: str
    unit: Unit | None
    exclusive: bool


class UnitsAround:
    """What a table says of its units outside its headers.

    A title's unit holds, with a note, for a table whose headers name none. `surveys` are all columns but the
    times, in the table's order.
    """

    def __init__(
        self, title: str, surveys: Sequence[Numbers], texts: Sequence[Numbers], notes: list[str]
    ) -> None:
        text_columns = dict.fromkeys(survey.cells for survey in texts)
        values = [survey.cells for survey in surveys if survey.cells not in text_columns]
        unit_columns = [column for column in text_columns if holds_units(column)]
        pairs = paired([survey.cells for survey in surveys], values, unit_columns)
        self._paired: dict[Cells, list[Cells]] = {}
        for unit_column, column in pairs.items():
            self._paired.setdefault(column, []).append(unit_column)
        self._shared = [column for column in unit_columns if column not in pairs]
        self._alone = len(values) == 1
        self._claims = UnitClaims([column.header for column in values])
        self._notes = notes
        self._of_title: Unit | None = None
        self._in_passing: list[Unconverted] = []
        self._read_title(
            title, overruled=bool(unit_columns) or any(split_header(c.header)[1] for c in values)
        )
        for column in text_columns.keys() - unit_columns:
            if len(column.distinct[0]) == 1 and (mention := unconverted.in_passing(column[0])):
                self._in_passing.append(mention)
        self._in_passing.sort(key=lambda mention: (len(mention.fit), mention.words))

    def _read_title(self, title: str, *, overruled: bool) -> None:
        """Finds the title's one unit. It is `overruled` where headers or columns state units."""
        named: dict[object, Unit] = {}
        for clause in re.split(r"[,;\n]|\. ", title):
            if _SIZE_WORD.search(clause):
                continue
            if unit := split_header(clause)[1]:
                named[unit[1:]] = unit
            elif mention := unconverted.in_passing(clause):
                self._in_passing.append(mention)
        words = " and ".join(unit.text for unit in named.values())
        if len(named) == 1 and not overruled:
            (self._of_title,) = named.values()
            self._notes.append(f"Its title names {words}. Its values are read so.")
            return
        self._in_passing += map(unconverted.from_unit, named.values())
        if named and not overruled:
            self._notes.append(f"Its title names {words}. Nothing is converted: set unit.")

    def complete(self, label: Label, survey: Numbers, rows: Ints | slice) -> Label:
        """The label with all that is said of the unit in these rows. It must agree."""
        source, as_headed = survey.cells.rows.source, label
        in_header = None if label.unit else unconverted.in_header(survey.cells.header)
        doubts = [in_header] if in_header else []
        if beside := survey.unit():
            label = _with_unit(label, beside, source)
        for text, unit, exclusive in self._statements(survey, rows):
            if unit is None:
                # Beside a price, a unit like "kVA" is that of the other columns.
                if exclusive or "/" in text or not names_price(label.name):
                    doubts.append(unconverted.in_header(f"[{text}]") or Unconverted(text))
            elif _admits(in_header, unit):
                belongs = "yes" if exclusive else self._claims.belonging(unit, as_headed)
                if belongs == "yes":
                    label = _with_unit(label, text, source)
                else:
                    ambiguous = belongs == "perhaps" and unit.converts
                    doubts.append(unconverted.from_unit(unit)._replace(ambiguous=ambiguous))
        if label.unit is None and self._of_title and _admits(in_header, self._of_title):
            label = label._replace(unit=self._of_title)
        if label.unit is not None:
            return label
        return self._without_unit(label, survey.cells.header, doubts)

    def _without_unit(self, label: Label, header: str, doubts: list[Unconverted]) -> Label:
        if label.name != header and (in_keys := unconverted.in_name(label.name)):
            doubts.append(in_keys)
        if unconverted.has_energy_word(label.name) and not names_level(label.name):
            self._notes.append(
                f'"{label.name}" names no unit for sure, and is not converted. Check it, or set unit.'
            )
        return label._replace(unconverted=(*doubts, *self._in_passing))

    def _statements(self, survey: Numbers, rows: Ints | slice) -> Iterator[_Statement]:
        """What the columns of units have beside these values. Units come before currencies."""
        paired_columns = self._paired.get(survey.cells, [])
        shared = [column for column in self._shared if not paired_columns or holds_currencies(column)]
        for column in sorted([*paired_columns, *shared], key=holds_currencies):
            texts, of_cell = column.distinct
            for number in np.unique(of_cell[rows][survey.present[rows]]):
                if text := unit_text(texts[number]):
                    unit = parse_unit(text)
                    if unit is None and (holds_currencies(column) or is_currency(text)):
                        unit = price_per_mwh(text)
                    yield _Statement(text, unit, self._alone or column in paired_columns)


def _admits(in_header: Unconverted | None, unit: Unit) -> bool:
    """Whether a unit from elsewhere can hold beside what a header says. "[EUR]" leaves room for a price's."""
    if in_header is None or not in_header.is_unit:
        return True
    return unit.kind == "price" and re.fullmatch(MONEY, in_header.words, re.IGNORECASE) is not None


def _with_unit(label: Label, text: str, source: str) -> Label:
    """The label with one more statement of its unit, or of its currency alone."""
    unit, other = label.unit, parse_unit(text)
    if other is None:
        money = price_per_mwh(text)
        other = unit._replace(currency=money.currency) if unit and unit.kind == "price" else money
    if unit and not unit.agrees(other):
        fault = f'{source}: "{label.name}" is said to be in {unit.text}, and in {text}.'
        raise InputError(f"{fault}\nUse one unit for a series.")
    if unit is None or (other.currency and not unit.currency):
        return label._replace(unit=other._replace(text=other.text.replace("Currency", text)))
    return label
