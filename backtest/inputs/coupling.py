"""Europe's coupled day-ahead auction runs on Central European time, also where clocks show another."""

from backtest.study.tables import MarketSettings

_COUPLED_ON_OTHER_CLOCKS = {
    *("Europe/Athens", "Europe/Bucharest", "Europe/Helsinki", "Europe/Mariehamn", "Europe/Riga"),
    *("Europe/Sofia", "Europe/Tallinn", "Europe/Vilnius", "EET"),
    *("Europe/Belfast", "Europe/Dublin", "Europe/Lisbon", "Eire", "Portugal", "WET"),
}
_NAMES_OF_UTC = {"UTC", "GMT", "UCT", "Universal", "Zulu", "Greenwich"}


def zone_remarks(market: MarketSettings) -> list[str]:
    """A remark for a study that may trade in the coupled auction, but takes its days from another clock."""
    zone = market.timezone
    is_placeless = zone in _NAMES_OF_UTC or zone.startswith("Etc/")
    may_be_coupled = zone in _COUPLED_ON_OTHER_CLOCKS or (is_placeless and market.currency == "EUR")
    if market.auction_timezone or not may_be_coupled:
        return []
    return [
        f"Delivery days, the gate and peak hours are taken in {zone}, but those of Europe's coupled auction "
        'are Central European. If you trade there, set market.auction_timezone = "Europe/Brussels". '
        f'If not, set it to "{zone}".'
    ]
