"""A table of cells under a header, with nothing parsed yet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from backtest.ingest.readers.cells import Cells


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns of cells under their headers. `above` has the rows over the header.

    With `decimal_points`, the kind of file makes 1.234 a decimal. It does not settle "1,234".
    """

    source: str
    columns: Sequence[Cells]
    above: Sequence[Sequence[str]] = ()
    decimal_points: bool = False
    notes: Sequence[str] = ()

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def title(self) -> str:
        """All that stands above the header, a line for each row."""
        return "\n".join(" ".join(filter(None, row)) for row in self.above)

    def header(self, pattern: str) -> str | None:
        """The first header that a pattern matches whole, in any letter case."""
        return next((header for header in self.headers if re.fullmatch(pattern, header, re.IGNORECASE)), None)

    def has(self, *patterns: str) -> bool:
        """Whether each pattern matches a whole header, in any letter case."""
        return all(self.header(pattern) is not None for pattern in patterns)

    def resolution_s(self) -> int | None:
        """The one step that a column "Resolution code" gives for all rows, like PT15M."""
        header = self.header("resolution ?code")
        codes = self.columns[self.headers.index(header)].distinct[0] if header else []
        match = re.fullmatch(r"PT([1-9]\d?)M", codes[0]) if len(codes) == 1 else None
        return 60 * int(match[1]) if match else None
