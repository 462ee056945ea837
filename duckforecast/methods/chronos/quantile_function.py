"""A whole distribution from a few of its quantiles."""

from statistics import NormalDist

import numpy as np

from duckforecast.arrays import Floats

_normal_score = np.vectorize(NormalDist().inv_cdf, otypes=[float])


def interpolated_quantiles(known: Floats, quantiles: Floats, wanted: Floats) -> Floats:
    """`quantiles` has a row for each of the `known` probabilities, in rising order. The result has one for each wanted.

    Between known quantiles it is linear in the normal score, which is exact for a normal distribution. Beyond them the
    tails are exponential, through the outermost two, since forecast errors have heavier tails than the normal's.
    """
    position = np.interp(_normal_score(wanted), _normal_score(known), np.arange(len(known)))
    below = np.minimum(position.astype(int), len(known) - 2)
    inside = quantiles[below] + (position - below)[:, None] * (quantiles[below + 1] - quantiles[below])
    lower_steps = np.maximum(np.log(known[0] / wanted), 0) / np.log(known[1] / known[0])
    upper_steps = np.maximum(np.log((1 - known[-1]) / (1 - wanted)), 0) / np.log((1 - known[-2]) / (1 - known[-1]))
    lower_tail = np.outer(lower_steps, quantiles[1] - quantiles[0])
    upper_tail = np.outer(upper_steps, quantiles[-1] - quantiles[-2])
    return np.asarray(inside - lower_tail + upper_tail)
