"""The state in which each asset begins the day that is bid for, and a note on all that is assumed of it."""

from collections.abc import Mapping

import numpy as np

from backtest.errors import InputError
from backtest.study import StudySettings
from backtest.workflows.live.arguments import checked_number
from portfolio.assets import Asset, State
from portfolio.assets.base import first_outside
from portfolio.assets.ramping import ramp_limited
from portfolio.settings import suggest


def opening_states(
    settings: StudySettings,
    levels_mwh: Mapping[str, float],
    volumes_hm3: Mapping[str, float],
    powers_mw: Mapping[str, float],
    notes: list[str],
) -> dict[str, State]:
    """Each asset's state from the arguments of `bid`. Whatever is not given is as when a run begins."""
    states = _store_states(settings, levels_mwh, notes) | _hydro_states(settings, volumes_hm3, notes)
    for name, argument in powers_mw.items():
        power_mw = _power_mw(_asset(settings, name, "A power"), name, argument)
        states[name] = states[name]._replace(planned_mw=power_mw, delivered_mw=power_mw)
    fleet = settings.fleet if settings.bidding.method == "robust" else settings.fleet.as_delivered()
    for name in ramp_limited(fleet.assets):
        if name not in powers_mw:
            notes.append(
                f'No power is given for "{name}" before midnight, so no ramp binds its first interval.'
            )
    return states


def _asset(settings: StudySettings, name: str, what: str) -> Asset:
    if name not in settings.assets:
        advice = suggest(str(name), settings.assets)
        raise InputError(f'{what} is given for "{name}", which is no asset. {advice}')
    return settings.assets[name]


def _power_mw(asset: Asset, name: str, argument: float) -> float:
    power_mw, (low_mw, high_mw) = checked_number(argument, f'The power of "{name}"'), asset.limits_mw
    if not ramp_limited({name: asset}):
        raise InputError(f'A power is given for "{name}", which has no ramp limit. Drop it.')
    if first_outside(np.array([power_mw]), low_mw, high_mw, high_mw - low_mw) is not None:
        raise InputError(
            f'The power {argument!r} of "{name}" is outside {low_mw:g} to {high_mw:g} MW. Correct it.'
        )
    return power_mw


def _store_states(
    settings: StudySettings, levels_mwh: Mapping[str, float], notes: list[str]
) -> dict[str, State]:
    states = settings.initial_states
    for name, level_mwh in levels_mwh.items():
        asset = _asset(settings, name, "A level")
        number_mwh = checked_number(level_mwh, f'The level of "{name}"')
        try:
            states[name] = asset.state_at(number_mwh)
        except ValueError as error:
            fault = str(error).rstrip(".")
            raise InputError(f'The level {level_mwh!r} of "{name}" {fault}. Correct it.') from None
    for name, state in states.items():
        if state.level_mwh is not None and name not in levels_mwh:
            notes.append(
                f'No level is given for "{name}": the day begins at its start_mwh, {state.level_mwh:g}.'
            )
    return states


def _hydro_states(
    settings: StudySettings, volumes_hm3: Mapping[str, float], notes: list[str]
) -> dict[str, State]:
    hydros, states = settings.hydros, {}
    known = [f"{name}.{reservoir}" for name, hydro in hydros.items() for reservoir in hydro.order]
    for key in volumes_hm3:
        if key not in known:
            advice = suggest(str(key), known)
            raise InputError(f'A volume is given for "{key}", which is no reservoir. {advice}')
    for name, hydro in hydros.items():
        keys = {f"{name}.{reservoir}": reservoir for reservoir in hydro.order}
        start_hm3 = {keys[key]: checked_number(volumes_hm3[key], key) for key in keys if key in volumes_hm3}
        try:
            states[name] = hydro.state_with(start_hm3)
        except ValueError as error:
            raise InputError(f"{error} Correct it.") from None
        if lacking := [f'"{key}"' for key in keys if key not in volumes_hm3]:
            notes.append(f"No volume is given for {', '.join(lacking)}: the day begins at start_hm3.")
        has_ramp = any(reservoir.ramp_m3s_per_hour is not None for reservoir in hydro.reservoirs.values())
        if hydro.delayed or has_ramp:
            notes.append(
                f'The rivers of "{name}" are taken to run steadily until then, at start_flow_m3s '
                "or else their inflow."
            )
        if any(machine.start_cost for machine in hydro.machines.values()):
            notes.append(f'The units of "{name}" are taken to stand until then.')
        notes.append("The profit leaves out what the water that is used, or stored, is worth.")
    return states
