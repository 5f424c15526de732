"""What may happen: hour clusters, price sets, output intervals, forecasts and scenarios."""

from uncertainty.clusters import HourClusters
from uncertainty.output_set import OutputInterval
from uncertainty.price_set import PriceSet
from uncertainty.scoring import Forecast

__all__ = ["Forecast", "HourClusters", "OutputInterval", "PriceSet"]
