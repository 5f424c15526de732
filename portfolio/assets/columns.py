"""The names of an asset's columns in the ledger."""

from typing import NamedTuple


class AssetColumns(NamedTuple):
    """The names of one asset's columns."""

    power: str
    planned: str
    available: str
    level: str
    opening: str
    opening_power: str

    @classmethod
    def of(cls, asset: str) -> "AssetColumns":
        return cls(
            f"{asset}_mw",
            f"{asset}_planned_mw",
            f"{asset}_available_mw",
            f"{asset}_level_mwh",
            f"{asset}_opening_mwh",
            f"{asset}_opening_mw",
        )


def forecast_names(asset: str | None) -> list[str]:
    """The columns of a plant's forecast and its two quantiles, or with None those of the price's."""
    return [f"price_{stem}" if asset is None else f"{asset}_{stem}_mw" for stem in ("forecast", "p10", "p90")]
