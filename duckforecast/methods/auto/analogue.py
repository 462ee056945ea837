"""The analogue method for days: a forecast from what followed the same date in earlier years.

One small regression weighs that against the recent level. The forecasts that it would have made at past origins move
its coefficients from their prior.
"""

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.kernels.patterns import smoothed
from duckforecast.methods.auto.cycles import Cycles
from duckforecast.methods.auto.smoothing import clipped_near, lagged, without_glitches
from duckforecast.series.series import fill_gaps, running_mean

_PRIOR, _PRIOR_WEIGHT = np.array([0.9, 1.1, 0.9, 1.1, 0.7]), 200.0
_LEVEL_RATE, _SLOW_RATE, _PATTERN_RATE = 0.15, 0.015, 0.07
_HALF_LIFE, _MOST_YEARS = 600, 4


def analogue(logs: Floats, cycles: Cycles, steps: int) -> Floats:
    week, count = cycles.short, len(logs)
    values = without_glitches(fill_gaps(logs, week), week)
    weekly = values - running_mean(values, week)
    weekly = clipped_near(weekly, lagged(smoothed(weekly, _PATTERN_RATE, week), week))
    pattern = smoothed(weekly, _PATTERN_RATE, week)
    adjusted = values - lagged(pattern, week)
    level, slow_level = smoothed(adjusted, _LEVEL_RATE, 1), smoothed(adjusted, _SLOW_RATE, 1)
    course = running_mean(adjusted, 5)
    weekly = (lagged(weekly, week) + weekly + lagged(weekly[::-1], week)[::-1]) / 3
    usual_change = np.median(np.abs(course[2 * week :] - course[: -2 * week]))
    years = np.arange(1, min(count // cycles.long, _MOST_YEARS) + 1)[:, np.newaxis]

    def terms(origins: Ints, ahead: Ints) -> tuple[Floats, Floats]:
        """The plain forecast for each pair of an origin and a step, and a row for each term that may be added to it."""
        same_date, same_weekday = (np.maximum(origins - years * each, 0) for each in (cycles.long, 52 * week))
        back = -ahead % week
        in_each_year = (
            course[same_date + ahead] - level[same_date],
            weekly[same_weekday + ahead] - pattern[same_weekday - back],
            level[same_date] - slow_level[same_date],
        )
        change, of_weekday, above_slow = _agreed(np.array(in_each_year), same_date >= 2 * week)
        unusual = change - change.clip(-usual_change, usual_change)  # A large change is less likely to be chance.
        rows = slow_level[origins] - level[origins], change, unusual, of_weekday, above_slow
        return level[origins] + pattern[origins - back], np.array(rows)

    # Each past origin is tried on two steps, which go round four weeks. So the fit does not depend on the horizon.
    origins = np.arange(6 * week, count - 1).repeat(2)
    ahead = 1 + np.arange(len(origins)) * 11 % 29
    is_known = ~np.isnan(np.append(logs, np.nan)[np.minimum(origins + ahead, count)])
    origins, ahead = origins[is_known], ahead[is_known]
    plain, rows = terms(origins, ahead)
    targets, weights = values[origins + ahead] - plain, 0.5 ** ((count - origins) / _HALF_LIFE)
    misses = np.abs(targets - _PRIOR / 2 @ rows)
    typical = (weights @ misses + 1e-9) / (weights.sum() + 1e-9)
    # Huber's weights. Later steps count for less, since their errors overlap.
    weighted = rows * weights / np.maximum(misses, 0.7 * typical) / typical * 20 / (ahead + 4)
    beta = np.linalg.solve(weighted @ rows.T + _PRIOR_WEIGHT * np.eye(5), weighted @ targets + _PRIOR_WEIGHT * _PRIOR)
    plain, rows = terms(np.full(steps, count - 1), np.arange(1, steps + 1))
    return np.asarray(plain + np.einsum("i,ij->j", beta, rows))


def _agreed(figures: Floats, is_seen: Bools) -> Floats:
    """The median over the years on the second axis, shrunk where they are few. Of two middle ones, the nearer to 0."""
    seen = is_seen.sum(axis=0)
    ordered, at = np.sort(np.where(is_seen, figures, np.inf), axis=1), np.arange(len(seen))
    middle = np.clip(0, ordered[:, np.maximum(seen - 1, 0) // 2, at], ordered[:, seen // 2, at])
    return np.asarray(np.where(seen > 0, middle, 0.0) * seen / (seen + 0.3))
