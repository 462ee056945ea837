"""Simulated business series at every frequency. No real data is used.

To teach the network a new kind of series, add a function that makes it, and call it from `simulate`.
"""

import math
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Bools, Floats
from training.simulator.disturbances import add_one_offs, add_promotions, add_steps, close_regularly, hide, interrupt
from training.simulator.draws import chance, compiled, lasting, log_uniform, normal, shocks, uniform
from training.simulator.grids import Frame, draw_frame
from training.simulator.levels import launch, level, noise_of
from training.simulator.seasons import seasons


class Simulated(NamedTuple):
    frame: Frame
    values: Floats  # On to the end of the horizon. NaN before the series starts, and in gaps.
    if_open: Floats  # The same with no closure and no gap.
    family: Floats  # Its index, up to the origin. Empty without one.
    is_closed: Bools  # The value had to be zero.
    is_passing: bool  # The last value is far from normal, and that will pass.
    has_shifted: bool  # The level has just changed clearly, for good.
    has_stopped: bool


@compiled
def simulate() -> Simulated:
    frame = draw_frame()
    usual, index = _with_family(frame) if frame.has_family else (_usual_course(frame, frame.noise), np.zeros(0))
    if chance((0.2 if frame.origin - frame.start < 2 * frame.year else 0.05) * (0.4 if frame.is_plain else 1.0)):
        usual += launch(frame)
    noise = noise_of(frame, frame.noise * (log_uniform(0.03, 0.5) if chance(0.1) else 1.0))
    steps, passing, promotions = np.zeros(frame.stop), np.zeros(frame.stop), np.zeros(frame.stop)
    add_steps(frame, steps)
    add_one_offs(frame, passing)
    add_promotions(frame, promotions)
    is_closed = np.zeros(frame.stop, np.bool_)
    close_regularly(frame, is_closed)
    is_out, has_stopped = interrupt(frame, is_closed, passing)

    values = _on_own_scale(frame, usual + steps, noise) * np.exp(passing + promotions)
    last, latest = (
        frame.origin - 1,
        max(frame.origin - 1 - (10 if frame.short > 1 else frame.patience - 1), frame.start),
    )
    clear = max(4.5 * float(np.std(np.diff(noise + promotions + usual * (frame.long == 1)))), 0.22)
    if chance(0.3 if 4 < frame.year < 400 else 0.08):
        rate = log_uniform(0.015, 4.0) if chance(0.62) else log_uniform(4.0, 300.0)
        values, clear = _counted(frame, values, rate), math.hypot(clear, 5 / math.sqrt(rate))
    elif chance(0.05) and not is_closed.any():  # A profit, a temperature or a price of power.
        values -= np.sort(values)[int(uniform(0.0, 1.0) ** 2 * frame.stop)] + 1e-9
    elif chance(0.05):
        values = _limited(values)
    if_open, values = values, np.where(is_closed, 0.0, values)
    hide(frame, values)
    values[: frame.start] = np.nan
    is_passing, has_shifted = abs(passing[last]) > clear or is_out, abs(steps[last] - steps[latest]) > clear
    return Simulated(frame, values, if_open, index, is_closed, is_passing, has_shifted, has_stopped)


@compiled
def _usual_course(frame: Frame, noise: float) -> Floats:
    return level(frame, noise) + seasons(frame, noise)


@compiled
def _with_family(frame: Frame) -> tuple[Floats, Floats]:
    """A member's logs, and its family's index. Most members follow their family closely, and some not at all."""
    size = frame.noise * log_uniform(0.4, 1.5)
    cycles, shared = seasons(frame, size), level(frame, size * uniform(0.2, 0.8))
    passing, shared_noise = np.zeros(frame.stop), noise_of(frame, size * log_uniform(0.1, 0.9))
    add_one_offs(frame, passing)
    passing *= chance(0.4)
    closeness = uniform(0.0, 1.0)
    follows = math.exp(normal(0.1 if closeness > 0.6 else 0.35)) if closeness > 0.15 else uniform(-0.3, 0.5)
    own_cycles = seasons(frame, frame.noise) * (uniform(0.0, 0.3) if closeness > 0.5 else uniform(0.2, 1.0))
    logs = follows * (cycles + passing) + own_cycles + (shared + shared_noise) * uniform(0.3, 1.3) * min(follows, 1.0)
    logs += level(frame, frame.noise) * uniform(0.2, 1.0)
    siblings = log_uniform(1.0, 300.0)
    index = cycles + shared + shared_noise + passing
    index += (noise_of(frame, frame.noise) + 0.5 * level(frame, frame.noise)) / math.sqrt(siblings)
    index = np.exp(np.minimum(np.maximum(index - index[frame.origin - 1], -12.0), 12.0))[: frame.origin]
    if chance(0.1):  # The series may be the older.
        index[: int(uniform(0.0, 0.9) * frame.origin)] = np.nan
    return logs, index


@compiled
def _on_own_scale(frame: Frame, logs: Floats, noise: Floats) -> Floats:
    """Parts multiply, add, or do something in between (Box and Cox, 1964). The latest level is near 1."""
    logs = logs - logs[max(frame.origin - max(frame.long, 4), frame.start) : frame.origin].mean()
    logs = np.minimum(np.maximum(logs, -12.0), 7.0)
    if chance(0.45) and logs.std() < 0.6:
        power = min(uniform(0.1, 1.3), 1.0)
        return np.asarray(np.maximum(1 + power * (logs + noise), 0.02) ** (1 / power))
    if chance(0.3):  # Small values are the noisier.
        noise = noise * np.minimum(np.exp(-uniform(0.2, 1.0) * logs), max(0.5 / frame.noise, 1.0))
    return np.exp(logs + noise)


@compiled
def _counted(frame: Frame, means: Floats, rate: float) -> Floats:
    """Orders arrive at random. Slow sellers may sell in lumps, and in bursts."""
    values, lumps = np.zeros(frame.stop), log_uniform(0.2, 1.5) * (chance(0.5) and rate < 4)
    pack, is_regular = log_uniform(1.0, 30.0), chance(0.15) and rate < 2
    opens_with_sale = chance(0.5)  # As every series that is made from orders does.
    if rate < 4 and chance(0.4):
        means = means * np.exp(uniform(0.2, 1.0) * lasting(shocks(frame.stop, 0.0), log_uniform(3.0, 100.0)))
    if rate < 4 and not frame.has_family and chance(0.5 if frame.is_plain else 0.12):  # Strong enough to show.
        means = means * np.exp(np.minimum(seasons(frame, 1.0) * uniform(1.0, 2.0), 3.0))
    for t in range(frame.start, frame.stop):
        mean = min(rate * means[t], 1e7)
        values[t] = chance(mean / (1 + mean)) if is_regular else np.random.poisson(mean)
        values[t] = max(values[t], t == frame.start and opens_with_sale)
        if lumps and values[t]:
            values[t] = math.ceil(values[t] * pack * math.exp(normal(lumps / math.sqrt(values[t]))))
    return values


@compiled
def _limited(values: Floats) -> Floats:
    """A full hotel, figures that are rounded, or a price that seldom changes."""
    if chance(0.3):
        return np.minimum(values, np.sort(values)[int(uniform(0.5, 0.9) * len(values))])
    if chance(0.5):
        unit = values.std() * log_uniform(0.1, 1.0) + 1e-9
        return np.asarray(np.rint(values / unit) * unit)
    rate = log_uniform(0.01, 0.4)
    for t in range(1, len(values)):
        values[t] = values[t] if chance(rate) or not values[t] * values[t - 1] else values[t - 1]
    return values
