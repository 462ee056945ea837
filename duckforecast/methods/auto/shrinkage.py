"""Ridge regression in which each group of columns has a prior variance that the data chooses (MacKay, 1992).

A group that explains nothing vanishes, which lets one long list of columns serve every series. Within a group the
prior has heavy tails, so that one large holiday does not free all the others to fit their noise.
"""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints

_ITERATIONS = 3
_TAILS = 3.0  # Student's degrees of freedom.
_SMALLEST, _LARGEST = 1e-6, 1e8
_CLEAR_EVIDENCE = 8.0  # Twice the log of the Bayes factor that a rare group needs.


class Shrunk(NamedTuple):
    beta: Floats  # A column for each response. They share their priors.
    covariance: Floats  # Of each column of beta.
    prior: Floats  # Each term's variance, in units of the noise's.
    noise: float


def shrunk(products: Floats, count: float, groups: Ints, prior: Floats, known: Floats) -> Shrunk:
    """`products` are those of the design's columns and then the responses, over `count` points.

    `prior` is where the variances start. `known` holds the standard deviation of each term that has one, and else NaN.
    """
    from scipy.linalg import lapack

    size = len(groups)
    gram, right, squares = products[:size, :size], products[:size, size:], products.diagonal()[size:].mean()
    noise, is_known, own = squares / count + 1e-20, ~np.isnan(known), np.ones(size)
    for _ in range(_ITERATIONS):
        used = np.where(is_known, known**2 / noise, prior).clip(_SMALLEST, _LARGEST)
        matrix = gram + np.diag(1 / used + 1e-12 * gram.diagonal())
        root = lapack.dtrtri(lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0], lower=True, overwrite_c=True)[0]
        beta, variances = root.T @ (root @ right), np.einsum("ij,ij->j", root, root)
        noise = max((squares - (beta * right).sum(axis=0).mean()) / count, 1e-12 * squares) + 1e-20
        sizes, spent = (beta**2).mean(axis=1) / noise, 1 - variances / used
        shared = (np.bincount(groups, sizes / own) / np.maximum(np.bincount(groups, spent), 1e-9))[groups] + 1e-12
        own = (_TAILS + (sizes + variances * shared * own / used) / shared) / (_TAILS + 1)
        prior = shared * own
    return Shrunk(beta, noise * root.T @ root, used, noise)


def pruned(fit: Shrunk, groups: Ints, is_rare: Bools) -> Shrunk:
    """Sets each rare group without clear evidence to zero, the weakest first, and lets the others take up its part."""
    beta, covariance, is_kept = fit.beta, fit.covariance, np.ones(len(groups), bool)
    strengths = np.bincount(groups, (beta**2).mean(axis=1) / covariance.diagonal())
    for group in sorted(set(groups[is_rare].tolist()), key=lambda group: strengths[group]):
        at = np.flatnonzero(groups == group)
        own = covariance[np.ix_(at, at)] * (1 + 1e-9 * np.eye(len(at)))
        inverse = np.linalg.inv(own)
        narrowing = np.linalg.slogdet(own)[1] - np.log(fit.noise * fit.prior[at]).sum()
        if (beta[at] * (inverse @ beta[at])).sum(axis=0).mean() + narrowing < _CLEAR_EVIDENCE:  # Savage and Dickey.
            shares = covariance[:, at] @ inverse
            beta, covariance = beta - shares @ beta[at], covariance - shares @ covariance[at]
            is_kept[at] = False
    return fit._replace(beta=beta * is_kept[:, np.newaxis], covariance=covariance)
