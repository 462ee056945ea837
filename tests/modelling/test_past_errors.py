"""The intervals of ma, esm and dtmc, on simulated series of known form."""

import numpy as np
import pytest

from tests.support import column, put, put_many, rows

SHAPE = (100, 192)
WAVE = np.sin(np.arange(SHAPE[1]) * np.pi / 6)
FORMS = {
    "white noise": lambda noise: 100 + 5 * noise[0],
    "random walk": lambda noise: 300 + 3 * noise[0].cumsum(axis=1),
    "proportional season": lambda noise: 100 * np.exp(0.1 * WAVE + 0.01 * noise[0].cumsum(axis=1) + 0.05 * noise[1]),
    "season about zero": lambda noise: 2 * WAVE + 0.3 * noise[0].cumsum(axis=1) + noise[1],
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["ma", "esm"])
def test_intervals_cover_what_they_promise_near_and_far(con, method, form):
    put_many(con, FORMS[form](np.random.default_rng(1).normal(size=(2, *SHAPE))))
    call = f"'t', 'day', 'y', by := 'k', method := '{method}', horizon := 12, folds := 4, refit := false"
    covered = column(con, f"SELECT coverage(actual, lower, upper) AS c FROM backtest({call}) GROUP BY step > 6", "c")
    assert covered == pytest.approx([95, 95], abs=3)


@pytest.mark.parametrize("method", ["ma", "esm"])
def test_intervals_widen_for_a_random_walk_and_hardly_for_white_noise(con, method):
    noise = np.random.default_rng(0).normal(size=900)
    put_many(con, [noise, noise.cumsum()], freq="D")
    sql = f"SELECT upper - lower AS width FROM {method}_forecast('t', 'day', 'y', by := 'k', horizon := 400)"
    steady, wandering = np.reshape(column(con, sql, "width"), (2, -1))
    assert (np.diff(steady) > 0).all()
    assert (np.diff(wandering) > 0).all()
    assert steady[24] / steady[0] < 1.2
    assert wandering[24] == pytest.approx(2 * 1.96 * np.sqrt(25), rel=0.25)


@pytest.mark.parametrize("method", ["ma", "esm"])
def test_a_step_does_not_depend_on_the_horizon_asked_for(con, method):
    put(con, np.random.default_rng(0).normal(size=150).cumsum())
    short, long = (rows(con, f"FROM {method}_forecast('t', 'day', 'y', horizon := {h})") for h in (18, 90))
    assert [row["upper"] for row in short] == pytest.approx([row["upper"] for row in long[:18]])
