"""One seasonal ARIMA for the weeks before Lunar New Year, one for those after, and one for the rest (Chen, 2010)."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.errors import SeriesError
from duckforecast.methods import arima
from duckforecast.modelling.base import Method, Model, Prediction, Summary
from duckforecast.modelling.forecaster import Constant
from duckforecast.modelling.options import PDQ, SEASONAL_PDQ, Pdq, option
from duckforecast.series.calendar import keeps_lunar_new_year
from duckforecast.series.calendar_groups import AFTER_NEW_YEAR, BEFORE_NEW_YEAR, ORDINARY, lunar_phases
from duckforecast.series.repair import neighbours_mean
from duckforecast.series.series import Series

_NAMES = {ORDINARY: "rest", BEFORE_NEW_YEAR: "before", AFTER_NEW_YEAR: "after"}
_FEWEST_WEEKS = 3  # More than one New Year, so that the part's errors include a jump from one year to the next.


@dataclass(frozen=True)
class MsarimaOptions:
    pdq: Pdq | None = option(None, PDQ, "Every part's AR order, differences and MA order. NULL searches.")
    seasonal_pdq: Pdq | None = option(None, SEASONAL_PDQ, "The same, in seasons. NULL searches, part by part.")


@dataclass(frozen=True, slots=True)
class _Part:
    """One phase's days joined across years. Each keeps its weekday, so a joint may leave slots between them."""

    joined: Series  # Those that the data holds, from the first known value to the last.
    days: Ints  # Their positions in the whole series, and beyond it.
    slots: Ints  # Their positions in `joined`, and beyond it.


def _part(series: Series, days: Ints) -> _Part:
    known = np.isin(days, np.flatnonzero(~np.isnan(series.values)), kind="table")
    days, known = days[known.argmax() :], known[known.argmax() :]
    slots = np.append(0, np.cumsum((np.diff(days) - 1) % series.season + 1))
    values = np.full(slots[known][-1] + 1, np.nan)
    values[slots[known]] = series.values[days[known]]
    filled = neighbours_mean(values, np.arange(len(values)) % series.season)
    filled[slots[slots < len(values)]] = values[slots[slots < len(values)]]  # A gap in the data stays a gap.
    return _Part(replace(series, values=filled, index=series.index.shifted(int(days[0]))), days, slots)


@dataclass
class Msarima(Model):
    models: dict[int, Model]  # By phase. The days of a phase that has none count among the rest.
    label: str
    warnings: tuple[str, ...]

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        figures = np.full((3, horizon), np.nan)
        phases = _phases(series, len(series) + horizon, tuple(self.models))
        for phase in np.unique(phases[len(series) :]).tolist():
            part = _part(series, np.flatnonzero(phases == phase))
            future = part.days >= len(series)
            ahead = part.slots[future] - len(part.joined)
            prediction = self.models[phase].forecast(part.joined, int(ahead[-1]) + 1, level)
            figures[:, part.days[future] - len(series)] = np.array(prediction)[:, ahead]
        return Prediction(*figures)

    def fitted(self, series: Series) -> Floats:
        one_step = np.full(len(series), np.nan)
        for phase, part in self._parts(series).items():
            inside = part.slots < len(part.joined)
            one_step[part.days[inside]] = self.models[phase].fitted(part.joined)[part.slots[inside]]
        return one_step

    def summary(self, series: Series) -> Summary:
        parts = {phase: self.models[phase].summary(part.joined) for phase, part in self._parts(series).items()}
        coefficients = [
            each._replace(term=f"{_NAMES[phase]}.{each.term}")
            for phase, summary in parts.items()
            for each in summary.coefficients
        ]
        return Summary(coefficients, arma_terms=parts[ORDINARY].arma_terms)

    def _parts(self, series: Series) -> dict[int, _Part]:
        phases = _phases(series, len(series), tuple(self.models))
        return {phase: _part(series, np.flatnonzero(phases == phase)) for phase in self.models}


def _phases(series: Series, length: int, modelled: tuple[int, ...]) -> Ints:
    phases = lunar_phases(series, length)
    return np.where(np.isin(phases, modelled), phases, ORDINARY)


def _fit_part(series: Series, days: Ints, options: arima.ArimaOptions) -> Model:
    joined = _part(series, days).joined
    if np.nanmin(joined.values) == np.nanmax(joined.values):
        return Constant(float(joined.values[0]))
    return arima.fit(joined, options)


def fit(series: Series, options: MsarimaOptions) -> Model:
    arima_options = arima.ArimaOptions(options.pdq, options.seasonal_pdq)
    if not series.index.is_daily:
        return _one_arima(series, arima_options, ["msarima splits daily data only"])
    if series.country and not keeps_lunar_new_year(series.country):
        return _one_arima(series, arima_options, [f"{series.country} does not keep Lunar New Year"])

    phases = lunar_phases(series, len(series))
    needed = _FEWEST_WEEKS * series.index.season
    models, obstacles = {}, []
    for phase in (BEFORE_NEW_YEAR, AFTER_NEW_YEAR):
        days, weeks = np.flatnonzero(phases == phase), f"the two weeks {_NAMES[phase]} Lunar New Year"
        if (seen := np.count_nonzero(~np.isnan(series.values[days]))) < needed:
            obstacles.append(f"A model of {weeks} needs {needed} such days, but the series has {seen}")
            continue
        try:
            models[phase] = _fit_part(series, days, arima_options)
        except SeriesError:
            obstacles.append(f"The {seen} days in {weeks} are too few for these orders")
    rest = np.flatnonzero(~np.isin(phases, list(models)))
    if not models or np.count_nonzero(~np.isnan(series.values[rest])) < needed:
        return _one_arima(series, arima_options, obstacles or ["Too few days lie away from Lunar New Year"])

    models = {ORDINARY: _fit_part(series, rest, arima_options), **models}
    label = "; ".join(f"{_NAMES[phase]} {model.label.removeprefix('ARIMA')}" for phase, model in models.items())
    warnings = [f"{obstacle}: those days were modelled with the rest." for obstacle in obstacles]
    warnings += [warning for model in models.values() for warning in model.warnings]
    return Msarima(models, f"MSARIMA: {label}", tuple(warnings))


def _one_arima(series: Series, options: arima.ArimaOptions, obstacles: list[str]) -> Model:
    model = arima.fit(series, options)
    model.warnings = (f"{'. '.join(obstacles)}: fitted one ARIMA to the whole series.", *model.warnings)
    return model


METHODS = (
    Method(
        "msarima",
        "For daily data: separate seasonal ARIMAs for the two weeks before Lunar New Year, those after, and the rest.",
        MsarimaOptions,
        fit,
        uses_country=True,
    ),
)
