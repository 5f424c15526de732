"""What a run's record keeps of each case, so that its report needs no data and no study."""

from typing import Any

from backtest.engine.backtest import Backtest
from backtest.forecasting.robust_sets import SetEstimator
from backtest.inputs.timeline import closure_s
from backtest.study import StudySettings


def case_entry(case: Backtest) -> dict[str, Any]:
    return settings_entry(case.settings) | {"sets": _first_sets(case)}


def settings_entry(settings: StudySettings) -> dict[str, Any]:
    return {
        "timezone": settings.market.auction_zone,
        "currency": settings.market.currency,
        "period": [settings.period.start, settings.period.end],
        "tail_share": settings.risk.tail_share,
        "bootstrap": settings.risk.bootstrap._asdict(),
        "plants": list(settings.plants),
        "stores": sorted(name for name, own in settings.assets.items() if own.stores),
        "reservoirs": {
            f"{name}.{part}": [own.reservoirs[part].min_hm3, own.reservoirs[part].max_hm3]
            for name, own in settings.hydros.items()
            for part in own.order
        },
        "assets": sorted(settings.assets),
        "sets": None,
    }


def _first_sets(case: Backtest) -> dict[str, Any] | None:
    """What the first robust decision has observed, if there is one."""
    settings, observer = case.settings, SetEstimator(case.settings)
    hedges = settings.hedge.method == "robust" and "hedge" not in case.desk.strategies.users_stages
    traded = (
        slot
        for slot in case.timeline.tranches
        if hedges and case.desk.forward_gate.quotes(slot, with_peak=False)[0]
    )
    if slot := next(traded, None):
        history, what = case.data.history(slot.decision_s), f"the hedge for {slot.contract}"
        outlook = observer.month(slot.contract, slot.intervals, history)
    elif settings.bidding.method == "robust" and "bid" not in case.desk.strategies.users_stages:
        day = case.timeline.days[0]
        gate_s = closure_s(settings.market.gate_rule, day.date, case.data.calendar)
        history, what = case.data.history(gate_s), f"the bids for {day.date}"
        outlook = observer.day(day.date, day.intervals, history)
    else:
        return None
    return {
        "decision": f"{what}, decided on {history.today}",
        "group_of_hour": outlook.weeks.clusters.group_of_hour,
        "hourly_price": outlook.weeks.clusters.hourly_price,
        "weekly_means": outlook.weeks.means.tolist(),
        "wind": {
            name: {"capacity_mw": settings.plants[name].capacity_mw, "sample": sample.tolist()}
            for name, sample in outlook.sample.items()
            if name in settings.plants
        },
    }
