"""What a publisher's tables leave unsaid. Each file under formats/ recognises one, and gives its layout."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from backtest.ingest.readers.hints import DateOrder, DecimalMark
from backtest.ingest.readers.raw_series import Label
from backtest.ingest.readers.unconverted import in_header
from backtest.ingest.readers.units import Unit, split_header

PLAIN = "table"
"""The format of a table that no known publisher wrote."""

Keys = Mapping[str, str]
"""The cells, by their headers in lower case, that tell the series of a long table apart."""


def plain_label(header: str, unit: Unit | None = None) -> Label:
    """The name and the unit that a header states. `unit` holds where it states none."""
    name, stated = split_header(header)
    if stated is None and unit is not None:
        other = in_header(header)
        stated = unit if other is None or not other.is_unit or unit.kind in other.fit else None
    return Label(name, stated, header)


class Customs(NamedTuple):
    """How a publisher writes times: the zone, the order in dates, the time column's header and the step."""

    timezone: str | None = None
    dates: DateOrder | None = None
    column: str | None = None
    step_s: int | None = None
    sure: bool = True
    """False where the table may as well be anyone's, so that the user's zone goes first."""
    zone_in_header: bool = True
    """False where the zone that a header names does not hold all year."""


class Layout(NamedTuple):
    """A publisher's conventions: for names and units, for times and for numbers.

    `label` describes the series under a header. Of a long table's keys, it names only `own_keys`.
    """

    format: str
    label: Callable[[str, Keys], Label] = lambda header, _: plain_label(header)
    times: Customs = Customs()
    decimal: DecimalMark | None = None
    own_keys: Sequence[str] = ()
    notes: Sequence[str] = ()
    two_decimals: bool = False
    """Whether no number has more, so that three digits after any mark are thousands."""
