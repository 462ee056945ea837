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

_KINDS = ("AO", "LS", "TC", "IO")  # Where two fit equally well, the earlier is the plainer reading.
_TC_DECAY = 0.7
_NOMINATION_MARGIN = 0.5  # An outlier distorts the model that has to find it, so the first bar is lower.
_MOST_OUTLIERS = 100
_CANDIDATE_CELLS = 400_000  # Past this many candidates times points, only the likeliest times get the exact test.
_ROUNDS = 6
_SHORT = 100


class Spot(NamedTuple):
    position: int
    kind: str

    @property
    def term(self) -> str:
        return f"\0{self.kind}{self.position}"  # No column of the user's can have this name.


class Bars(NamedTuple):
    """The |t| that an outlier must pass."""

    additive: float
    other: float
    margin: float = 0.0  # Nothing is reported unless one outlier passes its bar by this much.

    @staticmethod
    def for_points(points: int) -> "Bars":
        """Chance takes some point of one series in ten past the lowest bar, and the other kinds add their chances.

        As in a false-discovery rule, that bar holds only once a series is known to be disturbed. The bars rise again
        in a short series, whose variance falls with every point that is called an outlier.
        """
        lowest = quantile(100 - 10 / max(points, _SHORT)) * (1 + 10 * max(1 / points - 1 / _SHORT, 0))
        return Bars(lowest, lowest + 0.4, 0.7)

    def of(self, spot: Spot) -> float:
        return self.additive if spot.kind == "AO" else self.other


class Outliers(NamedTuple):
    found: list[tuple[Spot, float, float]]  # With the effect and its t-value, in order of time.
    is_cut_short: bool


def find_outliers(series: Series, model: Arima, options: ArimaOptions, bars: Bars) -> Outliers:
    most = min(_MOST_OUTLIERS, (model.count - len(model.free) - len(model.beta)) // 5)
    spots: list[Spot] = []
    marked = series
    for round_ in range(_ROUNDS):
        before = spots
        spots = spots + _nominate(marked, model, spots, bars, most - len(spots))
        if spots == before:
            break
        marked, model = _refit(series, model, spots)
        if round_ == 0 and (options.pdq is None or options.seasonal_pdq is None):
            model = fit(marked, options)  # Orders that were chosen to mimic the outliers are chosen again.
        while (kept := _significant(model, spots, bars)) != spots:
            spots = kept
            marked, model = _refit(series, model, spots)
        if spots == before:
            break
    tests = _tests(model, spots)
    # The strongest is judged by a variance to which the others are given back, as ordinary large errors.
    spare = model.count - len(model.free) - len(model.beta)
    inflation = (model.count + bars.additive**2 * (len(spots) - 1)) / max(spare, 1)
    if bars.margin and not any(t**2 > inflation * (bars.of(spot) + bars.margin) ** 2 for spot, (_, t) in tests.items()):
        spots = []
    return Outliers([(spot, *tests[spot]) for spot in sorted(spots)], 0 < most <= len(spots))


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
        "AO": 1.0 * (elapsed == 0),
        "LS": np.ones(length),
        "TC": _TC_DECAY ** np.minimum(elapsed, 300),
        "IO": _divided(ma, np.convolve(ar, differences), length),
    }


def _columns(model: Arima, spots: list[Spot], length: int) -> Floats:
    shapes, columns = _shapes(model, length), np.zeros((len(spots), length))
    for column, (position, kind) in zip(columns, spots, strict=True):
        column[position:] = shapes[kind][: length - position]
    return columns


def _refit(series: Series, model: Arima, spots: list[Spot]) -> tuple[Series, Arima]:
    columns = dict(zip((spot.term for spot in spots), _columns(model, spots, len(series)), strict=True))
    marked = replace(series, regressors={**series.regressors, **columns})
    inputs = (*(each for each in model.inputs if each.term[0] != "\0"), *(Input(term, "regressor") for term in columns))
    return marked, estimate(marked, model.orders, inputs, model.free[: model.orders.arma_terms])


