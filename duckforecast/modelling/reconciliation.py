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


def reconciled_leaves(method: str, sums: Sparse, forecasts: Floats, variances: Floats, residuals: Floats) -> Floats:
    """`residuals` are in standard deviations, and 0 where unknown.

    'auto' is the mean of MinT and of weights by standard deviation. Those trust the sums more, which see a shared trend
    that is lost in each leaf's noise. The pair was chosen on four real panels.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    if method == "auto":
        by_mint = reconciled_leaves("mint", sums, forecasts, variances, residuals)
        return (by_mint + reconciled_leaves("wls", sums, forecasts, np.sqrt(variances), residuals)) / 2
    parents = sums.shape[0]
    if method == "bottom_up" or parents == 0:
        return forecasts[parents:]
    diagonal, factors = _covariance(method, variances, residuals)
    constraints = sparse.hstack((sparse.eye_array(parents), -sums), format="csr")
    # The adjustment is W C' (C W C')^-1 C y, where W = diagonal + factors factors'. Woodbury's identity inverts C W C'.
    system = (constraints @ sparse.diags_array(diagonal) @ constraints.T).tocsc()
    solver = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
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
