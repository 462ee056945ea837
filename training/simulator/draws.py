"""Random draws. They come from Numba's generator, which `seed` sets."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from duckforecast.arrays import Floats

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Reading a stretch of these is several times as fast as drawing one.
_NORMAL = np.random.default_rng(0).standard_normal(2**22).astype(np.float32)


def compiled(function: _Function) -> _Function:
    """Not cached, because Numba's cache would not notice a change in another file."""
    return cast(_Function, numba.njit(error_model="numpy", nogil=True)(function))


@compiled
def seed(number: int) -> None:
    np.random.seed(number)


@compiled
def chance(probability: float) -> bool:
    return np.random.random() < probability


@compiled
def uniform(low: float, high: float) -> float:
    return low + (high - low) * np.random.random()


@compiled
def log_uniform(low: float, high: float) -> float:
    return low * (high / low) ** np.random.random()


@compiled
def normal(deviation: float) -> float:
    return deviation * np.random.standard_normal()


@compiled
def whole(low: float, high: float) -> int:
    """From `low` up to, but not including, `high`."""
    return int(uniform(float(int(low)), float(max(int(high), int(low) + 1))))


@compiled
def sign(chance_of_plus: float) -> float:
    return 1.0 if chance(chance_of_plus) else -1.0


@compiled
def shocks(count: int, tails: float) -> Floats:
    """Of about unit variance. One in twelve is `1 + tails` times as large as the others."""
    draws, usual = np.empty(count), 1 / math.sqrt(1 + ((1 + tails) ** 2 - 1) / 24)
    first, second = np.random.randint(len(_NORMAL) - count), np.random.randint(len(_NORMAL) - count)
    for t in range(count):
        draws[t] = _NORMAL[first + t] * usual * (1 + tails * (_NORMAL[second + t] > 1.383))
    return draws


@compiled
def lasting(draws: Floats, periods: float) -> Floats:
    """A first-order autoregression with the variance of `draws`, which forgets in so many periods."""
    kept, out = math.exp(-1 / periods), draws.copy()
    new = math.sqrt(1 - kept**2)
    for t in range(1, len(out)):
        out[t] = kept * out[t - 1] + new * draws[t]
    return out


@compiled
def standardised(figures: Floats) -> Floats:
    return (figures - figures.mean()) / (figures.std() + 1e-12)
