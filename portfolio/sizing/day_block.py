"""The model of one day's steps. A year is a ring of these, with the sizes in common."""

from collections.abc import Mapping, Sequence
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


class Annuity(NamedTuple):
    """The yearly cost of each unit of a size beyond what exists."""

    per_unit: float
    existing: float

    def of(self, size: Any) -> Any:
        return self.per_unit * (size - self.existing)


class Goal(NamedTuple):
    """`capital` is by asset and key."""

    objective: Objective
    curtailment: bool
    unserved_penalty: float
    fee_per_mwh: float
    capital: Mapping[tuple[str, str], Annuity]
    sites: Mapping[str, Site]
    grid: Network | None


class DayBlock:
    """`bounds` are by study key. `compiled` reads by asset and key, with "" for the whole."""

    def __init__(self, fleet: Fleet, hours: Sequence[float], goal: Goal) -> None:
        self._fleet, self._hours, self._goal, m = fleet, hours, goal, pyo.ConcreteModel()
        fleet.build(m, hours, linked=True)
        self._blocks = fleet.blocks(m)
        self._parts = {
            name: asset.sizing_part(self._blocks[name], hours) for name, asset in fleet.assets.items()
        }
        self._outputs: dict[tuple[str, str], Sequence[Any]] = {}
        bounds = [
            own._replace(key=f"assets.{name}.{own.key}")
            for name, part in self._parts.items()
            for own in (*part.bounds, *self._turns(part))
        ]
        sizes = {(name, key): own for name, part in self._parts.items() for key, own in part.sizes.items()}
        m.rules, m.year_share = pyo.ConstraintList(), pyo.Param(mutable=True, initialize=0)
        m.price = pyo.Param(m.steps, mutable=True, initialize=0)
        m.load_factor = pyo.Var(bounds=(0, None) if goal.objective == "load" else (1, 1))
        declare_count(m.load_factor)
        bounds += [*self._connections(m), *self._gas(m)]
        self._uncurtailed(m)
        if goal.objective == "profit":
            earned = sum(m.price[t] * hours[t] * m.power_mw[t] for t in m.steps) - m.cost
            earned -= add_fees(m, list(m.power_mw.values()), hours, goal.fee_per_mwh)
        else:
            bounds += self._lines(m)
            earned = self._supply(m)
        charges = (
            goal.capital.get(key, Annuity(SIZE_CHARGE * fleet.assets[key[0]].sizes[key[1]].rating, 0)).of(own)
            for key, own in sizes.items()
        )
        m.objective = pyo.Objective(expr=earned - m.year_share * sum(charges), sense=pyo.maximize)
        for name, part in self._parts.items():
            self._outputs |= {
                (name, key): own
                for key, own in {
                    "power_mw": list(self._blocks[name].power_mw.values()),
                    **part.columns,
                }.items()
            }
        links = [link for part in self._parts.values() for link in part.links]
        joints = {
            "shared": [*sizes.values(), m.load_factor],
            "opening": [first for first, _ in links],
            "closing": [last for _, last in links],
            "totals": [row for part in self._parts.values() for row in part.totals],
        }
        self.compiled = CompiledModel(
            m,
            {**self._outputs, **{n: own.amounts for n, own in enumerate(bounds)}},
            joints | {n: own.entries for n, own in enumerate(bounds)},
        )
        self.joints = Joints(*(self.compiled.places[key] for key in Joints._fields))
        self.size_keys = list(sizes)
        self.bounds = [
            (own._replace(entries=(), amounts=()), own.entries[0].ctype is pyo.Var, bool(own.amounts))
            for own in bounds
        ]
        """Each without its Pyomo parts, and whether it is on variables, and has amounts."""

    def program(self, conditions: Mapping[str, Conditions], price: Floats, year_share: float) -> Program:
        values = {
            **self._fleet.parameters(conditions),
            "price": price,
            "year_share": year_share,
        }
        return self.compiled.program({name: values[name] for name in self.compiled.parameter_names})

    def _turns(self, part: SizingTerms) -> list[Bound]:
        """Where wasting energy cannot pay, no store would run both ways at once, and the rows can go."""
        if self._goal.objective == "profit" or not self._goal.curtailment:
            return part.turns
        for row in (row for bound in part.turns for row in bound.entries):
            row.deactivate()
        return []

    def _connections(self, m: pyo.ConcreteModel) -> list[Bound]:
        names, found = {site: name for name, site in self._goal.sites.items()}, []
        for site, b in zip(self._fleet.sites, m.site.values(), strict=True):
            for key, side in (("export_mw", 1), ("import_mw", -1)):
                if (limit_mw := getattr(site, key)) is not None:
                    found.append(
                        Bound(f"sites.{names[site]}.{key}", limit_mw, list(b.connection.values()), (side,))
                    )
        return found

    def _gas(self, m: pyo.ConcreteModel) -> list[Bound]:
        """A thermal plant's power + the gas that is burnt in it ≤ its capacity"""
        gases: dict[str, list[pyo.Block]] = {}
        for name, asset in self._fleet.assets.items():
            if (plant := traits(asset).burns_in) and "power_mw" in asset.all_sizes:
                gases.setdefault(plant, []).append(self._blocks[name])
        found = []
        for plant, blocks in gases.items():
            b = self._blocks[plant]
            rows = [
                m.rules.add(
                    b.power_mw[t] + sum(own.discharge_mw[t] for own in blocks) <= b.running_limit_mw[t]
                )
                for t in m.steps
            ]
            if not self._fleet.assets[plant].sizes:
                found.append(
                    Bound(f"assets.{plant}.capacity_mw", self._fleet.assets[plant].limits_mw[1], rows)
                )
        return found

    def _uncurtailed(self, m: pyo.ConcreteModel) -> None:
        for part in () if self._goal.curtailment else self._parts.values():
            for curtailed_mw in part.curtailed_mw:
                m.rules.add(curtailed_mw <= 0)

    def _lines(self, m: pyo.ConcreteModel) -> list[Bound]:
        """A line's load, with its transit, keeps its limit. Its own flow divides as the susceptances say."""
        grid = self._goal.grid
        branches = list(grid.branches.items()) if grid else []
        m.line_mw = pyo.Var(
            range(len(branches)),
            m.steps,
            bounds=lambda _, n, t: (-branches[n][1].limit_mw, branches[n][1].limit_mw),
        )
        m.flow_mw = [
            [m.line_mw[n, t] - own.transit_mw for n, (_, own) in enumerate(branches)] for t in m.steps
        ]
        if grid is None:
            return []
        for weights in grid.meshes:
            for t in m.steps:
                m.rules.add(_weighted(weights, m.flow_mw[t]) == 0)
        loads = {name: [m.line_mw[n, t] for t in m.steps] for n, name in enumerate(grid.lines)}
        self._outputs |= {("", f"line {name}"): own for name, own in loads.items()}
        return [
            Bound(
                f"grid.lines.{name}.limit_mw",
                own.limit_mw / grid.usable_share,
                loads[name],
                (1, -1),
                rate_at_zero=grid.usable_share,
            )
            for name, own in branches
        ]

    def _supply(self, m: pyo.ConcreteModel) -> Any:
        """At each node, the assets' power + unserved load − overflow = what the lines take away"""
        goal, blocks = self._goal, self._blocks
        nodes = list(goal.grid.nodes.values()) if goal.grid else [tuple(blocks)]
        loads = [[blocks[name] for name in own if name in self._fleet.loads] for own in nodes]
        served = [n for n, own in enumerate(loads) if own and goal.objective == "renewable"]
        m.unserved_mw = pyo.Var(
            served, m.steps, bounds=lambda _, n, t: (0, sum(b.load_mw[t] for b in loads[n]))
        )
        m.overflow_mw = pyo.Var([] if goal.curtailment else range(len(nodes)), m.steps, bounds=(0, None))
        incidence = goal.grid.incidence if goal.grid else np.empty((0, 1))
        for n, names in enumerate(nodes):
            for t in m.steps:
                slack_mw = (m.unserved_mw[n, t] if n in served else 0) - (
                    0 if goal.curtailment else m.overflow_mw[n, t]
                )
                m.rules.add(
                    sum(blocks[name].power_mw[t] for name in names) + slack_mw
                    == _weighted(incidence[:, n], m.flow_mw[t])
                )
        unserved_mw = [sum(m.unserved_mw[n, t] for n in served) for t in m.steps]
        overflow_mw = [
            0 if goal.curtailment else sum(m.overflow_mw[n, t] for n in range(len(nodes))) for t in m.steps
        ]
        self._outputs |= {("", "unserved_mw"): unserved_mw, ("", "overflow_mw"): overflow_mw}
        curtailed_mwh = sum(self._energy(part.curtailed_mw) for part in self._parts.values())
        waste_mwh = curtailed_mwh + LOSS_WEIGHT * (self._total("spilled_mw") + self._total("lost_mw"))
        overflow = _OVERFLOW_WEIGHT * self._energy(overflow_mw)
        if goal.objective == "renewable":
            return (
                -self._total("fossil_mw")
                - waste_mwh
                - goal.unserved_penalty * self._energy(unserved_mw)
                - overflow
            )
        return self._scaled_load(m, [b for own in loads for b in own]) - _WASTE_WEIGHT * waste_mwh - overflow

    def _scaled_load(self, m: pyo.ConcreteModel, loads: Sequence[pyo.Block]) -> Any:
        """All loads grow by one factor, and no fossil fuel is burnt. Returns their energy."""
        for b in loads:
            for t in m.steps:
                b.power_mw[t].bounds = (None, None)
                m.rules.add(b.power_mw[t] + b.load_mw[t] * m.load_factor == 0)
        for part in self._parts.values():
            for fossil_mw in part.columns.get("fossil_mw", ()):
                m.rules.add(fossil_mw == 0)
        return -sum(self._energy(list(b.power_mw.values())) for b in loads)

    def _total(self, column: str) -> Any:
        return sum(self._energy(part.columns.get(column, ())) for part in self._parts.values())

    def _energy(self, power_mw: Sequence[Any]) -> Any:
        return sum(hours * own for hours, own in zip(self._hours, power_mw, strict=False))


def _weighted(weights: Floats, terms: Sequence[Any]) -> Any:
    return sum(weight * term for weight, term in zip(weights.tolist(), terms, strict=True) if weight)
