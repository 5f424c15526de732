"""An asset that follows a series, in one file."""

from typing import Literal

import numpy as np
import pyomo.core as pyo

import wattfolio
from portfolio.assets.questions import default_offer


class Tidal(wattfolio.Asset):
    """Runs anywhere from 0 to the MW in the series `tide`."""

    kind: Literal["tidal"] = "tidal"
    tide: str
    cost_per_mwh: float

    @property
    def varying(self):
        return {"tide": wattfolio.Varying(self.tide, "power")}

    def build(self, block, hours):
        steps = range(len(hours))
        block.tide_mw = pyo.Param(steps, mutable=True, initialize=0)
        block.power_mw = pyo.Var(steps, bounds=lambda b, t: (0, b.tide_mw[t]))
        block.cost = pyo.Expression(expr=self.cost_per_mwh * pyo.sum_product(hours, block.power_mw))

    def parameters(self, conditions):
        return {"tide_mw": conditions.profiles["tide"]}

    def violation(self, planned_mw, conditions):
        drawing = np.flatnonzero(planned_mw < 0)
        return wattfolio.Violation(drawing[0], "it cannot pump") if len(drawing) else None

    def deliver(self, planned_mw, conditions):
        return wattfolio.Operation(planned_mw.clip(0, conditions.profiles["tide"]))

    def cost(self, operation, hours):
        return self.cost_per_mwh * operation.power_mw * hours


@default_offer.answer_for(Tidal)
def _(plant: Tidal, conditions, fee_per_mwh):
    tide_mw = conditions.profiles["tide"]
    return wattfolio.Curve.steps([plant.cost_per_mwh + fee_per_mwh], np.column_stack([0 * tide_mw, tide_mw]))
