"""The network's inputs are worked out in plain Python until compiling pays."""

import numpy as np
import pytest

from duckforecast.kernels import auto_inputs
from duckforecast.kernels.interpreting import InterpretedAtFirst, interpreted

GRIDS = ((1, 1, 1), (1, 4, 4), (1, 12, 12), (1, 52, 52.18), (7, 365, 365.24), (24, 168, 8766), (1, 1, 0))


def arguments(seed):
    """Simulated, with gaps, zeros, negative values and a family in turn."""
    rng = np.random.default_rng(seed)
    short, long, year = GRIDS[seed % len(GRIDS)]
    count = int(rng.choice([2, 3, 9, 30, 70, 400]))
    values = rng.choice([0, 1, 100]) + rng.normal(size=count).cumsum() * rng.choice([0, 1, 1])
    values = np.maximum(values, 0).round(rng.choice([0, 9])) if rng.random() < 0.6 else values
    values[:-1][rng.random(count - 1) < rng.choice([0, 0.1, 0.8])] = np.nan
    index = np.where(rng.random(count) < 0.1, np.nan, rng.lognormal(size=count))[: count * (rng.random() < 0.4)]
    rows = np.zeros(auto_inputs.HISTORY_INPUTS, np.float32), np.zeros((5, auto_inputs.STEP_INPUTS), np.float32)
    return values, index, np.arange(count + 5.0), np.array([short, long, year, 0.3, 48]), np.arange(1, 6), *rows


def digits(describe, seed):
    given = arguments(seed)
    with np.errstate(all="ignore"):
        return np.array(describe(*given)).tobytes(), given[-2].tobytes(), given[-1].tobytes()


@pytest.mark.parametrize("seed", [*range(70), 269, 427])
def test_both_ways_give_the_same_digits(seed):
    assert digits(interpreted(auto_inputs.describe), seed) == digits(auto_inputs.describe, seed)


def test_it_is_compiled_once_its_time_is_spent():
    describe = InterpretedAtFirst(auto_inputs.describe)
    describe.seconds_left = 1e-9
    first = digits(describe, 0)
    assert describe.seconds_left < 0
    assert digits(describe, 0) == first
    assert describe.seconds_left == 0
