"""One forecast from the forecasts of several equally likely scenarios."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.distribution import (
    MEAN_PROBABILITIES,
    Distribution,
    interpolated,
    normal_scores,
    probabilities_of,
)

# Each scenario is read at the probabilities that its mean needs, so that a model is not asked twice.
_READ_SCORES = normal_scores(MEAN_PROBABILITIES)[:, 0]
_STEP, _WIDEST = 0.4, 4.8
_TABLE_SCORES = np.linspace(-4.5, 4.5, 91)
_TAIL_FROM, _TAIL_SLOPE_FROM = 19, 10  # Rows of that table from its middle.


class ScenarioMixture(NamedTuple):
    distribution: Distribution
    within: Distribution  # The errors that are left once the scenario is known, around the mixture's point.
    loadings: Floats  # Of each scenario on each step, as `Dependence.with_factors` takes them.


def mixed(parts: Sequence[Distribution], limits: tuple[float, float], has_tails: bool) -> ScenarioMixture:
    """`has_tails` says that the scenarios stand for a continuous range, which goes on beyond the outermost of them."""
    quantiles = np.array([np.sort(each.quantiles(MEAN_PROBABILITIES), axis=0) for each in parts])
    points, means = np.array([each.point for each in parts]), np.array([each.mean() for each in parts])
    point, average = points.mean(axis=0), quantiles.mean(axis=0)
    differs = np.ptp(quantiles, axis=0).max(axis=0) > 1e-12 * np.abs(average).max(axis=0)
    table = _quantile_table(quantiles[:, :, differs], has_tails)

    def mixture_quantiles(probabilities: Floats) -> Floats:
        figures = np.array(parts[0].quantiles(probabilities))
        figures[:, differs] = interpolated(_TABLE_SCORES, table, normal_scores(probabilities)[:, 0]).clip(*limits)
        return figures

    def within_quantiles(probabilities: Floats) -> Floats:
        return interpolated(_READ_SCORES, average, normal_scores(probabilities)[:, 0])

    mean = means.mean(axis=0)
    within = Distribution(point, within_quantiles, mean, lasting=parts[0].lasting)
    offsets = (means - mean) / np.sqrt(len(parts))
    deviations = np.sqrt((offsets**2).sum(axis=0) + within.spread(mean)[0] ** 2)
    loadings = np.divide(offsets, deviations, out=np.zeros_like(offsets), where=deviations > 0)
    # A warning that only some scenarios give is about values that the user did not supply.
    warnings = tuple(each for each in parts[0].warnings if all(each in part.warnings for part in parts))
    distribution = replace(within, quantile_function=mixture_quantiles, warnings=warnings)
    return ScenarioMixture(distribution, within, loadings)


def _quantile_table(quantiles: Floats, has_tails: bool) -> Floats:
    """Each scenario becomes weighted points. Theirs are staggered, so that alike scenarios give a smooth result."""
    grid = np.arange(-_WIDEST, _WIDEST - _STEP / 2, _STEP)
    scores = grid + _STEP * (np.arange(len(quantiles))[:, None] + 0.5) / len(quantiles)
    values = np.vstack([interpolated(_READ_SCORES, *each) for each in zip(quantiles, scores, strict=True)]).T
    weights = np.exp(-(scores.ravel() ** 2) / 2)
    weights /= weights.sum()
    wanted, table = probabilities_of(_TABLE_SCORES), np.empty((len(_TABLE_SCORES), len(values)))
    for step, figures in enumerate(values):
        order = figures.argsort()
        table[:, step] = np.interp(wanted, weights[order].cumsum() - weights[order] / 2, figures[order])
    if has_tails:
        middle = len(table) // 2
        for tail, further in ((table[middle:], np.maximum), (table[middle::-1], np.minimum)):
            slope = (tail[_TAIL_FROM] - tail[_TAIL_SLOPE_FROM]) / (_TAIL_FROM - _TAIL_SLOPE_FROM)
            line = tail[_TAIL_FROM] + np.arange(len(tail) - _TAIL_FROM)[:, None] * slope
            tail[_TAIL_FROM:] = further(tail[_TAIL_FROM:], line)
    return table
