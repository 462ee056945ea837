"""The models that `auto` combines."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from duckforecast.errors import SeriesError
from duckforecast.methods import arima, ets, theta
from duckforecast.methods.auto.aggregated import fit_aggregated
from duckforecast.methods.auto.ensemble import Mixture, combine
from duckforecast.methods.auto.learner import Learner, can_learn
from duckforecast.methods.auto.pool import Pool
from duckforecast.methods.auto.spikes import Spikes
from duckforecast.modelling.base import Model, season_left_out
from duckforecast.modelling.stages import Fit, Log, Season, seasonally_adjusted
from duckforecast.series.series import Series

LONG_SEASON = 24  # A longer one is taken out beforehand, as models would spend a parameter on each of its periods.
_SHORT_SEASON = 4
_STEADY_MEMORY = 0.92
_FEWEST_SEASONS = 3  # So is one seen fewer times than this, which seasonal ETS and ARIMA would learn with its noise.
_AICC_TEMPERATURE = 6  # Akaike's own weights, at 2, trust the best form more than its forecasts deserve.
_ETS_TOLERANCE = 0.1  # In deviance. Forms are averaged, so a rough optimum is enough.
_LEAST_WEIGHT = 0.08  # Of an ETS form, beside the best one's.
_LEARNER_SHARE = 0.5  # Beside the ARIMAs, for daily data. Tuned on the real panels and rail entries.

Maker = Callable[[], list[Model]]


def classical(series: Series) -> Model:
    """For a history of up to some hundred points, in which the trend is what there is to get wrong."""
    combined = partial(_classical, own_season=series.season)
    if series.season > LONG_SEASON or series.observed_count < _FEWEST_SEASONS * series.season:
        return seasonally_adjusted(series, lambda plain: combined(replace(plain, season=1)), series.season)
    return combined(series)


def _classical(series: Series, own_season: int) -> Model:
    """The members were chosen on M3 and the real panels. Some follow a changing season quickly, and theta slowly."""
    season, steady_season = Season.of(series, series.season), Season.of(series, series.season, _STEADY_MEMORY)

    def adjusted(fit: Fit) -> Maker:
        return lambda: [season.around(series, fit)]

    makers: list[Maker] = [
        lambda: [steady_season.around(series, theta.fit_plain)],
        lambda: [_arima(series)],
        lambda: _smoothers(series),
        adjusted(partial(_arima, pdq=(0, 1, 1), constant=True, label="IMA with drift")),
    ]
    # Growth may be compounded for a season or two of months, but not for years on end.
    if _SHORT_SEASON < own_season <= LONG_SEASON and series.swings_with_level:
        makers.append(adjusted(lambda plain: Log().around(plain, theta.fit_plain)))
        makers.append(adjusted(partial(fit_aggregated, block=own_season)))
    else:
        makers.append(adjusted(partial(_arima, pdq=(0, 1, 0), constant=True, label="drift")))
        makers.append(adjusted(partial(_arima, pdq=(1, 0, 1), constant=True, label="ARMA with mean")))
    return combine(series, _those_that_fit(makers), "Theta+ETS+ARIMA", season if series.swings_with_level else None)


def short_memory(series: Series) -> Model:
    """For daily and other long histories, in which a deviation fades within days and trends hardly show."""
    return Spikes().around(series, _arimas_and_learner)


def _arimas_and_learner(series: Series) -> Model:
    arimas = _arimas(series)
    if not can_learn(series, series.season, series.season):
        return arimas
    shares = np.array([1 - _LEARNER_SHARE, _LEARNER_SHARE])
    return Pool([arimas, Learner(series.season, [series.season])], shares, "ARIMA+Ridge", arimas.warnings)


def _arimas(series: Series) -> Model:
    recent = partial(_on_latest, points=max(730, 8 * series.season))
    season = Season.of(series, series.season, memory=0.9)
    makers: list[Maker] = [
        lambda: [season.around(series, partial(recent, fit=partial(_arima, pdq=(1, 1, 1))))],
        lambda: [season.around(series, partial(recent, fit=_without_trend))],
    ]
    if 1 < series.season <= LONG_SEASON:
        makers.append(lambda: [recent(series, partial(_arima, pdq=(1, 1, 1), seasonal_pdq=(0, 1, 1)))])
    else:
        makers.append(
            lambda: [season.around(series, partial(recent, fit=partial(_arima, pdq=(2, 1, 1), constant=True)))]
        )
    ensemble = combine(series, _those_that_fit(makers), "ARIMA")
    if season.length < series.season:
        ensemble.warnings = (season_left_out(series.season),)
    return ensemble


def _without_trend(series: Series) -> Model:
    """A drift or a second difference would carry the slope of some weeks on for months. `drift.py` asks for more."""
    model = arima.fit(series, arima.ArimaOptions(), quick=True)
    orders = model.orders
    if orders.d == 2:
        return _arima(series, pdq=(0, 1, 2))
    return _arima(series, pdq=(orders.p, 1, orders.q)) if orders.d and model.inputs else model


def _on_latest(series: Series, fit: Callable[[Series], Model], points: int) -> Model:
    """An ARIMA has no starting state, so one fitted to the latest points can filter them all."""
    observed = np.flatnonzero(~np.isnan(series.values))
    return fit(series.since(int(observed[-min(points, len(observed))])))


def _those_that_fit(makers: list[Maker]) -> list[Model]:
    members = []
    for make in makers:
        with suppress(SeriesError):  # Too few points for this one.
            members += make()
    return members


def _arima(
    series: Series,
    pdq: tuple[int, int, int] | None = None,
    seasonal_pdq: tuple[int, int, int] | None = None,
    constant: bool | None = None,
    label: str | None = None,
) -> Model:
    model = arima.fit(series, arima.ArimaOptions(pdq, seasonal_pdq, constant), quick=True)
    return replace(model, label=label) if label else model


def _smoothers(series: Series) -> list[Model]:
    """All ETS forms, and the damped ones alone, each averaged by AICc."""
    forms = ets.allowed_forms(series, ets.EtsOptions())
    fitted = [
        model
        for model in ets.fit_promising(series, forms, _ETS_TOLERANCE, -_AICC_TEMPERATURE * np.log(_LEAST_WEIGHT))
        if np.isfinite(model.aicc)
    ]
    mixtures: list[Model] = []
    for group in (fitted, [model for model in fitted if model.form.trend == "damped"]):
        if group:
            scores = np.array([model.aicc for model in group])
            weights = np.exp((scores.min() - scores) / _AICC_TEMPERATURE)
            kept = np.flatnonzero(weights > _LEAST_WEIGHT)
            label = group[int(scores.round(4).argmin())].label if group is fitted else "damped ETS"
            mixtures.append(Mixture([group[at] for at in kept], weights[kept] / weights[kept].sum(), label))
    return mixtures
