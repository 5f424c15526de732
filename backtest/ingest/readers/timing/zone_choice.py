"""The zone of a table's times: the file's word goes first, then its publisher's, then the user's."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backtest.clock import DAY_S, HOUR_S
from backtest.errors import InputError
from backtest.ingest.readers.cells import Cells
from backtest.ingest.readers.hints import SettingNeededError
from backtest.ingest.readers.timing.offsets import StatedOffset
from backtest.ingest.readers.timing.zones import hints_at_zone, offset_named, without_offsets, zone_named
from backtest.timeseries.wall_clock import Zone
from uncertainty.arrays import Ints

_MOMENT = re.compile(r"\d\d?:\d\d(?::\d\d)? ?\(?[A-Za-z/]{3,}")
_ALL_YEAR = re.compile(
    r"(?:\bno|without|ohne|keine?) (?:dst|daylight|summer|sommerzeit|zeitumstellung|clock change)"
    r"|fixed|all year|year.round|ganzjährig|durchgehend",
    re.IGNORECASE,
)


class ZoneEvidence(NamedTuple):
    """All that may name the zone. `in_cells` has the names that stand beside the times."""

    in_cells: Sequence[str]
    header: str
    title: str
    offset: StatedOffset | None
    publisher: str | None
    user: str | None


class ZoneChoice(NamedTuple):
    """A zone, why it holds, and what a user should know of that."""

    zone: Zone
    reason: str
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        return f"{self.zone.name}, {self.reason}"


def choose_zone(cells: Cells, wall_s: Ints, evidence: ZoneEvidence) -> ZoneChoice:
    """The zone of some clock readings, with a note where another may be meant."""
    of_user = ZoneChoice(Zone.of(evidence.user), "as set") if evidence.user else None
    days_s = np.arange(wall_s.min() // DAY_S, wall_s.max() // DAY_S + 2) * DAY_S
    choice = _file_choice(cells, evidence, days_s)
    if choice is None:
        return _user_choice(cells, evidence, of_user)
    zone = choice.zone
    offsets_s, notes = zone.offsets_s(days_s), []
    if zone.loose and not evidence.publisher:
        # "CET" mostly includes summer time. The user can say that it does not.
        if of_user and of_user.zone.winter_offset_s == zone.winter_offset_s:
            return of_user
        if (offsets_s != zone.winter_offset_s).any():
            fixed = f"Etc/GMT{-zone.winter_offset_s // HOUR_S:+d}"
            advice = f'If they have no summer time, set timezone to "{fixed}".'
            notes.append(f"Its times are read as {zone.name}. {advice}")
    if of_user and (of_user.zone.offsets_s(days_s) != offsets_s).any():
        notes.append(f"Its times are read as {choice}, and not as {of_user.zone.name}.")
    return choice._replace(notes=notes)


def _user_choice(cells: Cells, evidence: ZoneEvidence, of_user: ZoneChoice | None) -> ZoneChoice:
    """For a file that names no zone, or none for sure."""
    title = _MOMENT.sub("", evidence.title)
    unclear = [line for line in title.splitlines() if offset_named(line)]
    if evidence.offset:
        unclear = [evidence.offset.words]
    if of_user is None:
        fault = f'"{unclear[0]:.80}" does not settle its zone' if unclear else "the file names no time zone"
        advice = 'Set {} to the zone of its times, like "UTC" or "Europe/Vienna".'
        raise SettingNeededError(f"{cells.quote(0)} has no UTC offset, and {fault}.", "timezone", advice)
    if hints_at_zone(evidence.header):
        unclear.append(evidence.header)
    notes = [
        f'Its times are read as {of_user}. Check that "{words:.80}" means that zone.' for words in unclear
    ]
    return of_user._replace(notes=notes)


def _file_choice(cells: Cells, evidence: ZoneEvidence, days_s: Ints) -> ZoneChoice | None:
    """The zone that the file names in its cells, header or title, or else that of its publisher."""
    if evidence.in_cells:
        zone = zone_named("/".join(evidence.in_cells))
        if zone is None or not all(map(zone_named, evidence.in_cells)):
            names = " and ".join(dict.fromkeys(evidence.in_cells))
            raise InputError(
                f'{cells.rows.source}: "{cells.header}" has times in {names:.80}, which is not one known '
                "zone.\nWrite the times with UTC offsets, or without a zone's name."
            )
        return ZoneChoice(zone, "as its rows say")
    in_header = zone_named(evidence.header)
    # A title may also say when the file was made, and that zone need not be the table's.
    title = _MOMENT.sub("", evidence.title)
    fixed = evidence.offset.zone if evidence.offset else _fixed_in_words(title, days_s)
    if in_header:
        # "CET" leaves open whether the clocks change, and an offset of an hour settles that.
        settled = fixed and in_header.loose and fixed.winter_offset_s == in_header.winter_offset_s != 0
        if not settled:
            return ZoneChoice(in_header, "as its header says")
    if fixed:
        return ZoneChoice(fixed, "as its title says")
    if evidence.offset:
        return None
    if evidence.publisher:
        return ZoneChoice(Zone.of(evidence.publisher), "as is its publisher's custom")
    zone = zone_named(title)
    return ZoneChoice(zone, "as its title says") if zone else None


def _fixed_in_words(title: str, days_s: Ints) -> Zone | None:
    """An offset like "UTC+1". Beside a zone with summer time, it may only be that zone's label."""
    fixed, rest = offset_named(title), without_offsets(title)
    if fixed is None:
        return None
    beside = zone_named(rest)
    if beside is None:
        return None if hints_at_zone(rest) else fixed
    agree = (beside.offsets_s(days_s) == fixed.offsets_s(days_s)).all()
    return fixed if agree or _ALL_YEAR.search(title) else None
