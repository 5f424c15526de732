"""A combination's entry under "cases" in run.json, by which its report needs no data and no study."""

from typing import Any

from backtest.engine.backtest import Backtest
from backtest.forecasting.robust_sets import SetEstimator
from backtest.inputs.timeline import closure_s
from backtest.study import StudySettings
from backtest.util.parameters import parameters_of


def case_entry(backtest: Backtest) -> dict[str, Any]:
    entry = settings_entry(backtest.settings) | {"sets": _first_sets(backtest)}
    if backtest.settings.forecasters and "bid" not in backtest.desk.strategies.users_stages:
        entry["forecasters"] = _forecasters(backtest.settings)
    return entry


def settings_entry(settings: StudySettings) -> dict[str, Any]:
    return {
        "timezone": settings.market.auction_zone,
        "currency": settings.market.currency,
        "period": [settings.period.start, settings.period.end],
        "tail_share": settings.risk.tail_share,
        "bootstrap": settings.risk.bootstrap._asdict(),
        "plants": list(settings.plants),
        "stores": sorted(name for name, asset in settings.assets.items() if asset.stores),
        "reservoirs": {
            f"{name}.{reservoir}": [hydro.reservoirs[reservoir].min_hm3, hydro.reservoirs[reservoir].max_hm3]
            for name, hydro in settings.hydros.items()
            for reservoir in hydro.order
        },
        "assets": sorted(settings.assets),
        "sets": None,
    }


def _forecasters(settings: StudySettings) -> dict[str, dict[str, Any]]:
    """The user's forecaster of each series that has one."""
    return {
        series: {
            "name": name,
            "class": type(template).__qualname__,
            "parameters": parameters_of(template),
            "refit_days": settings.series[series].days_between_fits if is_regressor else None,
        }
        for series, (name, template, is_regressor) in settings.forecasters.items()
    }


def _first_sets(backtest: Backtest) -> dict[str, Any] | None:
    """What the first robust decision has observed, if there is one."""
    settings, data, desk = backtest.settings, backtest.data, backtest.desk
    slots = backtest.timeline.tranches
    hedges = settings.hedge.method == "robust" and "hedge" not in desk.strategies.users_stages
    quoted = (slot for slot in slots if desk.forward_gate.quotes(slot, with_peak=False)[0])
    if hedges and (slot := next(quoted, None)):
        history, decision = data.history(slot.decision_s), f"the hedge for {slot.contract}"
        inputs = SetEstimator(settings).month(slot.contract, slot.intervals, history)
    elif settings.bidding.method == "robust" and "bid" not in desk.strategies.users_stages:
        day = backtest.timeline.days[0]
        gate_s = closure_s(settings.market.gate_rule, day.date, data.calendar)
        history, decision = data.history(gate_s), f"the bids for {day.date}"
        inputs = SetEstimator(settings).day(day.date, day.intervals, history)
    else:
        return None
    return {
        "decision": f"{decision}, decided on {history.today}",
        "group_of_hour": inputs.weeks.clusters.group_of_hour,
        "hourly_price": inputs.weeks.clusters.hourly_price,
        "weekly_means": inputs.weeks.means.tolist(),
        "wind": {
            name: {"capacity_mw": settings.plants[name].capacity_mw, "sample": sample.tolist()}
            for name, sample in inputs.sample.items()
            if name in settings.plants
        },
    }
