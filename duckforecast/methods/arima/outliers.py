"""Outliers at unknown times: found in turn, then estimated jointly with the model (Chen and Liu, 1993)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima import ArimaOptions, fit
from duckforecast.methods.arima.chosen_lags import expanded
from duckforecast.methods.arima.estimation import estimate
from duckforecast.methods.arima.inputs import Input, memories_of
from duckforecast.methods.arima.model import Arima
from duckforecast.modelling.base import quantile
from duckforecast.series.series import Series

_KINDS = ("AO", "LS", "TC", "IO")  # Where two fit equally well, the earlier is the simpler explanation.
_TC_DECAY = 0.7  # Chen and Liu's value.
_CANDIDATE_MARGIN = 0.5  # An outlier distorts the model that has to find it, so candidates need less.
_MOST_OUTLIERS = 100
_CANDIDATE_CELLS = 400_000  # Past this many candidates times points, only the likeliest times get the exact test.
_ROUNDS = 6  # Of finding outliers and estimating again, at most.
_SHORT = 100  # A series with fewer points than this gets higher critical values.
_POINTS_PER_OUTLIER = 5  # At most a fifth of the points can be outliers.
_OTHER_KINDS_EXTRA = 0.4  # Added to the critical value of LS, TC and IO, since each kind adds false alarms.
_FIRST_OUTLIER_EXTRA = 0.7  # Added for the strongest outlier, so that a clean series seldom shows any.
_MAD_TO_DEVIATION = 1.4826  # For normal errors.


class Outlier(NamedTuple):
    position: int
    kind: str

    @property
    def term(self) -> str:
        return f"\0{self.kind}{self.position}"  # No column of the user's can have this name.


class Bars(NamedTuple):
    """The critical values: the |t| that an outlier must pass."""

    additive: float
    other: float
    margin: float = 0.0  # Nothing is reported unless one outlier passes its critical value by this much.

    @staticmethod
    def for_points(points: int) -> "Bars":
        """In one clean series of ten, some point passes the lowest critical value by chance.

        As in a false-discovery rule, that value applies only once a series is known to have an outlier. The values
        are higher in a short series, whose variance falls with every point that is called an outlier.
        """
        lowest = quantile(100 - 10 / max(points, _SHORT)) * (1 + 10 * max(1 / points - 1 / _SHORT, 0))
        return Bars(lowest, lowest + _OTHER_KINDS_EXTRA, _FIRST_OUTLIER_EXTRA)

    def of(self, outlier: Outlier) -> float:
        return self.additive if outlier.kind == "AO" else self.other


class Outliers(NamedTuple):
    found: list[tuple[Outlier, float, float]]  # With the effect and its t-value, in order of time.
    is_cut_short: bool


def find_outliers(series: Series, model: Arima, options: ArimaOptions, critical: Bars) -> Outliers:
    most = min(_MOST_OUTLIERS, (model.count - len(model.free) - len(model.beta)) // _POINTS_PER_OUTLIER)
    outliers: list[Outlier] = []
    with_dummies = series
    for round_ in range(_ROUNDS):
        before = outliers
        outliers = outliers + _strongest_candidates(with_dummies, model, outliers, critical, most - len(outliers))
        if outliers == before:
            break
        with_dummies, model = _refit(series, model, outliers)
        if round_ == 0 and (options.pdq is None or options.seasonal_pdq is None):
            model = fit(with_dummies, options)  # Orders that were chosen to mimic the outliers are chosen again.
        while (kept := _significant(model, outliers, critical)) != outliers:
            outliers = kept
            with_dummies, model = _refit(series, model, outliers)
        if outliers == before:
            break
    tests = _tests(model, outliers)
    # The strongest is judged by a variance to which the others are given back, as ordinary large errors.
    spare = model.count - len(model.free) - len(model.beta)
    inflation = (model.count + critical.additive**2 * (len(outliers) - 1)) / max(spare, 1)
    if critical.margin and not any(
        t**2 > inflation * (critical.of(outlier) + critical.margin) ** 2 for outlier, (_, t) in tests.items()
    ):
        outliers = []
    return Outliers([(outlier, *tests[outlier]) for outlier in sorted(outliers)], 0 < most <= len(outliers))


def _divided(numerator: Floats, denominator: Floats, length: int) -> Floats:
    """The first terms of the power series of a ratio of polynomials."""
    table = np.zeros((2, length))
    table[1, : len(numerator)] = numerator[:length]
    return kernels.responses(table, -denominator[1:], np.array([len(denominator) - 1]))[1]


def _shapes(model: Arima, length: int) -> dict[str, Floats]:
    """What an outlier of size 1 adds to its own and each later period."""
    ar, differences, ma = model.polynomials()
    elapsed = np.arange(length)
    return {
        "AO": np.where(elapsed == 0, 1.0, 0.0),
        "LS": np.ones(length),
        "TC": _TC_DECAY ** np.minimum(elapsed, 300),
        "IO": _divided(ma, np.convolve(ar, differences), length),
    }


def _columns(model: Arima, outliers: list[Outlier], length: int) -> Floats:
    shapes, columns = _shapes(model, length), np.zeros((len(outliers), length))
    for column, (position, kind) in zip(columns, outliers, strict=True):
        column[position:] = shapes[kind][: length - position]
    return columns


def _refit(series: Series, model: Arima, outliers: list[Outlier]) -> tuple[Series, Arima]:
    columns = dict(zip((outlier.term for outlier in outliers), _columns(model, outliers, len(series)), strict=True))
    with_dummies = replace(series, regressors={**series.regressors, **columns})
    inputs = (*(each for each in model.inputs if each.term[0] != "\0"), *(Input(term, "regressor") for term in columns))
    return with_dummies, estimate(with_dummies, model.orders, inputs, model.free[: model.orders.arma_terms])


def _tests(model: Arima, outliers: list[Outlier]) -> dict[Outlier, tuple[float, float]]:
    errors = np.sqrt(max(model.variance, kernels.PERFECT_FIT) * (model.beta_root**2).sum(axis=1))
    at = {each.term: row for row, each in enumerate(model.inputs)}
    return {
        outlier: (model.scale * model.beta[at[outlier.term]], model.beta[at[outlier.term]] / errors[at[outlier.term]])
        for outlier in outliers
        if outlier.term in at
    }


def _significant(model: Arima, outliers: list[Outlier], critical: Bars) -> list[Outlier]:
    """Drops the weaker half of those that fail, as the rest may pass once these are gone."""
    margins = {
        outlier: abs(t_value) - critical.of(outlier) for outlier, (_, t_value) in _tests(model, outliers).items()
    }
    failing = sorted((outlier for outlier in margins if not margins[outlier] > 0), key=margins.__getitem__)
    return [outlier for outlier in margins if outlier not in failing[: (len(failing) + 1) // 2]]


def _strongest_candidates(
    series: Series, model: Arima, taken: list[Outlier], critical: Bars, most: int
) -> list[Outlier]:
    """With the ARMA parameters held, takes the strongest candidate out of the innovations, again and again."""
    candidates = _candidates(series, model, {outlier.position for outlier in taken})
    table = np.vstack((model.table(series), _columns(model, candidates, len(series))))
    memories = np.concatenate((memories_of(model.inputs), np.zeros(len(candidates), np.int64)))
    rows = kernels.whiten(table, expanded(model.free, model.orders), model.orders.array, memories)[0]
    basis = np.linalg.qr(rows[1 : 1 + len(model.inputs)].T)[0]
    rows -= rows @ basis @ basis.T
    residuals, rows = rows[0], rows[1 + len(model.inputs) :]
    positions = np.array([outlier.position for outlier in candidates])
    chosen: list[Outlier] = []
    while len(chosen) < most and candidates and residuals @ residuals > len(residuals) * kernels.PERFECT_FIT:
        norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        explained = np.where(norms > 1e-6, np.abs(rows @ residuals) / np.maximum(norms, 1e-6), 0.0)
        best = int(np.argmax(explained >= explained.max() * (1 - 1e-6)))
        deviation = np.sqrt(max(residuals @ residuals - explained[best] ** 2, 0.0) / len(residuals))
        # Several outliers inflate the deviation and so hide each other, but not from the median.
        robust = _MAD_TO_DEVIATION * np.median(np.abs(residuals))
        needed = critical.of(candidates[best]) - _CANDIDATE_MARGIN
        if not explained[best] > needed * min(deviation, max(robust, deviation / 3)):
            break
        chosen.append(candidates[best])
        direction = rows[best] / norms[best]
        residuals -= (residuals @ direction) * direction
        rows -= np.outer(rows @ direction, direction)
        rows[positions == positions[best]] = 0.0
    return chosen


def _candidates(series: Series, model: Arima, taken: set[int]) -> list[Outlier]:
    length = len(series)
    free = np.setdiff1d(np.flatnonzero(~np.isnan(series.values)), list(taken))
    per_kind = max(_CANDIDATE_CELLS // (4 * length), 40)
    if per_kind >= len(free):
        return [Outlier(position, kind) for kind in _KINDS for position in free.tolist()]
    # The classical statistic, from the π weights: quick at any length, but blind to the first periods.
    ar, differences, ma = model.polynomials()
    spectrum = np.fft.rfft(np.nan_to_num(series.values - model.fitted(series)), 2 * length)
    candidates = []
    for kind, shape in _shapes(model, length).items():
        pattern = _divided(np.convolve(np.convolve(ar, differences), shape), ma, length)
        products = np.fft.irfft(spectrum * np.fft.rfft(pattern, 2 * length).conj())[:length]
        strength = np.abs(products) / np.sqrt(np.cumsum(pattern**2))[::-1]
        likeliest = free[np.argsort(-strength[free], kind="stable")[:per_kind]]
        # An outlier in the periods that differencing uses up shows only a season later.
        a_season_earlier = likeliest[likeliest < 2 * model.orders.lost] - model.orders.season
        candidates += [
            Outlier(at, kind) for at in np.union1d(likeliest, np.intersect1d(a_season_earlier, free)).tolist()
        ]
    return candidates
