"""Maximum likelihood for given orders and inputs."""

import math
from functools import lru_cache

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima.inputs import Input, memories_of, table_of
from duckforecast.methods.arima.model import Arima
from duckforecast.methods.arima.orders import Orders
from duckforecast.modelling.base import require_points
from duckforecast.series.series import Series
from duckforecast.wording import counted

_MAX_LAG = 1_200  # The Kalman filter's cost grows with the square of this.
_START_BUDGET = 300_000  # Points times lags times inputs, past which fewer starts are tried.


def estimate(series: Series, orders: Orders, inputs: tuple[Input, ...], start: Floats | None = None) -> Arima:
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
    free = _invertible(kernels.maximise_from(table, starts, orders.array, memories), orders)
    deviance, variance, beta, root, residuals = kernels.profile(table, free, orders.array, memories)
    if deviance == math.inf:
        raise SeriesError(f"{orders} has no finite likelihood on this series. Use other orders, or leave them out.")
    label = _label(orders, inputs)
    return Arima(orders, inputs, free, offset, scale, beta, root, variance, deviance, len(residuals), label)


def check_size(series: Series, orders: Orders, other_terms: int) -> None:
    if orders.longest_lag + orders.lost > _MAX_LAG:
        raise SeriesError(
            f"{orders} reaches back {orders.longest_lag + orders.lost:,} periods; the limit is {_MAX_LAG:,}. "
            "Use lower seasonal orders, a shorter season or a coarser frequency."
        )
    # A seasonal coefficient says nothing until some points lie a season apart.
    reach = orders.season if orders.seasonal_p or orders.seasonal_q else 0
    needed = orders.lost + max(orders.arma_terms + other_terms + 1, reach + 1, 2)
    require_points(series, needed, orders, "Supply more history, or use lower orders.")


@lru_cache(maxsize=1024)
def _starts(orders: Orders, deltas: int) -> Floats:
    """Peaks lie near white noise, near MA unit roots, and on ridges where AR and MA roots almost cancel."""
    sizes = (*orders.groups.values(), deltas)
    firsts: list[tuple[float, ...]] = [(0, 0, 0, 0, 0.5), (0, -0.9, 0, -0.9, 1.5)]
    ridges = min(orders.p, orders.q) + min(orders.seasonal_p, orders.seasonal_q)
    if ridges or deltas or orders.q > 1:
        firsts += [(1.8, -0.8, 1.8, -0.8, 0.1), (-1.3, 0.85, 0, 0, 1.0), (1.8, -0.98, 0, -0.5, -0.3)]
    starts = np.zeros((len(firsts), sum(sizes)))
    for group, end in enumerate(np.cumsum(sizes)):
        if sizes[group]:
            first = end - sizes[group]
            starts[:, first : end if group == 4 else first + 1] = np.array(firsts)[:, group : group + 1]
    cycles = []
    for angle in np.linspace(0.1, np.pi - 0.1, 12 if orders.p >= 2 else 3) if orders.q >= 2 else ():
        cycle = starts[0].copy()
        if orders.p >= 2:
            cycle[:2] = np.arctanh([1.8 * np.cos(angle) / 1.81, -0.81])
        cycle[orders.p : orders.p + 2] = -1.9 * np.cos(angle), 0.9
        cycles.append(cycle)
    return np.vstack((starts, *cycles))


def _invertible(free: Floats, orders: Orders) -> Floats:
    """Moves MA roots from inside the unit circle to their inverses, which have the same likelihood."""
    for first, size in ((orders.p, orders.q), (orders.arma_terms - orders.seasonal_q, orders.seasonal_q)):
        theta = free[first : first + size]
        if size == 1 and abs(theta[0]) > 1:
            theta[0] = 1 / theta[0]
        elif size > 1 and np.abs(theta).sum() > 1:
            inverse_roots = np.roots([1.0, *theta])
            outside = np.abs(inverse_roots) > 1
            if outside.any():
                inverse_roots[outside] = 1 / inverse_roots[outside].conj()
                theta[:] = np.poly(inverse_roots)[1:].real
    return free


def _label(orders: Orders, inputs: tuple[Input, ...]) -> str:
    kinds: list[str] = [each.kind for each in inputs]
    parts = ["drift" if orders.differences else "mean"] * ("constant" in kinds)
    for kind, noun in (("regressor", "regressor"), ("omega0", "event")):
        parts += [counted(kinds.count(kind), noun)] * (kind in kinds)
    return f"{orders} with {', '.join(parts)}" if parts else str(orders)
