"""The markets, a file each: when each closes, how an order clears there, and what a position earns."""

FUTURES, CONTRACTS, DAY_AHEAD, IMBALANCE = "futures", "contracts", "day_ahead", "imbalance"
"""The names of the markets that every study has."""
