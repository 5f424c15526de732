"""What a name such as "Jun-24 Base", "2024-Q3 peak" or "Cal-25" says."""

import datetime as dt
import re

from backtest.clock import YEARS
from backtest.ingest.readers.timing.forms import MONTH_NAMES, month_number
from backtest.timeseries.futures_quotes import Contract

EXAMPLES = '"2024-06 base", "Jun-24", "Q3-24 peak" or "Cal-25"'

_PRODUCTS = {
    "off-peak": r"off ?peak(?: ?load)?",
    "base": r"base(?: ?load)?|grundlast|bl|ftb",
    "peak": r"peak(?: ?load)?|spitzenlast|pk|ftk",
}
_YEAR = r"(?P<year>\d{4}|\d\d)"
_LONG_YEAR = r"(?P<year>\d{4})"
_MONTH = f"(?P<name>{'|'.join(MONTH_NAMES)})"
_FORMS = (
    (3, rf"q ?(?P<n>0?[1-4]) ?{_YEAR}"),
    (3, rf"{_LONG_YEAR} ?q ?(?P<n>0?[1-4])"),
    (3, rf"(?P<n>[1-4])q ?{_YEAR}"),
    (1, rf"{_MONTH} ?{_YEAR}"),
    (1, rf"{_LONG_YEAR} ?{_MONTH}"),
    (1, rf"m ?(?P<n>\d\d?) {_YEAR}"),
    (1, rf"{_LONG_YEAR}(?: ?m ?| )(?P<n>\d\d?)"),
    (1, rf"(?P<n>\d\d?) {_LONG_YEAR}"),
    (12, r"(?:cal|calendar|year|yr|y|jahr) ?(?P<year>\d{4}|[1-9]\d)"),
    (12, _LONG_YEAR),
)
_PERIOD_WORD = rf"{'|'.join(MONTH_NAMES)}|[qhsmw]\d+|\d\w*|sum|summer|win|winter|season|week|month|quarter"
_PLAIN_WORDS = r"[mqy]|month|quarter|year|futures?|power|strom|prices?|preis|settle(?:ment)?|close|load"
_OTHER_PERIODS = r"(?:w|we|wk|week|weekend|kw|d|day|sum|summer|win|winter|season) ?\d+(?: \d+)*"


def products_in(name: str) -> list[str]:
    """Which of base, peak and off-peak a name has a word for."""
    words, products = _words(name), []
    for product, form in _PRODUCTS.items():
        words, count = re.subn(_alone(form), "", words)
        if count:
            products.append(product)
    return products


def other_words(name: str) -> str:
    """What a contract's name says beside its product and its period, such as a zone, or "volume"."""
    words = _words(name)
    for form in (*_PRODUCTS.values(), *(form for _, form in _FORMS), _OTHER_PERIODS, _PLAIN_WORDS):
        words = re.sub(_alone(form), "", words)
    return " ".join(words.split())


def product_in(name: str) -> str | None:
    """The one product that a name has a word for."""
    products = products_in(name)
    return products[0] if len(products) == 1 else None


def contract_in(name: str) -> Contract | None:
    """The contract that a name stands for. Words around it do not matter, unless they tell of a time."""
    words = _words(name)
    if "+" in name or is_other_period(name):  # a rolling name like M+1 means another contract each month
        return None
    for months, form in _FORMS:
        match = re.search(_alone(form), words)
        if match and not re.search(_alone(_PERIOD_WORD), f"{words[: match.start()]} {words[match.end() :]}"):
            fields = match.groupdict()
            year = int(fields["year"]) + (2000 if len(fields["year"]) == 2 else 0)
            number = month_number(fields.get("name", "")) or int(fields.get("n", 1))
            month = (number - 1) * months + 1
            return Contract(dt.date(year, month, 1), months) if year in YEARS and 1 <= month <= 12 else None
    return None


def is_other_period(name: str) -> bool:
    """Whether it names a day, a week or a season."""
    return re.search(_alone(_OTHER_PERIODS), _words(name)) is not None


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.casefold()).strip()


def _alone(pattern: str) -> str:
    return rf"(?<!\w)(?:{pattern})(?!\w)"
