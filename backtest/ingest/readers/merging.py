"""Joins the parts of one series. Where they overlap, they must agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from backtest.clock import Calendar
from backtest.errors import InputError
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.raw_series import Label, RawSeries
from backtest.ingest.readers.units import same_money
from uncertainty.arrays import Ints

AGREEMENT = 1e-6
"""The relative difference within which two values agree: Energinet writes 95.62 as 95.620003."""


def merge(parts: Sequence[RawSeries], source: str) -> RawSeries:
    """One track from several. An overlap keeps the finer steps, and final values replace provisional ones."""
    if len(parts) == 1:
        return replace(parts[0], source=source)
    _check_alike(parts)
    if parts[0].issued_s is not None:
        return replace(stack(parts), source=source)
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
        for i in np.flatnonzero(rivals & ~np.isclose(new, old, rtol=AGREEMENT, atol=1e-12))[:1]:
            first = known[owner[slots[i]]]
            where = "" if first.source == part.source else f" in {first.source},"
            raise InputError(
                f'"{part.label.name}" has two values for {Calendar("UTC").describe(edges_s[slots[i]])}: '
                f"{old[i]:.10g}{where} and {new[i]:.10g} in {part.source}.\n"
                "Parts of one series must agree where they overlap. Drop one, or cut the overlap from it."
            )
        values[slots[free]], owner[slots[free]] = new[free], number
    return RawSeries(
        source, _joined_label(parts), edges_s[:-1], edges_s[1:], values, provisional=provisional.all().item()
    ).known()


def stack(parts: Sequence[RawSeries]) -> RawSeries:
    """The issues of one forecast, one after another."""
    arrays = {
        key: np.concatenate([getattr(part, key) for part in parts])
        for key in ("start_s", "end_s", "values", "issued_s")
    }
    return RawSeries(parts[0].source, _joined_label(parts), **arrays)  # type: ignore[arg-type]


def on_common_edges(track: RawSeries) -> tuple[Ints, Ints, Ints]:
    """The edges of all the intervals, the spans between them that a row covers, and that row for each."""
    edges_s = _edges_s([track])
    return edges_s, *_slots(edges_s, track)


def add(parts: Sequence[RawSeries], label: Label) -> RawSeries:
    """The sum of some tracks, wherever each of them has a value."""
    known = [part.known() for part in parts]
    edges_s = _edges_s(known)
    total, counts = np.zeros((2, max(len(edges_s) - 1, 0)))
    for part in known:
        slots, rows = _slots(edges_s, part)
        total[slots] += part.values[rows]
        counts[slots] += 1
    whole = np.flatnonzero(counts == len(parts))
    return RawSeries(
        parts[0].source, label, edges_s[:-1], edges_s[1:], total.round(9) if len(parts) > 1 else total
    ).take(whole)


def _joined_label(parts: Sequence[RawSeries]) -> Label:
    labels = [part.label for part in parts]
    areas = dict.fromkeys(label.area for label in labels if label.area)
    unconverted = dict.fromkeys(found for label in labels for found in label.unconverted)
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
    model = max(
        parts, key=lambda part: (bool(part.label.unit), bool(part.label.unit and part.label.unit.currency))
    )
    unit = model.label.unit
    for part in parts:
        own = part.label.unit
        if unit and not own:
            raise SettingNeededError(
                f"{part.quoted} states no unit, and {model.source} has it in {unit.text}.",
                "unit",
                "If that is the unit of both, set {} to it. Or else add the unit to the header.",
            )
        both_prices = unit and own and unit.kind == own.kind == "price"
        if (
            unit
            and own
            and not (
                same_money(unit.currency, own.currency) if both_prices else unit.standard == own.standard
            )
        ):
            raise InputError(
                f"{part.quoted} is in {own.text}, and in {model.source} it is in {unit.text}.\n"
                "Parts of one series must be of one kind and currency. Drop one of the files."
            )
        if part.label.capacity_mw != model.label.capacity_mw:
            raise InputError(
                f"{part.quoted} is not for a plant of the same size as in {model.source}.\n"
                "Export both for one size."
            )
