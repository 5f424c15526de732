"""A study's series, loaded and checked. Only the engine sees them whole."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from backtest.clock import HOUR_S, add_days
from backtest.errors import InputError
from backtest.ingest.readers.hints import settings_named
from backtest.ingest.readers.loading import Loader
from backtest.ingest.readers.units import Unit
from backtest.inputs import plausibility, quantities
from backtest.inputs.coupling import zone_remarks
from backtest.inputs.load_quotes import gather_quotes
from backtest.inputs.load_series import gather, study_loader, vintages_of
from backtest.inputs.profiles import inflow_series, natural_output
from backtest.study import Study
from backtest.study.risk_tables import Stress
from backtest.study.series_uses import forecasts_of
from backtest.timeseries.capacity_factors import as_capacity_factors
from backtest.timeseries.futures_quotes import QuoteBook
from backtest.timeseries.history import History, Source, series_of
from backtest.timeseries.publication import latest, parse_publication
from backtest.timeseries.series import Origin, TimeSeries
from backtest.timeseries.vintages import ForecastVintages
from uncertainty.arrays import Floats


class MarketData:
    """The series and futures quotes of one study, with their publication rules.

    `inputs` has an entry for each file or Series read, and `remarks` what was assumed or looks doubtful.
    Studies that share a `loader` read each file once.
    """

    def __init__(self, study: Study, loader: Loader | None = None) -> None:
        self.settings = study.settings
        self.calendar = study.settings.market.calendar()
        self.inputs: list[dict[str, Any]] = []
        self.remarks = zone_remarks(study.settings.market)
        self.published: dict[str, str] = {}
        self.assumed_capacity_mw: dict[str, float] = {}
        """For each series that is taken to be a plant's own output in MW, that plant's size."""
        self.series: dict[str, TimeSeries] = {}
        self.book: QuoteBook | None = None
        self._sources: dict[str, Source] = {}
        self._end_s = self.calendar.moment_s(add_days(self.settings.period.end, 1))
        loader = loader or study_loader()
        units = {name: self._load_series(name, study, loader) for name in self.settings.series}
        self._check_forecast_units(units)
        self._add_natural_outputs()
        if self.settings.hedge.has_quotes:
            self.book, inputs, remarks = gather_quotes(study)
            self.inputs += inputs
            self.remarks += remarks

    def stressed(self, stress: Stress) -> "MarketData":
        """A copy with prices, output and their forecasts scaled. Imbalance prices follow the price."""
        data = copy(self)
        factor = self.settings.settlement.imbalance_factor * stress.imbalance_factor
        settlement = self.settings.settlement.model_copy(update={"imbalance_factor": factor})
        data.settings = self.settings.model_copy(update={"settlement": settlement})
        data.series, data._sources = {}, {}

        def scaled(name: str, values: Floats) -> Floats:
            if (role := self.settings.role(name)) == "output":
                return np.minimum(values * stress.output_factor, 1)
            return values * stress.price_factor if role in ("price", "imbalance") else values

        for name, source in self._sources.items():
            if isinstance(source, ForecastVintages):
                data._sources[name] = replace(source, values=scaled(name, source.values))
            else:
                data.series[name] = replace(source[0], values=scaled(name, source[0].values))
                data._sources[name] = data.series[name], source[1]
        return data

    def whole(self, name: str) -> TimeSeries:
        """A series without a cut, for a schedule or a sizing, which know no gate closure."""
        if name not in self.series:
            fault = f'"{name}" has several issues, and one value for each interval is needed'
            raise InputError(f"{fault}. Name another.")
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

    def _load_series(self, name: str, study: Study, loader: Loader) -> Unit | None:
        """Reads, scales, checks and fills one series. Returns the unit that its source has."""
        with settings_named(lambda key: f"series.{name}.{key}"):
            raw, self.published[name], inputs, remarks = gather(name, study, loader)
        source, meaning = self.settings.series[name], quantities.meaning(name, raw, self.settings)
        self.inputs += inputs
        self.remarks += [*remarks, *meaning.remarks]
        if meaning.assumed:
            self.assumed_capacity_mw[name] = meaning.divisor
        raw = replace(raw, values=(raw.values * source.scale + source.offset) / meaning.divisor)
        origin, unit = Origin(name, raw.quoted, self.calendar), raw.label.unit
        if raw.issued_s is not None:
            vintages = vintages_of(origin, raw)
            values = self._checked(vintages.in_a_row(), unit, meaning.way_out).values
            self._sources[name] = replace(vintages, values=values)
            return unit
        series = self._checked(raw.series(origin), unit, meaning.way_out)
        if self.settings.role(name) in ("price", "output", "imbalance"):
            plausibility.check_steps(series)
        if source.fill:
            series = series.extended(HOUR_S * source.extend_hours).filled(source.fill)
        self.series[name] = series
        self._sources[name] = series, parse_publication(self.published[name])
        return unit

    def _checked(self, series: TimeSeries, unit: Unit | None, way_out: str) -> TimeSeries:
        """The series, if its values are plausible for its role. An output is clipped to [0, 1]."""
        role = self.settings.role(series.origin.name)
        if role == "output":
            series, remarks = as_capacity_factors(series, way_out)
            self.remarks += remarks
            if unit and (unit.converts or unit.kind != "share"):
                capacity_mw = self.settings.series[series.origin.name].capacity_mw
                self.remarks += plausibility.check_peak(series, way_out, capacity_is_stated=bool(capacity_mw))
        elif role in ("inflow", "flow", "power"):
            self.remarks += plausibility.check_amounts(series, signed=role == "inflow")
        elif role is not None:
            self.remarks += plausibility.check_prices(series, self._end_s, self.settings.market.currency)
        return series

    def _check_forecast_units(self, units: Mapping[str, Unit | None]) -> None:
        """A forecast that states no unit is likely to be in that of its outcome, and nothing converts it.

        One of a plant's output is a capacity factor, and is checked as such.
        """
        for name, unit in units.items():
            if unit and unit.converts and self.settings.role(name) != "output":
                for _, forecast in forecasts_of(name, self.settings):
                    if units[forecast] is None:
                        predicted = series_of(self._sources[forecast])
                        plausibility.check_same_size(predicted, series_of(self._sources[name]), unit.text)

    def _add_natural_outputs(self) -> None:
        """Gives each hedged hydro scheme a series of output, which is known once all its inflows are."""
        for name, plant in self.settings.hedged_plants.items():
            if hydro := self.settings.hydros.get(name):
                origin = Origin(plant.actual, f'The natural output of "{name}"', self.calendar)
                output = natural_output(origin, hydro, self.series, self.series[self.settings.market.price])
                rule = latest(["end", *(self.published[inflow] for inflow in inflow_series(hydro))])
                self._sources[plant.actual] = output, parse_publication(rule)
