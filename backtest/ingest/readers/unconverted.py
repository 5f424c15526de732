"""Units that a file states or hints at, and that are not converted. A study must not overlook them."""

import re
from typing import NamedTuple

from backtest.ingest.readers.units import (
    MONEY,
    Kind,
    Unit,
    has_multiplier,
    is_currency,
    names_level,
    parse_unit,
    price_per_mwh,
    split_header,
)

_PREFIX = "(?:[kmgt]|kilo|mega|giga)"
_ELECTRIC = (
    rf"{_PREFIX}?wh?|{_PREFIX}?[ -]?watts?(?:[ -]?(?:hours?|stunden?|heures?))?|{_PREFIX}wh?(?:p|th|dc|s)"
)
_OTHER_ENERGY = (
    r"[kmg]va[rh]{0,2}|[kmgtp]j|(?:kilo|mega|giga)?joules?|(?:k|m|mm)?btu|therms?|dth|[kmg]cal|[km]?toe"
)
_OTHER_QUANTITY = r"m/s|km/h|k?wh?/m\^?[2²]|°[cf]|deg ?[cf]|cfs|cusecs?|[nh]m\^?3|[nh]?m³|l/min|l_s|lps|gpm"
_IN_BRACKETS_ONLY = r"m\^?3|cbm|liters?|litres?|amps|amp[eè]res?|volts?|hpa|mbar|mm|mph|tonnes|pulses|impulse"
_SHORT = re.compile(
    r"[avjkmlt]|va[rh]{0,2}|[km]a|ah|kv|hz|b?hp|ps|bar|k?pa|[ck]m|kg|rpm|imp|counts?", re.IGNORECASE
)
"""Units that may as well be names, like "Building (A)"."""


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


_ENERGY_WORD = _word(rf"{_ELECTRIC}|{_OTHER_ENERGY}")
_QUANTITY_WORD = _word(_OTHER_QUANTITY)
_FLOW_WORD = _word(r"h?m\^?[3³](?: ?/ ?|_per_|_)?(?:sec|day|[shd])|l/[shd]")
_PER_CAPACITY = _word(r"(?:per|pro|je)[ _][km]w|[km]w ?/ ?[km]w|[km]wp")
_POWER_OF_TEN = re.compile(r"[\[(](?:in )?1[.,' ]?00+ ?$")
_CENTS_WORD = re.compile(r"(?<![A-Za-z])(?:[Cc]ts?|[Cc]ents?)(?![A-Za-z])")
_MONEY_RATE = re.compile(
    rf"(?<![a-z])(?P<money>{MONEY}|[cp])(?: ?/ ?|[ _]per[ _]|_(?=[kmg]w))(?P<per>[^\s\])]+)", re.IGNORECASE
)
_FOREIGN = re.compile(
    rf"(?:[\d.,' ]+|(?:tsd|mio|thousand|million)\.? )?"
    rf"(?:{_OTHER_ENERGY}|{_OTHER_QUANTITY}|{_IN_BRACKETS_ONLY}|{_ELECTRIC}|{MONEY})(?: ?/ ?\S+)*",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"(?P<open>[\[(])\s*(?:in )?(?P<text>[^\[\]()]+?)\s*[\])]")
_NUMBER_BEFORE = re.compile(r"\d[ _-]?$")
_ELECTRICAL_NAME = re.compile(r"current|voltage|strom\b|spannung", re.IGNORECASE)


class Unconverted(NamedTuple):
    """Words of a file that name a unit, or seem to, from which the values are not converted.

    For the kinds of use that the `words` `fit`, the values may be taken as they stand.
    """

    words: str
    fit: frozenset[Kind] = frozenset()
    currency: str | None = None
    is_unit: bool = True
    """False where the words may as well be no unit of these values, as in "Park 30 kW"."""
    ambiguous: bool = False
    """Whether a column of units may or may not be meant for these values."""


def is_foreign_unit(text: str, *, short: bool) -> bool:
    """Whether a whole text is a unit that is not converted. With `short`, one like "A" counts."""
    if _SHORT.fullmatch(text):
        return short
    return not text[:1].isdigit() and _FOREIGN.fullmatch(text) is not None and parse_unit(text) is None


def has_energy_word(text: str) -> bool:
    return _ENERGY_WORD.search(_spaced(text)) is not None or _CENTS_WORD.search(text) is not None


