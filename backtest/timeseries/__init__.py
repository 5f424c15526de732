"""Time series, when each value is published, and the history as of a moment."""
