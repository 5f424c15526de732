"""Notes that the live commands share."""

from backtest.errors import InputError

_MAX_REASON_CHARACTERS = 300


def no_profit_note(error: InputError) -> str:
    """Why there is no estimate of the profit, in one short line. A user's exception may be of any length."""
    reason = str(error).splitlines()[0]
    if len(reason) > _MAX_REASON_CHARACTERS:
        reason = f"{reason[:_MAX_REASON_CHARACTERS]}..."
    return f"The profit cannot be estimated. {reason}"
