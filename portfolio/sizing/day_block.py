"""The sizing model of one day. A year is a cycle of these: each begins as the one before ends."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pyomo.core as pyo

from portfolio.assets import Conditions
from portfolio.assets.questions import traits
from portfolio.fleet import Fleet
from portfolio.models.linearization import add_fees
from portfolio.sites import Site
from portfolio.sizes import Bound, SizingTerms
from portfolio.sizing.network import Network
from portfolio.solver import CompiledModel
from portfolio.solver.cyclic_stack import Joints
from portfolio.solver.parameters import parameter
from portfolio.solver.program import Program
from portfolio.solver.scale import declare_count
from uncertainty.arrays import Floats

Objective = Literal["renewable", "load", "profit"]

LOSS_WEIGHT = 1.05
"""Spill and storage losses weigh more than curtailment, so that no store is run just to waste energy."""
_WASTE_WEIGHT = 1e-4
"""Of the supplies that serve the most load, that which wastes the least is chosen."""
SIZE_CHARGE = 1e-3
"""Per MW or MWh and year. Of sizes that do equally well, the smallest is chosen."""
_OVERFLOW_WEIGHT = 1e4
"""The penalty per MWh of output that may not be curtailed, and has nowhere to go."""


class Annuity(NamedTuple):
    """A size's yearly capital cost = per_unit × (size − existing)."""

    per_unit: float
    existing: float

    def of(self, size: Any) -> Any:
        return self.per_unit * (size - self.existing)


class Goal(NamedTuple):
    """A sizing's objective, and the study's keys that bear on it. `capital` is by asset and key."""

    objective: Objective
    curtailment: bool
    unserved_penalty: float
    fee_per_mwh: float
    capital: Mapping[tuple[str, str], Annuity]
    sites: Mapping[str, Site]
    grid: Network | None


