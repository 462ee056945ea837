import numpy as np
import pytest

from duckforecast.modelling.dependence import Dependence
from duckforecast.modelling.distribution import Distribution, normal_scores
from duckforecast.modelling.totals import Totals

STEPS = np.arange(30)
LAGS = np.subtract.outer(STEPS, STEPS)


def covariance_of(response):
    weights = np.tril(response[np.abs(LAGS)])
    return weights @ weights.T


COVARIANCES = {
    "independent": np.eye(30),
    "random walk": covariance_of(np.ones(30)),
    "autoregression": covariance_of(0.7**STEPS),
    "level and noise": covariance_of(np.where(STEPS, 0.2, 1)),
}


def described(covariance):
    """The distribution that says what lasts, and the true correlations."""
    deviations = np.sqrt(np.diag(covariance))
    true = covariance / np.outer(deviations, deviations)
    lasting = np.array([0, *(true[h, :h].sum() / np.sqrt(true[:h, :h].sum()) for h in STEPS[1:])])
    return Distribution(np.zeros(30), lambda wanted: normal_scores(wanted) * deviations, lasting=lasting), true


@pytest.mark.parametrize("kind", COVARIANCES)
def test_what_lasts_gives_the_true_correlations_and_totals(kind):
    distribution, true = described(COVARIANCES[kind])
    scores = Dependence.of(distribution, 1, np.zeros(0)).scores(np.random.default_rng(0), 40_000)
    # The recursion only approximates a moving level under noise, and makes its paths a little too smooth.
    widest_lag, tolerance = (1, 0.08) if kind == "level and noise" else (30, 0.03)
    is_checked = np.abs(LAGS) <= widest_lag
    np.testing.assert_allclose(np.cov(scores.T)[is_checked], true[is_checked], atol=tolerance)
    totals = Totals.of(distribution, np.zeros(30), np.zeros(0), 1)
    for span in (slice(0, 30), slice(10, 17)):
        upper = totals.quantiles((0.975,), [span])[0, 0]
        assert upper == pytest.approx(1.96 * np.sqrt(COVARIANCES[kind][span, span].sum()), rel=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_the_variance_of_a_sum_is_that_of_the_drawn_scores(seed):
    rng = np.random.default_rng(seed)
    deviations = rng.uniform(0, 1, 30).cumsum()
    lasting = rng.uniform(-0.1, 0.9, 29) if seed % 2 else None
    distribution = Distribution(np.zeros(30), lambda wanted: normal_scores(wanted) * deviations, lasting=lasting)
    dependence = Dependence.of(distribution, 1, np.convolve(rng.normal(0.1, 1, 200), np.ones(seed + 1)))
    dependence = dependence.with_factors(rng.uniform(-0.4, 0.4, (3, 30))).after(seed)
    scores, weights = dependence.scores(rng, 40_000), rng.uniform(0, 1, 12)
    np.testing.assert_allclose(scores.var(axis=0), 1, atol=0.04)
    assert dependence.variance(weights, 5) == pytest.approx((scores[:, 5:17] @ weights).var(), rel=0.04)


def test_what_lasts_survives_a_transform_and_a_wider_interval():
    distribution, _ = described(COVARIANCES["random walk"])
    assert distribution.mapped(np.exp).widened(1.0).lasting is distribution.lasting
