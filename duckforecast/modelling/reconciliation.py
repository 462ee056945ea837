"""Makes the forecasts of a hierarchy add up (Wickramasuriya, Athanasopoulos and Hyndman, 2019).

Rows are series, the parents first and then the leaves. `sums` has a row a parent, with 1 for each of its leaves. No
dense matrix of series by series is made: the errors' covariance is a diagonal plus a matrix of low rank.
"""

from typing import Any

import numpy as np

from duckforecast.arrays import Floats

Sparse = Any  # A scipy.sparse array.

_LEAST_SHRINKAGE = 0.02  # Keeps the covariance invertible where two series have the same errors.
_LEAST_RESIDUALS = 6  # With fewer, correlations are not estimated.
_CONSTANT_VARIANCE = 1e-6  # For a series with no error, as a share of the least variance among the others.
_MOST_KNOTS = 5
_MOST_ROUNDS = 5
_MOST_ENTRIES = 1_000_000  # Of the summing matrices of the periods that are solved together.


def reconciled_leaves(method: str, sums: Sparse, forecasts: Floats, variances: Floats, residuals: Floats) -> Floats:
    """By 'bottom_up', 'ols', 'wls' or 'mint'. `residuals` are in standard deviations, and 0 where unknown."""
    from scipy import sparse

    parents = sums.shape[0]
    if method == "bottom_up" or parents == 0:
        return forecasts[parents:]
    diagonal, factors = _covariance(method, variances, residuals)
    constraints = sparse.hstack((sparse.eye_array(parents), -sums), format="csr")
    # The adjustment is W C' (C W C')^-1 C y, where W = diagonal + factors factors'. Woodbury's identity inverts C W C'.
    system = (constraints @ sparse.diags_array(diagonal) @ constraints.T).tocsc()
    solver = _factorized(system)
    multipliers = solver.solve(constraints @ forecasts)
    if factors.size:
        projected = constraints @ factors
        solved = solver.solve(projected)
        multipliers -= solved @ np.linalg.solve(
            np.eye(factors.shape[1]) + projected.T @ solved, projected.T @ multipliers
        )
    spread = constraints.T @ multipliers
    adjustment = diagonal[parents:, None] * spread[parents:] + factors[parents:] @ (factors.T @ spread)
    return np.asarray(forecasts[parents:] - adjustment)


def blended_leaves(sums: Sparse, forecasts: Floats, variances: Floats, residuals: Floats) -> Floats:
    """The mean of MinT and of weights by standard deviation, with `variances` for each series and step.

    The second trusts the sums more, which see a shared trend that is lost in each leaf's noise. The pair was chosen on
    four real panels. A series whose errors grow faster than the others' loses weight as the steps go on. The weights
    are worked out at a few steps, and the results are interpolated between them.
    """
    steps = np.arange(forecasts.shape[1])
    knots = np.unique(np.geomspace(1, len(steps), _MOST_KNOTS).round().astype(int)) - 1
    leaves = np.zeros_like(forecasts[sums.shape[0] :])
    for knot, unit in zip(knots, np.eye(len(knots)), strict=True):
        weights = np.interp(steps, knots, unit)
        near = np.flatnonzero(weights)
        for method, each in (("mint", variances[:, knot]), ("wls", np.sqrt(variances[:, knot]))):
            leaves[:, near] += weights[near] / 2 * reconciled_leaves(method, sums, forecasts[:, near], each, residuals)
    return leaves


def within_limits(sums: Sparse, leaves: Floats, lowest: Floats, highest: Floats, variances: Floats) -> Floats:
    """Holds at its limit each leaf that is beyond it, and moves the others so that the sums change little.

    All but `sums` have a column a step. Only cutting the leaves off would move every sum above them, however sure its
    own forecast is. Each round is the weighted least squares solution with the held leaves fixed.
    """
    from scipy import sparse

    parents, limited = sums.shape[0], leaves.clip(lowest, highest)
    is_held, steps = limited != leaves, np.flatnonzero((limited != leaves).any(axis=0))
    variances = _positive(variances)
    variances = variances / variances.max()
    for _ in range(_MOST_ROUNDS if parents else 0):
        if not len(steps):
            break
        moved = np.where(is_held, limited, leaves)
        for chunk in np.array_split(steps, min(len(steps), 1 + len(steps) * sums.nnz // _MOST_ENTRIES)):
            stacked = sparse.kron(sparse.eye_array(len(chunk)), sums, format="csr")
            free = np.where(is_held[:, chunk], 0.0, variances[parents:, chunk]).ravel("F")
            of_parents = sparse.diags_array(variances[:parents, chunk].ravel("F"))
            solver = _factorized((stacked @ sparse.diags_array(free) @ stacked.T + of_parents).tocsc())
            multipliers = solver.solve(stacked @ (leaves[:, chunk] - moved[:, chunk]).ravel("F"))
            moved[:, chunk] += (free * (stacked.T @ multipliers)).reshape(len(chunk), -1).T
        limited[:, steps] = moved.clip(lowest, highest)[:, steps]
        is_beyond = limited[:, steps] != moved[:, steps]
        is_held[:, steps] |= is_beyond
        steps = steps[is_beyond.any(axis=0)]
    return limited


def raised_to_floors(sums: Sparse, leaves: Floats, floors: Floats, weights: Floats) -> Floats:
    """Raises leaves, in proportion to their weights, until no parent is below its floor."""
    shortfalls = np.maximum(floors[:, None] - sums @ leaves, 0)
    if not shortfalls.any():
        return leaves
    weights = _positive(weights)
    per_weight, raised = shortfalls / (sums @ weights)[:, None], np.zeros_like(leaves)
    parent, leaf = sums.nonzero()
    np.maximum.at(raised, leaf, per_weight[parent])
    return np.asarray(leaves + raised * weights[:, None] * (1 + 1e-9))  # Rounding must not leave a sum just below.


def _factorized(symmetric: Sparse) -> Any:
    from scipy.sparse.linalg import splu

    return splu(symmetric, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _covariance(method: str, variances: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    no_factors = np.zeros((len(variances), 0))
    if method == "ols":
        return np.ones(len(variances)), no_factors
    variances = _positive(variances)
    variances = variances / variances.max()
    if method == "wls" or residuals.shape[1] < _LEAST_RESIDUALS:
        return variances, no_factors
    factors = residuals * np.sqrt((1 - _shrinkage(residuals)) * variances / residuals.shape[1])[:, None]
    return variances - (factors**2).sum(axis=1), factors


def _positive(variances: Floats) -> Floats:
    is_positive = variances > 0
    return np.where(
        is_positive, variances, _CONSTANT_VARIANCE * variances[is_positive].min(initial=variances.max() or 1)
    )


def _shrinkage(residuals: Floats) -> float:
    """How far to shrink the correlations towards zero (Schäfer and Strimmer, 2005).

    Sums over all pairs of series come from the small matrix of periods by periods.
    """
    periods, squares = residuals.shape[1], residuals**2
    squared_correlations = (((residuals.T @ residuals) ** 2).sum() - (squares.sum(axis=1) ** 2).sum()) / periods**2
    squared_products = (squares.sum(axis=0) ** 2).sum() - (squares**2).sum()
    sampling_variances = (squared_products - periods * squared_correlations) / (periods * (periods - 1))
    if squared_correlations <= 1e-12:
        return 1.0
    return float(np.clip(sampling_variances / squared_correlations, _LEAST_SHRINKAGE, 1))
