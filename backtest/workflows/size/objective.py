"""A sizing's objective and capital costs, and whether the study has all that they need."""

from backtest.errors import InputError
from backtest.study import StudySettings
from portfolio.assets import Asset
from portfolio.feed_in import paid_on_feed_in
from portfolio.settings import suggest
from portfolio.sizing.day_block import Annuity, Goal


def goal_of(settings: StudySettings) -> Goal:
    """What the study is to be sized for. Raises `InputError` if it cannot be sized."""
    sizing, sites, grid = settings.sizing, settings.sites, settings.grid
    if sizing.objective is None:
        raise InputError('sizing is missing. Add it, with objective = "renewable", "load" or "profit".')
    _check_sizable(settings)
    capital = {}
    if sizing.objective == "profit":
        if grid:
            raise InputError(
                'grid has no part in the objective "profit", which sells at one price. Drop it, or use sites.'
            )
        _check_feed_in(settings)
        capital = _annuities(settings)
    elif not settings.loads:
        raise InputError(f'The objective "{sizing.objective}" needs a load. Add an asset with kind = "load".')
    fee_per_mwh = settings.settlement.day_ahead_fee_per_mwh
    return Goal(
        sizing.objective, sizing.curtailment, sizing.unserved_penalty, fee_per_mwh, capital, sites, grid
    )


def _check_sizable(settings: StudySettings) -> None:
    """Refuses the keys and the kinds of asset that a sizing has no model of."""
    if settings.schedule.reserves or settings.schedule.energy:
        key = "reserves" if settings.schedule.reserves else "energy"
        raise InputError(f"schedule.{key} is for a schedule alone, and a sizing would pass it over. Drop it.")
    for name, asset in settings.assets.items():
        if type(asset).sizing_part is Asset.sizing_part:
            raise InputError(
                f"assets.{name} is of a kind that cannot be sized. Give that a method sizing_part."
            )


def _check_feed_in(settings: StudySettings) -> None:
    """Refuses a subsidy on feed-in at a site that may import: that takes binaries, and a sizing is linear."""
    for name, site in settings.sites.items():
        plants = list(paid_on_feed_in(settings.fleet.behind(site)))
        if plants and site.import_mw != 0:
            raise InputError(
                f'assets.{plants[0]}.subsidy_on = "feed-in" cannot be sized at a site that may import.\n'
                f"Set sites.{name}.import_mw = 0, or compare sizes with wattfolio schedule --vary."
            )


def _annuities(settings: StudySettings) -> dict[tuple[str, str], Annuity]:
    """The yearly capital cost of each size, by asset and key.

    A size that is a number pays too, so that runs at different sizes compare. What exists already is free. It
    is spread over the asset's sizes in their order, each up to the lower end of its range.
    """
    sizing, annuities = settings.sizing, {}
    if unknown := [name for name in sizing.capital if name not in settings.assets]:
        raise InputError(
            f"sizing.capital.{unknown[0]} is for no asset. {suggest(unknown[0], settings.assets)}"
        )
    for name, asset in settings.assets.items():
        capital = sizing.capital.get(name)
        for unit in ("mw", "mwh"):
            sizes = {key: size for key, size in asset.all_sizes.items() if size.stores == (unit == "mwh")}
            if capital is None or (cost := getattr(capital, f"cost_per_{unit}")) is None:
                if ranges := [key for key in sizes if key in asset.sizes]:
                    raise InputError(
                        f"assets.{name}.{ranges[0]} is a range, and would cost nothing. Set "
                        f"sizing.capital.{name}.cost_per_{unit}."
                    )
                continue
            yearly_share = capital.yearly_share(sizing.interest_rate or 0.0)
            left = getattr(capital, f"existing_{unit}")
            for key, size in sizes.items():
                existing = min(size.least, left / size.rating) if size.rating else 0.0
                annuities[name, key] = Annuity(cost * size.rating * yearly_share, existing)
                left -= existing * size.rating
            if left > 1e-9 * getattr(capital, f"existing_{unit}"):
                raise InputError(
                    f"sizing.capital.{name}.existing_{unit} is above the least size, by {left:g}. Lower it."
                )
    return annuities
