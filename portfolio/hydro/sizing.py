"""A scheme in the sizing model: with merged units, the heads of its start, and no delays or ramps."""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from portfolio.hydro.equations import machine_blocks, reservoir_blocks
from portfolio.hydro.machines import Turbine
from portfolio.hydro.parts import AWAY, HM3_PER_M3S_HOUR, MW_PER_M_M3S
from portfolio.hydro.scheme import Scheme, start_volumes_hm3
from portfolio.sizes import Bound, Size, SizingTerms, end_of


def sizes_of(scheme: Scheme) -> dict[str, Size]:
    """The sizable keys. A reservoir is rated by the energy of its water, and a machine by its power."""
    sizes = {}
    for name, reservoir in sorted(scheme.reservoirs.items()):
        for key, size in reservoir.all_sizes.items():
            sizes[f"reservoirs.{name}.{key}"] = size._replace(rating=scheme.mwh_per_hm3[name])
    for name, machine in scheme.machines.items():
        for key, size in machine.all_sizes.items():
            power_mw = MW_PER_M_M3S * _start_head_m(scheme, name) * abs(float(machine.useful_m3s(size.most)))
            sizes[f"{scheme.key(name)}.{key}"] = size._replace(rating=machine.units * power_mw / size.most)
    return sizes


def keys_at(scheme: Scheme, chosen: Mapping[str, float]) -> dict[str, Any]:
    """The keys to set for the chosen sizes.

    A turbine's other flows scale with its largest. A machine of no size gets no units.
    """
    keys: dict[str, Any] = dict(chosen)
    for key, size in chosen.items():
        table, _, field = key.rpartition(".")
        group, _, name = table.partition(".")
        part = getattr(scheme, group)[name]
        if group != "reservoirs" and not size:
            keys |= {key: getattr(part, field), f"{table}.units": 0}
        elif isinstance(part, Turbine):
            keys |= {f"{table}.{field}": flows for field, flows in _scaled_flows(part, size).items()}
    return keys


def _scaled_flows(turbine: Turbine, max_m3s: float) -> dict[str, Any]:
    """A turbine's other flows, in proportion to a new largest flow."""
    share = max_m3s / turbine.max_flow_m3s
    keys: dict[str, Any] = {"min_flow_m3s": min(share * turbine.min_flow_m3s, max_m3s)}
    keys["forbidden_m3s"] = [[share * low, min(share * high, max_m3s)] for low, high in turbine.forbidden_m3s]
    if isinstance(turbine.efficiency, tuple):
        keys["efficiency"] = [[max_m3s * (q / turbine.max_flow_m3s), eta] for q, eta in turbine.efficiency]
    return keys


def fixed_heads(scheme: Scheme) -> dict[str, Any]:
    """Its turbines and pumps, at the heads of the start."""
    return {
        group: {
            name: machine.model_copy(update={"head_m": _start_head_m(scheme, name), "tailwater_m": None})
            for name, machine in getattr(scheme, group).items()
        }
        for group in ("turbines", "pumps")
    }


def sizing_part(scheme: Scheme, block: pyo.Block) -> SizingTerms:
    """Ties the block's volumes and units to their sizes, and links its volumes to the next block's."""
    terms, steps = SizingTerms(), range(len(block.power_mw))
    sizes = {key: size for key, size in sizes_of(scheme).items() if size.least < size.most}
    size_keys = {n: f"{scheme.key(n)}.{machine.sizable[0]}" for n, machine in scheme.machines.items()}
    machines = machine_blocks(scheme, block)
    for name, b in reservoir_blocks(scheme, block).items():
        key = f"reservoirs.{name}.max_hm3"
        terms.limit(block, key, scheme.reservoirs[name].max_hm3, sizes.get(key), list(b.volume_hm3.values()))
        terms.links.append((b.opening_hm3, b.volume_hm3[steps[-1]]))
    for name, b in machines.items():
        key, unit_m3s = size_keys[name], scheme.machines[name].ranges_m3s[-1][1]
        terms.limit(block, key, unit_m3s, sizes.get(key), list(b.running.values()))
    for n, pair in enumerate(scheme.opposed):
        for name in pair:
            key, machine = size_keys[name], scheme.machines[name]
            shares = [running / max(machine.units, 1) for running in machines[name].running.values()]
            rows, unit_m3s = [block.takes_turns[n, t] for t in steps], machine.ranges_m3s[-1][1]
            terms.turns.append(Bound(end_of(key, sizes.get(key)), unit_m3s, rows, amounts=shares))
    by_step = [_outputs(scheme, block, t) for t in steps]
    terms.columns = {key: [outputs[key] for outputs in by_step] for key in by_step[0]}
    return terms


def _outputs(scheme: Scheme, block: pyo.Block, t: int) -> dict[str, Any]:
    """One step's stored energy, spill, pumping loss and cost. Water counts at its energy equivalent."""
    reservoirs, machines = reservoir_blocks(scheme, block), machine_blocks(scheme, block)
    mwh_per_hm3 = {AWAY: 0.0, **scheme.mwh_per_hm3}

    def fall_mw(above: str, below: str) -> float:
        """The power of 1 m³/s between two reservoirs."""
        return HM3_PER_M3S_HOUR * mwh_per_hm3[above] - HM3_PER_M3S_HOUR * mwh_per_hm3[below]

    cost = sum(m.direction * m.cost_per_mwh * machines[n].power_mw[t] for n, m in scheme.machines.items())
    if scheme.export_fee_per_mwh or scheme.import_fee_per_mwh:
        cost += scheme.export_fee_per_mwh * block.fed_mw[t] + scheme.import_fee_per_mwh * block.drawn_mw[t]
    pumps = {name: machines[name] for name in scheme.pumps}
    return {
        "level_mwh": scheme.stored_mwh({name: b.volume_hm3[t] for name, b in reservoirs.items()}),
        "spilled_mw": sum(fall_mw(r, scheme.rivers[r].to) * b.spill_m3s[t] for r, b in reservoirs.items()),
        "lost_mw": sum(-b.power_mw[t] - fall_mw(*scheme.ends(n)) * b.flow_m3s[t] for n, b in pumps.items()),
        "cost_per_hour": cost,
    }


def _start_head_m(scheme: Scheme, machine: str) -> float:
    return float(scheme.head_m(machine, start_volumes_hm3(scheme)))
