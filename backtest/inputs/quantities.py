"""Whether a series' unit suits the use that a study puts it to, and how MW become a capacity factor."""

import math
from typing import NamedTuple

from backtest.errors import InputError
from backtest.ingest.readers import counters
from backtest.ingest.readers.raw_series import RawSeries
from backtest.ingest.readers.units import Kind, Unit, parse_unit, same_money
from backtest.study import StudySettings
from backtest.study.settings import MEANINGS

LARGEST_INVERSE_CAPACITY = 0.5
"""A scale above this is as likely to stand for losses as for 1 / capacity."""

_KINDS = {
    "output": ("power", "energy", "share"),
    "power": ("power", "energy"),
    "inflow": ("flow",),
    "flow": ("flow",),
}
_AS_PRICE: tuple[Kind, str, str] = ("price", "a price per MWh", '"EUR/MWh" or "ct/kWh"')
_AS_THEY_STAND: dict[str, tuple[Kind, str, str]] = {
    "output": ("share", "a capacity factor", '"kW", "kWh" or "p.u."'),
    "power": ("power", "MW", '"kW", "kWh" or "MW"'),
    "inflow": ("flow", "m³/s", '"m3/s" or "l/s"'),
    "flow": ("flow", "m³/s", '"m3/s" or "l/s"'),
}
"""For each use, what values without a unit are taken to be, and units to offer."""


class Meaning(NamedTuple):
    """What the values are divided by, and how to mend them if the outcome is no capacity factor."""

    divisor: float = 1.0
    assumed: bool = False
    """Whether the divisor is the plant's own size, for want of another."""
    remarks: tuple[str, ...] = ()
    way_out: str = ""


def meaning(name: str, track: RawSeries, settings: StudySettings) -> Meaning:
    source, role, unit = settings.series[name], settings.role(name), track.label.unit
    key = f"series.{name}"
    in_mw = unit is not None and unit.standard == "MW"
    if unit and role and unit.kind not in _KINDS.get(role, ("price",)):
        use, wanted = next(use.key for use in settings.uses() if use.series == name), MEANINGS[role]
        raise InputError(
            f"{track.quoted} is in {unit.text}, but {use} needs {wanted}.\nCorrect {key}.column."
        )
    if source.capacity_mw is not None and not in_mw:
        stated = f"is in {unit.text}" if unit else "states no unit"
        raise InputError(
            f"{key}.capacity_mw is for output in MW or MWh, and {track.quoted} {stated}.\n"
            f'Drop it, or say what the values are with {key}.unit, like "MW", "kW" or "kWh".'
        )
    remarks = _check_counter(name, track, settings)
    if unit is None:
        return Meaning(
            remarks=remarks + _check_unconverted(name, track, settings),
            way_out=f'If the values are no capacity factors, set {key}.unit, like "MW", "kWh" or "%".',
        )
    _check_conversion(name, track, unit, settings, priced=role is not None)
    if unit.converts:
        remarks += (f'"{name}" is converted from {unit.text} to {unit.standard}.',)
    if not in_mw or (role != "output" and source.capacity_mw is None):
        return Meaning(remarks=remarks, way_out=f"Or check that the values are in {unit.text}.")
    found = _capacity(name, track, settings)
    return found._replace(remarks=remarks + found.remarks)


def _check_counter(name: str, track: RawSeries, settings: StudySettings) -> tuple[str, ...]:
    """Refuses a cumulative counter as a load, an output or the shape of one. Returns remarks."""
    source, role, unit = settings.series[name], settings.role(name), track.label.unit
    in_energy = unit is not None and unit.kind == "energy"
    if source.readings == "cumulative":
        if not in_energy:
            raise InputError(
                f"{track.quoted} is read as a counter, and has no unit of energy.\n"
                f'Set series.{name}.unit, like "kWh".'
            )
        return (f'"{name}" is the rise of a counter from each reading to the next.',)
    is_shape = any(setting.given == name for setting in settings.varying().values()) and role is None
    if source.readings or not (role in ("power", "output") or is_shape):
        return ()
    counter = counters.recognise(track)
    if counter is None:
        return ()
    if counter.sure or in_energy:
        raise counter.error(track).named(f"series.{name}.readings")
    return () if role == "output" else (f"{counter.fault(track)} It is not read as one.",)


