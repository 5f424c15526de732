"""The scenario model of wind, solar, batteries and their sites, stated in the bids alone.

Once the curves are chosen, all that happens in a scenario follows from them. So each scenario's profit is a
concave function of the curves, and needs no variables of its own. Of the constraints that every scenario
adds, the few that bind are added as solutions break them. docs/bidding.md describes the method, and
where it approximates the full model of `portfolio.models.stochastic_model`, which the tests hold it to.
"""

from portfolio.models.first_stage.choice import has_structure, solve_first_stage

__all__ = ["has_structure", "solve_first_stage"]
