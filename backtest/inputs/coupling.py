"""Europe's coupled day-ahead auction runs on Central European time, also where clocks show another."""

from backtest.study.tables import MarketSettings

_COUPLED_ON_OTHER_CLOCKS = frozenset(
    {
        *("Europe/Athens", "Europe/Bucharest", "Europe/Helsinki", "Europe/Mariehamn", "Europe/Riga"),
        *("Europe/Sofia", "Europe/Tallinn", "Europe/Vilnius", "EET"),
        *("Europe/Belfast", "Europe/Dublin", "Europe/Lisbon", "Eire", "Portugal", "WET"),
    }
)
_NOWHERE = frozenset({"UTC", "GMT", "UCT", "Universal", "Zulu", "Greenwich"})


def zone_remarks(market: MarketSettings) -> list[str]:
    """Tells a study that takes its auction's day from a clock on which that auction does not run."""
    zone = market.timezone
    is_placeless = zone in _NOWHERE or zone.startswith("Etc/")
    if market.auction_timezone or not (
        zone in _COUPLED_ON_OTHER_CLOCKS or (is_placeless and market.currency == "EUR")
    ):
        return []
    return [
        f"Delivery days, the gate and peak hours are taken in {zone}, but those of Europe's coupled auction "
        'are Central European. If you trade there, set market.auction_timezone = "Europe/Brussels". '
        f'If not, set it to "{zone}".'
    ]
