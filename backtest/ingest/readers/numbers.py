"""Reads a column of cells as numbers, with either decimal mark, and refuses what stays ambiguous."""

import re
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from backtest.ingest.readers.cells import Cells, first_of, shape_of
from backtest.ingest.readers.hints import DecimalMark, SettingNeededError
from backtest.ingest.readers.units import is_currency, parse_unit
from uncertainty.arrays import Bools, Floats

_DASHES = ("-", "--", "\u2013", "\u2014")
NO_VALUE = frozenset(["", *_DASHES, "n/e", "n/a", "n.a.", "#n/a", "#nv", "na", "<na>", "nan", "null", "none"])

LARGEST = 1e100
"""No conversion or sum of numbers up to this size overflows."""

_SAMPLE_ROWS = 500
_SPACES = " '\u2019\xa0\u202f\u2009"
_SIGN = "[-+\u2212\u2013]?"
_FORM = re.compile(
    rf"(?P<open>\()?(?P<sign>{_SIGN}\s*(?P<money>[€$£])?\s*{_SIGN})"
    rf"(?P<digits>[.,]?0(?:[0.,{_SPACES}]{{0,40}}0)?[.,]?)(?P<exponent>[eE][-+]?0+)?"
    r"(?P<minus>-)?\s*(?P<unit>[^\s0()][^0()]{0,12})?(?(open)\))"
)
_PLAIN = re.compile(r"-?[0.,]+(?:[eE][-+]?0+)?")
_DIGITS = rf"(?P<digits>[.,]?[0-9][0-9.,{_SPACES}]*(?:[eE][-+]?[0-9]+)?)"


class _Form(NamedTuple):
    """What a shape says about its number, and with which decimal marks it is one."""

    point: bool = False
    comma: bool = False
    marked: bool = False
    first_digit: int = 0
    negative: bool = False
    unit: str = ""


def is_number(text: str) -> bool:
    form = _form(shape_of(text.strip()))
    return form.point or form.comma


def sole_mark(marks: set[DecimalMark], if_none: DecimalMark | None = None) -> DecimalMark | None:
    """The one decimal mark that some cells show. None if they show both."""
    if not marks:
        return if_none
    return next(iter(marks)) if len(marks) == 1 else None


