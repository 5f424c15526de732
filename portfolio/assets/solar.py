"""A solar plant."""

from typing import ClassVar, Literal

from portfolio.assets.questions import Traits, traits
from portfolio.assets.renewable import Renewable


class Solar(Renewable):
    """A renewable plant with no limit but the sun."""

    kind: Literal["solar"] = "solar"

    pool_rank: ClassVar[int] = 0


@traits.register
def _(plant: Solar) -> Traits:
    return Traits(is_diurnal=True)
