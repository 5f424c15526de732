"""What a table's less obvious columns mean, for a reader who has only the page."""

from backtest.report.text_tables import Listing

_MEANINGS = {
    "worst_days_profit": "The worst 5 % of days are given by their mean.",
    "ceiling_share": "The ceiling is what perfect foresight would have earned without futures or imbalance. "
    "The share leaves out the futures, and can pass 100 % by gains on imbalance.",
    "stock_value": "Water left is the worth of what a run keeps beyond the ceiling's at the end. "
    "The share counts it, and the profit does not.",
    "constant_profit": "At constant levels, the turbines take the water as it comes.",
    "gain_per_unit": "The gain is per unit of the limit, for easing it alone by a small step. "
    "For a whole unit it is only an upper bound.",
    "sharpe": "The benchmark has no Sharpe ratio.",
    "cvar": "CVaR is the mean profit of the worst months, and VaR the best of them, so higher is better.",
    "drawdown": "The drawdown is the deepest fall of cumulative profit.",
    "sortino": "Sortino's ratio is Sharpe's, with only the months below the benchmark as risk.",
    "capture_price": "The capture price is the output's mean day-ahead price per MWh.",
    "hedge_ratio": "The hedge ratio is the energy sold ahead over that delivered.",
    "budget": "Unless the study states one, a month's budget is what its usual output was worth at futures "
    "prices, when it was first to be hedged.",
    "rmae": "MAE is the mean absolute error. An rMAE below 1 beats repeating the price of a week before, "
    "or the output of two days before.",
    "pinball": "The pinball loss scores the forecast and its band together: lower is better.",
    "coverage": "A sound band from 10 to 90 % holds the outcome 80 % of the time.",
    "rank": "Forecasts of the same outcomes are ranked by their MAE.",
    "p_value": "p is the chance of so large a gap to the best among forecasts that are equally good: a "
    "Diebold-Mariano test on the daily errors, adjusted for the number of forecasts.",
}


def explained(listing: Listing) -> str:
    """The note under a table: the meanings of its columns."""
    return " ".join(_MEANINGS[column] for column in listing.columns if column in _MEANINGS)
