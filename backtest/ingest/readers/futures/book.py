"""Joins the quotes of some sheets into one book."""

from collections.abc import Sequence

import numpy as np

from backtest.errors import InputError
from backtest.ingest.readers.cells import first_of
from backtest.ingest.readers.futures.layouts import LEFT_OUT, QuoteColumn
from backtest.timeseries.futures_quotes import Contract, QuoteBook


def quote_book(columns: Sequence[QuoteColumn], source: str) -> QuoteBook:
    """Quotes that stand twice are merged if they agree, and refused if not."""
    day = np.concatenate([column.day for column in columns])
    code = np.concatenate([column.code for column in columns])
    price = np.concatenate([column.price for column in columns])
    rows = np.flatnonzero((code != LEFT_OUT) & ~np.isnan(price))
    if not len(rows):
        raise InputError(f"{source} has no quote of a base or peak future.\nName another file.")
    rows = rows[np.lexsort((code[rows], day[rows]))]
    again = (np.diff(day[rows]) == 0) & (np.diff(code[rows]) == 0)
    if (conflicts := again & ~np.isclose(price[rows[1:]], price[rows[:-1]], rtol=1e-9, atol=0)).any():
        n = first_of(conflicts)
        contract, product = Contract.decode(int(code[rows[n]]))
        raise InputError(
            f"{product.capitalize()} {contract} has two quotes on one day.\n{_place(columns, rows[n])}\n"
            f"{_place(columns, rows[n + 1])}\nKeep one of them."
        )
    rows = rows[np.append(True, ~again)]
    return QuoteBook(source, day[rows], code[rows], price[rows])


def _place(columns: Sequence[QuoteColumn], row: int) -> str:
    """The cell behind a row of all the columns end to end, for a message."""
    ends = np.cumsum([len(column.day) for column in columns])
    number = int(ends.searchsorted(row, side="right"))
    return columns[number].cells.quote(row - (ends[number - 1] if number else 0))
