"""A portfolio's assets and sites: their order, the prices from which plants run, and their Pyomo model."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from portfolio.assets import Asset, Conditions, Operation, Renewable
from portfolio.assets.base import is_built_in, magnitudes
from portfolio.assets.hydro import schemes_among
from portfolio.assets.load import loads_among
from portfolio.assets.questions import default_offer
from portfolio.assets.renewable import plants_among
from portfolio.bid_curve import Curve
from portfolio.feed_in import paid_mw, paid_on_feed_in
from portfolio.merit import Tiers, tiers_by
from portfolio.ordering import in_order, indistinguishable, likeness, shared_equally
from portfolio.sites import Site
from portfolio.solver.infeasibility import Limit, limits_on
from portfolio.solver.parameters import InDeclaredOrder, Values
from portfolio.solver.scale import declare_sizes
from uncertainty.arrays import Floats, added

COMPILED_SHAPES = 32
"""How many compiled shapes of each model a process keeps."""


class Fleet:
    """Named assets and their sites, in the order that `portfolio.ordering` gives them.

    A `loose` fleet has soft constraints: a store may miss its closing level, and a site pass a limit that it
    cannot keep, each at a penalty. A fleet that is planned `on_forecasts` may be promised less output than
    there will be. A fleet is hashable, and is the key under which its compiled models are cached.
    """

    def __init__(
        self,
        assets: Mapping[str, Asset],
        sites: Iterable[Site] = (),
        loose: bool = False,
        on_forecasts: bool = False,
    ) -> None:
        sites = sorted(sites, key=lambda site: sorted(site.assets))
        self._likeness = likeness(assets, sites)
        names = in_order(self._likeness, sites, {name: name for name in assets})
        self.assets = {name: assets[name] for name in names}
        self.plants, self.loads = plants_among(self.assets), loads_among(self.assets)
        self.hydros = schemes_among(self.assets)
        self.sites = tuple(sorted(sites, key=lambda site: min(map(names.index, site.assets))))
        self.loose, self.on_forecasts = loose, on_forecasts
        self.has_twins = len(set(self._likeness.values())) < len(assets)
        # A user's code may have changed between two objects that look alike, so they share no compiled model.
        asset_keys = tuple(
            (name, asset if is_built_in(type(asset)) else id(asset)) for name, asset in self.assets.items()
        )
        self._identity = asset_keys, self.sites, loose, on_forecasts
        self._hash = hash(self._identity)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not (isinstance(other, Fleet) and self._identity == other._identity):
            return False
        # Each day looks up a compiled model by its fleet. Parts that are shared need no comparing again.
        self._identity = other._identity
        return True

    def __reduce__(self) -> tuple[type["Fleet"], tuple[object, ...]]:
        """A hash does not carry over to another process."""
        return Fleet, (self.assets, self.sites, self.loose, self.on_forecasts)

    def as_delivered(self) -> "Fleet":
        """The fleet without the limits that bind plans alone, such as a wind farm's ramp."""
        return self._with({name: asset.as_delivered() for name, asset in self.assets.items()})

    def merged(self) -> "Fleet":
        """The fleet with its hydro units merged, so that they need no branching."""
        if not self.hydros:
            return self
        return self._with(self.assets | {name: hydro.merged() for name, hydro in self.hydros.items()})

    def for_bidding(self) -> "Fleet":
        """The fleet, planned `on_forecasts`."""
        return Fleet(self.assets, self.sites, self.loose, on_forecasts=True)

    def for_sizing(self) -> "Fleet":
        """The fleet as the sizing model builds it."""
        return Fleet({name: asset.for_sizing() for name, asset in self.assets.items()}, self.sites)

    def loosened(self) -> "Fleet":
        """The fleet, made `loose`."""
        return Fleet(self.assets, self.sites, loose=True, on_forecasts=self.on_forecasts)

    def _with(self, assets: Mapping[str, Asset]) -> "Fleet":
        return Fleet(assets, self.sites, self.loose, self.on_forecasts)

    def evened(self, power_mw: Mapping[str, Floats], marks: Mapping[str, object]) -> dict[str, Floats]:
        """The plans in `power_mw`, averaged among twins that have equal `marks`, such as their conditions."""
        if not self.has_twins:
            return dict(power_mw)
        return shared_equally(power_mw, indistinguishable(self._likeness, self.sites, marks), self.assets)

    def seats(self, marks: Mapping[str, object]) -> dict[str, str]:
        """For each block, by its asset's name, the twin that takes it when twins are sorted by `marks`."""
        return dict(zip(self.assets, in_order(self._likeness, self.sites, marks), strict=True))

    @cached_property
    def limits_mw(self) -> tuple[float, float]:
        """The minimum and the maximum power that the assets can feed in through their connections."""
        ranges_mw = [asset.limits_mw for name, asset in self.assets.items() if not self.site_of(name)]
        for site in self.sites:
            behind_mw = np.sum([self.assets[name].limits_mw for name in site.assets], axis=0)
            ranges_mw.append(behind_mw.clip(*site.limits_mw))
        low_mw, high_mw = np.sum(ranges_mw, axis=0).tolist()
        return low_mw, high_mw

    @cached_property
    def smallest_size(self) -> float:
        """The smallest of the assets' magnitudes. Loads have none, and alone take an import limit, or 0."""
        sizes = [size for asset in self.assets.values() for size in magnitudes(asset)]
        return min(sizes or [site.import_mw for site in self.sites if site.import_mw], default=0.0)

    def lowest_prices(self, fee_per_mwh: float) -> dict[str, float]:
        """The price from which each plant runs, the cheapest first."""
        prices = {name: plant.lowest_price(fee_per_mwh) for name, plant in self.plants.items()}
        return dict(sorted(prices.items(), key=lambda pair: pair[1]))

    def supply_prices(self, fee_per_mwh: float) -> dict[str, float]:
        """The price from which a plant runs for its own site, where that saves an import fee.

        `fee_per_mwh` is the day-ahead fee, which a purchase pays too.
        """
        return {
            name: plant.lowest_supply_price(site.import_fee_per_mwh + fee_per_mwh)
            for name, plant in self.plants.items()
            if (site := self.site_of(name)) and site.import_fee_per_mwh and self.min_net_mw(site) < 0
        }

    def break_even_prices(self, power_mw: Mapping[str, Floats], fee_per_mwh: float) -> dict[str, Floats]:
        """The price in each interval from which a plant on feed-in runs, where its site uses some output.

        `power_mw` has what those plants could make, and what the other assets do.
        """
        prices: dict[str, Floats] = {}
        for site in self.sites:
            members = self.behind(site)
            if plants := paid_on_feed_in(members):
                output_mw = np.maximum(added([power_mw[name] for name in plants]), 1e-300)
                used_mw = -added([power_mw[name] for name in members if name not in plants])
                used_share = used_mw.clip(0, output_mw) / output_mw
                for name, plant in plants.items():
                    prices[name] = plant.break_even_price(fee_per_mwh, used_share, site.import_fee_per_mwh)
        return prices

    @cached_property
    def merit_order(self) -> Tiers:
        """The plants by the price from which they run."""
        return tiers_by(self.lowest_prices(0.0))

    @cached_property
    def pool_order(self) -> Tiers:
        """The plants as they meet a pooled plan: solar before wind, and cheap before dear."""
        return tiers_by({name: (p.pool_rank, p.marginal_cost_per_mwh) for name, p in self.plants.items()})

    def subsidies(self, operations: Mapping[str, Operation], hours: Floats, price: Floats) -> Floats:
        """What the assets earn in each interval beside the price."""
        power_mw = {name: operation.power_mw for name, operation in operations.items()}
        paid = dict(operations)
        for site in self.sites:
            paid |= {name: Operation(mw) for name, mw in paid_mw(self.behind(site), power_mw, price).items()}
        earned = (asset.subsidy(paid[name], hours, price) for name, asset in self.assets.items())
        return np.asarray(sum(earned, np.zeros(len(price))))

    def default_offers(self, conditions: Mapping[str, Conditions], fee_per_mwh: float) -> dict[str, Curve]:
        """The offers at marginal cost of the assets in `conditions`. At a site, only plants have one."""
        offers = {
            name: default_offer(asset, conditions[name], fee_per_mwh)
            for name, asset in self.assets.items()
            if name in conditions and (name in self.plants or not self.site_of(name))
        }
        return {name: offer for name, offer in offers.items() if offer is not None}

    @cached_property
    def unlinked(self) -> frozenset[str]:
        """The plants whose intervals are independent: built in, with neither a ramp limit nor a site."""
        return frozenset(
            name
            for name, plant in self.plants.items()
            if is_built_in(type(plant)) and plant == plant.as_delivered() and not self.site_of(name)
        )

    @cached_property
    def cost_tiers(self) -> list[dict[str, Renewable]]:
        """The plants, grouped by marginal cost. Those at a site are left out: their intervals do not tie."""
        tiers: dict[float, dict[str, Renewable]] = {}
        for name, plant in self.plants.items():
            if not self.site_of(name):
                tiers.setdefault(plant.marginal_cost_per_mwh, {})[name] = plant
        return list(tiers.values())

    def site_of(self, name: str) -> Site | None:
        return next((site for site in self.sites if name in site.assets), None)

    def behind(self, site: Site) -> dict[str, Asset]:
        """The assets behind a site's connection, in the fleet's order."""
        return {name: asset for name, asset in self.assets.items() if name in site.assets}

    def min_net_mw(self, site: Site) -> float:
        """The net power of a site whose assets draw all that they can, and produce nothing."""
        return sum(asset.limits_mw[0] for asset in self.behind(site).values())

    def model(self, hours: Sequence[float]) -> pyo.ConcreteModel:
        """A new model on which the fleet is built, for intervals of these lengths."""
        model = pyo.ConcreteModel()
        self.build(model, hours)
        return model

    def build(self, block: pyo.Block, hours: Sequence[float], *, linked: bool = False) -> None:
        """A block per asset, their summed `power_mw[t]`, their summed `cost`, and the sites' connections."""
        block.steps = pyo.RangeSet(0, len(hours) - 1)
        block.asset = pyo.Block(range(len(self.assets)))
        blocks = self.blocks(block)
        for name, asset in self.assets.items():
            blocks[name].linked = linked
            declare_sizes(blocks[name], magnitudes(asset))
            asset.build(blocks[name], hours)
            if self.loose:
                asset.loosen(blocks[name])
        block.power_mw = pyo.Expression(
            block.steps, rule=lambda _, t: sum(b.power_mw[t] for b in blocks.values())
        )
        block.site = pyo.Block(range(len(self.sites)))
        for site, b in zip(self.sites, block.site.values(), strict=True):
            site.build(b, self.behind(site), blocks, hours, loose=self.loose, on_forecasts=self.on_forecasts)
        block.cost = pyo.Expression(expr=sum(b.cost for b in (*blocks.values(), *block.site.values())))

    def limits(self, block: pyo.Block) -> list[Limit]:
        """The limits that are marked on a block that this fleet has built, under their study keys."""
        limits = limits_on(block)
        for name, asset_block in self.blocks(block).items():
            limits += limits_on(asset_block, f"assets.{name}.")
        for site, site_block in zip(self.sites, block.site.values(), strict=True):
            for limit in limits_on(site_block):
                limits.append(limit._replace(key=f'{limit.key} of the site of "{site.assets[0]}"'))
        return limits

    def blocks(self, block: pyo.Block) -> dict[str, pyo.Block]:
        """Each asset's block within one that this fleet has built."""
        return dict(zip(self.assets, block.asset.values(), strict=True))

    def outputs(self, model: pyo.ConcreteModel) -> dict[str, list[Any]]:
        """Each asset's power on a model of this fleet, by the asset's name."""
        return {name: list(block.power_mw.values()) for name, block in self.blocks(model).items()}

    def parameters(self, conditions: Mapping[str, Conditions], prefix: str = "") -> dict[str, Values]:
        """The values of all the blocks' parameters. `prefix` names the block that they were built on."""
        parameters: dict[str, Values] = {}
        for i, (name, asset) in enumerate(self.assets.items()):
            is_users = not is_built_in(type(asset))
            for parameter, values in asset.parameters(conditions[name]).items():
                is_listed = is_users and not isinstance(values, Mapping)
                parameters[f"{prefix}asset[{i}].{parameter}"] = (
                    InDeclaredOrder(values) if is_listed else values
                )
        return parameters


def shape_of(hours: Floats) -> tuple[float, ...]:
    """The intervals' lengths in the form by which a compiled model is looked up."""
    return tuple(hours.tolist())
