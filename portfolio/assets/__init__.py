"""The kinds of asset, a file each. Defining a subclass of `Asset` with a `kind` registers it."""

from portfolio.assets.base import Asset, Conditions, Operation, State, Violation, parse_asset
from portfolio.assets.battery import Battery
from portfolio.assets.hydro import Hydro
from portfolio.assets.load import Load
from portfolio.assets.regional_storage import PowerToGas, Reservoir
from portfolio.assets.renewable import Renewable
from portfolio.assets.river import River
from portfolio.assets.solar import Solar
from portfolio.assets.thermal import Thermal
from portfolio.assets.wind import Wind

__all__ = [
    "Asset",
    "Battery",
    "Conditions",
    "Hydro",
    "Load",
    "Operation",
    "PowerToGas",
    "Renewable",
    "Reservoir",
    "River",
    "Solar",
    "State",
    "Thermal",
    "Violation",
    "Wind",
    "parse_asset",
]
