"""Whether a series' unit suits the use that a study puts it to, and how MW become a capacity factor."""

import math
from typing import NamedTuple

from backtest.clock import HOUR_S
from backtest.errors import InputError
from backtest.ingest.readers import counters
from backtest.ingest.readers.raw_series import RawSeries
from backtest.ingest.readers.units import Kind, Unit, parse_unit, same_money
from backtest.study import StudySettings
from backtest.study.series_uses import MEANINGS

LARGEST_INVERSE_CAPACITY = 0.5
"""A scale above this is as likely to stand for losses as for 1 / capacity."""

_KINDS = {
    "output": ("power", "energy", "share"),
    "power": ("power", "energy"),
    "inflow": ("flow",),
    "flow": ("flow",),
}
"""The kinds of unit that suit each role. Any other role needs a price."""
_AS_PRICE: tuple[Kind, str, str] = ("price", "a price per MWh", '"EUR/MWh" or "ct/kWh"')
_AS_THEY_STAND: dict[str, tuple[Kind, str, str]] = {
    "output": ("share", "a capacity factor", '"kW", "kWh" or "p.u."'),
    "power": ("power", "MW", '"kW", "kWh" or "MW"'),
    "inflow": ("flow", "m³/s", '"m3/s" or "l/s"'),
    "flow": ("flow", "m³/s", '"m3/s" or "l/s"'),
}
"""For each use, what values without a unit are taken to be, and units to offer."""


class Meaning(NamedTuple):
    """What a series' values are divided by, and the advice to give if that makes no capacity factor."""

    divisor: float = 1.0
    assumed: bool = False
    """Whether the divisor is the plant's own size, for want of another."""
    remarks: tuple[str, ...] = ()
    way_out: str = ""


def meaning(name: str, raw: RawSeries, settings: StudySettings) -> Meaning:
    """How to read a series' values. Refuses a unit that does not suit its role, or is converted twice."""
    source, use, unit = settings.series[name], settings.use(name), raw.label.unit
    role = use.role if use else None
    key = f"series.{name}"
    in_mw = unit is not None and unit.standard == "MW"
    if unit and use and role and unit.kind not in _KINDS.get(role, ("price",)):
        fault = f"{raw.quoted} is in {unit.text}, but {use.key} needs {MEANINGS[role]}"
        raise InputError(f"{fault}.\nCorrect {key}.column.")
    if source.capacity_mw is not None and not in_mw:
        stated = f"is in {unit.text}" if unit else "states no unit"
        raise InputError(
            f"{key}.capacity_mw is for output in MW or MWh, and {raw.quoted} {stated}.\n"
            f'Drop it, or say what the values are with {key}.unit, like "MW", "kW" or "kWh".'
        )
    remarks = _check_counter(name, raw, settings)
    if unit is None:
        way_out = f'If the values are no capacity factors, set {key}.unit, like "MW", "kWh" or "%".'
        return Meaning(remarks=remarks + _check_unconverted(name, raw, settings), way_out=way_out)
    if role and unit.kind == "price":
        _check_currency(raw, unit.currency, settings)
    _check_converted_once(name, raw, unit, source.scale)
    if unit.converts:
        remarks += (f'"{name}" is converted from {unit.text} to {unit.standard}.',)
    if not in_mw or (role != "output" and source.capacity_mw is None):
        return Meaning(remarks=remarks, way_out=f"Or check that the values are in {unit.text}.")
    capacity = _capacity(name, raw, settings)
    return capacity._replace(remarks=remarks + capacity.remarks)


def _check_counter(name: str, raw: RawSeries, settings: StudySettings) -> tuple[str, ...]:
    """Refuses a cumulative counter as a load, an output or the shape of one. Returns remarks."""
    source, role, unit = settings.series[name], settings.role(name), raw.label.unit
    in_energy = unit is not None and unit.kind == "energy"
    if source.readings == "cumulative":
        if not in_energy:
            way_out = f'Set series.{name}.unit, like "kWh".'
            raise InputError(f"{raw.quoted} is read as a counter, and has no unit of energy.\n{way_out}")
        return (f'"{name}" is the rise of a counter from each reading to the next.',)
    is_shape = any(setting.given == name for setting in settings.varying().values()) and role is None
    if source.readings or not (role in ("power", "output") or is_shape):
        return ()
    if (counter := counters.recognise(raw)) is None:
        return ()
    if counter.sure or in_energy:
        raise counter.error(raw).named(f"series.{name}.readings")
    return () if role == "output" else (f"{counter.fault(raw)} It is not read as one.",)


