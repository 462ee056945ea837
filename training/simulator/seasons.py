"""Cycles, as logs of factors: the year, the week and the day."""

import math

import numpy as np

from duckforecast.arrays import Floats
from training.simulator.draws import (
    chance,
    compiled,
    lasting,
    log_uniform,
    normal,
    shocks,
    sign,
    standardised,
    uniform,
    whole,
)
from training.simulator.grids import Frame


@compiled
def seasons(frame: Frame, noise: float) -> Floats:
    if frame.year > 400:
        return _days_and_weeks(frame, noise)
    logs = np.zeros(frame.stop)
    if frame.long > 1 and chance(0.45 if frame.is_plain else 0.75):
        logs += _years(frame, noise)
    if frame.short > 1 and chance(0.55 if frame.is_plain else 0.85):
        logs += _weeks(frame, noise)
    return logs


@compiled
def _waves(slots: int, most: int, decay: float) -> Floats:
    pattern, angles = np.zeros(slots), 2 * np.pi * np.arange(slots) / slots
    for harmonic in range(1, min(slots // 2, most) + 1):
        pattern += normal(harmonic**-decay) * np.sin(harmonic * angles + uniform(0.0, 7.0))
    return standardised(pattern)


@compiled
def _add_peak(pattern: Floats, last: int, width: int, size: float, is_flat: bool) -> None:
    """It builds up and ends at once, unless it is flat."""
    for back in range(width):
        pattern[(last - back) % len(pattern)] += size * (1.0 if is_flat else 1 - back / width)


@compiled
def _yearly_pattern(slots: int, size: float, is_year: bool, is_plain: bool) -> Floats:
    """Slot 0 opens the year."""
    if chance(0.15):
        pattern = size * _waves(slots, 1, 1.0)
    else:
        pattern = size * _waves(slots, 12, uniform(0.0, 1.8) if slots <= 13 else uniform(0.7, 2.2))
        if 13 < slots < 100:
            pattern += size * log_uniform(0.03, 0.6) * shocks(slots, 1.5)
    has_christmas = is_year and slots >= 4 and chance(0.4 if is_plain else 0.27)
    if chance((0.7 if is_plain else 0.25) if has_christmas else 0.02):
        pattern *= 0.0
    if has_christmas:
        height = log_uniform(0.3 if is_plain else 0.1, 1.3) if chance(0.85) else uniform(1.0, 4.0)
        width = max(int(slots * (log_uniform(0.04, 0.17) + 0.08 * max(height - 1, 0))), 1)
        if chance(0.85):
            _add_peak(pattern, slots - 1 - round(slots * uniform(0.015, 0.03)), width, height, chance(0.2))
        if chance(0.5):
            _add_peak(pattern, int(slots * uniform(0.0, 0.08)), max(slots // 16, 1), -log_uniform(0.05, 0.5), False)
    if slots > 13 and chance(0.2):  # Summer holidays: a slow fall, and a quick return.
        last, width, depth = whole(0.0, 1.0 * slots), int(slots * uniform(0.08, 0.25)), size * uniform(1.0, 4.0)
        _add_peak(pattern, last, width, -min(depth, 0.8), False)
        for ahead in range(1, width // 3):
            pattern[(last + ahead) % slots] -= min(depth, 0.8) * (1 - ahead / (width // 3))
    for _ in range(whole(1.0, 4.0 if slots > 13 else 2.0) if chance(0.3) else 0):
        height = sign(0.7) * (min(size * log_uniform(1.5, 6.0), 1.5) if chance(0.7) else uniform(0.4, 1.6))
        width = max(int(slots * log_uniform(0.005, 0.3)), 1)
        _add_peak(pattern, whole(0.0, 1.0 * slots), width, height * (3 if chance(0.05) else 1), chance(0.5))
    return pattern


@compiled
def _years(frame: Frame, noise: float) -> Floats:
    slots, is_year = frame.long, abs(frame.long - frame.year) < 1
    size = min(noise * log_uniform(0.25, 8.0), uniform(0.15, 0.6))
    if chance(0.15):
        size = log_uniform(0.04, 0.5) if chance(0.75) else uniform(0.5, 1.4)
    pattern = _yearly_pattern(slots, size, is_year, frame.is_plain)
    is_steady, period = chance(0.9 if frame.is_plain else 0.15), frame.year if is_year else 1.0 * slots
    cycles = int(frame.stop / period) + 3
    strength, early = np.ones(cycles), np.zeros(cycles)
    if not is_steady:
        strength = np.exp(log_uniform(0.02, 0.3) * lasting(shocks(cycles, 0.0), log_uniform(0.5, 10.0)))
        if slots > 13 and chance(0.5):  # Spring, or an epidemic, comes early or late.
            early = slots * log_uniform(0.003, 0.05) * shocks(cycles, 0.0)
    # An epidemic is a smooth wave, of another size and time each year.
    if slots == 52 and not is_steady and chance(0.08):
        pattern, early = uniform(0.4, 1.0) * _waves(slots, 3, 2.0), uniform(1.5, 5.0) * shocks(cycles, 0.0)
        strength = np.exp(uniform(0.15, 0.4) * shocks(cycles, 0.0))
    change = 0.0 if is_steady or chance(0.25) else min(noise, pattern.std()) * log_uniform(0.08, 0.7)
    feast = normal(min(2 * noise, 0.3)) if not is_steady and is_year and slots < 100 and chance(0.25) else 0.0
    logs, cycle, moved, feast_at = np.zeros(frame.stop), -1, np.zeros(slots), 0
    for t in range(frame.stop):
        time = frame.first_phase + t / period
        if int(time) > cycle:
            cycle, feast_at = int(time), int(slots * uniform(0.22, 0.31))
            if change:
                moved = 0.97 * moved + change * lasting(shocks(slots, 0.5), 0.01 + slots / 40)
        place = time - cycle
        at = place * slots - 0.5 + early[cycle] * (1 - place) + early[cycle + 1] * place
        below = math.floor(at)
        share = at - below if 13 < slots < 100 else round(at - below)
        usual = pattern[below % slots] * (1 - share) + pattern[(below + 1) % slots] * share
        logs[t] = usual * (strength[cycle] * (1 - place) + strength[cycle + 1] * place) + moved[int(place * slots)]
        logs[t] += feast * (int(place * slots) == feast_at)
    if frame.origin > 3 * period and chance(0.12 if frame.is_plain else 0.04):
        logs += _changed_peak(frame, period)
    if not is_steady and slots == 12 and chance(0.3):  # Months differ in their working days.
        logs += noise * uniform(0.2, 1.0) * np.sin(2 * np.pi * 0.348 * np.arange(frame.stop) + uniform(0.0, 7.0))
    return logs


@compiled
def _changed_peak(frame: Frame, period: float) -> Floats:
    """A yearly sale or fair that began a few years ago, or that has been given up."""
    peak, times = np.zeros(frame.long), np.arange(frame.stop)
    width = max(int(frame.long * log_uniform(0.01, 0.15)), 1)
    _add_peak(peak, whole(0.0, 1.0 * frame.long), width, sign(0.85) * log_uniform(0.25, 1.2), chance(0.5))
    is_on = (times > frame.origin - period * uniform(2.0, 5.0)) == chance(0.7)
    return np.asarray(is_on * peak[((frame.first_phase + times / period) % 1 * frame.long).astype(np.int64)])


@compiled
def _weekly_pattern(days: int, size: float) -> Floats:
    pattern = _waves(days, 3, uniform(0.0, 1.5))
    if days == 7 and chance(0.6):
        pattern *= uniform(0.0, 0.5)
        weekend = uniform(-2.5, 1.5)
        pattern[5] += weekend
        pattern[6] += weekend * uniform(0.5, 1.5)
    return size * pattern


@compiled
def _weeks(frame: Frame, noise: float) -> Floats:
    days = frame.short
    size = min(noise * log_uniform(0.3, 12.0), uniform(0.15, 0.7))
    pattern, later = _weekly_pattern(days, size), _weekly_pattern(days, size)
    changes_at = frame.origin - log_uniform(7.0, 400.0) if chance(0.05) else np.inf
    strength, moved, change = np.ones(frame.stop), np.zeros(days), 0.0
    if chance(0.1 if frame.is_plain else 0.7):
        change = noise * log_uniform(0.04, 0.4)
        strength += log_uniform(0.02, 0.3) * lasting(shocks(frame.stop, 0.0), log_uniform(7.0, 200.0))
    logs, first, kept = np.zeros(frame.stop), whole(0.0, 1.0 * days), uniform(0.8, 0.99)
    holidays = (
        log_uniform(0.004, 0.04) if chance(0.1 if frame.is_plain else 0.35) else 0.0
    )  # The days off that the user did not name.
    dip, days_off = normal(min(3 * noise, 0.3)), 0
    for t in range(frame.stop):
        day = (t + first) % days
        moved[day] = kept * moved[day] + normal(change)
        days_off = whole(1.0, 3.5) if chance(holidays) else days_off - 1
        usual = later if t >= changes_at else pattern
        logs[t] = usual[-1] + dip * uniform(0.0, 2.0) if days_off > 0 else usual[day] * strength[t] + moved[day]
    if not frame.is_plain and chance(0.2):  # Paydays.
        month = _waves(30, 6, 1.0) * noise * log_uniform(0.2, 1.0)
        for t in range(frame.stop):
            logs[t] += month[int(t * 360 / frame.year) % 30]
    return logs


@compiled
def _daily_pattern(slots: int) -> Floats:
    hours = 24 * np.arange(slots) / slots
    pattern = _waves(slots, 8, uniform(1.0, 2.5))
    if chance(0.6):  # A quiet night, and perhaps two rush hours.
        pattern = pattern * uniform(0.1, 0.5) - 2.5 * np.exp(-(((hours - 5) / uniform(2.0, 4.5)) ** 2))
        if chance(0.5):
            for peak in (uniform(9.0, 10.5), uniform(18.0, 21.0)):
                pattern += uniform(0.2, 1.2) * np.exp(-(((hours - peak) / uniform(0.8, 2.0)) ** 2))
    return standardised(pattern)


@compiled
def _days_and_weeks(frame: Frame, noise: float) -> Floats:
    slots = frame.short
    size = min(noise * log_uniform(0.7, 50.0 if chance(0.75) else 400.0), uniform(0.15, 1.4)) * chance(0.96)
    week = np.zeros((7, slots)) + size * _daily_pattern(slots)
    if chance(0.75):
        weekend = week[0] * uniform(0.4, 1.0) + size * uniform(0.0, 0.7) * _daily_pattern(slots)
        weekend += size * uniform(-1.3, 0.4)
        for day in range(7):
            week[day] = weekend if day < 2 else week[day]
            week[day] += size * log_uniform(0.01, 0.25 if day < 3 else 0.08) * (_waves(slots, 3, 1.0) + normal(1.0))
    if chance(0.05):  # A weekly job.
        week[whole(0.0, 7.0), whole(0.0, 1.0 * slots)] += uniform(0.3, 2.5)
    days, first, is_steady = frame.stop // slots + 9, whole(0.0, 7.0 * slots), chance(0.7 if frame.is_plain else 0.1)
    strength = 1 + log_uniform(0.01, 0.3) * lasting(shocks(days + 1, 0.5), log_uniform(0.5, 10.0)) * (not is_steady)
    change = 0.0 if is_steady or chance(0.15) else noise * log_uniform(0.1, 1.2)
    kept, smoothness = 1 - log_uniform(0.02, 0.6), slots * log_uniform(0.02, 0.3)
    changes = change * lasting(lasting(shocks(frame.stop, 0.5), smoothness), smoothness / 3)
    logs, moved, holidays = np.zeros(frame.stop), np.zeros(slots), 0.012 * chance(0.4)
    is_off = np.random.random(days) < holidays
    for t in range(frame.stop):
        day, slot = divmod(t + first, slots)
        moved[slot] = kept * moved[slot] + changes[t]
        usual = week[0 if is_off[day] else day % (frame.long // slots), slot]
        logs[t] = usual * (strength[day] + (strength[day + 1] - strength[day]) * slot / slots) + moved[slot]
    return logs
