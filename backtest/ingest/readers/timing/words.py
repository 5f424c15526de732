"""What the words of a header say about a column of times."""

import re

_START = r"start\w*|\w*begin\w*|from|von|ab|\w*anfang|d[ée]but"
_END = r"ends?|ending|ende?(?:time|date|zeit|datum)\w*|(?:intervall|perioden)?ende|he|to|until|bis|fin|stop"

INTERVAL = (
    r"hours?|hr|he|h|\w*stunde|std|heure|hora|ora|uur"
    r"|period[eo]?|quarter|interval|slot|mtu|isp|ptu|sp|position"
)
CLOCK = "time|zeit|uhrzeit|klokken|tid"
DELIVERY = r"deliver\w*|liefer\w*|valid|target"
NOT_DELIVERY = (
    r"issued?|creat\w+|updated?|publi\w+|modified|version|run|erstell\w+"
    r"|trade|trading|handels\w*|auction|intraday"
)
_TIME = (
    rf"{_START}|{_END}|{INTERVAL}|ts|unix|epoch|day|\w*tag|jour|fecha|dato|year|jahr"
    r"|\w*(?:time|date|datum|zeit|stamp|utc)\w*"
)


def split_words(header: str) -> list[str]:
    """A header's words, which marks or capitals set apart, as in start_time or HourUTC."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", header).split()


def has_word(header: str, words: str) -> bool:
    """Whether a word of a header matches the pattern `words`, in any letter case."""
    return any(re.fullmatch(words, word, re.IGNORECASE) for word in split_words(header))


def names_time(header: str) -> bool:
    return has_word(header, _TIME)


def names_end(header: str) -> bool:
    return has_word(header, _END) and not has_word(header, _START)


def names_zone(header: str) -> bool:
    return has_word(re.sub("(?i)time.?zone", "tz", header), "tz|zeitzone")


def tells_of_ends(title: str) -> bool:
    """Whether a title says that the times mark the ends of their intervals."""
    pattern = r"end of (?:the |each )?(?:interval|period|hour)|(?:hour|interval|period).ending|intervallende"
    return re.search(pattern, title, re.IGNORECASE) is not None
