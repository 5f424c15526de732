"""The markets, a file each: what can be traded, how it clears and what it pays."""
