"""Joins the parts of one series. Where they overlap, they must agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from backtest.clock import Calendar
from backtest.errors import InputError
from backtest.ingest.readers.cells import first_of
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.raw_series import Label, RawSeries
from backtest.ingest.readers.units import Unit, same_money
from uncertainty.arrays import Ints

AGREEMENT = 1e-6
"""The relative difference within which two values agree: Energinet writes 95.62 as 95.620003."""


def merge(parts: Sequence[RawSeries], source: str) -> RawSeries:
    """One series from its parts. An overlap keeps the finer steps, and final values beat provisional ones."""
    if len(parts) == 1:
        return replace(parts[0], source=source)
    _check_alike(parts)
    if parts[0].issued_s is not None:
        return _stack_issues(parts, source)
    known = sorted((part.known() for part in parts), key=lambda part: part.provisional)
    edges_s = _edges_s(known)
    values = np.full(max(len(edges_s) - 1, 0), np.nan)
    owner = np.zeros(len(values), dtype=np.int64)
    provisional = np.array([part.provisional for part in known])
    for number, part in enumerate(known):
        slots, rows = _slots(edges_s, part)
        new, old = part.values[rows], values[slots]
        free = np.isnan(old)
        rivals = ~free & (provisional[owner[slots]] == part.provisional)
        if (conflicts := rivals & ~np.isclose(new, old, rtol=AGREEMENT, atol=1e-12)).any():
            i = first_of(conflicts)
            first = known[owner[slots[i]]]
            where = "" if first.source == part.source else f" in {first.source},"
            raise InputError(
                f'"{part.label.name}" has two values for {Calendar("UTC").describe(edges_s[slots[i]])}: '
                f"{old[i]:.10g}{where} and {new[i]:.10g} in {part.source}.\n"
                "Parts of one series must agree where they overlap. Drop one, or cut the overlap from it."
            )
        values[slots[free]] = new[free]
        owner[slots[free]] = number
    merged = RawSeries(source, _joined_label(parts), edges_s[:-1], edges_s[1:], values)
    return replace(merged, provisional=bool(provisional.all())).known()


def _stack_issues(parts: Sequence[RawSeries], source: str) -> RawSeries:
    """The issues of one forecast, one after another."""
    start_s, end_s, values, issued_s = (
        np.concatenate([getattr(part, field) for part in parts])
        for field in ("start_s", "end_s", "values", "issued_s")
    )
    return RawSeries(source, _joined_label(parts), start_s, end_s, values, issued_s=issued_s)


def on_common_edges(raw: RawSeries) -> tuple[Ints, Ints, Ints]:
    """The edges of all the intervals, the spans between them that a row covers, and that row for each."""
    edges_s = _edges_s([raw])
    return edges_s, *_slots(edges_s, raw)


def add(parts: Sequence[RawSeries], label: Label) -> RawSeries:
    """The sum of some series, wherever each of them has a value."""
    known = [part.known() for part in parts]
    edges_s = _edges_s(known)
    total, counts = np.zeros((2, max(len(edges_s) - 1, 0)))
    for part in known:
        slots, rows = _slots(edges_s, part)
        total[slots] += part.values[rows]
        counts[slots] += 1
    if len(parts) > 1:
        total = total.round(9)
    complete = np.flatnonzero(counts == len(parts))
    return RawSeries(parts[0].source, label, edges_s[:-1], edges_s[1:], total).take(complete)


def _joined_label(parts: Sequence[RawSeries]) -> Label:
    labels = [part.label for part in parts]
    areas = dict.fromkeys(label.area for label in labels if label.area)
    unconverted = dict.fromkeys(mention for label in labels for mention in label.unconverted)
    fullest = max(labels, key=lambda label: bool(label.unit and label.unit.currency))
    return fullest._replace(area=", ".join(areas), unconverted=tuple(unconverted))


def _edges_s(parts: Sequence[RawSeries]) -> Ints:
    return np.unique(np.concatenate([edges_s for part in parts for edges_s in (part.start_s, part.end_s)]))


def _slots(edges_s: Ints, part: RawSeries) -> tuple[Ints, Ints]:
    """The spans between edges that a part covers, and its row for each."""
    first = edges_s.searchsorted(part.start_s)
    counts = edges_s.searchsorted(part.end_s) - first
    rows = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(rows)) + (first - (counts.cumsum() - counts))[rows], rows


def _check_alike(parts: Sequence[RawSeries]) -> None:
    """Refuses parts that differ in unit, currency or plant size from the one that states the most."""
    with_unit = [part for part in parts if part.label.unit]
    with_currency = [part for part in parts if part.label.unit and part.label.unit.currency]
    model = (with_currency or with_unit or parts)[0]
    unit = model.label.unit
    for part in parts:
        part_unit = part.label.unit
        if unit and not part_unit:
            raise SettingNeededError(
                f"{part.quoted} states no unit, and {model.source} has it in {unit.text}.",
                "unit",
                "If that is the unit of both, set {} to it. Or else add the unit to the header.",
            )
        if unit and part_unit and not _can_merge(unit, part_unit):
            raise InputError(
                f"{part.quoted} is in {part_unit.text}, and in {model.source} it is in {unit.text}.\n"
                "Parts of one series must be of one kind and currency. Drop one of the files."
            )
        if part.label.capacity_mw != model.label.capacity_mw:
            raise InputError(
                f"{part.quoted} is not for a plant of the same size as in {model.source}.\n"
                "Export both for one size."
            )


def _can_merge(one: Unit, other: Unit) -> bool:
    if one.kind == other.kind == "price":
        return same_money(one.currency, other.currency)
    return one.standard == other.standard
