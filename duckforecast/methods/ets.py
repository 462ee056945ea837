"""The exponential smoothing family: error, trend and season, each chosen by AICc (Hyndman and others, 2008)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.kernels import ets as kernels
from duckforecast.modelling.base import (
    Coefficient,
    Method,
    Model,
    Prediction,
    Summary,
    band,
    criteria,
    require_points,
    season_left_out,
)
from duckforecast.modelling.options import choice, option
from duckforecast.series.seasonality import seasonal_pattern
from duckforecast.series.series import Series, fill_gaps

_LETTERS = {"none": "N", "additive": "A", "damped": "Ad", "multiplicative": "M"}
_FREE_SEASON = 24  # A longer season starts from a classical decomposition, and its start is not optimised.
_FREE_POINTS = 3_000  # Nor is it in a longer series.


@dataclass(frozen=True)
class EtsOptions:
    error: str | None = option(None, choice("additive", "multiplicative"), "NULL chooses by AICc.")
    trend: str | None = option(None, choice("none", "additive", "damped"), "NULL chooses by AICc.")
    seasonal: str | None = option(None, choice("none", "additive", "multiplicative"), "NULL chooses by AICc.")


class Form(NamedTuple):
    error: str
    trend: str
    seasonal: str

    def __str__(self) -> str:
        return f"ETS({','.join(_LETTERS[part] for part in self)})"

    @property
    def flags(self) -> tuple[bool, bool]:
        return self.seasonal == "multiplicative", self.error == "multiplicative"

    def parameter_count(self, season: int) -> int:
        """With the start states and the variance."""
        return 3 + {"none": 0, "additive": 2, "damped": 3}[self.trend] + season * (self.seasonal != "none")


@dataclass
class Ets(Model):
    """The kernels see (y - offset) / scale."""

    form: Form
    parameters: Floats
    offset: float
    scale: float
    deviance: float
    count: int
    parameter_count: int
    label: str
    warnings: tuple[str, ...] = ()

    @property
    def aicc(self) -> float:
        return self.deviance + 2 * self.parameter_count * self.count / max(self.count - self.parameter_count - 1, 0.5)

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        unbiased = self._variance(series) * self.count / max(self.count - self.parameter_count + 1, 1)
        means, variances = self._predict(series, horizon, unbiased)[:, -horizon:]
        return band(self.offset + self.scale * means, self.scale * np.sqrt(variances), level)

    def fitted(self, series: Series) -> Floats:
        return np.asarray(self.offset + self.scale * self._predict(series, 0, 0.0)[0])

    def summary(self, series: Series) -> Summary:
        alpha, beta_share, gamma_share, phi = self.parameters[:4].tolist()
        coefficients = [Coefficient("alpha", alpha)]
        coefficients += [Coefficient("beta", alpha * beta_share)] * (self.form.trend != "none")
        coefficients += [Coefficient("gamma", (1 - alpha) * gamma_share)] * (self.form.seasonal != "none")
        coefficients += [Coefficient("phi", phi)] * (self.form.trend == "damped")
        variance = self._variance(series) * (1.0 if self.form.error == "multiplicative" else self.scale**2)
        log_likelihood = -self.deviance / 2 - self.count * math.log(self.scale)
        return Summary(coefficients, variance, **criteria(log_likelihood, self.parameter_count, self.count))

    def _predict(self, series: Series, horizon: int, variance: float) -> Floats:
        values = np.concatenate(((series.values - self.offset) / self.scale, np.full(horizon, np.nan)))
        return kernels.predict(values, self.parameters, *self.form.flags, variance)

    def _variance(self, series: Series) -> float:
        means = self._predict(series, 0, 0.0)[0]
        errors = (series.values - self.offset) / self.scale - means
        errors = (errors / means if self.form.error == "multiplicative" else errors)[~np.isnan(errors)]
        return float(errors[: self.count] @ errors[: self.count] / self.count)


def fit(series: Series, options: EtsOptions) -> Ets:
    forms = allowed_forms(series, options)
    best = min(fit_forms(series, forms, 1e-3), key=lambda model: round(model.aicc, 6))
    if best.deviance == math.inf:
        raise SeriesError(f"{best.label} turns negative on this series. Use additive parts, or leave them NULL.")
    if options.seasonal is None and series.season > 1 and all(form.seasonal == "none" for form in forms):
        best.warnings = (season_left_out(series.season),)
    return best


def allowed_forms(series: Series, options: EtsOptions) -> list[Form]:
    """Those that the options, the data's sign and its length allow; the plainest first."""
    season, positive = series.season, not (series.values <= 0).any()
    if not positive and "multiplicative" in (options.error, options.seasonal):
        at = series.index.label(int((series.values <= 0).argmax()))
        raise SeriesError(f"A multiplicative ETS needs positive values, but that at {at} is not. Use 'additive'.")
    if options.seasonal not in (None, "none"):
        if season == 1:
            raise SeriesError("A seasonal ETS needs a season. Give season :=, or leave seasonal NULL.")
        require_points(series, 2 * season, "A seasonal ETS")
    kinds = ("additive", "multiplicative")[: 1 + series.swings_with_level]
    seasonals = ("none", *kinds) if 1 < season <= series.observed_count // 2 else ("none",)
    forms = [
        Form(error, trend, seasonal)
        for seasonal, trend, error in product(
            [options.seasonal] if options.seasonal else seasonals,
            [options.trend] if options.trend else ("none", "damped", "additive"),
            [options.error] if options.error else kinds,
        )
        # Additive errors on a multiplicative season have no finite variance, so they come only on request.
        if (error, seasonal) != ("additive", "multiplicative") or (options.error and options.seasonal)
    ]
    require_points(series, forms[0].parameter_count(season), str(forms[0]))
    return [form for form in forms if form.parameter_count(season) < series.observed_count - 1 or form is forms[0]]


