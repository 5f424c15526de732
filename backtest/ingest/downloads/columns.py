"""Puts the parts of all replies together as columns, and says what each lacks."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from backtest.errors import DownloadError, InputError
from backtest.ingest.downloads.request import Order
from backtest.ingest.downloads.service import Dataset, Part
from backtest.ingest.readers.merging import add, merge
from backtest.ingest.readers.raw_series import Label, RawSeries

Found = Sequence[tuple[Dataset, Part]]

_NOT_EVERYWHERE = ("river", "wind_offshore", "wind_offshore_forecast")


class Column(NamedTuple):
    """`notes` are for whoever uses the values later."""

    track: RawSeries
    datasets: list[Dataset]
    notes: list[str]


def assemble(found: Found, order: Order, say: Callable[[str], None]) -> Iterator[Column]:
    """Each column that has values."""
    for name in dict.fromkeys(part.column for _, part in found):
        column = _column(name, [(dataset, part) for dataset, part in found if part.column == name])
        if column is None:
            if name not in _NOT_EVERYWHERE:
                say(f'"{name}" has no values in this period, and is left out.')
            continue
        for line in (*column.notes, *_gaps(column.track, order)):
            say(line)
        yield column


def _column(name: str, found: Found) -> Column | None:
    pieces: dict[str, list[RawSeries]] = {}
    for _, part in found:
        pieces.setdefault(part.name, []).extend([part.track] if part.track else [])
    try:
        parts = {key: merge(tracks, name) for key, tracks in pieces.items() if tracks}
    except InputError as error:
        raise DownloadError(f"{str(error).splitlines()[0]}\nFetch it again with --refresh.") from None
    if not parts:
        return None
    total = add(list(parts.values()), Label(name, next(iter(parts.values())).label.unit))
    if not len(total.values):
        raise DownloadError(
            f'The parts of "{name}" never have values together: {"; ".join(parts)}.\nFetch a shorter period.'
        )
    datasets = list(dict.fromkeys(dataset for dataset, part in found if part.track))
    notes = list(dict.fromkeys(dataset.note for dataset in datasets if dataset.note))
    if lacking := [key for key in pieces if key not in parts]:
        notes.append(f'"{name}" is without {", ".join(lacking)}, which has no values in this period.')
    elif len(parts) < datasets[0].parts:
        notes.append(f'"{name}" has only {len(parts)} of its {datasets[0].parts} parts: {"; ".join(parts)}.')
    return Column(total, datasets, notes)


def _gaps(track: RawSeries, order: Order) -> Iterator[str]:
    start_s, end_s = order.span
    if (missing_s := end_s - start_s - int((track.end_s - track.start_s).sum())) > 0:
        edges = zip([start_s, *track.end_s], [*track.start_s, end_s], strict=True)
        first = order.calendar.describe(next(last_s for last_s, next_s in edges if last_s < next_s))
        yield f'"{track.label.name}" lacks {missing_s / 3600:,g} h of the period, first at {first}.'
