"""Gathers a study's futures quotes from its files, or from pandas."""

import hashlib
from collections.abc import Iterator
from typing import Any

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
from backtest.inputs.load_series import joint_source
from backtest.inputs.plausibility import USUAL_PRICES_EUR, like_euros
from backtest.study import Study
from backtest.study.hedge_tables import PAST_QUARTER
from backtest.timeseries.futures_quotes import EPOCH, Contract, QuoteBook
from backtest.util.files import matching

_JUMP_RATIO, _FAR_RATIO = 3, 30
_FRAME = "The table of quotes"
_IF_ABSENT = (
    f'Point --data at the folder that holds it, or set hedge.prices to a file of quotes or "{PAST_QUARTER}".'
)


def gather_quotes(study: Study) -> tuple[QuoteBook, list[dict[str, Any]], list[str]]:
    """The study's quotes, an entry in the run's record for each input, and remarks on them."""
    hedge, market = study.settings.hedge, study.settings.market
    reader = QuoteReader(hedge.quotes.hints, hedge.quotes.unit, market.calendar(), market.currency)
    with settings_named(lambda key: f"hedge.quotes.{key}"):
        if study.quotes is None:
            book, inputs = _from_files(study, reader)
        else:
            book = quote_book(reader.read(read_frame(study.quotes, _FRAME)), _FRAME)
            digest = hashlib.sha256(b"".join(array.tobytes() for array in (book.day, book.code, book.price)))
            inputs = [{"series": "hedge.prices", "sha256": digest.hexdigest()}]
    return book, inputs, [*dict.fromkeys(reader.remarks), *_doubts(book, market.currency)]


def _from_files(study: Study, reader: QuoteReader) -> tuple[QuoteBook, list[dict[str, Any]]]:
    hedge, columns, inputs = study.settings.hedge, [], []
    patterns = hedge.prices if isinstance(hedge.prices, list) else [str(hedge.prices)]
    paths = dict.fromkeys(path for pattern in patterns for path in matching(pattern, study.data, _IF_ABSENT))
    for path in paths:
        content = content_of(path, path.name, _IF_ABSENT)
        try:
            sheets = sheets_of(content, path.name, hedge.quotes.hints)
        except NoHeaderError as error:
            raise InputError(f"{error} {AS_DATES}") from None
        columns += [column for sheet in sheets for column in reader.read(sheet)]
        sha256 = hashlib.sha256(content).hexdigest()
        inputs.append({"series": "hedge.prices", "file": study.named(path), "sha256": sha256})
    return quote_book(columns, joint_source([path.name for path in paths])), inputs


def _doubts(book: QuoteBook, currency: str) -> Iterator[str]:
    """Remarks on quotes that point to a wrong unit, or to a slipped decimal mark.

    The latter are those far from their contract's previous quote, or from the median of all.
    """
    median = np.median(np.abs(book.price))
    if like_euros(currency) and not 10 * USUAL_PRICES_EUR[0] < median < USUAL_PRICES_EUR[1]:
        way_out = "Check hedge.quotes.unit."
        yield f"The quotes are mostly about {median:,.3g}, and are read as {currency}/MWh. {way_out}"
    order = np.argsort(book.code, kind="stable")
    log_price = np.log(np.abs(book.price[order]))
    jumped = (np.diff(book.code[order]) == 0) & (np.abs(np.diff(log_price)) > np.log(_JUMP_RATIO))
    outlying = np.append(False, jumped) | (np.abs(log_price - np.median(log_price)) > np.log(_FAR_RATIO))
    if outlying.any():
        row = order[outlying.argmax()]
        contract, product = Contract.decode(int(book.code[row]))
        example = f"{book.price[row]:,g} for {product} {contract} on {add_days(EPOCH, int(book.day[row]))}"
        yield f"{book.source} has quotes far from those around them, as {example}. Each counts as real."
