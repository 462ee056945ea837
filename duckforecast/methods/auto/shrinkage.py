"""Ridge regression in which each group of columns has a prior variance that the data chooses (MacKay, 1992).

A group that explains nothing vanishes, which lets one long list of columns serve every series.
"""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints

_SMALLEST_PRIOR, _LARGEST_PRIOR = 1e-6, 1e8


class Shrunk(NamedTuple):
    beta: Floats
    covariance: Floats  # Of beta, in units of the noise's variance.
    spent: Floats  # Each column's degrees of freedom.
    noise: float
    prior: Floats  # Better variances for the groups, for the next round.


def shrunk(gram: Floats, products: Floats, squares: float, count: float, groups: Ints, prior: Floats) -> Shrunk:
    """From X'X, X'y and y'y over `count` points. `prior` holds the groups' variances in units of the noise's."""
    from scipy.linalg import lapack

    precision = 1 / prior[groups]
    matrix = gram + np.diag(precision + 1e-12 * np.diag(gram))
    root = lapack.dtrtri(lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0], lower=True, overwrite_c=True)[0]
    covariance = root.T @ root
    beta = covariance @ products
    spent = 1 - np.diag(covariance) * precision
    noise = max((squares - beta @ products - beta**2 @ precision) / max(count - spent.sum(), 1.0), 1e-20)
    better = np.bincount(groups, beta**2) / noise / np.maximum(np.bincount(groups, spent), 1e-9)
    return Shrunk(beta, covariance, spent, noise, better.clip(_SMALLEST_PRIOR, _LARGEST_PRIOR))
