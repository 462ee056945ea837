"""Maximum likelihood for given orders and inputs."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima import chosen_lags
from duckforecast.methods.arima.inputs import Input, memories_of, table_of
from duckforecast.methods.arima.model import Arima
from duckforecast.methods.arima.orders import Orders
from duckforecast.modelling.base import require_points
from duckforecast.series.series import Series
from duckforecast.wording import counted

_MAX_LAG = 1_200  # The Kalman filter's cost grows with the square of this.
_START_BUDGET = 300_000  # Points times lags times inputs, past which fewer starts are tried.
# Peaks of the likelihood lie near white noise, near MA unit roots, and on ridges where AR and MA roots almost cancel.
# Each start gives the first AR, MA, seasonal AR and seasonal MA parameter, and every δ, in the kernel's terms.
_USUAL_STARTS = ((0, 0, 0, 0, 0.5), (0, -0.9, 0, -0.9, 1.5))
_RIDGE_STARTS = ((1.8, -0.8, 1.8, -0.8, 0.1), (-1.3, 0.85, 0, 0, 1.0), (1.8, -0.98, 0, -0.5, -0.3))


def estimate(
    series: Series, orders: Orders, inputs: tuple[Input, ...], start: Floats | None = None, quick: bool = False
) -> Arima:
    """`start` holds ARMA parameters that are known to be near the best. Without it, many starts are tried."""
    memories = memories_of(inputs)
    deltas = sum(each.memory for each in inputs)
    check_size(series, orders, len(inputs) + deltas)
    table = table_of(series, inputs, orders)
    has_constant = any(each.kind == "constant" for each in inputs)
    offset = float(series.values[0]) if has_constant or orders.lost else 0.0
    table[0] -= offset
    scale = float(np.fmax.reduce(np.abs(table[0]))) or 1.0
    table[0] /= scale

    starts = _starts(orders, deltas)
    if start is not None:
        starts = starts[: 4 if deltas else 1].copy()
        starts[:, : len(start)] = start
    cost = table.size * (orders.longest_lag + len(inputs) + 1)
    starts = starts[: max(len(starts) * _START_BUDGET // cost, 3 if deltas else 1)]
    if orders.has_chosen_lags:
        free = chosen_lags.maximise(table, starts, orders, memories)
    else:
        free = kernels.maximise_from(table, starts[: 2 if quick else None], orders.array, memories, quick)
    _make_invertible(free, orders)
    full = chosen_lags.expanded(free, orders)
    deviance, variance, beta, root, residuals = kernels.profile(table, full, orders.array, memories)
    if deviance == math.inf:
        raise SeriesError(f"{orders} has no finite likelihood on this series. Use other orders, or leave them out.")
    label = _label(orders, inputs)
    return Arima(orders, inputs, free, offset, scale, beta, root, variance, deviance, len(residuals), label)


def check_size(series: Series, orders: Orders, other_terms: int) -> None:
    if orders.longest_lag + orders.lost > _MAX_LAG:
        raise SeriesError(
            f"{orders} looks back {orders.longest_lag + orders.lost:,} periods, but the limit is {_MAX_LAG:,}. "
            "Use lower seasonal orders, a shorter season or a coarser frequency."
        )
    # A coefficient cannot be estimated until some points lie as far apart as its lag.
    span = orders.season if orders.seasonal_p or orders.seasonal_q else 0
    span = max((span, *orders.ar_lags, *orders.ma_lags))
    needed = orders.lost + max(orders.arma_terms + other_terms + 1, span + 1, 2)
    require_points(series, needed, orders, "Supply more history, or use lower orders.")


@lru_cache(maxsize=1024)
def _starts(orders: Orders, deltas: int) -> Floats:
    """A row for each set of starting values."""
    sizes = (*orders.groups.values(), deltas)
    firsts: list[tuple[float, ...]] = list(_USUAL_STARTS)
    ridges = min(orders.p, orders.q) + min(orders.seasonal_p, orders.seasonal_q)
    if ridges or deltas or orders.q > 1:
        firsts += _RIDGE_STARTS
    starts = np.zeros((len(firsts), sum(sizes)))
    for group, end in enumerate(np.cumsum(sizes)):
        if sizes[group]:
            first, is_delta = end - sizes[group], group == len(sizes) - 1
            starts[:, first : end if is_delta else first + 1] = np.array(firsts)[:, group : group + 1]
    if orders.ar_lags:
        starts[:, 0] = np.tanh(starts[:, 0])  # A chosen lag's parameter is the coefficient itself.
    if orders.q < 2 or orders.has_chosen_lags:
        return starts
    return np.vstack((starts, *_cycle_starts(starts[0], orders)))


def _cycle_starts(plain: Floats, orders: Orders) -> Iterator[Floats]:
    """Pairs of complex MA roots near the unit circle, at several angles, with AR roots that almost cancel them."""
    for angle in np.linspace(0.1, np.pi - 0.1, 12 if orders.p >= 2 else 3):
        start = plain.copy()
        if orders.p >= 2:
            start[:2] = np.arctanh([1.8 * np.cos(angle) / 1.81, -0.81])
        start[orders.p : orders.p + 2] = -1.9 * np.cos(angle), 0.9
        yield start


def _make_invertible(free: Floats, orders: Orders) -> None:
    """In place. Chosen MA lags are left alone, since their invertible twin has other lags."""
    if orders.q and not orders.ma_lags:
        first = len(orders.ar_lags) or orders.p
        free[first : first + orders.q] = chosen_lags.invertible_twin(free[first : first + orders.q])
    if orders.seasonal_q:
        seasonal = slice(orders.arma_terms - orders.seasonal_q, orders.arma_terms)
        free[seasonal] = chosen_lags.invertible_twin(free[seasonal])


def _label(orders: Orders, inputs: tuple[Input, ...]) -> str:
    kinds: list[str] = [each.kind for each in inputs]
    parts = []
    if "constant" in kinds:
        parts.append("drift" if orders.differences else "mean")
    for kind, noun in (("regressor", "regressor"), ("omega0", "event")):
        if kind in kinds:
            parts.append(counted(kinds.count(kind), noun))
    return f"{orders} with {', '.join(parts)}" if parts else str(orders)
