"""The exponential smoothing family: error, trend and season, each chosen by AICc (Hyndman and others, 2008)."""

import math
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
    NormalModel,
    Summary,
    criteria,
    require_points,
    season_left_out,
)
from duckforecast.modelling.options import choice, option
from duckforecast.series.seasonality import seasonal_pattern
from duckforecast.series.series import Series, fill_gaps

_LETTERS = {"none": "N", "additive": "A", "damped": "Ad", "multiplicative": "M"}
_FREE_SEASON = 24  # A longer season starts from a classical decomposition, and its start is not optimised.
_SLACK = 4.0  # How much lower an undamped trend's deviance may be than the damped one's.
_LEAST_FIRST_ALPHA = 0.1  # At zero, the trend's smoothing has no effect, and the optimiser could not find it.
_CHEAP_SEASON = 4  # Up to this, every form is fitted in full. Past it the seasonal states make that slow.
_TOLERANCE, _SCREENING_TOLERANCE = 1e-3, 0.04  # In deviance.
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
        return 3 + {"none": 0, "additive": 2, "damped": 3}[self.trend] + (0 if self.seasonal == "none" else season)


@dataclass
class Ets(NormalModel):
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
        return self.deviance + _penalty(self.parameter_count, self.count)

    def moments(self, series: Series, horizon: int) -> tuple[Floats, Floats]:
        values = np.concatenate(((series.values - self.offset) / self.scale, np.full(horizon, np.nan)))
        bias = self.count / max(self.count - self.parameter_count + 1, 1)
        means, variances = kernels.forecast(values, self.parameters, *self.form.flags, self.count, bias)[:, -horizon:]
        return self.offset + self.scale * means, self.scale * np.sqrt(variances)

    def fitted(self, series: Series) -> Floats:
        means = kernels.predict((series.values - self.offset) / self.scale, self.parameters, *self.form.flags, 0.0)[0]
        return np.asarray(self.offset + self.scale * means)

    def summary(self, series: Series) -> Summary:
        alpha, beta_share, gamma_share, phi = self.parameters[:4].tolist()
        coefficients = [Coefficient("alpha", alpha)]
        if self.form.trend != "none":
            coefficients.append(Coefficient("beta", alpha * beta_share))
        if self.form.seasonal != "none":
            coefficients.append(Coefficient("gamma", (1 - alpha) * gamma_share))
        if self.form.trend == "damped":
            coefficients.append(Coefficient("phi", phi))
        variance = self._variance(series) * (1.0 if self.form.error == "multiplicative" else self.scale**2)
        log_likelihood = -self.deviance / 2 - self.count * math.log(self.scale)
        return Summary(coefficients, variance, **criteria(log_likelihood, self.parameter_count, self.count))

    def _variance(self, series: Series) -> float:
        values = (series.values - self.offset) / self.scale
        return kernels.error_variance(values, self.parameters, *self.form.flags, self.count)


def fit(series: Series, options: EtsOptions) -> Ets:
    forms = allowed_forms(series, options)
    if series.season <= _CHEAP_SEASON or len(forms) == 1:
        models = list(map(_Fitter(series, forms, _TOLERANCE).from_both_starts, forms))
    else:
        models = fit_promising(series, forms, _SCREENING_TOLERANCE)
    best = min(models, key=lambda model: round(model.aicc, 6))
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


def fit_promising(series: Series, forms: list[Form], tolerance: float, margin: float = 0.0) -> list[Ets]:
    """Leaves out forms that cannot come within `margin` of the best AICc.

    Forms that differ in one part have much the same parameters, so each starts from a neighbour's.
    """
    fitter = _Fitter(series, forms, tolerance)
    families: dict[tuple[str, str], list[Form]] = {}
    for form in forms:
        families.setdefault((form.seasonal, form.error), []).append(form)
    # A damped trend comes close to both of the other kinds, so it shows the best that its family can do.
    leaders: dict[tuple[str, str], Ets] = {}
    for (seasonal, error), family in families.items():
        form = next((each for each in family if each.trend == "damped"), family[-1])
        twin = leaders.get((seasonal, "additive"))
        leaders[seasonal, error] = fitter.near(form, twin) if twin else fitter.from_both_starts(form)
    fitted = {model.form: model for model in leaders.values()}
    for key, leader in sorted(leaders.items(), key=lambda pair: pair[1].aicc):
        for form in families[key]:
            at_best = leader.deviance - _SLACK + _penalty(form.parameter_count(series.season), leader.count)
            if form not in fitted and not at_best > min(model.aicc for model in fitted.values()) + margin:
                fitted[form] = fitter.near(form, leader)
    return [fitted[form] for form in forms if form in fitted]


class _Fitter:
    def __init__(self, series: Series, forms: list[Form], tolerance: float) -> None:
        # Centring keeps small movements about a large level precise, but a ratio needs the true zero.
        self._offset = 0.0 if any(any(form.flags) for form in forms) else float(series.values[0])
        self._scale = float(np.fmax.reduce(np.abs(series.values - self._offset))) or 1.0
        self._values = (series.values - self._offset) / self._scale
        self._season, self._count, self._tolerance = series.season, series.observed_count, tolerance
        filled = fill_gaps(self._values, series.season)
        self._starts = {kind: _start(filled, series.season, kind) for kind in {form.seasonal for form in forms}}

    def from_both_starts(self, form: Form) -> Ets:
        """The likelihood often has a second peak at α's other end."""
        start = self._starts[form.seasonal][0 if form.trend == "none" else 1].copy()
        first = self._maximised(form, start)
        start[0] = 0.8 if first.parameters[0] < 0.3 else 0.05
        second = self._maximised(form, start)
        return second if second.deviance < first.deviance - self._tolerance else first

    def near(self, form: Form, neighbour: Ets) -> Ets:
        start = neighbour.parameters.copy()
        if form.trend != neighbour.form.trend:
            start[4:6] = self._starts[form.seasonal][0 if form.trend == "none" else 1, 4:6]
            start[0] = max(start[0], _LEAST_FIRST_ALPHA)
        model = self._maximised(form, start)
        return model if model.deviance < math.inf else self.from_both_starts(form)

    def _maximised(self, form: Form, start: Floats) -> Ets:
        season, is_seasonal = self._season, form.seasonal != "none"
        frees_season = is_seasonal and season <= _FREE_SEASON and len(self._values) <= _FREE_POINTS
        bounds = _bounds(form, season if frees_season else 0)
        deviance, parameters = kernels.maximise(self._values, start, bounds, *form.flags, self._tolerance)
        size, label = form.parameter_count(season), f"{form}[{season}]" if is_seasonal else str(form)
        return Ets(form, parameters, self._offset, self._scale, deviance, self._count, size, label)


def _penalty(parameter_count: int, count: int) -> float:
    return 2 * parameter_count * count / max(count - parameter_count - 1, 0.5)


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
