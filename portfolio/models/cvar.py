"""CVaR as a linear program, after Rockafellar and Uryasev, and the worst revenue over a price set by it.

Every Pyomo model that maximises a CVaR calls `add_cvar`. `uncertainty.risk` has the same mean on numbers.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.solver.parameters import parameter
from uncertainty import PriceSet
from uncertainty.arrays import Floats, Ints

_identity = cache(np.eye)


class ClusterPrices(NamedTuple):
    """A price set, and for each interval of a horizon the cluster whose price it has."""

    price_set: PriceSet
    cluster: Ints

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of observations and of clusters."""
        observations, clusters = self.price_set.observations.shape
        return observations, clusters

    def membership(self) -> Floats:
        """A row per cluster and a column per interval: 1 where the interval is in the cluster."""
        return _identity(self.shape[1]).take(self.cluster, axis=1)

    def energy_mwh(self, power_mw: Floats, hours: Floats) -> Floats:
        """The energy of a power profile in each cluster."""
        return np.asarray(np.bincount(self.cluster, power_mw * hours, self.shape[1]), np.float64)

    def parameters(self) -> dict[str, ArrayLike]:
        """The values of the parameters that `add_cluster_energy` and `add_worst_case` declare."""
        return {
            "member": self.membership(),
            "observed_price": self.price_set.observations,
            "max_weight": self.price_set.max_weight,
        }


def add_cluster_energy(model: pyo.ConcreteModel, hours: Sequence[float], clusters: int) -> None:
    """energy_mwh[c] = Σₜ member[c, t] × hours[t] × power_mw[t]"""
    model.clusters = pyo.RangeSet(0, clusters - 1)
    model.member = parameter(model.clusters, model.steps)
    model.energy_mwh = pyo.Expression(
        model.clusters, rule=lambda m, c: sum(m.member[c, t] * hours[t] * m.power_mw[t] for t in m.steps)
    )


def add_worst_case(model: pyo.ConcreteModel, sold_mwh: Sequence[Any], observations: int) -> None:
    """Adds `cvar`, the worst revenue over a price set: the CVaR of λᵢ · (energy_mwh − sold_mwh).

    `add_cvar` is the dual of the minimum over the set, so it is exact once the objective maximises it.
    """
    model.observations = pyo.RangeSet(0, observations - 1)
    model.observed_price = parameter(model.observations, model.clusters)
    model.position_mwh = pyo.Var(model.clusters)

    @model.Constraint(model.clusters)
    def position(m: pyo.ConcreteModel, c: int) -> Any:
        return m.position_mwh[c] == m.energy_mwh[c] - sold_mwh[c]

    revenues = [
        sum(model.observed_price[i, c] * model.position_mwh[c] for c in model.clusters)
        for i in model.observations
    ]
    add_cvar(model, revenues)


def add_cvar(model: pyo.ConcreteModel, outcomes: Sequence[Any]) -> None:
    """Adds cvar = η − max_weight × Σᵢ uᵢ, with uᵢ ≥ η − outcomeᵢ and uᵢ ≥ 0.

    Set the parameter `max_weight` to 1/(Nα) for N equally likely outcomes. Once the objective maximises it,
    `cvar` is the mean of their worst share α, and the `threshold` η their value at risk.
    """
    model.max_weight = pyo.Param(mutable=True, initialize=1)
    model.threshold = pyo.Var()
    rows = range(len(outcomes))
    model.deficit = pyo.Var(rows, bounds=(0, None))
    model.tail = pyo.Constraint(rows, rule=lambda m, i: m.deficit[i] >= m.threshold - outcomes[i])
    model.cvar = pyo.Expression(expr=model.threshold - model.max_weight * sum(model.deficit.values()))
