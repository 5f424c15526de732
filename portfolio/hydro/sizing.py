"""A scheme in the sizing model: with merged units, the heads of its start, and no delays or ramps."""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from portfolio.hydro.equations import machine_blocks, reservoir_blocks
from portfolio.hydro.machines import Turbine
from portfolio.hydro.parts import AWAY, HM3_PER_M3S_HOUR, MW_PER_M_M3S
from portfolio.hydro.scheme import Scheme
from portfolio.sizes import Bound, Size, SizingTerms, end_of


def sizes_of(scheme: Scheme) -> dict[str, Size]:
    """A reservoir is rated by the energy of its water, and a machine by its power."""
    found = {}
    for name, reservoir in sorted(scheme.reservoirs.items()):
        for key, size in reservoir.all_sizes.items():
            found[f"reservoirs.{name}.{key}"] = size._replace(rating=scheme.mwh_per_hm3[name])
    for name, machine in scheme.machines.items():
        for key, size in machine.all_sizes.items():
            power_mw = MW_PER_M_M3S * _start_head_m(scheme, name) * abs(float(machine.useful_m3s(size.most)))
            found[f"{scheme.key(name)}.{key}"] = size._replace(rating=machine.units * power_mw / size.most)
    return found


def keys_at(scheme: Scheme, chosen: Mapping[str, float]) -> dict[str, Any]:
    """A turbine's other flows scale with its largest. A machine of no size has no units."""
    found: dict[str, Any] = dict(chosen)
    for key, value in chosen.items():
        table, _, last = key.rpartition(".")
        group, _, name = table.partition(".")
        own = getattr(scheme, group)[name]
        if group != "reservoirs" and not value:
            found |= {key: getattr(own, last), f"{table}.units": 0}
        elif isinstance(own, Turbine):
            share = value / own.max_flow_m3s
            found[f"{table}.min_flow_m3s"] = min(share * own.min_flow_m3s, value)
            found[f"{table}.forbidden_m3s"] = [
                [share * low, min(share * high, value)] for low, high in own.forbidden_m3s
            ]
            if isinstance(own.efficiency, tuple):
                found[f"{table}.efficiency"] = [
                    [value * (flow / own.max_flow_m3s), at] for flow, at in own.efficiency
                ]
    return found


def fixed_heads(scheme: Scheme) -> dict[str, Any]:
    """Its turbines and pumps, at the heads of the start."""
    return {
        group: {
            name: own.model_copy(update={"head_m": _start_head_m(scheme, name), "tailwater_m": None})
            for name, own in getattr(scheme, group).items()
        }
        for group in ("turbines", "pumps")
    }


def sizing_part(scheme: Scheme, block: pyo.Block) -> SizingTerms:
    part, steps = SizingTerms(), range(len(block.power_mw))
    sizes = {key: own for key, own in sizes_of(scheme).items() if own.least < own.most}
    stores, machines = reservoir_blocks(scheme, block), machine_blocks(scheme, block)
    mw_per_m3s = {name: HM3_PER_M3S_HOUR * own for name, own in {AWAY: 0.0, **scheme.mwh_per_hm3}.items()}
    for name, b in stores.items():
        key = f"reservoirs.{name}.max_hm3"
        part.limit(block, key, scheme.reservoirs[name].max_hm3, sizes.get(key), list(b.volume_hm3.values()))
        part.links.append((b.opening_hm3, b.volume_hm3[steps[-1]]))
    for name, b in machines.items():
        key, own = f"{scheme.key(name)}.{scheme.machines[name].sizable[0]}", scheme.machines[name]
        part.limit(block, key, own.ranges_m3s[-1][1], sizes.get(key), list(b.running.values()))

    for n, pair in enumerate(scheme.opposed):
        for name in pair:
            key, own = f"{scheme.key(name)}.{scheme.machines[name].sizable[0]}", scheme.machines[name]
            shares = [running / max(own.units, 1) for running in machines[name].running.values()]
            rows = [block.takes_turns[n, t] for t in steps]
            part.turns.append(Bound(end_of(key, sizes.get(key)), own.ranges_m3s[-1][1], rows, amounts=shares))

    def fall_mw(above: str, below: str) -> float:
        return mw_per_m3s[above] - mw_per_m3s[below]

    def cost_per_hour(t: int) -> Any:
        cost = sum(
            own.direction * own.cost_per_mwh * machines[name].power_mw[t]
            for name, own in scheme.machines.items()
        )
        if scheme.export_fee_per_mwh or scheme.import_fee_per_mwh:
            cost += (
                scheme.export_fee_per_mwh * block.fed_mw[t] + scheme.import_fee_per_mwh * block.drawn_mw[t]
            )
        return cost

    part.columns = {
        "level_mwh": [
            scheme.stored_mwh({name: b.volume_hm3[t] for name, b in stores.items()}) for t in steps
        ],
        "spilled_mw": [
            sum(fall_mw(*scheme.rivers[name][:2]) * b.spill_m3s[t] for name, b in stores.items())
            for t in steps
        ],
        "lost_mw": [
            sum(
                -machines[n].power_mw[t] - fall_mw(*scheme.ends(n)) * machines[n].flow_m3s[t]
                for n in scheme.pumps
            )
            for t in steps
        ],
        "cost_per_hour": list(map(cost_per_hour, steps)),
    }
    return part


def _start_head_m(scheme: Scheme, machine: str) -> float:
    return float(scheme.head_m(machine, {name: own.start_hm3 for name, own in scheme.reservoirs.items()}))
