"""A table of cells under a header, with nothing parsed yet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from backtest.ingest.readers.cells import Cells


@dataclass(frozen=True, eq=False)
class Sheet:
    """`above` has the rows over the header.

    With `decimal_points`, the kind of file makes 1.234 a decimal. It does not settle "1,234".
    """

    source: str
    columns: Sequence[Cells]
    above: Sequence[Sequence[str]] = ()
    decimal_points: bool = False
    notes: Sequence[str] = field(default_factory=list)

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def title(self) -> str:
        """All that stands above the header, a line for each row."""
        return "\n".join(" ".join(filter(None, row)) for row in self.above)

    def has(self, *patterns: str) -> bool:
        """Whether each pattern matches a whole header, in any letter case."""
        return all(any(re.fullmatch(p, header, re.IGNORECASE) for header in self.headers) for p in patterns)

    def resolution_s(self) -> int | None:
        """The one step that a column "Resolution code" gives for all rows, like PT15M."""
        codes = [
            c.distinct[0] for c in self.columns if re.fullmatch("resolution ?code", c.header, re.IGNORECASE)
        ]
        found = codes and len(codes[0]) == 1 and re.fullmatch(r"PT([1-9]\d?)M", codes[0][0])
        return 60 * int(found[1]) if found else None