class DayBlock:
    """The compiled model of a day whose steps have these `hours`. It serves every day of that shape.

    `compiled` reads its outputs by asset and key, with the asset "" for the whole system. `joints` say where
    days are joined, and `size_keys` has the asset and key of each size. `bounds` has each limit that a study
    key sets, without its Pyomo objects, and whether it is on variables and whether it has amounts. `compiled`
    has the places and the amounts of `bounds[n]` under n.
    """

    def __init__(self, fleet: Fleet, hours: Sequence[float], goal: Goal) -> None:
        self._fleet, self._hours, self._goal = fleet, hours, goal
        m = pyo.ConcreteModel()
        fleet.build(m, hours, linked=True)
        self._blocks = blocks = fleet.blocks(m)
        self._terms = {name: asset.sizing_part(blocks[name], hours) for name, asset in fleet.assets.items()}
        self._outputs: dict[tuple[str, str], Sequence[Any]] = {}
        bounds = [
            bound._replace(key=f"assets.{name}.{bound.key}")
            for name, terms in self._terms.items()
            for bound in (*terms.bounds, *self._turns(terms))
        ]
        sizes = {
            (name, key): size for name, terms in self._terms.items() for key, size in terms.sizes.items()
        }
        m.rules = pyo.ConstraintList()
        m.year_share = parameter()
        m.price = parameter(m.steps)
        m.load_factor = pyo.Var(bounds=(0, None) if goal.objective == "load" else (1, 1))
        declare_count(m.load_factor)
        bounds += [*self._connection_limits(m), *self._gas_limits(m)]
        if not goal.curtailment:
            self._forbid_curtailment(m)
        if goal.objective == "profit":
            gain = sum(m.price[t] * hours[t] * m.power_mw[t] for t in m.steps) - m.cost
            gain -= add_fees(m, list(m.power_mw.values()), hours, goal.fee_per_mwh)
        else:
            bounds += self._line_limits(m)
            self._balance_nodes(m)
            gain = self._supply_gain(m)
        yearly_cost = sum(self._annuity(name, key).of(size) for (name, key), size in sizes.items())
        m.objective = pyo.Objective(expr=gain - m.year_share * yearly_cost, sense=pyo.maximize)
        for name, terms in self._terms.items():
            self._outputs[name, "power_mw"] = list(blocks[name].power_mw.values())
            self._outputs |= {(name, key): column for key, column in terms.columns.items()}
        links = [link for terms in self._terms.values() for link in terms.links]
        joints = {
            "shared": [*sizes.values(), m.load_factor],
            "opening": [first for first, _ in links],
            "closing": [last for _, last in links],
            "totals": [row for terms in self._terms.values() for row in terms.totals],
        }
        amounts = {n: bound.amounts for n, bound in enumerate(bounds)}
        entries = {n: bound.entries for n, bound in enumerate(bounds)}
        self.compiled = CompiledModel(m, self._outputs | amounts, joints | entries)
        self.joints = Joints(*(self.compiled.places[key] for key in Joints._fields))
        self.size_keys = list(sizes)
        self.bounds = [
            (bound._replace(entries=(), amounts=()), bound.entries[0].ctype is pyo.Var, bool(bound.amounts))
            for bound in bounds
        ]

    def program(self, conditions: Mapping[str, Conditions], price: Floats, year_share: float) -> Program:
        """The linear program of one day, which bears `year_share` of a year's capital cost."""
        values = {**self._fleet.parameters(conditions), "price": price, "year_share": year_share}
        return self.compiled.program({name: values[name] for name in self.compiled.parameter_names})

    def _annuity(self, name: str, key: str) -> Annuity:
        """A range's capital cost, or else the small charge that breaks ties."""
        tie_breaker = Annuity(SIZE_CHARGE * self._fleet.assets[name].sizes[key].rating, 0)
        return self._goal.capital.get((name, key), tie_breaker)

    def _turns(self, terms: SizingTerms) -> list[Bound]:
        """The limits by which a store's machines take turns within a step.

        Where wasting energy cannot pay, no store would run both ways at once, so their rows are deactivated.
        """
        if self._goal.objective == "profit" or not self._goal.curtailment:
            return terms.turns
        for bound in terms.turns:
            for row in bound.entries:
                row.deactivate()
        return []

    def _connection_limits(self, m: pyo.ConcreteModel) -> Iterator[Bound]:
        """The sites' limits on export and import, whose rows the fleet has built."""
        names = {site: name for name, site in self._goal.sites.items()}
        for site, b in zip(self._fleet.sites, m.site.values(), strict=True):
            for key, side in (("export_mw", 1), ("import_mw", -1)):
                if (limit_mw := getattr(site, key)) is not None:
                    yield Bound(f"sites.{names[site]}.{key}", limit_mw, list(b.connection.values()), (side,))

    def _gas_limits(self, m: pyo.ConcreteModel) -> list[Bound]:
        """A thermal plant's power + the power from stored gas that is burnt in it ≤ its capacity"""
        stores_by_plant: dict[str, list[pyo.Block]] = {}
        for name, asset in self._fleet.assets.items():
            if (plant := traits(asset).burns_in) and "power_mw" in asset.all_sizes:
                stores_by_plant.setdefault(plant, []).append(self._blocks[name])
        bounds = []
        for plant, stores in stores_by_plant.items():
            asset, b = self._fleet.assets[plant], self._blocks[plant]
            gas_mw = [sum(store.discharge_mw[t] for store in stores) for t in m.steps]
            rows = [m.rules.add(b.power_mw[t] + gas_mw[t] <= b.running_limit_mw[t]) for t in m.steps]
            if not asset.sizes:
                bounds.append(Bound(f"assets.{plant}.capacity_mw", asset.limits_mw[1], rows))
        return bounds

    def _forbid_curtailment(self, m: pyo.ConcreteModel) -> None:
        for terms in self._terms.values():
            for curtailed_mw in terms.curtailed_mw:
                m.rules.add(curtailed_mw <= 0)

    def _line_limits(self, m: pyo.ConcreteModel) -> list[Bound]:
        """|a line's flow + its transit| ≤ its usable limit, where the flows divide as the susceptances say"""
        grid = self._goal.grid
        branches = list(grid.branches.values()) if grid else []
        limits_mw = [(-branch.limit_mw, branch.limit_mw) for branch in branches]
        m.line_mw = pyo.Var(range(len(branches)), m.steps, bounds=lambda _, n, t: limits_mw[n])
        m.flow_mw = [
            [m.line_mw[n, t] - branch.transit_mw for n, branch in enumerate(branches)] for t in m.steps
        ]
        if grid is None:
            return []
        for weights in grid.meshes:
            for t in m.steps:
                m.rules.add(_weighted(weights, m.flow_mw[t]) == 0)
        bounds, share = [], grid.usable_share
        for n, (name, branch) in enumerate(grid.branches.items()):
            self._outputs["", f"line {name}"] = load_mw = [m.line_mw[n, t] for t in m.steps]
            key = f"grid.lines.{name}.limit_mw"
            bounds.append(Bound(key, branch.limit_mw / share, load_mw, (1, -1), rate_at_zero=share))
        return bounds

    def _balance_nodes(self, m: pyo.ConcreteModel) -> None:
        """At each node, the assets' power + unserved load − overflow = what the lines take away

        Only the objective "renewable" may leave load unserved. There is overflow only without curtailment.
        """
        goal, blocks, loads = self._goal, self._blocks, self._loads_by_node()
        incidence = goal.grid.incidence if goal.grid else np.empty((0, 1))
        may_shed = [n for n, node_loads in enumerate(loads) if node_loads and goal.objective == "renewable"]
        may_overflow = [] if goal.curtailment else range(len(loads))
        m.unserved_mw = pyo.Var(
            may_shed, m.steps, bounds=lambda _, n, t: (0, sum(b.load_mw[t] for b in loads[n]))
        )
        m.overflow_mw = pyo.Var(may_overflow, m.steps, bounds=(0, None))
        for n, names in enumerate(self._nodes()):
            for t in m.steps:
                unserved_mw = m.unserved_mw[n, t] if n in may_shed else 0
                overflow_mw = m.overflow_mw[n, t] if n in may_overflow else 0
                net_mw = sum(blocks[name].power_mw[t] for name in names) + (unserved_mw - overflow_mw)
                m.rules.add(net_mw == _weighted(incidence[:, n], m.flow_mw[t]))
        self._outputs["", "unserved_mw"] = [sum(m.unserved_mw[n, t] for n in may_shed) for t in m.steps]
        self._outputs["", "overflow_mw"] = [sum(m.overflow_mw[n, t] for n in may_overflow) for t in m.steps]

    def _supply_gain(self, m: pyo.ConcreteModel) -> Any:
        """What a supply maximises, in MWh, with waste = curtailed + 1.05 × (spilled + lost):

        "renewable":  −fossil − waste − unserved_penalty × unserved − 10,000 × overflow
        "load":       load − 0.0001 × waste − 10,000 × overflow
        """
        curtailed_mwh = sum(self._energy(terms.curtailed_mw) for terms in self._terms.values())
        waste_mwh = curtailed_mwh + LOSS_WEIGHT * (self._total("spilled_mw") + self._total("lost_mw"))
        overflow_penalty = _OVERFLOW_WEIGHT * self._energy(self._outputs["", "overflow_mw"])
        if self._goal.objective == "load":
            return self._scaled_load(m) - _WASTE_WEIGHT * waste_mwh - overflow_penalty
        unserved_penalty = self._goal.unserved_penalty * self._energy(self._outputs["", "unserved_mw"])
        return -self._total("fossil_mw") - waste_mwh - unserved_penalty - overflow_penalty

    def _scaled_load(self, m: pyo.ConcreteModel) -> Any:
        """Lets all loads grow by one factor, forbids fossil fuel, and returns the loads' MWh."""
        loads = [b for node_loads in self._loads_by_node() for b in node_loads]
        for b in loads:
            for t in m.steps:
                b.power_mw[t].bounds = (None, None)
                m.rules.add(b.power_mw[t] + b.load_mw[t] * m.load_factor == 0)
        for terms in self._terms.values():
            for fossil_mw in terms.columns.get("fossil_mw", ()):
                m.rules.add(fossil_mw == 0)
        return -sum(self._energy(list(b.power_mw.values())) for b in loads)

    def _nodes(self) -> list[Sequence[str]]:
        """The names of each node's assets. Without a grid, all are at one node."""
        return list(self._goal.grid.nodes.values()) if self._goal.grid else [tuple(self._blocks)]

    def _loads_by_node(self) -> list[list[pyo.Block]]:
        return [
            [self._blocks[name] for name in names if name in self._fleet.loads] for names in self._nodes()
        ]

    def _total(self, column: str) -> Any:
        """The day's MWh in one of the assets' columns, over all that have it."""
        return sum(self._energy(terms.columns.get(column, ())) for terms in self._terms.values())

    def _energy(self, power_mw: Sequence[Any]) -> Any:
        """The day's MWh = Σ hours × power, which is 0 for an empty sequence."""
        return sum(hours * step_mw for hours, step_mw in zip(self._hours, power_mw, strict=False))


def _weighted(weights: Floats, terms: Sequence[Any]) -> Any:
    """Σ weight × term, without the terms whose weight is 0."""
    return sum(weight * term for weight, term in zip(weights.tolist(), terms, strict=True) if weight)