def _check_unconverted(name: str, track: RawSeries, settings: StudySettings) -> tuple[str, ...]:
    """Refuses to take values as they stand where their file has another unit. Returns remarks."""
    source, role, use = settings.series[name], settings.role(name), settings.use(name)
    if role is None or use is None:
        return ()
    kind, standard, examples = _AS_THEY_STAND.get(role, _AS_PRICE)
    for found in track.label.unconverted:
        if kind == "price":
            _check_currency(track, found.currency, settings)
        if kind in found.fit:
            continue
        if _scale_converts(source.scale, found.words, kind, track):
            return (f'"{name}" may be in {found.words}, and its scale is taken to give {standard}.',)
        raise InputError(
            f'{track.quoted} is not converted, though its file says "{found.words}", and {use.key} needs '
            f"{standard}.\nSet series.{name}.unit to what the values are, like {examples}, or name another "
            "column."
        )
    if kind in ("power", "flow") and "[" in track.label.name:
        return (f"{track.quoted} states no known unit, and is read as {standard}.",)
    return ()


def _scale_converts(scale: float, words: str, kind: Kind, track: RawSeries) -> bool:
    """Whether a scale can be the user's own conversion from a unit, and not a share or a sign."""
    if abs(scale) in (0, 1):
        return False
    if words.lower().startswith("kva"):
        return abs(scale) < 0.1
    unit = parse_unit(words)
    if unit is None or unit.kind not in _KINDS.get(kind, (kind,)):
        return True
    # The header may hold a multiplier too, so any power of ten passes.
    hours = (track.end_s[0] - track.start_s[0]) / 3600
    exponent = math.log10(abs(scale) * (hours if unit.kind == "energy" else 1) / unit.factor)
    return math.isclose(exponent, round(exponent), abs_tol=1e-3)


def _check_currency(track: RawSeries, currency: str | None, settings: StudySettings) -> None:
    if not same_money(currency, settings.market.currency):
        raise InputError(
            f"{track.quoted} is in {currency}, and the study's market.currency is "
            f"{settings.market.currency}.\n"
            "No money is converted. Use prices in the study's currency, or change that."
        )


def _check_conversion(
    name: str, track: RawSeries, unit: Unit, settings: StudySettings, *, priced: bool
) -> None:
    if priced and unit.kind == "price":
        _check_currency(track, unit.currency, settings)
    hours = (track.end_s[0] - track.start_s[0]) / 3600
    factors = {unit.factor, unit.factor / hours, 1 / hours} if unit.kind == "energy" else {unit.factor}
    if any(math.isclose(settings.series[name].scale, factor) for factor in factors - {1}):
        raise InputError(
            f"{track.quoted} is converted from {unit.text} to {unit.standard}, and series.{name}.scale "
            "would do that once more.\nDrop the scale."
        )


def _capacity(name: str, track: RawSeries, settings: StudySettings) -> Meaning:
    """The installed power that the MW belong to: the study's word, the file's, or the plant's own."""
    source, key = settings.series[name], f"series.{name}.capacity_mw"
    if source.capacity_mw is not None:
        return Meaning(source.capacity_mw, way_out=f"Or correct {key}: the output is divided by it.")
    way_out = f"Or set {key} to the installed power that this output belongs to."
    if (stated_mw := track.label.capacity_mw) is not None:
        remark = (
            f'"{name}" is the output of {1000 * stated_mw:g} kW, as its file says, scaled to each '
            "plant's size."
        )
        return Meaning(stated_mw, remarks=(remark,), way_out=way_out)
    if source.rescaled:
        if source.scale > LARGEST_INVERSE_CAPACITY:
            raise InputError(
                f"series.{name}.scale may be a share of the MW, or turn them into a capacity factor.\n"
                f"Set {key} to the installed power that they belong to. A scale is then a share."
            )
        remark = f'"{name}" is taken to be a capacity factor once its MW are scaled, since {key} is not set.'
        return Meaning(remarks=(remark,), way_out=way_out)
    use = settings.use(name)
    forecast_of = [other for other in settings.series if use and use.key.startswith(f"series.{other}.")]
    own = [name, *(other for other in forecast_of if settings.series[other].capacity_mw is None)]
    sizes_mw = [plant.capacity_mw for plant in settings.plants.values() if plant.actual in own]
    if len(sizes_mw) != 1 or not min(sizes_mw):
        raise InputError(
            f"{track.quoted} is in MW, and is not the output of one plant of the study.\n"
            f"Set {key} to the installed power that it belongs to."
        )
    size_mw = sizes_mw.pop()
    remark = f'"{name}" is taken to be the output of the study\'s own {size_mw:g} MW, since {key} is not set.'
    return Meaning(
        size_mw, True, (remark,), f"The output is divided by the plant's {size_mw:g} MW. {way_out}"
    )
