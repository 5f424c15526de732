"""What a sizing strives for, and whether the study has all that this needs."""

from backtest.errors import InputError
from backtest.study import StudySettings
from portfolio.assets import Asset
from portfolio.feed_in import paid_on_feed_in
from portfolio.settings import suggest
from portfolio.sizing.day_block import Annuity, Goal


def goal_of(settings: StudySettings) -> Goal:
    rules = settings.sizing
    if rules.objective is None:
        raise InputError('sizing is missing. Add it, with objective = "renewable", "load" or "profit".')
    for key in (key for key in ("reserves", "energy") if getattr(settings.schedule, key)):
        raise InputError(f"schedule.{key} is for a schedule alone, and a sizing would pass it over. Drop it.")
    for name in (
        name for name, asset in settings.assets.items() if type(asset).sizing_part is Asset.sizing_part
    ):
        raise InputError(f"assets.{name} is of a kind that cannot be sized. Give that a method sizing_part.")
    if rules.objective == "profit" and settings.grid:
        raise InputError(
            'grid has no part in the objective "profit", which sells at one price. Drop it, or use sites.'
        )
    if rules.objective != "profit" and not settings.loads:
        raise InputError(f'The objective "{rules.objective}" needs a load. Add an asset with kind = "load".')
    if rules.objective == "profit":
        _check_feed_in(settings)
    capital = _annuities(settings) if rules.objective == "profit" else {}
    fee_per_mwh = settings.settlement.day_ahead_fee_per_mwh
    return Goal(
        rules.objective,
        rules.curtailment,
        rules.unserved_penalty,
        fee_per_mwh,
        capital,
        settings.sites,
        settings.grid,
    )


def _check_feed_in(settings: StudySettings) -> None:
    """A site that may import needs an either-or rule for it, and a sizing is a linear program."""
    for name, site in settings.sites.items():
        plants = list(paid_on_feed_in(settings.fleet.behind(site)))
        if plants and site.import_mw != 0:
            raise InputError(
                f'assets.{plants[0]}.subsidy_on = "feed-in" cannot be sized at a site that may import.\n'
                f"Set sites.{name}.import_mw = 0, or compare sizes with wattfolio schedule --vary."
            )


def _annuities(settings: StudySettings) -> dict[tuple[str, str], Annuity]:
    """A size that is a number pays too, so that runs at different sizes compare."""
    rules, found = settings.sizing, {}
    for name in (name for name in rules.capital if name not in settings.assets):
        raise InputError(f"sizing.capital.{name} is for no asset. {suggest(name, settings.assets)}")
    for name, asset in settings.assets.items():
        capital = rules.capital.get(name)
        for unit in ("mw", "mwh"):
            sizes = {key: own for key, own in asset.all_sizes.items() if own.stores == (unit == "mwh")}
            if capital is None or (cost := getattr(capital, f"cost_per_{unit}")) is None:
                for key in sizes.keys() & asset.sizes.keys():
                    raise InputError(
                        f"assets.{name}.{key} is a range, and would cost nothing. Set "
                        f"sizing.capital.{name}.cost_per_{unit}."
                    )
                continue
            left = getattr(capital, f"existing_{unit}")
            for key, size in sizes.items():
                existing = min(size.least, left / size.rating) if size.rating else 0.0
                found[name, key] = Annuity(
                    cost * size.rating * capital.yearly_share(rules.interest_rate or 0.0), existing
                )
                left -= existing * size.rating
            if left > 1e-9 * getattr(capital, f"existing_{unit}"):
                raise InputError(
                    f"sizing.capital.{name}.existing_{unit} is above the least size, by {left:g}. Lower it."
                )
    return found
