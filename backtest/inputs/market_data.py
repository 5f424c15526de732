"""A study's series, loaded and checked. Only the engine sees them whole."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from backtest.clock import HOUR_S, add_days
from backtest.errors import InputError
from backtest.ingest.readers.hints import settings_named
from backtest.ingest.readers.loading import Loader
from backtest.ingest.readers.raw_series import RawSeries
from backtest.ingest.readers.units import Unit
from backtest.inputs import plausibility, quantities
from backtest.inputs.coupling import zone_remarks
from backtest.inputs.load_quotes import gather_quotes
from backtest.inputs.load_series import gather, study_loader, vintages_of
from backtest.inputs.profiles import inflow_series, natural_output
from backtest.study import Study
from backtest.study.risk_tables import Stress
from backtest.timeseries.capacity_factors import as_capacity_factors
from backtest.timeseries.futures_quotes import QuoteBook
from backtest.timeseries.history import History, Source, series_of
from backtest.timeseries.publication import latest, parse_publication
from backtest.timeseries.series import Origin, TimeSeries
from backtest.timeseries.vintages import ForecastVintages
from uncertainty.arrays import Floats


class MarketData:
    """The series of one study, with their publication rules.

    Markets that share a `loader` read each file once.
    """

    def __init__(self, study: Study, loader: Loader | None = None) -> None:
        self.settings = study.settings
        self.calendar = study.settings.market.calendar()
        self.inputs: list[dict[str, Any]] = []
        self.remarks = zone_remarks(study.settings.market)
        self.published: dict[str, str] = {}
        self.assumed_capacity_mw: dict[str, float] = {}
        """For each series that is taken to be a plant's own output in MW, that plant's size."""
        self._end_s = self.calendar.moment_s(add_days(self.settings.period.end, 1))
        self.series: dict[str, TimeSeries] = {}
        self._sources: dict[str, Source] = {}
        loader = loader or study_loader()
        units: dict[str, Unit | None] = {}
        for name in self.settings.series:
            with settings_named(partial(_key, name)):
                track, self.published[name], inputs, remarks = gather(name, study, loader)
            self.inputs += inputs
            self.remarks += remarks
            series, units[name] = self._series(name, track), track.label.unit
            if isinstance(series, ForecastVintages):
                self._sources[name] = series
            else:
                self.series[name] = series
                self._sources[name] = series, parse_publication(self.published[name])
        self._check_forecast_units(units)
        for name, plant in self.settings.hedged_plants.items():
            if hydro := self.settings.hydros.get(name):
                origin, price = (
                    Origin(plant.actual, f'The natural output of "{name}"', self.calendar),
                    self.series[self.settings.market.price],
                )
                rule = parse_publication(
                    latest(["end", *map(self.published.__getitem__, inflow_series(hydro))])
                )
                self._sources[plant.actual] = natural_output(origin, hydro, self.series, price), rule
        self.book: QuoteBook | None = None
        if self.settings.hedge.has_quotes:
            self.book, inputs, remarks = gather_quotes(study)
            self.inputs += inputs
            self.remarks += remarks

    def stressed(self, stress: Stress) -> "MarketData":
        """With prices and output scaled, and their forecasts too. Imbalance prices follow the price."""
        market, rules = copy(self), self.settings.settlement
        rules = rules.model_copy(
            update={"imbalance_factor": rules.imbalance_factor * stress.imbalance_factor}
        )
        market.settings = self.settings.model_copy(update={"settlement": rules})
        market.series, market._sources = {}, {}

        def scaled(name: str, values: Floats) -> Floats:
            if (role := self.settings.role(name)) == "output":
                return np.minimum(values * stress.output_factor, 1)
            return values * stress.price_factor if role in ("price", "imbalance") else values

        for name, source in self._sources.items():
            if isinstance(source, ForecastVintages):
                market._sources[name] = replace(source, values=scaled(name, source.values))
            else:
                market.series[name] = replace(source[0], values=scaled(name, source[0].values))
                market._sources[name] = market.series[name], source[1]
        return market

    def whole(self, name: str) -> TimeSeries:
        """For a schedule or a sizing, which know no gate."""
        if name not in self.series:
            raise InputError(
                f'"{name}" has several issues, and one value for each interval is needed. Name another.'
            )
        return self.series[name]

    def history(self, now_s: int, *, lazily: bool = False) -> History:
        """What was known at a moment."""
        return History(self._sources, self.calendar, now_s, self.book, lazily=lazily)

    def filled_gaps(self) -> list[dict[str, Any]]:
        """Each filled gap that begins before the study's period ends."""
        return [
            {
                "series": name,
                "start": self.calendar.local(gap.start_s).isoformat(),
                "end": self.calendar.local(gap.end_s).isoformat(),
                "intervals": gap.intervals,
                "fill": series.fill,
            }
            for name, series in self.series.items()
            if series.fill
            for gap in series.gaps()
            if gap.start_s < self._end_s
        ]

    def _check_forecast_units(self, units: Mapping[str, Unit | None]) -> None:
        """A forecast that states no unit is likely to be in that of its outcome, and nothing converts it.

        One of a plant's output is a capacity factor, and is checked as such.
        """
        for name, source in self.settings.series.items():
            if (unit := units[name]) is None or not unit.converts or self.settings.role(name) == "output":
                continue
            for forecast in filter(
                None, [source.forecast, *source.quantiles.values(), *self.settings.members(name)]
            ):
                if units[forecast] is None:
                    predicted, outcome = series_of(self._sources[forecast]), series_of(self._sources[name])
                    plausibility.check_same_size(predicted, outcome, unit.text)

    def _series(self, name: str, track: RawSeries) -> TimeSeries | ForecastVintages:
        """The track as the study means it, checked for the use that it is put to."""
        source, role = self.settings.series[name], self.settings.role(name)
        meaning = quantities.meaning(name, track, self.settings)
        self.remarks += meaning.remarks
        if meaning.assumed:
            self.assumed_capacity_mw[name] = meaning.divisor
        track = replace(track, values=(track.values * source.scale + source.offset) / meaning.divisor)
        origin = Origin(name, track.quoted, self.calendar)
        issues = None if track.issued_s is None else vintages_of(origin, track)
        series = track.series(origin) if issues is None else issues.in_a_row()
        if role == "output":
            series, remarks = as_capacity_factors(series, meaning.way_out)
            self.remarks += remarks
            if track.label.unit and (track.label.unit.converts or track.label.unit.kind != "share"):
                self.remarks += plausibility.check_peak(
                    series, meaning.way_out, sure=bool(source.capacity_mw)
                )
        elif role in ("inflow", "flow", "power"):
            self.remarks += plausibility.check_amounts(series, signed=role == "inflow")
        elif role is not None:
            self.remarks += plausibility.check_prices(series, self._end_s, self.settings.market.currency)
        if issues is not None:
            return replace(issues, values=series.values)
        if role in ("price", "output", "imbalance"):
            plausibility.check_steps(series)
        return series.extended(HOUR_S * source.extend_hours).filled(source.fill) if source.fill else series


def _key(series: str, key: str) -> str:
    return f"series.{series}.{key}"
