"""The packaged network of `auto`, its training, and what its explanations find in simulated series."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from duckforecast.kernels import auto_inputs
from duckforecast.methods.auto import network
from duckforecast.methods.auto.layers import run
from duckforecast.methods.auto.outcomes import Outcomes
from tests.support import ROOT, put, put_many


def test_the_weights_are_small_and_hold_only_numbers():
    assert network.WEIGHTS.stat().st_size < 4_000_000
    with np.load(network.WEIGHTS, allow_pickle=False) as tables:
        assert all(np.isfinite(table).all() for table in tables.values())


def test_the_package_gives_what_the_trained_model_gives():
    torch = pytest.importorskip("torch")
    from training.model import Network

    rng, steps = np.random.default_rng(0), np.arange(1, 13)
    of_history = np.zeros((20, auto_inputs.HISTORY_INPUTS), np.float32)
    of_steps, units = np.zeros((20, 12, auto_inputs.STEP_INPUTS), np.float32), np.zeros(20, np.float32)
    for row in range(20):
        values = rng.poisson(0.5 + row**2 * (2 + np.sin(np.arange(10 + 5 * row) * np.pi / 6))).astype(float)
        grid, ticks = np.array([1, 12, 12, 0.04, 48.0]), np.arange(200.0)
        units[row] = auto_inputs.describe(values, np.zeros(0), ticks, grid, steps, of_history[row], of_steps[row])[2]
    inputs = of_history, of_steps, np.tile(steps.astype(np.float32), (20, 1)), units
    trained = Network()
    trained.load(network.WEIGHTS)
    with torch.no_grad():
        wanted = run(trained, *map(torch.from_numpy, inputs))
    for ours, theirs in zip(run(network.NumPy(network.WEIGHTS), *inputs), wanted, strict=True):
        assert ours == pytest.approx(theirs.numpy(), rel=2e-3, abs=2e-3)


LEARNS = """
import numpy as np, torch
from training.__main__ import learn, optimisers_of
from training.examples import Examples, examples
from training.model import Network
made = examples(6, 1)
assert all(np.array_equal(a, b, equal_nan=True) for a, b in zip(made, examples(6, 1)))
torch.manual_seed(0)
network, batch = Network(), Examples(*map(torch.from_numpy, made))
optimisers = optimisers_of(network)
scores = [learn(network, optimisers, batch, 1e-3)["score"] for _ in range(8)]
assert scores[-1] < scores[0] - 0.05, scores
"""


def test_the_simulator_is_seeded_and_the_network_learns_from_it():
    """Without compiling, which takes the simulator minutes."""
    pytest.importorskip("torch")
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", LEARNS], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]


@pytest.mark.parametrize(("freq", "length"), [("MS", 40), ("D", 400), ("YS", 20)])
def test_a_series_gets_the_same_digits_alone_as_among_others(con, freq, length):
    con.execute("SET VARIABLE duckforecast_cache_mb = 0")
    put_many(con, np.random.default_rng(0).gamma(20, 5, (40, length)), freq=freq, start="1990")
    query = "SELECT k, step, forecast, lower, upper FROM forecast('{}', 'day', 'y', by := 'k', horizon := 5)"
    together = con.execute(query.format("t") + " ORDER BY ALL").fetchall()
    con.execute("CREATE TABLE one AS FROM t WHERE k = (SELECT max(k) FROM t)")
    assert con.execute(query.format("one") + " ORDER BY ALL").fetchall() == together[-5:]


def test_an_explanation_finds_the_effects_that_were_put_in(con):
    rng, days = np.random.default_rng(0), pd.date_range("2021-01-01", periods=1123)
    time, x = np.arange(1123), rng.normal(size=1123)
    truth = {
        "trend": 1000 + 0.1 * time,
        "weekly": np.array([40, 40, 40, 40, 40, -100, -100.0])[days.day_of_week],
        "x": 30 * (x - x[:1095].mean()),
        "fair": 200.0 * np.isin(time, (100, 400, 650, 900, 1110)),
    }
    values = sum(truth.values()) + rng.normal(0, 10, 1123)
    put(con, np.where(time < 1095, values, np.nan), start="2021-01-01", freq="D", x=x, is_fair=truth["fair"] > 0)
    con.execute("CREATE TABLE e AS SELECT 'fair' AS name, day AS starts, day AS ends FROM t WHERE is_fair")
    query = """SELECT component, step, contribution
        FROM explain_forecast('t', 'day', 'y', regressors := 'x', events := 'e', horizon := 28)"""
    found = con.sql(query).df().pivot(index="step", columns="component", values="contribution").fillna(0)
    for name in {*found, *truth}:
        assert found[name].to_numpy() == pytest.approx(truth.get(name, 0 * time)[1095:], abs=20), name


def test_a_young_series_borrows_its_familys_season(con):
    rng, pattern = np.random.default_rng(0), np.array([6, 6, 8, 10, 12, 14, 14, 12, 10, 8, 10, 25]) / 10
    table = rng.uniform(50, 500, (12, 1)) * np.tile(pattern, 4)[:42] * rng.normal(1, 0.05, (12, 42))
    table[0] = np.where(np.arange(42) < 37, np.nan, 100 * np.tile(pattern, 4)[:42])
    put_many(con, table)
    query = """SELECT list(forecast ORDER BY step), any_value(model) FROM forecast('t', 'day', 'y', by := 'k',
        family := true, horizon := 12) WHERE k = (SELECT min(k) FROM t)"""
    point, model = con.execute(query).fetchall()[0]
    assert point == pytest.approx(100 * np.roll(pattern, -6), rel=0.2)
    assert "family" in model


def test_an_established_series_keeps_its_own_season_in_a_family_with_another(con):
    rng, angles = np.random.default_rng(0), 2 * np.pi * np.arange(72) / 12
    truth = np.vstack((100 - 40 * np.sin(angles), np.tile(100 + 40 * np.sin(angles), (20, 1))))
    put_many(con, (truth * rng.normal(1, 0.04, truth.shape))[:, :60])
    query = """SELECT list(forecast ORDER BY step) FROM forecast('t', 'day', 'y', by := 'k', family := true,
        horizon := 12) GROUP BY k ORDER BY k LIMIT 1"""
    assert con.execute(query).fetchall()[0][0] == pytest.approx(truth[0, 60:], rel=0.08)


def test_a_point_forecast_has_the_same_digits_beside_an_intermittent_series():
    sizes = np.sort(np.random.default_rng(0).lognormal(0, 3, (2, 200, 11)))
    none, zero = np.zeros((2, 200)), np.repeat([[0.0], [0.3]], 200, axis=1)
    both = Outcomes(sizes, none, zero, none, none, none, none)
    assert both.points()[0].tolist() == both.rows(slice(1)).points()[0].tolist()
