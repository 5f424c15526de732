"""A market with a gate of its own, in one file."""

from typing import Literal

import numpy as np

from portfolio.markets.base import GateRule
from portfolio.markets.further import FurtherMarket


class TopUp(FurtherMarket):
    """A plant trades the difference between a forecast, as far as that is known, and its plan so far."""

    kind: Literal["top-up"] = "top-up"
    days_before: int
    hour: int
    asset: str
    forecast: str

    @property
    def gate(self):
        return GateRule(self.days_before, 60 * self.hour)

    def offers(self, view):
        forecast_mw = view.assets[self.asset].capacity_mw * view.known(self.forecast)
        return {self.asset: np.nan_to_num(forecast_mw - view.position.planned_mw.get(self.asset, 0.0))}
