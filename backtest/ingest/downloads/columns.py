"""Puts the parts of all replies together as columns, and says what each lacks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from backtest.errors import DownloadError, InputError
from backtest.ingest.downloads.replies import ColumnPart
from backtest.ingest.downloads.request import Download
from backtest.ingest.downloads.service import Dataset, Say
from backtest.ingest.readers.merging import add, merge
from backtest.ingest.readers.raw_series import Label, RawSeries

Collected = Sequence[tuple[Dataset, ColumnPart]]

_NOT_EVERYWHERE = ("river", "wind_offshore", "wind_offshore_forecast")


class FetchedColumn(NamedTuple):
    """A column of the download, the datasets behind it, and `notes` for whoever uses its values later."""

    raw: RawSeries
    datasets: list[Dataset]
    notes: list[str]


def assemble(collected: Collected, download: Download, say: Say) -> Iterator[FetchedColumn]:
    """Each column that has values."""
    for name in dict.fromkeys(part.column for _, part in collected):
        column = _column(name, [(dataset, part) for dataset, part in collected if part.column == name])
        if column is None:
            if name not in _NOT_EVERYWHERE:
                say(f'"{name}" has no values in this period, and is left out.')
            continue
        for line in (*column.notes, *_gaps(column.raw, download)):
            say(line)
        yield column


def _column(name: str, collected: Collected) -> FetchedColumn | None:
    """The sum of a column's parts, each merged from its slices of time. None if it has no values."""
    slices_by_part: dict[str, list[RawSeries]] = {part.name: [] for _, part in collected}
    for _, part in collected:
        if part.raw:
            slices_by_part[part.name].append(part.raw)
    try:
        parts = {key: merge(raw_series, name) for key, raw_series in slices_by_part.items() if raw_series}
    except InputError as error:
        raise DownloadError(f"{str(error).splitlines()[0]}\nFetch it again with --refresh.") from None
    if not parts:
        return None
    total = add(list(parts.values()), Label(name, next(iter(parts.values())).label.unit))
    if not len(total.values):
        fault = f'The parts of "{name}" never have values together: {"; ".join(parts)}.'
        raise DownloadError(f"{fault}\nFetch a shorter period.")
    datasets = list(dict.fromkeys(dataset for dataset, part in collected if part.raw))
    notes = list(dict.fromkeys(dataset.note for dataset in datasets if dataset.note))
    if lacking := [key for key in slices_by_part if key not in parts]:
        notes.append(f'"{name}" is without {", ".join(lacking)}, which has no values in this period.')
    elif len(parts) < datasets[0].parts:
        notes.append(f'"{name}" has only {len(parts)} of its {datasets[0].parts} parts: {"; ".join(parts)}.')
    return FetchedColumn(total, datasets, notes)


def _gaps(raw: RawSeries, download: Download) -> Iterator[str]:
    start_s, end_s = download.span
    if (missing_s := end_s - start_s - int((raw.end_s - raw.start_s).sum())) > 0:
        edges = zip([start_s, *raw.end_s], [*raw.start_s, end_s], strict=True)
        first = download.calendar.describe(next(last_s for last_s, next_s in edges if last_s < next_s))
        yield f'"{raw.label.name}" lacks {missing_s / 3600:,g} h of the period, first at {first}.'
