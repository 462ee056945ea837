"""Chooses orders: differences by tests, then the rest by a stepwise AICc search (Hyndman and Khandakar, 2008)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima.inputs import NO_MEMORIES
from duckforecast.methods.arima.orders import Orders
from duckforecast.series.seasonality import seasonal_strength

_KPSS_CRITICAL = 0.463  # At 5%, for stationarity about a level.
_STRONG_SEASON = 0.55
_MAX_ORDER, _MAX_SEASONAL_ORDER, _MAX_TERMS = 5, 2, 6
_MAX_QUICK_ORDER = 3
_TOLERANCE, _QUICK_TOLERANCE = 0.02, 0.1  # In deviance.
_LONG_SEASON = 24  # Past this, second seasonal lags cost more time than they earn.
_MAX_SEASON = 400
_ONE_MEMORY = np.zeros(1, np.int64)


class Candidate(NamedTuple):
    orders: Orders
    constant: bool


class Found(NamedTuple):
    aicc: float
    candidate: Candidate
    free: Floats


def seasonal_differences(values: Floats, season: int) -> int:
    can_tell = 1 < season <= _MAX_SEASON and len(values) >= 2 * season + 2
    return int(can_tell and seasonal_strength(values, season) > _STRONG_SEASON)


def differences(values: Floats, season: int, seasonal_d: int) -> int:
    size = float(np.abs(values).max())
    for _ in range(seasonal_d):
        values = values[season:] - values[:-season]
    d = 0
    while d + seasonal_d < 2 and len(values) > 3 and _kpss(values, size) > _KPSS_CRITICAL:
        values, d = values[1:] - values[:-1], d + 1
    return d


def _kpss(values: Floats, size: float) -> float:
    centred, count = (values - values.mean()) / (size or 1.0), len(values)
    lags = int(3 * math.sqrt(count) / 13)
    long_run = centred @ centred
    if long_run < count * kernels.PERFECT_FIT:
        return 0.0
    for lag in range(1, lags + 1):
        long_run += 2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag])
    sums = centred.cumsum()
    return float(sums @ sums / (count * long_run))


class Search:
    """`given` holds the differences, and those orders that are not searched. `values` has no gaps.

    A `quick` search changes one order at a time, and keeps to low ones.
    """

    def __init__(
        self,
        values: Floats,
        points: int,
        given: Orders,
        regular: bool,
        seasonal: bool,
        constants: tuple[bool, ...],
        quick: bool,
    ) -> None:
        self._is_quick = quick
        self._given, self._constants, self._points = given, constants, points - given.lost
        for lag in [1] * given.d + [given.season] * given.seasonal_d:
            values = values[lag:] - values[:-lag]
        values = values / (np.abs(values).max() or 1.0)
        self._tables = {False: values[None].copy(), True: np.stack((values - values.mean(), np.ones(len(values))))}
        cycles = self._points // given.season if 1 < given.season <= _MAX_SEASON else 0
        most_seasonal = min(cycles // 2 + given.seasonal_d * min(cycles, 1), _MAX_SEASONAL_ORDER)
        most_seasonal = min(most_seasonal, 1) if quick or given.season > _LONG_SEASON else most_seasonal
        self.lacks_cycles = seasonal and 1 < given.season <= _MAX_SEASON and not (most_seasonal or given.seasonal_d)
        most = min(
            _MAX_QUICK_ORDER if quick else _MAX_ORDER,
            self._points // 3,
            given.season - 1 if most_seasonal else _MAX_ORDER,
        )
        fixed = tuple(given.groups.values())
        ranges = [(0, most) if regular else (size, size) for size in fixed[:2]]
        ranges += [(0, most_seasonal) if seasonal else (size, size) for size in fixed[2:]]
        self._lowest, self._highest = zip(*ranges, strict=True)
        self._most_terms = _MAX_TERMS + sum(self._lowest)
        self._tried: dict[Candidate, Found] = {}

    def run(self) -> list[Found]:
        """Every model tried, best first."""
        firsts = [(0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1), (1, 1, 0, 1) if self._is_quick else (2, 2, 1, 1)]
        candidates = [self._candidate(sizes, self._constants[0]) for sizes in firsts]
        candidates.append(self._candidate(firsts[0], self._constants[-1]))
        best = min((self._try(each, None) for each in candidates), key=lambda found: found.aicc)
        while better := next((each for each in self._neighbours(best) if each.aicc < best.aicc - 1e-6), None):
            best = better
        return sorted(self._tried.values(), key=lambda found: (found is not best, found.aicc))

    def _candidate(self, sizes: tuple[int, ...], constant: bool) -> Candidate:
        p, q, seasonal_p, seasonal_q = map(min, map(max, sizes, self._lowest), self._highest)
        given = self._given
        return Candidate(Orders(p, given.d, q, seasonal_p, given.seasonal_d, seasonal_q, given.season), constant)

    def _neighbours(self, best: Found) -> Iterator[Found]:
        orders, constant = best.candidate
        p, q, seasonal_p, seasonal_q = orders.groups.values()
        moves = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (1, 1), (-1, 1), (1, -1))[: 4 if self._is_quick else 8]
        for ar, ma in moves:
            yield self._try(self._candidate((p, q, seasonal_p + ar, seasonal_q + ma), constant), best)
        for ar, ma in moves:
            yield self._try(self._candidate((p + ar, q + ma, seasonal_p, seasonal_q), constant), best)
        for other in self._constants:
            yield self._try(Candidate(orders, other), best)

    def _try(self, candidate: Candidate, near: Found | None) -> Found:
        if found := self._tried.get(candidate):
            return found
        orders, constant = candidate
        free, aicc = _carried_over(near, orders), math.inf
        parameters = len(free) + constant + 1
        if len(free) <= self._most_terms and parameters < self._points - 1:
            shape = np.array((orders.p, 0, orders.q, orders.seasonal_p, 0, orders.seasonal_q, orders.season))
            memories = _ONE_MEMORY if constant else NO_MEMORIES
            tolerance = _QUICK_TOLERANCE if self._is_quick else _TOLERANCE
            deviance, free = kernels.maximise(self._tables[constant], free, shape, memories, tolerance)
            # With gaps filled, the deviance counts more points than were seen.
            deviance *= min(self._points / self._tables[constant].shape[1], 1.0)
            aicc = deviance + 2 * parameters * self._points / (self._points - parameters - 1)
        found = self._tried[candidate] = Found(aicc, candidate, free)
        return found


def _carried_over(near: Found | None, orders: Orders) -> Floats:
    """A neighbour's parameters, cut or padded with zeros, are a good start."""
    if near is None:
        return np.zeros(orders.arma_terms)
    known, free = near.free.tolist(), []
    for had, size in zip(near.candidate.orders.groups.values(), orders.groups.values(), strict=True):
        free += (known[:had] + [0.0] * size)[:size]
        known = known[had:]
    return np.array(free)
