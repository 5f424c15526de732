"""Writes down what Python hands back, with every digit."""

from pathlib import Path

import pandas as pd

RESULT = "summary monthly intervals bids forecasts trades stress"
SCHEDULE = "summary monthly intervals bids"
SIZING = "summary capacity limits yearly monthly intervals"
ORDERS = "day alpha curves expected_profit tail_profit notes"
ADVICE = "day contract alpha trades profit scenarios notes"


def write_members(folder, answer, names):
    """Tables go into the folder, and all else is printed."""
    Path(folder).mkdir()
    print(answer)
    for name in names.split():
        member = getattr(answer, name)
        if isinstance(member, pd.Series):
            member = member.to_frame()
        if isinstance(member, pd.DataFrame):
            member.to_parquet(f"{folder}/{name}.parquet")
        else:
            print(f"{name}: {member!r}")
