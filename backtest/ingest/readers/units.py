"""Units as files write them, and their conversion to MW, to a price per MWh, to m³/s and to a share of 1."""

import re
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator

from uncertainty.arrays import Floats

Kind = Literal["power", "energy", "price", "share", "flow"]

_MEGA = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_CODES = "eur|usd|gbp|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|aud|cad|nzd|jpy|uah"
_SIGNS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "zł": "PLN", "kč": "CZK", "currency": None}
_HUNDREDTHS = {
    **dict.fromkeys(("ct", "cts", "cent", "cents", "c€", "€ct", "€cent", "eurocent", "eurct", "snt"), "EUR"),
    **dict.fromkeys(("øre", "öre", "ore"), "kr"),
    **dict.fromkeys(("p", "pence"), "GBP"),
    **dict.fromkeys(("c", "¢"), None),
    "rp": "CHF",
}
_SHARED_SIGNS = {"$": ("USD", "AUD", "CAD", "NZD"), "KR": ("DKK", "NOK", "SEK")}
MONEY = "|".join(
    [_CODES, r"\$", "kr", *filter(lambda sign: len(sign) > 1 or not sign.isalpha(), _SIGNS | _HUNDREDTHS)]
)
_PER = r"[ _]*(?:/|per|pro|je)[ _]*"

_CENTS = "cents?|cts?|c|[øö]re"
_TIMES_AN_HOUR = {
    "h|hour|stunde": 1,
    "30 ?min|half.hour": 2,
    "15 ?min|quarter(?:.hour)?|viertelstunde|1/4 ?h|qh": 4,
}

_THOUSAND, _MILLION = "tsd|tausend|thousands?", "mio|mln|mn|millions?|millionen"
_MULTIPLE = re.compile(rf"(?:(?P<thousand>{_THOUSAND})|{_MILLION})[. _]+(?P<unit>.+)")
_MULTIPLIER = re.compile(
    rf"(?<![a-z])(?:{_THOUSAND}|{_MILLION}|mrd|billions?|[x×*] ?1[0.,' ]*00(?!\d)|10\^\d|1e\d)(?![a-z])"
    r"|10[³⁶]|'000|[\[(](?:in )?1?[.,' ]?000[\])]",
    re.IGNORECASE,
)

_PRICE = re.compile(
    rf"(?:(?P<whole>{_CODES}|euro|€|\$)[ _-]?(?=(?:{_CENTS})(?![a-z])))?"
    rf"(?:(?P<money>[^\s/]*?)\.?{_PER}|(?P<code>{MONEY}|[cp])[ _]?)(?P<size>[kmg])wh(?:el?)?"
)
_OUTPUT = re.compile(
    rf"(?P<size>[kmgt]?)w(?P<energy>h)?(?:el?|ac)?(?:{_PER}(?P<time>{'|'.join(_TIMES_AN_HOUR)}|intervall?))?"
)
_FLOW = re.compile(rf"(?P<volume>l|h?m\^?[3³]|cbm)(?:{_PER}|_)?(?P<time>s|sec|h|d|day)")
_SECONDS = {"s": 1, "sec": 1, "h": 3600, "d": 86_400, "day": 86_400}
_SHARE = re.compile(r"p\.?u\.?|cf|capacity factor|([km])wh?/\1wp?")
_IN_BRACKETS = re.compile(r"\s*[\[(]\s*(?:in )?([^\[\]()]+?)\s*[\])]")
_TIDY_UNIT = re.compile(r" \[(?:MW|p\.u\.|m³/s|[A-Z]{3}/MWh)\]$")
_IN_WORDS = re.compile(
    r"(?:(?<![^\W_])|(?<=[a-z])(?=[A-Z]{2}|[KM]w|Eur))(?i:(?:in )?(?P<unit>"
    rf"(?:(?:{_CODES}|euro|€)[ _-](?=(?:{_CENTS})(?![a-z])))?"
    rf"(?:{MONEY}|[cp](?={_PER}|_))\.?(?:{_PER}|[ _]?)[kmg]wh|[^\W_]+/[kmg]wh|(?:per|pro)[ _][kmg]wh"
    rf"|[kmgt]wh?(?:{_PER}(?:hour|stunde|h))?|{MONEY}|cf$|%"
    r"))(?![^\W_]|/)"
)
_SIZE_BEFORE = re.compile(r"(?:^|[ _(\[])(?!(?:19|20)\d\d )\d+(?:[.,]\d+)? ?$")  # "30 MW", but not "2024 MWh"
_PER_BEFORE = re.compile(rf"(?:(?:{MONEY}) ?/ ?|\S/|per[ _])$", re.IGNORECASE)  # "EUR/MW", not "Power / MW"
_RATE_AFTER = re.compile(  # "kWh per day", "kW x 10"
    rf"{_PER}(?:d|days?|tag|week|woche|month|monat|a|yr?|year|jahr|m[2²]|kwp?|10+(?! ?min|\d))(?![a-z])"
    r"|[ _]*[x×*·] ?\d|[ ·*-]min\b",
    re.IGNORECASE,
)
_OTHER_UNIT = re.compile(
    r"[\[(](?:[km]va[rh]*|[kmg]j|k?wh?/m[2²]|m/s|°c|a|v)\]|\((?:[km]va[rh]*|°c)\)", re.IGNORECASE
)
_SPELLED_OUT = re.compile(
    r"(?<![a-z])(?P<size>kilo|mega|giga)[ _-]?watts?(?P<energy>[ _-]?(?:hours?|stunden?))?(?![a-z])"
    r"|(?<![a-z])(?P<symbol>[kmg])w[ _·⋅*.-]?h(?:rs?|ours?)?(?![^\W_])",
    re.IGNORECASE,
)
_PRICE_WORD = re.compile(
    r"price|preis(?!zone)|pris(?!e\b|ma|on)|prix|precio|prezzo|prijs|hinta|(?<!s)cena"
    r"|(?<!hot)(?<!parking )spot(?!light|.weld)",
    re.IGNORECASE,
)
_VOLUME_WORD = re.compile(r"volume|menge|quantity|sold|bought", re.IGNORECASE)
_STORE = r"battery|bess|storage|store|reservoir|tank|lake|basin|water|hydro|speicher|fill|charge"
_STORE_WORD = re.compile(rf"(?<![a-z])(?:{_STORE})(?![a-z])")
_STOREY = re.compile(r"level[ -]*\d|(?:grid|voltage|ground|street|entry|floor|multi)[ -]level")
_LEVEL_WORD = re.compile(
    rf"(?<![a-z])(?:(?:{_STORE})?levels?|stored|soc)(?![a-z])|state.of.charge|(?:füll|speicher|lade)stand|inhalt\b"
)


