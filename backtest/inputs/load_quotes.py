"""Gathers a study's futures quotes from its files, or from pandas."""

import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from backtest.clock import add_days
from backtest.errors import InputError
from backtest.ingest.readers.detect import sheets_of
from backtest.ingest.readers.futures.book import quote_book
from backtest.ingest.readers.futures.layouts import AS_DATES, QuoteReader
from backtest.ingest.readers.hints import settings_named
from backtest.ingest.readers.loading import content_of
from backtest.ingest.readers.sheets.header import NoHeaderError
from backtest.ingest.readers.sheets.typed import read_frame
from backtest.inputs.plausibility import USUAL_PRICES_EUR, like_euros
from backtest.study import Study
from backtest.study.hedge_tables import PAST_QUARTER
from backtest.timeseries.futures_quotes import EPOCH, Contract, QuoteBook
from backtest.util.files import matching

_JUMP_RATIO, _FAR_RATIO = 3, 30
_IF_ABSENT = (
    f'Point --data at the folder that holds it, or set hedge.prices to a file of quotes or "{PAST_QUARTER}".'
)


class GatheredQuotes(NamedTuple):
    book: QuoteBook
    inputs: list[dict[str, Any]]
    remarks: list[str]


def gather_quotes(study: Study) -> GatheredQuotes:
    hedge, market = study.settings.hedge, study.settings.market
    reader = QuoteReader(hedge.quotes.hints, hedge.quotes.unit, market.calendar(), market.currency)
    inputs: list[dict[str, Any]] = []
    with settings_named(lambda key: f"hedge.quotes.{key}"):
        if study.quotes is not None:
            book = quote_book(
                reader.read(read_frame(study.quotes, "The table of quotes")), "The table of quotes"
            )
            digest = hashlib.sha256(b"".join(array.tobytes() for array in (book.day, book.code, book.price)))
            inputs.append({"series": "hedge.prices", "sha256": digest.hexdigest()})
        else:
            patterns = hedge.prices if isinstance(hedge.prices, list) else [str(hedge.prices)]
            paths = list(
                dict.fromkeys(p for pattern in patterns for p in matching(pattern, study.data, _IF_ABSENT))
            )
            columns = []
            for path in paths:
                content = content_of(path, path.name, _IF_ABSENT)
                try:
                    sheets = sheets_of(content, path.name, hedge.quotes.hints)
                except NoHeaderError as error:
                    raise InputError(f"{error} {AS_DATES}") from None
                columns += [column for sheet in sheets for column in reader.read(sheet)]
                inputs.append(
                    {
                        "series": "hedge.prices",
                        "file": study.named(path),
                        "sha256": hashlib.sha256(content).hexdigest(),
                    }
                )
            book = quote_book(
                columns, paths[0].name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
            )
    remarks, usual = list(dict.fromkeys(reader.remarks)), np.median(np.abs(book.price))
    if like_euros(market.currency) and not 10 * USUAL_PRICES_EUR[0] < usual < USUAL_PRICES_EUR[1]:
        remarks.append(
            f"The quotes are mostly about {usual:,.3g}, and are read as {market.currency}/MWh. "
            "Check hedge.quotes.unit."
        )
    return GatheredQuotes(book, inputs, [*remarks, *_jumps(book)])


def _jumps(book: QuoteBook) -> Iterator[str]:
    """A remark on quotes far from their contract's last, or from all others, as a slipped decimal mark is."""
    order = np.argsort(book.code, kind="stable")
    size = np.log(np.abs(book.price[order]))
    jumped = np.append(
        False, (np.diff(book.code[order]) == 0) & (np.abs(np.diff(size)) > np.log(_JUMP_RATIO))
    )
    rows = order[jumped | (np.abs(size - np.median(size)) > np.log(_FAR_RATIO))]
    for row in rows[:1].tolist():
        contract, product = Contract.decode(int(book.code[row]))
        yield (
            f"{book.source} has quotes far from those around them, as "
            f"{book.price[row]:,g} for {product} {contract} "
            f"on {add_days(EPOCH, int(book.day[row]))}. Each counts as real."
        )
