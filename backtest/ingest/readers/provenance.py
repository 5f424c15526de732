"""Where downloaded series come from. The record stands in a file beside them."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel, ValidationError, field_validator

from backtest.errors import InputError
from backtest.timeseries.publication import latest, parse_publication
from backtest.util.files import read_bytes

SUFFIX = ".source.json"
FORMAT = 1


class Source(BaseModel):
    """One series' publisher and terms, and when its values become known, by Central European clocks."""

    publisher: str
    datasets: list[str]
    area: str
    licence: str
    published: str
    fetched: str
    notes: list[str] = []

    @field_validator("published")
    @classmethod
    def _check_rule(cls, text: str) -> str:
        parse_publication(text)
        return text


class Provenance(BaseModel):
    """The record beside a downloaded table. `sha256` is that of the table as it was written."""

    format: int = FORMAT
    sha256: str
    series: dict[str, Source]


def joined(sources: Sequence[Source]) -> Source:
    """The source of a series that has parts from each of these."""
    return Source(
        publisher=" and ".join(dict.fromkeys(source.publisher for source in sources)),
        datasets=list(dict.fromkeys(name for source in sources for name in source.datasets)),
        area=" and ".join(dict.fromkeys(source.area for source in sources)),
        licence="; and ".join(dict.fromkeys(source.licence for source in sources)),
        published=latest([source.published for source in sources]),
        fetched=min(source.fetched for source in sources),
        notes=list(dict.fromkeys(note for source in sources for note in source.notes)),
    )


def record_of(data: Path) -> Path:
    """The path of a data file's record of sources."""
    return data.with_name(data.name + SUFFIX)


def read_provenance(data: Path) -> Provenance | None:
    """The source of each series in a file, if it was downloaded."""
    record = record_of(data)
    try:
        if not record.is_file():
            return None
    except OSError:  # the longer name is too long to exist
        return None
    try:
        provenance = Provenance.model_validate_json(read_bytes(record, "Fetch the data again."))
    except ValidationError:
        raise InputError(f"{record.name} is damaged.\nFetch the data again, or remove that file.") from None
    if provenance.format > FORMAT:
        fault = f"{record.name} has format {provenance.format}, which is too new."
        raise InputError(f"{fault}\nUpgrade Wattfolio.")
    return provenance