class Unit(NamedTuple):
    """A unit as it was written. A value times `factor` is in MW, MWh, money per MWh, m³/s or a share."""

    text: str
    kind: Kind
    factor: float = 1.0
    currency: str | None = None

    @property
    def standard(self) -> str:
        """The unit of the converted values."""
        if self.kind == "price":
            return f"{self.currency}/MWh" if self.currency else "per MWh"
        return {"share": "p.u.", "flow": "m³/s"}.get(self.kind, "MW")

    @property
    def converts(self) -> bool:
        return self.factor != 1 or self.kind == "energy"

    def convert(self, values: Floats, hours: Floats) -> Floats:
        """Values of intervals with these lengths, in the standard unit.

        Energy becomes mean power: 250 kWh in a quarter-hour is 250 × 0.001 / 0.25 = 1 MW.
        """
        if self.factor != 1:
            values = values * self.factor if self.factor > 1 else values / round(1 / self.factor, 9)
        return values / hours if self.kind == "energy" else values

    def agrees(self, other: "Unit") -> bool:
        """Whether both can be the same unit. A currency that is not stated can be any."""
        same_size = self.kind == other.kind and self.factor == other.factor
        return same_size and same_money(self.currency, other.currency)


MW = Unit("MW", "power")
SHARE = Unit("p.u.", "share")


def price_per_mwh(currency: str) -> Unit:
    return Unit(f"{currency}/MWh", "price", 1.0, _currency(currency))


def parse_unit(text: str) -> Unit | None:
    """The unit that the whole text names, if it names one."""
    written = _with_symbols(text.strip())
    lower = written.lower()
    if (match := _MULTIPLE.fullmatch(lower)) and (unit := parse_unit(written[match.start("unit") :])):
        multiple = 1e3 if match["thousand"] else 1e6
        return unit._replace(text=written, factor=round(unit.factor * multiple, 15))
    if lower in ("%", "percent", "prozent"):
        return Unit(written, "share", 0.01)
    if _SHARE.fullmatch(lower):
        return Unit(written, "share")
    if (match := _FLOW.fullmatch(lower)) and (match["volume"] != "l" or "/" in lower):
        size = {"l": 1e-3, "h": 1e6}.get(match["volume"][0], 1.0)
        return Unit(written, "flow", size / _SECONDS[match["time"]])
    if match := _PRICE.fullmatch(written.replace("GBp", "pence").lower()):
        money = match["money"] or match["code"] or "currency"
        per_mwh = round(1 / _MEGA[match["size"]], 9)
        factor = per_mwh / 100 if money in _HUNDREDTHS else per_mwh
        return Unit(written, "price", factor, _currency(match["whole"] or money))
    if (match := _OUTPUT.fullmatch(lower)) and (match["energy"] or not match["time"]):
        size = _MEGA[match["size"]]
        for time, count in _TIMES_AN_HOUR.items():
            if re.fullmatch(time, match["time"] or ""):
                return Unit(written, "power", size * count)
        return Unit(written, "energy" if match["energy"] else "power", size)
    return None


