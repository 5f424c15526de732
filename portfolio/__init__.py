"""What to decide: assets, the optimisation models and the solver path."""

from portfolio.assets import (
    Asset,
    Battery,
    Conditions,
    Hydro,
    Load,
    Operation,
    PowerToGas,
    Reservoir,
    River,
    Solar,
    State,
    Thermal,
    Violation,
    Wind,
)
from portfolio.bid_curve import Curve
from portfolio.profiles import Varying

__all__ = [
    "Asset",
    "Battery",
    "Conditions",
    "Curve",
    "Hydro",
    "Load",
    "Operation",
    "PowerToGas",
    "Reservoir",
    "River",
    "Solar",
    "State",
    "Thermal",
    "Varying",
    "Violation",
    "Wind",
]