class Numbers:
    """A column of cells as numbers. `stated` is the decimal mark if a user has given it.

    Each cell is classed as a number with a decimal point, with a decimal comma, with either, or as junk.
    """

    def __init__(self, cells: Cells, stated: DecimalMark | None = None) -> None:
        self.cells, self._stated = cells, stated
        plain = _plain_numbers(cells) if cells.stored is None and stated != "comma" else None
        self._plain = plain is not None
        stored = cells.stored if plain is None else plain
        self._stored = np.full(len(cells), np.nan) if stored is None else stored
        typed = pa.types.is_floating(cells.raw.type) or pa.types.is_integer(cells.raw.type)
        self._shapes = [] if typed or self._plain else cells.shapes.texts
        self._forms = [_form(shape) for shape in self._shapes]
        self._point = self._written([form.point for form in self._forms])
        self._comma = self._written([form.comma for form in self._forms])
        self._junk = self._written([shape.lower() not in NO_VALUE for shape in self._shapes])
        self._junk &= ~(self._point | self._comma)
        self._either = self._written([form.point and form.comma and form.marked for form in self._forms])
        if self._either.any():
            self._settle_leading_zeros()

    @cached_property
    def present(self) -> Bools:
        """Which cells hold anything but a mark for no value."""
        return self._point | self._comma | self._junk | ~np.isnan(self._stored)

    @cached_property
    def is_text(self) -> bool:
        """Whether most of what the column holds is no number."""
        return bool(2 * self._junk.sum() > self.present.sum())

    @cached_property
    def marks(self) -> set[DecimalMark]:
        """The decimal marks that some cell leaves no doubt about."""
        if self._plain:
            return {"point"}
        marks: tuple[DecimalMark, ...] = ("point", "comma")
        return {mark for mark in marks if self._only_with(mark).any()}

    @property
    def has_commas(self) -> bool:
        return any("," in shape for shape in self._shapes)

    def unit(self) -> str | None:
        """The unit that stands in the cells beside their numbers."""
        units = list(dict.fromkeys(form.unit for form in self._forms if form.unit))
        if len(units) > 1:
            other = self._written([form.unit == units[1] for form in self._forms])
            self.cells.refuse(other, f"is not in {units[0]}, as other cells are.\nUse one unit for a column.")
        return units[0] if units else None

    def values(self, usual: DecimalMark | None) -> Floats:
        """The numbers, with NaN where there is none.

        A cell like 1.234 follows the stated mark, or the column's other cells, or the `usual` mark.
        """
        self.cells.refuse(self._junk, "is no number.\nCorrect it, or leave the cell empty.")
        written = self._point | self._comma
        values = self._stored
        if written.any():
            values = np.where(written, self._parse(written, self._with_comma(usual)), values)
        self.cells.refuse(
            np.abs(values) > LARGEST, "is not finite, or too large.\nCorrect it, or leave the cell empty."
        )
        return values

    def _only_with(self, mark: DecimalMark) -> Bools:
        """Which cells are a number with this decimal mark, and none with the other."""
        return self._point > self._comma if mark == "point" else self._comma > self._point

    def _with_comma(self, usual: DecimalMark | None) -> Bools:
        """Which cells are read with a decimal comma."""
        stated = self._stated
        if stated and (others := self.marks - {stated}):
            misfit = self.cells.quote(first_of(self._only_with(others.pop())))
            fault = f"{misfit} is no number with a decimal {stated}."
            raise SettingNeededError(fault, "decimal", "Correct the cell, or {}.")
        mark = stated or sole_mark(self.marks, usual)
        if mark is None and self._either.any():
            cell = self.cells.quote(first_of(self._either))
            fault = f"{cell} may have a decimal mark or a thousands separator."
            advice = 'Set {} to "point" or "comma", the file\'s decimal mark.'
            if self.marks:
                advice = "The column has both decimal marks. Make them alike."
            raise SettingNeededError(fault, "decimal", advice)
        return self._comma if mark == "comma" else self._only_with("comma")

    def _parse(self, written: Bools, with_comma: Bools) -> Floats:
        text = self.cells.text if written.all() else pc.if_else(written, self.cells.text, "0")
        shapes = [shape for shape, f in zip(self._shapes, self._forms, strict=True) if f.point or f.comma]
        plain = all(_PLAIN.fullmatch(shape) for shape in shapes)
        if not plain:
            text = pc.replace_substring_regex(pc.extract_regex(text, _DIGITS).field(0), f"[{_SPACES}]", "")
        as_point = pc.replace_substring(text, ",", "") if self.has_commas else text
        if with_comma.any():
            as_comma = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
            as_point = pc.if_else(with_comma, as_comma, as_point)
        values: Floats = np.asarray(as_point.cast(pa.float64()))
        if plain:
            return values
        return np.where(self._written([form.negative for form in self._forms]), -values, values)

    def _written(self, by_shape: list[bool]) -> Bools:
        """Marks the cells of some shapes, but for those that the source kept as numbers."""
        if not any(by_shape):
            return np.zeros(len(self.cells), dtype=np.bool_)
        marked: Bools = np.array(by_shape)[self.cells.shapes.of_cell]
        return marked if self.cells.stored is None else marked & np.isnan(self._stored)

    def _settle_leading_zeros(self) -> None:
        """Takes the mark in 0.125 and 0,125 for a decimal mark, since they have no thousands."""
        first = self.cells.digits([(form.first_digit, form.first_digit + 1) for form in self._forms])
        settled = self._either & (first == 0)
        has_comma = self._written(["," in shape for shape in self._shapes])
        self._point &= ~(settled & has_comma)
        self._comma &= ~(settled & ~has_comma)
        self._either &= ~settled


def _plain_numbers(cells: Cells) -> Floats | None:
    """The fast way, for a long column whose first cells show decimal points and whose others are as plain."""
    if len(cells) <= _SAMPLE_ROWS or Numbers(cells.take(np.arange(_SAMPLE_ROWS))).marks != {"point"}:
        return None
    empty = np.asarray(pc.binary_length(cells.raw)) == 0
    try:
        numbers = (pc.if_else(empty, None, cells.raw) if empty.any() else cells.raw).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    values: Floats = numbers.to_numpy(zero_copy_only=False)
    return values


def _form(shape: str) -> _Form:
    match = _FORM.fullmatch(shape) if len(shape) < 80 else None
    if not match:
        return _Form()
    unit = match["money"] or match["unit"] or ""
    signs = re.sub(r"[\s€$£]", "", match["sign"]) + (match["open"] or "") + (match["minus"] or "")
    if len(signs) > 1 or (match["money"] and match["unit"]):
        return _Form()
    if unit and not (parse_unit(unit) or is_currency(unit)):
        return _Form()
    digits, grouped = match["digits"], not match["exponent"]
    return _Form(
        point=_fits(digits, ".", "," if grouped else ""),
        comma=_fits(digits, ",", "." if grouped else ""),
        marked="." in digits or "," in digits,
        first_digit=match.start("digits"),
        negative=signs not in ("", "+"),
        unit=unit,
    )


def _fits(digits: str, decimal: str, thousands: str) -> bool:
    """Whether a shape's digits are a number with these marks for decimals and thousands."""
    whole = rf"0*|0{{1,3}}(?P<gap>[{thousands}{_SPACES}])000(?:(?P=gap)000)*"
    return re.fullmatch(rf"(?:{whole})(?:[{decimal}]0*)?", digits) is not None
