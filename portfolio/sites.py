"""A grid connection that some assets share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pydantic import Field

from portfolio.assets import Asset
from portfolio.assets.load import loads_among
from portfolio.assets.ramping import ramp_limited
from portfolio.assets.renewable import plants_among
from portfolio.feed_in import add_forgone_subsidy
from portfolio.merit import Tiers, share_out
from portfolio.settings import Names, Settings
from portfolio.solver.infeasibility import mark
from uncertainty.arrays import Bools, Floats


class Site(Settings):
    """A grid connection: its assets' summed power stays between −`import_mw` and `export_mw`.

    With `import_mw = 0`, a store charges only from the plants beside it. The fee falls on the net import.
    """

    assets: Names = Field(min_length=1)
    export_mw: float | None = Field(default=None, ge=0)
    import_mw: float | None = Field(default=None, ge=0)
    import_fee_per_mwh: float = Field(default=0.0, ge=0)

    @property
    def limits_mw(self) -> tuple[float, float]:
        """The minimum and the maximum net power, infinite where no limit is set."""
        low_mw = -math.inf if self.import_mw is None else -self.import_mw
        return low_mw, math.inf if self.export_mw is None else self.export_mw

    def build(
        self,
        block: pyo.Block,
        assets: Mapping[str, Asset],
        blocks: Mapping[str, pyo.Block],
        hours: Sequence[float],
        *,
        loose: bool,
        on_forecasts: bool,
    ) -> None:
        """−import_mw ≤ Σ power_mw[t] ≤ export_mw, and cost = the fee on what is bought + forgone subsidy

        `assets` are the site's own. In a `loose` fleet the power may pass a limit by `overrun_mwh`, which the
        objective must charge for. That needs a cause which no plan can help: a plant that cannot ramp fast
        enough from where it stands, or a load that is planned `on_forecasts`.
        """
        steps = range(len(hours))
        low_mw, high_mw = self.limits_mw
        block.power_mw = [sum(blocks[name].power_mw[t] for name in assets) for t in steps]
        has_load = bool(loads_among(assets))
        is_slow = bool(ramp_limited(assets).keys() - plants_among(assets).keys())
        overdraws = loose and self.import_mw is not None and has_load and (on_forecasts or is_slow)
        overflows = loose and self.export_mw is not None and is_slow
        block.overdrawn_mw = pyo.Var(steps if overdraws else [], bounds=(0, None))
        block.overflow_mw = pyo.Var(steps if overflows else [], bounds=(0, None))
        overruns = [*block.overdrawn_mw.items(), *block.overflow_mw.items()]
        block.overrun_mwh = sum(hours[t] * mw for t, mw in overruns)

        def connection(b: pyo.Block, t: int) -> Any:
            eased_mw = (b.overdrawn_mw[t] if overdraws else 0) - (b.overflow_mw[t] if overflows else 0)
            return low_mw, b.power_mw[t] + eased_mw, high_mw

        if self.import_mw is not None or self.export_mw is not None:
            block.connection = pyo.Constraint(steps, rule=connection)
            mark(block, "import_mw", "lower", block.connection)
            mark(block, "export_mw", "upper", block.connection)
        fee_steps = steps if self.import_fee_per_mwh else []
        block.bought_mw = pyo.Var(fee_steps, bounds=(0, None))
        block.buys = pyo.Constraint(fee_steps, rule=lambda b, t: b.bought_mw[t] + b.power_mw[t] >= 0)
        fees = sum(self.import_fee_per_mwh * hours[t] * mw for t, mw in block.bought_mw.items())
        may_import = overdraws or self.import_mw != 0
        block.cost = fees + add_forgone_subsidy(block, assets, blocks, hours, may_import=may_import)

    def own_supply_mw(
        self, net_mw: Floats, spare_mw: Mapping[str, Floats], supplying: Mapping[str, Bools], tiers: Tiers
    ) -> dict[str, Floats]:
        """What each of its plants adds, of the power that it can spare, where the site would import.

        Those that are `supplying` cover all of the import, and any plant covers what passes `import_mw`.
        """
        willing_mw = {name: mw * supplying.get(name, False) for name, mw in spare_mw.items()}
        chosen_mw = share_out(-net_mw, tiers, willing_mw)
        beyond_mw = self.limits_mw[0] - net_mw - sum(chosen_mw.values())
        forced_mw = share_out(beyond_mw, tiers, {name: mw - chosen_mw[name] for name, mw in spare_mw.items()})
        return {name: chosen_mw[name] + forced_mw[name] for name in spare_mw}

    def fees(self, power_mw: Mapping[str, Floats], hours: Floats) -> Floats:
        """The import fee of each interval: fee × hours × max(−net power, 0)."""
        return self.import_fee_per_mwh * hours * np.maximum(-sum(power_mw[name] for name in self.assets), 0)