def _tests(model: Arima, spots: list[Spot]) -> dict[Spot, tuple[float, float]]:
    errors = np.sqrt(max(model.variance, kernels.PERFECT_FIT) * (model.beta_root**2).sum(axis=1))
    at = {each.term: row for row, each in enumerate(model.inputs)}
    return {
        spot: (model.scale * model.beta[at[spot.term]], model.beta[at[spot.term]] / errors[at[spot.term]])
        for spot in spots
        if spot.term in at
    }


def _significant(model: Arima, spots: list[Spot], bars: Bars) -> list[Spot]:
    """Drops the weaker half of those that fail, as the rest may pass once these are gone."""
    margins = {spot: abs(t_value) - bars.of(spot) for spot, (_, t_value) in _tests(model, spots).items()}
    failing = sorted((spot for spot in margins if not margins[spot] > 0), key=margins.__getitem__)
    return [spot for spot in margins if spot not in failing[: (len(failing) + 1) // 2]]


def _nominate(series: Series, model: Arima, taken: list[Spot], bars: Bars, most: int) -> list[Spot]:
    """With the ARMA parameters held, takes the strongest candidate out of the innovations, again and again."""
    candidates = _candidates(series, model, {spot.position for spot in taken})
    table = np.vstack((model.table(series), _columns(model, candidates, len(series))))
    memories = np.concatenate((memories_of(model.inputs), np.zeros(len(candidates), np.int64)))
    rows = kernels.whiten(table, expanded(model.free, model.orders), model.orders.array, memories)[0]
    basis = np.linalg.qr(rows[1 : 1 + len(model.inputs)].T)[0]
    rows -= rows @ basis @ basis.T
    residuals, rows = rows[0], rows[1 + len(model.inputs) :]
    positions = np.array([spot.position for spot in candidates])
    chosen: list[Spot] = []
    while len(chosen) < most and candidates and residuals @ residuals > len(residuals) * kernels.PERFECT_FIT:
        norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        explained = np.where(norms > 1e-6, np.abs(rows @ residuals) / np.maximum(norms, 1e-6), 0.0)
        best = int(np.argmax(explained >= explained.max() * (1 - 1e-6)))
        deviation = np.sqrt(max(residuals @ residuals - explained[best] ** 2, 0.0) / len(residuals))
        # Several outliers inflate the deviation and so hide each other, but not from the median.
        robust = 1.4826 * np.median(np.abs(residuals))
        bar = bars.of(candidates[best]) - _NOMINATION_MARGIN
        if not explained[best] > bar * min(deviation, max(robust, deviation / 3)):
            break
        chosen.append(candidates[best])
        direction = rows[best] / norms[best]
        residuals -= (residuals @ direction) * direction
        rows -= np.outer(rows @ direction, direction)
        rows[positions == positions[best]] = 0.0
    return chosen


def _candidates(series: Series, model: Arima, taken: set[int]) -> list[Spot]:
    length = len(series)
    free = np.setdiff1d(np.flatnonzero(~np.isnan(series.values)), list(taken))
    per_kind = max(_CANDIDATE_CELLS // (4 * length), 40)
    if per_kind >= len(free):
        return [Spot(position, kind) for kind in _KINDS for position in free.tolist()]
    # The classical statistic, from the π weights: quick at any length, but blind to the first periods.
    ar, differences, ma = model.polynomials()
    spectrum = np.fft.rfft(np.nan_to_num(series.values - model.fitted(series)), 2 * length)
    candidates = []
    for kind, shape in _shapes(model, length).items():
        trace = _divided(np.convolve(np.convolve(ar, differences), shape), ma, length)
        products = np.fft.irfft(spectrum * np.fft.rfft(trace, 2 * length).conj())[:length]
        strength = np.abs(products) / np.sqrt(np.cumsum(trace**2))[::-1]
        likeliest = free[np.argsort(-strength[free], kind="stable")[:per_kind]]
        echoed = likeliest[likeliest < 2 * model.orders.lost] - model.orders.season
        candidates += [Spot(at, kind) for at in np.union1d(likeliest, np.intersect1d(echoed, free)).tolist()]
    return candidates
