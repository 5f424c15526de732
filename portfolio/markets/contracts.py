"""Bilateral contracts, which a study holds from the start."""

from portfolio.markets.base import Market, Outcome, Postings
from portfolio.markets.position import Position


class Contracts(Market):
    """Fixed-price and pay-as-produced contracts. Both count as a part of the hedge.

    A pay-as-produced contract earns (its price − day-ahead price) × share × the plant's output. One at a
    fixed volume is settled with the futures, and only shown apart here.
    """

    def settle(self, name: str, position: Position, outcome: Outcome) -> Postings:
        forward, price, hours = position.forward, outcome.price, outcome.hours
        yield "contract_payoff", forward.contracts.payoff_per_hour(outcome.peak, price) * hours
        for contract in forward.as_produced:
            sold_mwh = contract.share * outcome.operations[contract.asset].power_mw * hours
            payoff = (contract.price_per_mwh - price) * sold_mwh
            yield "hedged_mwh", sold_mwh
            for column in ("contract_payoff", "futures_payoff", "futures_revenue"):
                yield column, payoff
