"""From the history of a gate to forecasts, scenarios, uncertainty sets and water values."""
