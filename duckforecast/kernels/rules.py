"""The evidence that a rule of the calendar, such as "the last Friday", explains a series' peaks, dips or zeros."""

import math

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.kernels.compiler import brief_kernel, inner_kernel

_SIDE = 8  # Of the running median that stands for the level. An even window lies between alternating values.
_TAIL = 3.5  # An error x has a density in proportion to (b + |x|) ** -_TAIL.
_TOO_SMALL = 1.3  # A gain in each period. A faint cycle is not worth the risk of a wrong one.
_MOSTLY = 0.97  # A shop that is closed on Sundays may still have opened on one or two.
_BY_CHANCE = 0.05  # That any kind of a rule is always zero, at the rate of zeros in the other kinds.
_SCHEDULE = 0.7  # With this share of the kinds closed, so is any kind that has not yet had a sale.


@inner_kernel
def _less_slot_means(x: Floats, season: int) -> None:
    """A slot's highest and lowest value are left out of its mean, so that one spike does not make a pattern."""
    for slot in range(season):
        total, count, lowest, highest = 0.0, 0, np.inf, -np.inf
        for t in range(slot, len(x), season):
            if not math.isnan(x[t]):
                total, count, lowest, highest = total + x[t], count + 1, min(lowest, x[t]), max(highest, x[t])
        mean = (total - lowest - highest) / (count - 2) if count > 2 else total / count
        for t in range(slot, len(x), season):
            x[t] -= mean


@brief_kernel
def rule_evidence(x: Floats, season: int, kinds: Ints, fewest: Ints, gains: Floats) -> None:
    """Fills in what each kind of each rule gains in log-likelihood, if its periods are predicted from each other.

    `kinds` has a row for each rule, which numbers the kind of each period. A kind must have come round `fewest` times.
    `x` is overwritten.
    """
    n, size = len(x), gains.shape[1]
    left, levels, window = np.full(n, np.nan), np.full(n, np.nan), np.full(2 * _SIDE, np.nan)
    _less_slot_means(x, season)
    for t in range(n):
        count, first = 0, max(min(t - _SIDE, n - len(window)), 0)
        for value in x[first : first + len(window)]:
            if not math.isnan(value):
                at, count = count, count + 1
                while at > 0 and window[at - 1] > value:
                    window[at], at = window[at - 1], at - 1
                window[at] = value
        levels[t] = (window[(count - 1) // 2] + window[count // 2]) / 2 if count else np.nan
    first, last, reach = _SIDE, n - _SIDE, min(_SIDE, n - 2 * _SIDE)
    for t in range(n):
        left[t] = x[t] - levels[t]
        if reach >= 4 and not first <= t <= last:  # The window stops short of the ends, but a trend does not.
            edge = first if t < first else last
            left[t] -= (levels[edge] - levels[edge + (reach if t < first else -reach)]) * abs(t - edge) / reach
    _less_slot_means(left, season)
    usual, known = np.inf, 0
    for _ in range(3):  # The noise of the ordinary periods.
        total, known = 0.0, 0
        for t in range(n):
            if not math.isnan(left[t]):
                total, known = total + min(abs(left[t]), 1.5 * usual), known + 1
        usual = total / known
    for rule in range(len(kinds)):
        # For each kind: its total, its periods, its runs of them, and the most that one gains.
        sums = np.zeros((4, size))
        for t in range(n):
            if not math.isnan(left[t]):
                kind = kinds[rule, t]
                sums[0, kind], sums[1, kind] = sums[0, kind] + left[t], sums[1, kind] + 1
                sums[2, kind] += t == 0 or kinds[rule, t - 1] != kind
        noise = 0.0
        for t in range(n):
            if not math.isnan(left[t]):
                x[t] = left[t] - (sums[0, kinds[rule, t]] - left[t]) / max(sums[1, kinds[rule, t]] - 1, 1.0)
                noise += abs(x[t]) / known
        noise = min(noise, max(usual, 0.3 * noise)) + 1e-9
        for kind in range(size):
            if sums[2, kind] >= fewest[rule] and abs(sums[0, kind]) > 2 * noise * sums[1, kind]:
                # Where peaks are common, some fall on any rule by chance.
                mean, alike = sums[0, kind] / sums[1, kind], 0
                for t in range(n):
                    alike += left[t] / mean > 0.5
                sums[3, kind] = 0.5 + math.log(known / alike)
        for t in range(n):
            kind = kinds[rule, t]
            if sums[3, kind] and not math.isnan(left[t]):
                gain = _TAIL * math.log((3 * noise + abs(left[t])) / (3 * noise + abs(x[t]))) - _TOO_SMALL
                gains[rule, kind] += min(gain, sums[3, kind])


@inner_kernel
def _log_likelihood(zeros: float, count: float) -> float:
    if not 0 < zeros < count:
        return 0.0
    return zeros * math.log(zeros / count) + (count - zeros) * math.log(1 - zeros / count)


@brief_kernel
def closure_evidence(values: Floats, kinds: Ints, sizes: Ints, fewest: Ints, closed: Bools, evidence: Floats) -> None:
    """Fills in each rule's kinds that are always zero, and how much likelier they make the zeros than chance does.

    That is a log-likelihood, less the cost of saying which kinds.
    """
    for rule in range(len(kinds)):
        sums = np.zeros((3, sizes[rule]))  # For each kind: its periods, its zeros, and its runs of periods.
        for t in range(len(values)):
            if not math.isnan(values[t]):
                kind = kinds[rule, t]
                sums[0, kind], sums[1, kind] = sums[0, kind] + 1, sums[1, kind] + (values[t] == 0)
                sums[2, kind] += t == 0 or kinds[rule, t - 1] != kind
        count = zeros = open_count = open_zeros = inside = zeros_inside = seen = chosen = 0.0
        for kind in range(sizes[rule]):
            count, zeros, seen = count + sums[0, kind], zeros + sums[1, kind], seen + (sums[0, kind] > 0)
            if sums[1, kind] < _MOSTLY * sums[0, kind]:
                open_count, open_zeros = open_count + sums[0, kind], open_zeros + sums[1, kind]
        for kind in range(sizes[rule]):
            closed[rule, kind] = sums[1, kind] >= _MOSTLY * sums[0, kind] and sums[2, kind] >= fewest[rule] - (
                fewest[rule] > 2
            )
            if closed[rule, kind]:
                closed[rule, kind] = ((open_zeros + 0.5) / (open_count + 1)) ** sums[0, kind] * sizes[rule] < _BY_CHANCE
            if closed[rule, kind]:
                inside, zeros_inside, chosen = inside + sums[0, kind], zeros_inside + sums[1, kind], chosen + 1
        gain = _log_likelihood(zeros_inside, inside) + _log_likelihood(zeros - zeros_inside, count - inside)
        naming = math.lgamma(seen + 1) - math.lgamma(chosen + 1) - math.lgamma(seen - chosen + 1)
        evidence[rule] = gain - _log_likelihood(zeros, count) - naming
        for kind in range(sizes[rule] if chosen > _SCHEDULE * seen else 0):
            closed[rule, kind] = sums[1, kind] >= _MOSTLY * sums[0, kind]
