"""Finds credentials by their names and in texts, so that a run's record can leave them out."""

import re

HIDDEN = "(hidden)"

_SECRET_WORDS = (
    r"(\w*(password|passwd|passphrase|secret|token|apikey)s?(?<!tokens)|(^|db_|user_)pass|pwd?|cookies?"
    r"|credentials?|creds|o?auth|authori[sz]ation|authentication|bearer"
    r"|(api|access|account|private|secret|subscription)_?keys?)"
)
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[A-Z0-9])(?=[A-Z][a-z])|\W")
_URL_USER = re.compile(r"(?<=://)([^/\s:]*:\S*|[^/\s]*)@")
_ASSIGNMENT = re.compile(r"(?<![\w-])([\w-]+)\s*=\s*")
_ASSIGNED_VALUE = re.compile(r"""'[^']*'|"[^"]*"|\{[^}]*\}|[^&;\s]*""")
_SECRET_IN_A_QUERY = re.compile(r"key|code|user(name)?|(.*[_-])?sig(nature)?", re.I)
_HTTP_CREDENTIAL = re.compile(r"(?<=\bBearer )\S+")


def is_secret(name: str, value: object) -> bool:
    """Whether its name makes a value a credential. That of a number must end so, unlike `token_limit`."""
    if value is None or isinstance(value, bool):
        return False
    end = "$" if isinstance(value, int | float) else "($|_)"
    return bool(re.search(f"(^|_){_SECRET_WORDS}{end}", _WORD_BREAK.sub("_", name).lower()))


def without_credentials(text: str) -> str:
    """A text without a URL's user and password, and without values like those of `?token=` or `;PWD=`."""
    text = _HTTP_CREDENTIAL.sub(HIDDEN, _URL_USER.sub(f"{HIDDEN}@", text))
    for match in reversed(list(_ASSIGNMENT.finditer(text))):
        in_query = text[: match.start()].endswith(("?", "&"))
        if is_secret(match[1], text) or (in_query and _SECRET_IN_A_QUERY.fullmatch(match[1])):
            text = text[: match.end()] + _ASSIGNED_VALUE.sub(HIDDEN, text[match.end() :], count=1)
    return text
