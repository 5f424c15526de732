"""What a site's grid connection costs in each scenario, as a function of its batteries' net power."""

from collections.abc import Mapping

import numpy as np

from portfolio.merit import share_out
from portfolio.models.first_stage.hinges import Hinges, add_hinges
from portfolio.models.scenario_day import ScenarioDay
from portfolio.sites import Site
from portfolio.solver.linear import Linear, ProgramBuilder
from uncertainty.arrays import Floats


class Connection:
    """A site of plants and batteries on one day. Its methods take the curves of all the fleet's batteries."""

    def __init__(self, day: ScenarioDay, site: Site) -> None:
        self._day, self._site = day, site
        self.stores = [name for name in day.storages if name in site.assets]
        self._running_mw = {name: mw for name, mw in day.running_mw.items() if name in site.assets}
        self._total_mw = sum(self._running_mw.values(), np.zeros(day.price.shape))

    def add_costs(self, builder: ProgramBuilder, store_mw: Mapping[str, Linear]) -> Linear:
        """Each scenario's cost of curtailment and supply, with the batteries held to what can pass at all."""
        day, (import_mw, export_mw) = self._day, np.abs(self._site.limits_mw)
        if not self.stores:
            return Linear.of(np.zeros(len(day.price)))
        net_mw = sum((store_mw[name] for name in self.stores), Linear.of(0))
        limit_mw = sum(day.storages[name].limit_mw for name in self.stores)
        charge_mw = np.minimum(limit_mw, import_mw + day.site_output_mw(self._site).max(axis=0))[:, None]
        discharge_mw = np.minimum(limit_mw, export_mw)[:, None]
        builder.require(net_mw[:, [0, -1]].between(-charge_mw, discharge_mw))
        costs = add_hinges(builder, self._supply(), -net_mw, day.rung, (-discharge_mw, charge_mw))
        if self._running_mw:
            costs += add_hinges(builder, self._curtailment(), net_mw, day.rung, (-charge_mw, discharge_mw))
        return costs.sum()

    def output_mw(self, store_mw: Mapping[str, Floats]) -> dict[str, Floats]:
        """What each plant sells in each scenario. The dearest is curtailed first."""
        room_mw = self._site.limits_mw[1] - self._net_mw(store_mw)
        return share_out(room_mw, self._day.fleet.merit_order, self._running_mw)

    def supply_cost(self, store_mw: Mapping[str, Floats]) -> Floats:
        """What the batteries' charge costs in each scenario, beyond the day-ahead price."""
        return np.asarray(self._supply().at(-self._net_mw(store_mw)).sum(axis=1))

    def _net_mw(self, store_mw: Mapping[str, Floats]) -> Floats:
        cell = np.arange(len(self._day.hours)), self._day.rung
        return sum((store_mw[name][cell] for name in self.stores), np.zeros(self._day.price.shape))

    def _curtailment(self) -> Hinges:
        """The margin that the plants lose, once a net discharge passes their room under the export limit.

        The bid follows what the plants can sell, so a MWh is worth the day-ahead price. Only a scenario's
        own departure from the mean imbalance spread is added to that.
        """
        day = self._day
        spread = day.shortfall_price - day.price
        worth = day.price + spread - spread.mean(axis=0) - day.fee_per_mwh
        margins = [day.hours * np.maximum(worth - day.costs_per_mwh(name), 0) for name in self._running_mw]
        room_mw = self._site.limits_mw[1] - self._total_mw
        return Hinges.of_tranches(room_mw, list(self._running_mw.values()), margins)

    def _supply(self) -> Hinges:
        """The cost of a net charge, once it passes what the plants sell.

        It is met by plants that stand still at this price, by imports up to their limit, and last by energy
        that is lacking.
        """
        day, site = self._day, self._site
        sizes_mw = [day.available_mw[name] - mw for name, mw in self._running_mw.items()]
        costs = [day.costs_per_mwh(name) - day.price - day.fee_per_mwh for name in self._running_mw]
        sizes_mw += [np.array(-site.limits_mw[0]), np.array(np.inf)]
        costs += [np.array(site.import_fee_per_mwh), site.import_fee_per_mwh + day.lack_premium]
        return Hinges.of_tranches(
            self._total_mw, sizes_mw, [day.hours * np.maximum(cost, 0) for cost in costs]
        )