def fit_forms(series: Series, forms: list[Form], tolerance: float) -> Iterator[Ets]:
    # Centring keeps small movements about a large level precise, but a ratio needs the true zero.
    multiplies = any(any(form.flags) for form in forms)
    offset = 0.0 if multiplies else float(series.values[0])
    scale = float(np.fmax.reduce(np.abs(series.values - offset))) or 1.0
    values, count = (series.values - offset) / scale, series.observed_count
    filled, season = fill_gaps(values, series.season), series.season
    starts = {seasonal: _start(filled, season, seasonal) for seasonal in {form.seasonal for form in forms}}
    for form in forms:
        frees_season = form.seasonal != "none" and season <= _FREE_SEASON and len(values) <= _FREE_POINTS
        bounds = _bounds(form, season * frees_season)
        start = starts[form.seasonal][0 if form.trend == "none" else 1].copy()
        start[: bounds.shape[1]].clip(*bounds, out=start[: bounds.shape[1]])
        deviance, parameters = kernels.maximise(values, start, bounds, *form.flags, tolerance)
        start[0] = 0.8 if parameters[0] < 0.3 else 0.05  # The likelihood often has a second peak at α's other end.
        other = kernels.maximise(values, start, bounds, *form.flags, tolerance)
        if other[0] < deviance - tolerance:
            deviance, parameters = other
        label = str(form) + f"[{season}]" * (form.seasonal != "none")
        yield Ets(form, parameters, offset, scale, deviance, count, form.parameter_count(season), label)


def _start(values: Floats, season: int, seasonal: str) -> Floats:
    """Starting parameters without a trend, and with one."""
    pattern, early = np.zeros(1), values[: max(10, 2 * season)]
    if seasonal != "none":
        pattern = seasonal_pattern(values[: 6 * season], season, seasonal == "multiplicative")
        repeated = pattern[np.arange(len(early)) % season]
        early = early / repeated if seasonal == "multiplicative" else early - repeated
    centred = np.arange(len(early)) - (len(early) - 1) / 2
    mean, slope = early.sum() / len(early), centred @ early / (centred @ centred)
    level = mean - slope * (len(early) + 1) / 2
    if level <= 0 < early.min():
        level, slope = early[0], 0 * slope
    return np.array([[0.3, 0.05, 0.05, 0.95, *state, *pattern] for state in ((mean, 0.0), (level, slope))])


@cache
def _bounds(form: Form, free_seasonals: int) -> Floats:
    share, unbounded, zero = (1e-4, 0.9999), (-math.inf, math.inf), (0.0, 0.0)
    has_trend = form.trend != "none"
    boxes = [share, share if has_trend else zero, zero if form.seasonal == "none" else share]
    boxes += [(0.8, 0.98) if form.trend == "damped" else (1.0, 1.0), unbounded, unbounded if has_trend else zero]
    return np.array(boxes + [unbounded] * free_seasonals).T.copy()


METHODS = (
    Method("ets", "Exponential smoothing: additive, multiplicative or damped, chosen by AICc.", EtsOptions, fit),
)