def parse_price_unit(text: str) -> Unit | None:
    """As `parse_unit`, with a currency alone as that money per MWh."""
    return price_per_mwh(text) if is_currency(text) else parse_unit(text)


def check_unit(text: str) -> str:
    """Validates the unit in a study key or a flag."""
    if parse_unit(text) is None:
        raise ValueError(f'= "{text}" is no known unit. Write it like "kW", "MWh", "ct/kWh", "%" or "p.u.".')
    return text


def split_header(header: str) -> tuple[str, Unit | None]:
    """A column's name and the unit that its header states. A name never keeps a unit that is converted."""
    symbolic = _with_symbols(header)
    name, unit = _split_header(symbolic)
    # "Tsd." or "x1000" is left over, and may belong to the unit.
    if unit is None or has_multiplier(name):
        return header, None
    return (header if name == symbolic else name), unit


def _split_header(header: str) -> tuple[str, Unit | None]:
    brackets = list(_IN_BRACKETS.finditer(header))
    # A tidy table ends its titles with the unit of the values, whatever unit their names have kept.
    if _TIDY_UNIT.search(header):
        brackets = brackets[-1:]
    for match in brackets:
        if unit := _unit_of(header, match[1]):
            return _without(header, match) or header, unit
    if _OTHER_UNIT.search(header):
        return header, None
    for match in reversed(list(_IN_WORDS.finditer(header))):
        before, unit = header[: match.start()], _unit_of(header, match["unit"])
        if unit is None or _PER_BEFORE.search(before):
            continue
        is_size_or_rate = _SIZE_BEFORE.search(before) or _RATE_AFTER.match(header, match.end())
        if unit.kind == "price" or not is_size_or_rate:
            return ((_without(header, match) or "value") if unit.converts else header), unit
    return header, None


def _with_symbols(text: str) -> str:
    """With "kWh" for "kilowatt hours" or "kW·h"."""

    def symbol(match: re.Match[str]) -> str:
        if match[0].lower() in ("kwh", "mwh", "gwh"):
            return match[0]
        size = (match["size"] or match["symbol"])[0].upper().replace("K", "k")
        return f"{size}Wh" if match["energy"] or match["symbol"] else f"{size}W"

    return _SPELLED_OUT.sub(symbol, text)


def names_price(header: str) -> bool:
    return _PRICE_WORD.search(header) is not None and not _VOLUME_WORD.search(header)


def names_level(header: str) -> bool:
    """Whether a header names what a store holds, as "battery_level" does and "Level 2 offices" does not."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header).lower()
    only_numbered = re.fullmatch(r"level[ -]*\d+\W*(?:in )?(?:[kmg]?wh)?\W*", words)
    if not (only_numbered or _STORE_WORD.search(words)):
        words = _STOREY.sub("", words)
    return _LEVEL_WORD.search(words) is not None


def has_multiplier(header: str) -> bool:
    return _MULTIPLIER.search(header) is not None


def is_currency(text: str) -> bool:
    return re.fullmatch(rf"{_CODES}|euro|[€$£]", text.lower()) is not None


def same_money(one: str | None, other: str | None) -> bool:
    """Whether two currencies can be the same. One that is not stated can be any."""
    first, second = ((_currency(money or "currency") or "").upper() for money in (one, other))
    shared = second in _SHARED_SIGNS.get(first, ()) or first in _SHARED_SIGNS.get(second, ())
    return not first or not second or first == second or shared


def _unit_of(header: str, text: str) -> Unit | None:
    """The unit that a text in a header stands for. Under "Price", "EUR" and "MWh" are both per MWh."""
    unit, lower = parse_unit(text), text.lower()
    if names_price(header):
        if re.fullmatch(MONEY, lower):
            return parse_unit(f"{text}/{'kWh' if lower in _HUNDREDTHS else 'MWh'}")
        if unit and unit.kind == "energy":
            return parse_unit(f"per {text}")
    # What a store holds is no energy per interval.
    return None if unit and unit.kind == "energy" and names_level(header) else unit


def _currency(money: str) -> str | None:
    lower = money.strip().lower()
    return (_SIGNS | _HUNDREDTHS).get(lower, lower if lower == "kr" else lower.upper())


def _without(header: str, match: re.Match[str]) -> str:
    before, after = header[: match.start()].rstrip(" _,/"), header[match.end() :]
    return (before + after).strip(" _,")


UnitName = Annotated[str, AfterValidator(check_unit)]
