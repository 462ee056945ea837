"""Possible futures, drawn from a forecast's distribution."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.distribution import Distribution, probabilities_of

# A distribution gives one probability for all its periods at once, so values are read from a table of quantiles.
_WIDEST_SCORE, _SCORE_STEP = 4.4, 0.05  # The widest interval that `level` allows ends at 4.42.
_TABLE_PROBABILITIES = probabilities_of(np.linspace(-_WIDEST_SCORE, _WIDEST_SCORE, 177))


def values_at(distribution: Distribution, scores: Floats) -> Floats:
    """`scores` are standard normal, with a row of periods for each path."""
    table = np.sort(distribution.quantiles(_TABLE_PROBABILITIES), axis=0)
    position = (scores.clip(-_WIDEST_SCORE, _WIDEST_SCORE) + _WIDEST_SCORE) / _SCORE_STEP
    below, periods = np.minimum(position.astype(int), len(table) - 2), np.arange(scores.shape[1])
    # Next to a value with a chance of its own, such as zero or a count, nothing may lie in between.
    rises = np.diff(table, axis=0)
    is_flat = np.pad(rises == 0, ((1, 1), (0, 0)))
    is_jump = is_flat[:-2] | is_flat[2:] | (table == table.round()).all(axis=0)
    share = position - below
    lower, upper = table[below, periods], table[below + 1, periods]
    return np.where(is_jump[below, periods], np.where(share < 0.5, lower, upper), lower + share * (upper - lower))
