from itertools import permutations

import numpy as np
import pytest
from scipy import sparse

from duckforecast.modelling.reconciliation import raised_to_floors, reconciled_leaves

SUMS = np.array([[1, 1, 1, 1, 1], [1, 1, 0, 0, 0], [0, 0, 1, 1, 1], [1, 0, 1, 0, 0]], float)


def shrunk_correlations(residuals):
    """Pair by pair, as Schäfer and Strimmer (2005) write it."""
    periods, pairs = residuals.shape[1], list(permutations(residuals, 2))
    noise = sum(np.var(a * b, ddof=1) / periods for a, b in pairs)
    shrinkage = noise / sum(np.mean(a * b) ** 2 for a, b in pairs)
    return shrinkage * np.eye(len(residuals)) + (1 - shrinkage) * residuals @ residuals.T / periods


@pytest.mark.parametrize("method", ["ols", "wls", "mint"])
@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_dense_generalised_least_squares_solution(method, seed):
    rng = np.random.default_rng(seed)
    summing = np.vstack((SUMS, np.eye(5)))
    errors = summing @ (rng.normal(0, 1, (5, 30)) * rng.uniform(1, 100, (5, 1))) + rng.normal(0, 5, (9, 30))
    deviations, forecasts = np.sqrt(np.mean(errors**2, axis=1)), rng.uniform(0, 500, (9, 4))
    residuals = errors / deviations[:, None]
    covariance = {
        "ols": np.eye(9),
        "wls": np.diag(deviations**2),
        "mint": shrunk_correlations(residuals) * np.outer(deviations, deviations),
    }[method]
    weighted = summing.T @ np.linalg.inv(covariance)
    np.testing.assert_allclose(
        reconciled_leaves(method, sparse.csr_array(SUMS), forecasts, deviations**2, residuals),
        np.linalg.solve(weighted @ summing, weighted @ forecasts),
    )


def test_a_parent_is_raised_to_its_floor_through_its_leaves():
    leaves = np.array([[-5.0], [1], [3], [3], [3]])
    floors = np.array([0, 0, 0, -np.inf])
    raised = raised_to_floors(sparse.csr_array(SUMS), leaves, floors, np.array([3.0, 1, 1, 1, 1]))
    np.testing.assert_allclose(raised.ravel(), [-2, 2, 3, 3, 3])
