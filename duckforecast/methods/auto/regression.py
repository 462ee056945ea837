"""The one regression. Its errors have a level and a pattern that move, and spikes and turbulent stretches."""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.kernels.whitening import best_filter, surprises
from duckforecast.methods.auto.shrinkage import pruned, shrunk
from duckforecast.methods.auto.terms import Term
from duckforecast.series.series import running_mean

_LEVEL_GAINS, _SEASONAL_GAIN = np.array([0.0, 0.1, 0.4, 1.0]), 0.1
_LEAST_GAIN = 2.0
_FIRST_PRIOR, _VANISHED = 10.0, 1e-4  # In units of the noise's variance.
_SPIKE = 4.0  # Times the median size of a surprise.
_CALM_PERIODS, _TURBULENT = 15, 1.2
_FEWEST_SPARE = 3  # Points that must be left over.


class Errors(NamedTuple):
    """How the errors of the regression depend on each other."""

    season: int
    half_life: float  # Habits change, so old periods count for less.
    gain: float = 0.0  # Of the level.
    carried: float = 0.0  # Of a surprise, into the next period.
    is_fixed: bool = False

    def surprises(self, table: Floats, is_known: Bools, limit: float = np.inf) -> tuple[Floats, Floats]:
        """Rows that are about independent, and their weights."""
        weights = np.zeros(len(table))
        return surprises(table, is_known, self.season, _SEASONAL_GAIN, self.gain, self.carried, limit, weights), weights

    def fitted_to(self, left: Floats, is_known: Bools) -> "Errors":
        if self.is_fixed:
            return self
        # A short history cannot show that its level is steady, and would put its drift down to a regressor that drifts.
        least, row = min(_LEAST_GAIN / len(left) ** 0.5, 0.5), left.mean(axis=1, keepdims=True)
        gain, carried = best_filter(row, is_known, self.season, _SEASONAL_GAIN, least + (1 - least) * _LEVEL_GAINS)
        return self._replace(gain=gain, carried=carried)


class Fit(NamedTuple):
    beta: Floats  # A row for each term and a column for each response.
    covariance: Floats
    misses: Floats  # What is left of each period beside what the periods before it suggest.


def regress(
    targets: Floats,
    design: Floats,
    terms: tuple[Term, ...],
    expected: Floats,
    known: Floats,
    errors: Errors,
    is_skewed: bool,
) -> Fit:
    """`expected` is each term's prior mean, and `known` its prior standard deviation, or NaN for the data to choose."""
    is_known = ~np.isnan(targets[:, 0])
    seen = design if is_known.all() else design[is_known]
    used = np.flatnonzero(seen.max(axis=0) > seen.min(axis=0))
    # A straight line takes part, so that growth is not put down to whatever else has grown.
    columns = np.column_stack((design[:, used], np.arange(len(design)) / len(design) * 4))
    labels, is_rare = (
        [terms[at].group for at in used.tolist()],
        np.array([*(terms[at].is_rare for at in used.tolist()), False]),
    )
    groups, deviations = np.unique([*labels, ""], return_inverse=True)[1], np.append(known[used], np.nan)
    left = targets - design @ expected
    left = rest = np.nan_to_num(left - left[is_known].mean(axis=0))
    prior, kept, calm = np.full(len(groups), _FIRST_PRIOR), np.arange(len(groups)), np.ones(len(left))
    beta, covariance = expected.copy(), np.diag(np.nan_to_num(known) ** 2)
    for is_last in (False, True):
        errors, clean = errors.fitted_to(rest, is_known), left
        if is_last:
            plain = errors._replace(carried=0.0)
            misses = plain.surprises(rest, is_known)[0]
            sizes = np.abs(misses).mean(axis=1) + 1e-300
            if not is_skewed:
                limit = _SPIKE * float(np.median(sizes[is_known]))
                misses = plain.surprises(rest, is_known, limit)[0]
                clean = left - misses + misses.clip(-limit, limit)
                turbulence = running_mean(np.minimum(sizes, limit), min(_CALM_PERIODS, len(sizes)))
                calm = np.minimum(_TURBULENT * np.median(turbulence[is_known]) / turbulence, 1.0) ** 2
        rows, weights = errors.surprises(np.ascontiguousarray(np.hstack((columns[:, kept], clean))), is_known)
        weights *= 0.5 ** (np.arange(len(rows))[::-1] / errors.half_life)
        if np.count_nonzero(weights) <= _FEWEST_SPARE:
            return Fit(beta, covariance, 0 * left)
        rows *= np.sqrt(weights * calm)[:, np.newaxis]
        fit = shrunk(rows.T @ rows, weights.sum(), groups[kept], prior, deviations[kept])
        fit = pruned(fit, groups[kept], is_rare[kept]) if is_last else fit
        rest = left - columns[:, kept] @ fit.beta
        if not is_last:
            is_alive = (fit.prior > _VANISHED) | ~np.isnan(deviations) | (kept == kept[-1])
            kept, prior = kept[is_alive], fit.prior[is_alive]
    at = used[kept[:-1]]
    beta[at] += fit.beta[:-1]
    covariance[np.ix_(at, at)] = fit.covariance[:-1, :-1]
    return Fit(beta, covariance, errors._replace(carried=0.0).surprises(rest, is_known)[0])
