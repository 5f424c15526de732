"""The order of the assets in a model, which follows from what they are and never from their names.

Many plans are equally good on the expected prices and differ on the real ones. Which of them a solver finds
depends on the order of its columns, so that order must not change when an asset is renamed.

Twins are built-in assets with the same settings, apart from the series that they name, at sites that are
alike. Their blocks are interchangeable, so each solve seats them in the order of their marks: their
conditions, or whatever else tells them apart. Twins with equal marks share their plan equally.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from portfolio.assets import Asset
from portfolio.assets.base import is_built_in
from portfolio.assets.questions import traits
from portfolio.noise import size_of
from portfolio.sites import Site
from uncertainty.arrays import Floats

Key = tuple[Any, ...]

_NOISE_SHARE = 1e-9


def likeness(assets: Mapping[str, Asset], sites: Sequence[Site]) -> dict[str, Key]:
    """A sort key for each asset. Only twins have equal keys."""
    if len({asset.kind for asset in assets.values()}) == len(assets):
        return {name: (asset.kind,) for name, asset in assets.items()}
    settings = {name: _settings(name, asset) for name, asset in assets.items()}
    site_keys: dict[str, Key] = {}
    for site in sites:
        members = sorted(settings[name] for name in site.assets)
        connection = _sortable([site.export_mw, site.import_mw, site.import_fee_per_mwh])
        site_keys |= dict.fromkeys(site.assets, (connection, *members))
    return {name: (settings[name], site_keys.get(name, ())) for name in assets}


def in_order(keys: Mapping[str, Key], sites: Sequence[Site], marks: Mapping[str, object]) -> list[str]:
    """The names by their `likeness`. Twins go by the `marks` of their whole sites, and then by their own."""
    if len(set(keys.values())) == len(keys):
        return sorted(keys, key=keys.__getitem__)
    mark_keys = {name: _sortable(marks[name]) for name in keys}
    site_marks: dict[str, Key] = {}
    for number, site in enumerate(sites):
        members = sorted((keys[name], mark_keys[name]) for name in site.assets)
        site_marks |= dict.fromkeys(site.assets, (members, number))
    return sorted(keys, key=lambda name: (keys[name], site_marks.get(name, ()), mark_keys[name]))


def indistinguishable(
    keys: Mapping[str, Key], sites: Sequence[Site], marks: Mapping[str, object]
) -> list[list[str]]:
    """The groups of twins that have the same marks, and the same site or none."""
    site_numbers = {name: number for number, site in enumerate(sites) for name in site.assets}
    groups: dict[Key, list[str]] = {}
    for name, key in keys.items():
        groups.setdefault((key, site_numbers.get(name), _sortable(marks[name])), []).append(name)
    return [names for names in groups.values() if len(names) > 1]


def shared_equally(
    power_mw: Mapping[str, Floats], groups: Iterable[list[str]], assets: Mapping[str, Asset]
) -> dict[str, Floats]:
    """Each group of twins runs at its mean power, which is as good as the plan.

    That does not hold for hydro units, nor for stores with losses that run against each other.
    """
    shared_mw = dict(power_mw)
    for names in groups:
        twins_share = traits(assets[names[0]]).twins_share
        if names[0] not in power_mw or twins_share == "never":
            continue
        plans_mw = np.array([power_mw[name] for name in names])
        noise_mw = _NOISE_SHARE * size_of(plans_mw)
        are_opposed = ((plans_mw.min(axis=0) < -noise_mw) & (plans_mw.max(axis=0) > noise_mw)).any()
        if twins_share == "always" or not are_opposed:
            shared_mw |= dict.fromkeys(names, plans_mw.mean(axis=0))
    return shared_mw


def _settings(name: str, asset: Asset) -> Key:
    """An asset's settings as a sort key. A user's class may keep more than its fields, so has no twins."""
    series_keys = {"actual", "reference", *(key.rpartition(".")[2] for key in asset.varying)}
    last_resort = "" if is_built_in(type(asset)) else name
    return asset.kind, _sortable(asset, series_keys), _sortable(asset.sizes), last_resort


def _sortable(value: object, series_keys: Collection[str] = ()) -> Key:
    """Any value as a key that compares with any other. Series' names, under `series_keys`, are left out."""
    if isinstance(value, BaseModel):
        value = {key: getattr(value, key) for key in type(value).model_fields}
    if isinstance(value, Mapping):
        entries = (
            (str(key), _sortable("" if key in series_keys and isinstance(entry, str) else entry, series_keys))
            for key, entry in value.items()
        )
        return "mapping", *sorted(entries)
    if isinstance(value, np.ndarray):
        return "array", *np.nan_to_num(value).ravel().tolist()
    if isinstance(value, list | tuple):
        return "list", *(_sortable(entry, series_keys) for entry in value)
    if isinstance(value, int | float):
        return "number", value
    if isinstance(value, str):
        return "text", value
    return ("other",)