def in_header(header: str) -> Unconverted | None:
    """What a header says of a unit, where it gives none to convert from."""
    if (match := _MONEY_RATE.search(header)) and _ENERGY_WORD.match(match["per"]):
        # A reserve's price is per MW and hour, and many write a price per MWh so.
        per_mw = re.fullmatch(r"mw(?:[/_ ]?h)?", match["per"], re.IGNORECASE) and not has_multiplier(header)
        return _money(match[0], match["money"]) if per_mw else Unconverted(match[0])
    for match in _BRACKETS.finditer(header):
        text = match["text"]
        if is_currency(text):
            return _money(text, text)
        if is_foreign_unit(text, short=match["open"] == "[" or bool(_ELECTRICAL_NAME.search(header))):
            return Unconverted(text)
    return _in_words(header)


def _in_words(header: str) -> Unconverted | None:
    """What a header says of a unit among its words. Of several, the one that fits the fewest uses."""
    if (match := _FLOW_WORD.search(header)) and (flow := parse_unit(match[0])):
        return _as_stated(flow)
    match = _QUANTITY_WORD.search(header)
    if match and not _NUMBER_BEFORE.search(header[: match.start()]):
        return Unconverted(match[0])
    if match := _CENTS_WORD.search(header):
        return Unconverted(match[0], frozenset({"share", "flow"}), is_unit=False)
    spaced = _spaced(header)
    words = [_energy_word(spaced, match) for match in _ENERGY_WORD.finditer(spaced)]
    return min(words, key=lambda word: len(word.fit), default=None)


def in_name(name: str) -> Unconverted | None:
    """What the name of a long table's series says of a unit, as "load_kwh, value" does."""
    unit = split_header(name)[1]
    return _as_stated(unit) if unit and unit.kind != "share" else in_header(name)


def in_passing(text: str) -> Unconverted | None:
    """What a title or a remark says of a unit. It may well be that of another column, or a plant's size."""
    if unit := split_header(text)[1]:
        return from_unit(unit)
    mention = in_header(text)
    if mention is None or mention.currency or not has_energy_word(mention.words):
        return None
    if _QUANTITY_WORD.search(mention.words) or (
        mention.words == "W" and not re.search(r"in W|\[W|Unit", text)
    ):
        return None
    return Unconverted(mention.words, mention.fit | {"share", "flow", "price"}, is_unit=False)


def from_unit(unit: Unit) -> Unconverted:
    """For a unit that may or may not be that of the values."""
    fit: set[Kind] = {"share", "flow", "price", "power"}
    if unit.converts:
        fit.discard("power" if unit.kind == "energy" else unit.kind)
    return Unconverted(unit.text, frozenset(fit), unit.currency, is_unit=False)


def _as_stated(unit: Unit) -> Unconverted:
    return Unconverted(unit.text, frozenset() if unit.converts else frozenset({unit.kind}), unit.currency)


def _energy_word(header: str, match: re.Match[str]) -> Unconverted:
    """What a word like "kWh" or "MW" in a header allows, by the words around it."""
    words, before = match[0], header[: match.start()]
    if has_multiplier(header):
        return Unconverted(words)
    is_energy = re.search(r"h|j|cal|btu|toe", words, re.IGNORECASE) is not None
    if is_energy and names_level(header):
        return Unconverted(words)
    if _NUMBER_BEFORE.search(before) or (len(words) == 1 and not before.endswith(("[", "("))):
        # "Park 30 MW" states a size, "Hall 2 kW" a unit, and "Park W" may lie in the west.
        is_multiple = _POWER_OF_TEN.search(before) is not None
        fit: set[Kind] = {"flow", "price"} if is_energy else {"flow", "price", "share"}
        if words.lower() == "mw" and not (is_multiple and "[" in before):
            fit.add("power")
        return Unconverted(words, frozenset(fit), is_unit=is_multiple and (is_energy or "[" in before))
    if _PER_CAPACITY.search(header):
        return Unconverted(words, frozenset({"share", "price"} if words.lower() == "mw" else {"share"}))
    return Unconverted(words)


def _money(words: str, money: str) -> Unconverted:
    """What a currency without "per MWh" allows: a price as it stands, unless it is in cents."""
    if not is_currency(money) and money.lower() not in ("kr", "currency"):
        return Unconverted(words)
    return Unconverted(words, frozenset({"price"}), price_per_mwh(money).currency)


def _spaced(text: str) -> str:
    """With a space before a unit that ends a name like "loadKVA"."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
