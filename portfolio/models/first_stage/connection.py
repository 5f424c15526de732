"""What a site's grid connection costs in each scenario, as a function of its batteries' net power."""

from collections.abc import Mapping

import numpy as np

from portfolio.merit import share_out
from portfolio.models.first_stage.hinges import Decisions, Hinges, Tranches, add_convexified, add_hinges
from portfolio.models.scenario_day import RUNGS, ScenarioDay
from portfolio.sites import Site
from portfolio.solver.linear import Linear, ProgramBuilder
from uncertainty.arrays import Bools, Floats


class Connection:
    """A site of plants and batteries on one day.

    It `is_contested` if its plants and batteries may together pass its export limit.
    """

    def __init__(self, day: ScenarioDay, site: Site) -> None:
        self._day, self.site = day, site
        self._import_mw, self._export_mw = np.abs(site.limits_mw)
        self.stores = [name for name in day.storages if name in site.assets]
        self.running_mw = {name: mw for name, mw in day.running_mw.items() if name in site.assets}
        self._total_mw = sum(self.running_mw.values(), np.zeros(day.price.shape))
        self.limit_mw = sum((day.storages[name].limit_mw for name in self.stores), 0 * day.hours)
        may_pass = (self._total_mw + self.limit_mw > self._export_mw + 1e-9 * self.limit_mw).any()
        self.is_contested = bool(self.stores and self.running_mw and may_pass)

    def add_net_power(self, builder: ProgramBuilder, store_mw: Mapping[str, Linear]) -> Decisions:
        """The sum of the batteries' curves, held to what can pass in any scenario at all."""
        net_mw = sum((store_mw[name] for name in self.stores), Linear.of(0))
        supply_mw = self._import_mw + self._day.site_output_mw(self.site).max(axis=0)
        low_mw = -np.minimum(self.limit_mw, supply_mw)[:, None].repeat(RUNGS, axis=1)
        high_mw = np.minimum(self.limit_mw, self._export_mw)[:, None].repeat(RUNGS, axis=1)
        builder.require(net_mw[:, [0, -1]].between(low_mw[:, :1], high_mw[:, :1]))
        return Decisions(net_mw, low_mw, high_mw, self._day.rung)

    def add_export_costs(
        self, builder: ProgramBuilder, net: Decisions, bids: Decisions, near_tail: Bools
    ) -> Linear:
        """What the export limit takes from the profit of the plants' own `bids`, in each scenario.

        Curtailed output earns no surplus price, and an order beyond the limit is a shortfall. That is
        charged on top of the plants' own, which is exact for every order within the limit.
        """
        shortfall = Hinges.single(self._export_mw, self._day.hours * self._day.imbalance_gap)
        shortfall_cost = add_hinges(builder, shortfall, bids.plus(net), near_tail)
        return shortfall_cost + add_convexified(builder, self._curtailment, net, near_tail)

    def net_mw(self, store_mw: Mapping[str, Floats]) -> Floats:
        """Its batteries' net power in each scenario, from the curves of all batteries."""
        cell = np.arange(len(self._day.hours)), self._day.rung
        return sum((store_mw[name][cell] for name in self.stores), np.zeros(self._day.price.shape))

    def output_mw(self, net_mw: Floats | float) -> dict[str, Floats]:
        """What each plant sells beside the batteries' net power. The dearest is curtailed first."""
        return share_out(self._export_mw - net_mw, self._day.fleet.merit_order, self.running_mw)

    def add_supply_cost(self, builder: ProgramBuilder, net: Decisions, near_tail: Bools) -> Linear:
        """`supply_cost` in the program."""
        return add_convexified(builder, self._supply, net.negated(), near_tail)

    def supply_cost(self, store_mw: Mapping[str, Floats]) -> Floats:
        """What a net charge costs in each scenario beyond the price, once it passes what the plants sell."""
        return np.asarray(self._supply.hinges().at(-self.net_mw(store_mw)).sum(axis=1))

    @property
    def _curtailment(self) -> Tranches:
        """The margin on each plant's output, once a net discharge passes the room under the export limit."""
        day = self._day
        margins = [day.hours * (day.surplus_price - day.costs_per_mwh(name)) for name in self.running_mw]
        return Tranches(self._export_mw - self._total_mw, list(self.running_mw.values()), margins)

    @property
    def _supply(self) -> Tranches:
        """Plants that stand still at this price, imports up to their limit, and energy that is lacking."""
        day, import_fee = self._day, np.array(self.site.import_fee_per_mwh)
        sizes_mw = [day.available_mw[name] - mw for name, mw in self.running_mw.items()]
        costs = [day.costs_per_mwh(name) - day.price - day.fee_per_mwh for name in self.running_mw]
        sizes_mw += [self._import_mw, np.array(np.inf)]
        costs += [import_fee, import_fee + day.lack_premium]
        return Tranches(self._total_mw, sizes_mw, [day.hours * cost for cost in costs])
