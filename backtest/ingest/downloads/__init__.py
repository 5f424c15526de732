"""Downloads series from Energy-Charts, Energinet, Elia and ENTSO-E."""

from backtest.ingest.downloads.fetching import fetch

__all__ = ["fetch"]
