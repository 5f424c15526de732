"""A portfolio's assets on one Pyomo model."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from portfolio.assets import Asset, Conditions, Hydro, Renewable, River, Solar, Thermal, Wind
from portfolio.assets.base import is_built_in
from portfolio.curves import Curve
from portfolio.sites import Site
from portfolio.solver.conflict import Limit, limits_on
from portfolio.solver.scale import declare_sizes
from uncertainty.arrays import Floats

COMPILED_SHAPES = 32
"""How many compiled shapes of each model a process keeps."""


class Fleet:
    """Named assets, in the order of their names so that no result depends on how they were listed.

    In a `loose` fleet, a store may end a plan off its level, at a price.
    """

    def __init__(self, assets: Mapping[str, Asset], sites: Iterable[Site] = (), loose: bool = False) -> None:
        self.assets = {name: assets[name] for name in sorted(assets)}
        self.plants = {name: asset for name, asset in self.assets.items() if isinstance(asset, Renewable)}
        self.hydros = {name: asset for name, asset in self.assets.items() if isinstance(asset, Hydro)}
        self.sites = tuple(sorted(sites, key=lambda site: sorted(site.assets)))
        self.loose = loose
        # A user's code may have changed between two objects that look alike, so they share no compiled model.
        own = tuple(id(asset) for asset in self.assets.values() if not is_built_in(type(asset)))
        self._identity = tuple(self.assets.items()), self.sites, loose, own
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
        return Fleet, (self.assets, self.sites, self.loose)  # a hash does not carry over to another process

    def as_delivered(self) -> "Fleet":
        """Without the limits that bind plans alone."""
        return Fleet(
            {name: asset.as_delivered() for name, asset in self.assets.items()}, self.sites, self.loose
        )

    def merged(self) -> "Fleet":
        """With hydro units that need no branching."""
        if not self.hydros:
            return self
        return Fleet(
            self.assets | {name: own.merged() for name, own in self.hydros.items()}, self.sites, self.loose
        )

    def for_sizing(self) -> "Fleet":
        return Fleet({name: asset.for_sizing() for name, asset in self.assets.items()}, self.sites)

    def loosened(self) -> "Fleet":
        return Fleet(self.assets, self.sites, loose=True)

    @cached_property
    def limits_mw(self) -> tuple[float, float]:
        """The least and the most power that the assets can feed in through their connections."""
        parts_mw = [asset.limits_mw for name, asset in self.assets.items() if not self.site_of(name)]
        for site in self.sites:
            behind_mw = np.sum([self.assets[name].limits_mw for name in site.assets], axis=0)
            parts_mw.append(behind_mw.clip(*site.limits_mw))
        low_mw, high_mw = np.sum(parts_mw, axis=0).tolist()
        return low_mw, high_mw

    @cached_property
    def least_size(self) -> float:
        """The smallest of the assets' magnitudes, or 0 if none is known."""
        return min((size for asset in self.assets.values() for size in asset.magnitudes), default=0.0)

    def lowest_prices(self, fee_per_mwh: float) -> dict[str, float]:
        """The price from which each plant runs, the cheapest first."""
        prices = {name: plant.lowest_price(fee_per_mwh) for name, plant in self.plants.items()}
        return dict(sorted(prices.items(), key=lambda pair: pair[1]))

    def cost_curves(self, conditions: Mapping[str, Conditions], fee_per_mwh: float) -> dict[str, Curve]:
        """A thermal plant that nothing else binds does best to sell all that it can above its cost."""
        return {
            name: Curve.steps(
                [own.cost_per_mwh + fee_per_mwh], own.limit_mw(conditions[name])[:, None] * [0, 1]
            )
            for name, own in self.assets.items()
            if isinstance(own, Thermal) and own.is_free and not self.site_of(name)
        }

    @cached_property
    def unlinked(self) -> frozenset[str]:
        """The plants of which it is known that nothing but each interval's own bound limits their plan."""
        return frozenset(
            name
            for name, plant in self.plants.items()
            if type(plant) in (Wind, Solar, River)
            and plant == plant.as_delivered()
            and not self.site_of(name)
        )

    @cached_property
    def cost_tiers(self) -> list[dict[str, Renewable]]:
        """The plants of each marginal cost, but for those behind a connection, whose intervals do not tie."""
        tiers: dict[float, dict[str, Renewable]] = {}
        for name, plant in self.plants.items():
            if not self.site_of(name):
                tiers.setdefault(plant.marginal_cost_per_mwh, {})[name] = plant
        return list(tiers.values())

    def site_of(self, name: str) -> Site | None:
        return next((site for site in self.sites if name in site.assets), None)

    def model(self, hours: Sequence[float]) -> pyo.ConcreteModel:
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
            declare_sizes(blocks[name], asset.magnitudes)
            asset.build(blocks[name], hours)
            if self.loose:
                asset.loosen(blocks[name])
        block.power_mw = pyo.Expression(
            block.steps, rule=lambda _, t: sum(b.power_mw[t] for b in blocks.values())
        )
        block.site = pyo.Block(range(len(self.sites)))
        for site, own in zip(self.sites, block.site.values(), strict=True):
            site.build(own, blocks, hours)
        block.cost = pyo.Expression(expr=sum(b.cost for b in (*blocks.values(), *block.site.values())))

    def limits(self, block: pyo.Block) -> list[Limit]:
        """All that is marked on a block that this fleet has built, under its study keys."""
        found = list(limits_on(block))
        for name, own in self.blocks(block).items():
            found += limits_on(own, f"assets.{name}.")
        for site, own in zip(self.sites, block.site.values(), strict=True):
            found += [
                limit._replace(key=f'{limit.key} of the site of "{site.assets[0]}"')
                for limit in limits_on(own)
            ]
        return found

    def blocks(self, block: pyo.Block) -> dict[str, pyo.Block]:
        """Each asset's block within one that this fleet has built."""
        return dict(zip(self.assets, block.asset.values(), strict=True))

    def outputs(self, model: pyo.ConcreteModel) -> dict[str, list[Any]]:
        """Each asset's power on a model of this fleet, by the asset's name."""
        return {name: list(block.power_mw.values()) for name, block in self.blocks(model).items()}

    def parameters(self, conditions: Mapping[str, Conditions], prefix: str = "") -> dict[str, ArrayLike]:
        """The values of all the blocks' parameters. `prefix` names the block that they were built on."""
        return {
            f"{prefix}asset[{i}].{parameter}": value
            for i, (name, asset) in enumerate(self.assets.items())
            for parameter, value in asset.parameters(conditions[name]).items()
        }


def shape_of(hours: Floats) -> tuple[float, ...]:
    """The intervals' lengths in the form by which a compiled model is looked up."""
    return tuple(hours.tolist())
