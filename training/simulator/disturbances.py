"""What breaks a series' usual course. Each function changes the arrays that it is given.

Rare disturbances mostly lie in the history. So the network learns to see past them, and its interval is that of
business as usual: an old typhoon must not hide today's outage. Frequent ones go on in the future.
"""

import math

import numpy as np

from duckforecast.arrays import Bools, Floats
from training.simulator.draws import chance, compiled, log_uniform, normal, sign, uniform, whole
from training.simulator.grids import Frame


@compiled
def _some_time(frame: Frame) -> int:
    if chance(0.25):
        return max(frame.origin - int(log_uniform(1.0, 1.0 + frame.origin - frame.start)), frame.start + 1)
    return whole(frame.start + 1.0, 1.0 * (frame.stop if chance(0.15) and not frame.is_plain else frame.origin))


@compiled
def _happens(frame: Frame, probability: float) -> bool:
    return chance(probability * (1.8 if frame.is_plain else 0.9))


@compiled
def _clear_size(frame: Frame) -> float:
    return log_uniform(0.3, 1.6) if chance(0.5) else min(frame.noise * log_uniform(2.0, 15.0), 1.2)


@compiled
def add_steps(frame: Frame, logs: Floats) -> None:
    for _ in range((1 + chance(0.25) + chance(0.1)) * _happens(frame, 0.17)):
        logs[_some_time(frame) :] += sign(0.5) * (_clear_size(frame) if chance(0.975) else uniform(2.0, 7.0))
    if 4 <= frame.year < 400 and _happens(frame, 0.015):  # Prices or wages that are raised once a year.
        years = np.floor(np.arange(frame.stop) / frame.year + uniform(0.0, 1.0))
        logs += min(frame.noise * log_uniform(2.0, 30.0), 0.12) * (years - years[frame.origin - 1])


@compiled
def add_one_offs(frame: Frame, logs: Floats) -> None:
    """Bulk orders, storms, campaigns, empty shelves, and crises with a slow recovery."""
    if _happens(frame, 0.2):
        up = 0.85 if frame.short == 1 else 0.55
        for _ in range(whole(1.0, 4.0 + (frame.origin - frame.start) / 200)):
            at, width = _some_time(frame), 1 + chance(0.15) + int(frame.short / 3 * log_uniform(0.1, 3.0) * chance(0.3))
            is_yearly_rise = frame.year == 1 and at == frame.origin - 1 and chance(0.5)
            size = _clear_size(frame) * (1.5 if chance(0.85) else uniform(2.0, 6.0))
            logs[at : at + width] += 0.0 if is_yearly_rise else sign(up) * size
    if _happens(frame, 0.17):
        at, span = _some_time(frame), log_uniform(2.0, max(min((frame.origin - frame.start) / 7, frame.year), 3.0))
        size, shape = sign(0.35) * _clear_size(frame), whole(0.0, 3.0)
        if shape == 0 and at + span > frame.origin and frame.origin - at > frame.patience / 4:
            return  # A run that lasts this long is better taken for a step.
        for t in range(frame.stop):
            since = (t - at) / span
            if shape == 0:
                logs[t] += size * (0 <= since < 1)
            elif shape == 1:
                logs[t] += size * math.exp(-((2 * since) ** 2))
            elif since >= 0:
                logs[t] += size * math.exp(-since)
    if _happens(frame, 0.025):  # Rows that arrive late, an unfinished period, or a last bulk order.
        count = whole(1.0, max(frame.patience / 3.5, 1.0) + 1) if frame.short <= 7 else whole(1.0, frame.short / 2)
        size, tapers = sign(0.35 * (frame.year > 1)) * log_uniform(0.3, 2.2), chance(0.4)
        for back in range(min(count, frame.origin - frame.start - 1)):
            logs[frame.origin - 1 - back] += size * ((1 - back / count) ** 1.5 if tapers else 1.0)


@compiled
def add_promotions(frame: Frame, logs: Floats) -> None:
    """On dates that the network is not told. News, unlike an offer, fades within days and may be of any size."""
    if frame.short == 7 and not frame.is_plain and chance(0.08):
        rate, size = log_uniform(0.003, 0.05), uniform(0.3, 1.2)
        for t in range(frame.stop):
            if chance(rate) or (t == frame.origin - 1 and chance(0.05)):
                fading = logs[t : t + 15]
                fading += -size * math.log(uniform(1e-4, 1.0)) * np.exp(-np.arange(len(fading)) / log_uniform(0.5, 4.0))
        return
    if not chance(0.2 if 20 < frame.year < 400 else 0.06):
        return
    rate, size = log_uniform(0.03, 0.3) / frame.short**0.5, min(frame.noise * log_uniform(1.5, 8.0), 1.6)
    longest, dip = 1 + log_uniform(0.5, 4.0) * frame.short**0.5, uniform(0.0, 0.2) * chance(0.4)
    size *= sign(0.85)
    for t in range(frame.stop):
        if chance(rate / longest * 2):
            stop, lift = t + whole(1.0, longest + 1), size * math.exp(normal(0.4))
            logs[t:stop] = lift
            logs[stop : stop + 1] -= dip * lift


