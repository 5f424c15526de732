"""A kind of asset as a user would write it."""

from typing import Literal

import numpy as np
import pyomo.core as pyo

import portfolio


class Genset(portfolio.Asset):
    """Runs at `size_mw` or not at all. Its `fuel_per_mwh` is twelve numbers, or a series."""

    kind: Literal["genset"] = "genset"
    size_mw: float
    fuel_per_mwh: list[float] | str

    @property
    def limits_mw(self):
        return 0.0, self.size_mw

    @property
    def varying(self):
        return {"fuel_per_mwh": portfolio.Varying(self.fuel_per_mwh, "money")}

    def may_run(self, conditions):
        if conditions.in_service is None:
            return np.ones(len(conditions.hours))
        return (conditions.in_service >= 1).astype(float)

    def build(self, block, hours):
        steps = range(len(hours))
        block.fuel_per_mwh = pyo.Param(steps, mutable=True, initialize=0)
        block.may_run = pyo.Param(steps, mutable=True, initialize=0)
        block.on = pyo.Var(steps, domain=pyo.Binary)
        block.in_service = pyo.Constraint(steps, rule=lambda b, t: b.on[t] <= b.may_run[t])
        block.power_mw = pyo.Expression(steps, rule=lambda b, t: self.size_mw * b.on[t])
        block.cost = pyo.Expression(
            expr=sum(block.fuel_per_mwh[t] * hours[t] * block.power_mw[t] for t in steps)
        )

    def parameters(self, conditions):
        return {"fuel_per_mwh": conditions.profiles["fuel_per_mwh"], "may_run": self.may_run(conditions)}

    def violation(self, planned_mw, conditions):
        beyond = np.flatnonzero(~np.isclose(planned_mw, self.deliver(planned_mw, conditions).power_mw))
        return portfolio.Violation(beyond[0], "it runs at full power or not at all") if len(beyond) else None

    def deliver(self, planned_mw, conditions):
        power_mw = self.size_mw * (planned_mw > 0.9 * self.size_mw) * self.may_run(conditions)
        fuel = conditions.profiles["fuel_per_mwh"] * power_mw * conditions.hours
        return portfolio.Operation(power_mw, running_cost=fuel)

    def cost(self, operation, hours):
        return operation.running_cost + 0 * hours
