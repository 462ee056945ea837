"""The structural model, against statsmodels' Kalman filter and simulations with known jumps."""

import numpy as np
import pytest
from statsmodels.tsa.statespace.structural import UnobservedComponents

from duckforecast.methods.auto import structural


def simulated(seed, count=30):
    rng, time = np.random.default_rng(seed), np.arange(count + 6)
    return 100 * np.exp(0.01 * time + 0.2 * np.sin(2 * np.pi * time / 12 + seed) + rng.normal(0, 0.04, len(time)))


@pytest.mark.parametrize("walk", [0.003, 0.15, 4.0])
def test_one_choice_of_variances_forecasts_as_a_kalman_filter_does(walk):
    values = np.random.default_rng(1).normal(size=20).cumsum()
    values[[4, 11]] = np.nan
    periods, row = np.flatnonzero(~np.isnan(values)), structural._variances(1)[:, :2].tolist().index([walk, 0.0])
    ours = structural.Structure(periods, 1, 1.0, 1.0, values[periods], [], np.array([row]), np.ones(1)).forecast(5)
    model = UnobservedComponents(values, "local level", use_exact_diffuse=True)
    theirs = model.filter([1.0, walk]).get_forecast(5)
    assert ours.point == pytest.approx(theirs.predicted_mean)
    widths = ours.upper - ours.lower  # Ours are scaled by an estimate of the noise.
    assert widths / widths[0] == pytest.approx(theirs.se_mean / theirs.se_mean[0])


@pytest.mark.parametrize("seed", range(5))
def test_spikes_and_a_step_are_told_from_the_trend_and_the_season(seed):
    clean = simulated(seed)
    clean[20:] *= 2
    values = clean[:30] * np.where(np.isin(np.arange(30), (6, 25)), 4, 1)
    structure = structural.fit_structure(values, 12)
    assert structure.spikes() == pytest.approx({6: clean[6], 25: clean[25]}, rel=0.2)
    assert structure.steps() == pytest.approx({20: 2}, rel=0.2)
    assert structure.forecast(6).point == pytest.approx(clean[30:], rel=0.25)


def test_ordinary_series_seldom_get_a_jump_and_their_bounds_hold():
    series = [simulated(seed) for seed in range(100)]
    fits = [structural.fit_structure(values[:30], 12) for values in series]
    assert sum(bool(fit.jumps) for fit in fits) <= 5
    bounds = [fit.forecast(6) for fit in fits]
    held = [
        (lower < values[30:]) & (values[30:] < upper) for values, (_, lower, upper) in zip(series, bounds, strict=True)
    ]
    assert 0.92 < np.mean(held) < 0.995