@compiled
def close_regularly(frame: Frame, is_closed: Bools) -> None:
    """Weekdays, nights and off seasons. Opening times sometimes change."""
    if frame.short > 3 and chance(0.13):
        first, closed = whole(0.0, 1.0 * frame.short), whole(1.0, 2.5 if frame.short <= 7 else 0.65 * frame.short)
        has_weekend = frame.short > 7 and chance(0.3)
        change, is_new = frame.origin - frame.short * log_uniform(2.5, 40.0) if chance(0.2) else -1.0, chance(0.5)
        for t in range(frame.stop):
            if change < 0 or (t >= change) == is_new:
                is_closed[t] |= (t + first) % frame.short < closed or (
                    has_weekend and (t + first) // frame.short % 7 > 4
                )
    if frame.long > 1 and frame.year < 400 and chance(0.04):
        opens, share = uniform(0.0, 1.0), uniform(0.2, 0.8 if chance(0.92) else 0.97)
        late, period = 0.0, frame.year if frame.long == 52 else 1.0 * frame.long
        jitter = log_uniform(0.003, 0.03) * chance(0.35) * (frame.long > 13)
        for t in range(frame.stop):
            late = normal(jitter) if t % frame.long == 0 else late
            is_closed[t] |= (t / period + opens + late) % 1 > share
    if frame.short > 1 and chance(0.06):  # Holidays.
        rate = log_uniform(0.003, 0.04)
        for t in range(0, frame.stop, frame.short if frame.short > 7 else 1):
            is_closed[t : t + (frame.short if frame.short > 7 else 1)] |= chance(rate)


@compiled
def interrupt(frame: Frame, is_closed: Bools, passing: Floats) -> tuple[bool, bool]:
    """Zeros before a launch, in outages, and after the end. Gives whether an outage is on, and whether it has ended."""
    length, was_open = frame.origin - frame.start, not is_closed[frame.origin - 1]
    if chance(0.05):
        is_closed[: frame.start + whole(1.0, 0.7 * length)] = True
    if _happens(frame, 0.1):
        is_frequent, usual = chance(0.35), log_uniform(1.0, max(length / 7, 2.0))
        usual = uniform(0.05, 0.14) * length + 1 if chance(0.2) else usual  # Long enough to pass for an off season.
        spread = 0.0 if chance(0.3) else 0.6
        for _ in range(whole(2.0, 7.0) if is_frequent else 1):
            at = whole(frame.start + 1.0, 1.0 * (frame.stop if is_frequent else frame.origin))
            stop = at + max(int(usual * math.exp(normal(spread))), 1)
            is_closed[at:stop] = True
            if stop < frame.origin - 1 and chance(0.15):  # The backlog.
                passing[stop] += math.log(1 + (stop - at) * uniform(0.3, 1.0))
    if chance(0.025):  # An outage that is not over.
        since = uniform(1.0, 1.15 * frame.patience)
        is_closed[frame.origin - int(min(since, length - 2)) : frame.origin + int(since * log_uniform(0.1, 3.0))] = True
    elif chance(0.04):  # Rows that have not arrived.
        is_closed[frame.origin - min(whole(1.0, max(frame.patience / 3, 1.0) + 1), length - 2) : frame.origin] = True
    elif chance(0.025):
        since = log_uniform(frame.patience * (0.3 if chance(0.1) else 1.0), max(0.6 * length, 2.0 * frame.patience))
        if 1 <= since < length - 2:
            is_closed[frame.origin - int(since) :] = True
            return False, True
    elif chance(0.004):
        is_closed[whole(1.0 * frame.origin, 1.0 * frame.stop) :] = True
    return was_open and is_closed[frame.origin - 1], False


@compiled
def hide(frame: Frame, values: Floats) -> None:
    """Gaps. The periods that a rule of the calendar closes reach the network as gaps too."""
    last = values[frame.origin - 1]
    if chance(0.07):
        rate = log_uniform(0.01, 0.3)
        for t in range(frame.origin):
            values[t] = np.nan if chance(rate) else values[t]
    if chance(0.04):
        at = _some_time(frame)
        values[at : min(at + int(log_uniform(1.0, 2 + (frame.origin - frame.start) / 3)), frame.origin)] = np.nan
    if chance(0.9):
        values[frame.origin - 1] = last
    if chance(0.1 if frame.short > 1 else 0.03):
        cycle = whole(2.0, 32.0) if chance(0.25) else frame.short if frame.short > 1 and chance(0.8) else frame.long
        is_own = cycle in (frame.short, frame.long)
        first, shown = whole(0.0, 1.0 * cycle), max(int(cycle * uniform(0.3, 0.95)), 1) if is_own else 1 + chance(0.3)
        if frame.origin - frame.start > (2 if is_own else 4) * cycle:
            for t in range(frame.stop):
                values[t] = values[t] if (t + first) % cycle < shown else np.nan