def _check_unconverted(name: str, raw: RawSeries, settings: StudySettings) -> tuple[str, ...]:
    """Refuses to take values as they stand where their file has another unit. Returns remarks."""
    if (use := settings.use(name)) is None or use.role is None:
        return ()
    kind, standard, examples = _AS_THEY_STAND.get(use.role, _AS_PRICE)
    for stated in raw.label.unconverted:
        if kind == "price":
            _check_currency(raw, stated.currency, settings)
        if kind in stated.fit:
            continue
        if _scale_converts(settings.series[name].scale, stated.words, kind, raw):
            return (f'"{name}" may be in {stated.words}, and its scale is taken to give {standard}.',)
        raise InputError(
            f'{raw.quoted} is not converted, though its file says "{stated.words}", and {use.key} needs '
            f"{standard}.\nSet series.{name}.unit to what the values are, like {examples}, or name another "
            "column."
        )
    if kind in ("power", "flow") and "[" in raw.label.name:
        return (f"{raw.quoted} states no known unit, and is read as {standard}.",)
    return ()


def _scale_converts(scale: float, words: str, kind: Kind, raw: RawSeries) -> bool:
    """Whether a scale can be the user's own conversion from a unit, and not a share or a sign."""
    if abs(scale) in (0, 1):
        return False
    if words.lower().startswith("kva"):
        return abs(scale) < 0.1
    unit = parse_unit(words)
    if unit is None or unit.kind not in _KINDS.get(kind, (kind,)):
        return True
    # The header may hold a multiplier too, so any power of ten passes.
    hours = (raw.end_s[0] - raw.start_s[0]) / HOUR_S
    exponent = math.log10(abs(scale) * (hours if unit.kind == "energy" else 1) / unit.factor)
    return math.isclose(exponent, round(exponent), abs_tol=1e-3)


def _check_currency(raw: RawSeries, currency: str | None, settings: StudySettings) -> None:
    if not same_money(currency, settings.market.currency):
        raise InputError(
            f"{raw.quoted} is in {currency}, and the study's market.currency is {settings.market.currency}.\n"
            "No money is converted. Use prices in the study's currency, or change that."
        )


def _check_converted_once(name: str, raw: RawSeries, unit: Unit, scale: float) -> None:
    """Refuses a `scale` that repeats the conversion which the reader has made."""
    hours = (raw.end_s[0] - raw.start_s[0]) / HOUR_S
    factors = {unit.factor, unit.factor / hours, 1 / hours} if unit.kind == "energy" else {unit.factor}
    if any(math.isclose(scale, factor) for factor in factors - {1}):
        raise InputError(
            f"{raw.quoted} is converted from {unit.text} to {unit.standard}, and series.{name}.scale "
            "would do that once more.\nDrop the scale."
        )


def _capacity(name: str, raw: RawSeries, settings: StudySettings) -> Meaning:
    """The installed power that the MW belong to: the study's word, the file's, or the plant's own."""
    source, key = settings.series[name], f"series.{name}.capacity_mw"
    if source.capacity_mw is not None:
        return Meaning(source.capacity_mw, way_out=f"Or correct {key}: the output is divided by it.")
    way_out = f"Or set {key} to the installed power that this output belongs to."
    if (stated_mw := raw.label.capacity_mw) is not None:
        size = f"{1000 * stated_mw:g} kW"
        remark = f'"{name}" is the output of {size}, as its file says, scaled to each plant\'s size.'
        return Meaning(stated_mw, remarks=(remark,), way_out=way_out)
    if source.scale != 1 or source.offset != 0:
        if source.scale > LARGEST_INVERSE_CAPACITY:
            raise InputError(
                f"series.{name}.scale may be a share of the MW, or turn them into a capacity factor.\n"
                f"Set {key} to the installed power that they belong to. A scale is then a share."
            )
        remark = f'"{name}" is taken to be a capacity factor once its MW are scaled, since {key} is not set.'
        return Meaning(remarks=(remark,), way_out=way_out)
    use = settings.use(name)
    forecast_of = [other for other in settings.series if use and use.key.startswith(f"series.{other}.")]
    outputs = [name, *(other for other in forecast_of if settings.series[other].capacity_mw is None)]
    sizes_mw = [plant.capacity_mw for plant in settings.plants.values() if plant.actual in outputs]
    if len(sizes_mw) != 1 or not sizes_mw[0]:
        raise InputError(
            f"{raw.quoted} is in MW, and is not the output of one plant of the study.\n"
            f"Set {key} to the installed power that it belongs to."
        )
    size_mw = sizes_mw[0]
    remark = f'"{name}" is taken to be the output of the study\'s own {size_mw:g} MW, since {key} is not set.'
    way_out = f"The output is divided by the plant's {size_mw:g} MW. {way_out}"
    return Meaning(size_mw, assumed=True, remarks=(remark,), way_out=way_out)
