"""How the level of a series moves, and the noise around it. All are logs."""

import math

import numpy as np

from duckforecast.arrays import Floats
from training.simulator.draws import chance, compiled, lasting, log_uniform, normal, shocks, sign, uniform
from training.simulator.grids import Frame


@compiled
def level(frame: Frame, noise: float) -> Floats:
    """Some series follow a fixed curve. Most wander."""
    if frame.is_plain or chance(0.05):
        return _curve(frame) if chance(0.45) else np.zeros(frame.stop)
    logs = _wandering(frame, noise) + _swings(frame, noise)
    return logs + (_curve(frame) if chance(0.08) else _growth(frame, noise))


@compiled
def _wandering(frame: Frame, noise: float) -> Floats:
    if chance(0.06):
        return np.zeros(frame.stop)
    a_period = noise * log_uniform(0.06, 4.0 if frame.year < 20 else 1.5) * min(12 / frame.year, 1.0) ** 0.35
    if chance(0.07):  # A price or a balance: little but wandering.
        a_period = noise * log_uniform(1.0, 6.0)
    a_period = min(a_period, uniform(0.1, 0.45) / frame.year ** (0.5 if frame.year < 20 else 0.42))
    steps = shocks(frame.stop, uniform(0.0, 2.5))
    if chance(0.35):  # Changes run on, as in a business cycle.
        steps = lasting(steps, log_uniform(0.4, 2.5)) * 0.8
    if chance(0.4):
        steps *= np.exp(uniform(0.2, 0.6) * lasting(shocks(frame.stop, 0.0), log_uniform(5.0, 100.0)))
    return np.asarray(a_period * steps.cumsum())


@compiled
def _swings(frame: Frame, noise: float) -> Floats:
    """Weather, fashions and business cycles: they pass."""
    logs = np.zeros(frame.stop)
    for _ in range(2 if frame.year > 100 else 1):
        if chance(0.65 if frame.year > 20 else 0.35):
            periods = log_uniform(2.0, 8.0 * frame.short + 3 * frame.year**0.6 * (frame.short <= 7))
            swing = lasting(shocks(frame.stop, uniform(0.0, 2.0)), periods)
            if chance(0.7 if frame.short > 7 else 0.45):
                swing = lasting(swing, periods * uniform(0.05, 0.5))
                swing /= swing.std() + 0.3
            logs += (
                min(noise * log_uniform(0.3, 10.0 if frame.short > 7 or chance(0.3) else 3.0), uniform(0.1, 0.6))
                * swing
            )
    return logs


@compiled
def _growth(frame: Frame, noise: float) -> Floats:
    """A rate that holds for some years and then changes, and one that comes and goes."""
    rate = np.zeros(frame.stop)
    if chance(0.85):
        usual, changes = _rate(frame), log_uniform(0.02, 0.25) / frame.year * chance(0.6)
        wait = -math.log(uniform(0.0, 1.0))
        changes_at = wait / changes if changes else math.inf
        for t in range(frame.stop):
            if t > changes_at:
                usual, changes_at = 0.3 * usual + normal(0.035), t - math.log(uniform(0.0, 1.0)) / changes
            rate[t] = usual
    if chance(0.5):
        size = min(log_uniform(0.01, 0.15), noise * log_uniform(1.0, 10.0)) * max(frame.year / 12, 1.0) ** 0.25
        rate += size * lasting(shocks(frame.stop, 1.0), frame.year * log_uniform(0.4, 4.0))
    if chance(0.55):  # A series is most often looked at when it has been doing well, or badly, and that fades.
        rate *= np.exp(-np.maximum(np.arange(frame.stop) - frame.origin + 1, 0) / (frame.year * log_uniform(1.0, 12.0)))
    logs = rate.cumsum() / frame.year
    if chance(0.65):  # Most things grow by amounts, and not by shares.
        power = uniform(0.4, 1.5)
        return np.where(logs > 0, np.log1p(power * np.abs(logs) * uniform(1.0, 3.0)) / power, logs)
    return np.asarray(logs)


@compiled
def _rate(frame: Frame) -> float:
    if frame.year == 1 and chance(0.45):
        return log_uniform(0.03, 0.2)
    return 0.025 + normal(0.025) if chance(0.6) else 0.03 + normal(0.1)


@compiled
def _curve(frame: Frame) -> Floats:
    age = np.maximum(np.arange(frame.stop) - frame.start, 0) / (frame.origin - frame.start)
    kind = uniform(0.0, 1.0)
    if kind < 0.55:  # A straight line, which may start near zero or head for it.
        slope = log_uniform(0.05, 4.0) if chance(0.7) else log_uniform(4.0, 600.0)
        return np.log(np.maximum(1 + (slope if chance(0.75) else -log_uniform(0.03, 0.7)) * age, 0.02))
    if kind < 0.76:
        return sign(0.4) * log_uniform(0.1, 2.2) * np.minimum(age, 3.0)
    if kind < 0.84:  # A product's life: it rises, peaks and fades.
        peak = uniform(0.2, 0.8)
        return uniform(0.5, 2.0) * (np.log(age / peak + 0.05) - np.minimum(age, 3.0) / peak)
    return -np.log(1 + np.exp(-log_uniform(4.0, 20.0) * (age - uniform(0.1, 0.8))))


@compiled
def launch(frame: Frame) -> Floats:
    """A new product builds up, or opens with a rush. Its first period may be only a part of one."""
    age = np.maximum(np.arange(frame.stop) - frame.start, 0)
    periods = log_uniform(0.7, max((frame.origin - frame.start) / 3, 3.0))
    logs = (log_uniform(0.3, 4.0) if chance(0.6) else -log_uniform(0.3, 1.8)) * -np.exp(-age / periods)
    if chance(0.3):
        logs[frame.start] += math.log(uniform(0.05, 1.0))
    return logs


@compiled
def noise_of(frame: Frame, size: float) -> Floats:
    draws = shocks(frame.stop, uniform(0.0, 2.0) * chance(0.2 if frame.is_plain else 0.7))
    if chance(0.3 if frame.is_plain else 0.03):
        draws = math.sqrt(12) * (np.random.random(frame.stop) - 0.5)
    if frame.is_plain and chance(0.9):
        return size * _by_season(frame, draws, 0.15)
    if chance(0.15):
        draws += sign(0.6) * uniform(0.0, 0.25) * (np.minimum(draws**2, 8.0) - 1)
    if chance(0.7 if frame.short > 7 else 0.35):
        draws = lasting(draws, log_uniform(0.4, 6.0 if frame.short > 7 else 2.0))
    elif chance(0.12):  # What is sold now is not sold next time.
        draws[1:] -= uniform(0.0, 0.5) * draws[:-1].copy()
    if chance(0.35):
        periods = log_uniform(5.0, 150.0) * frame.short**0.5
        draws *= np.exp(uniform(0.1, 0.55) * lasting(shocks(frame.stop, 0.0), periods))
    return size * _by_season(frame, draws, 0.2)


@compiled
def _by_season(frame: Frame, draws: Floats, probability: float) -> Floats:
    """Some hours, days or months are less steady than others."""
    for cycle in (1.0 * frame.short, 1.0 * frame.long):
        if cycle > 1 and chance(probability):
            wave = np.sin(2 * np.pi * (np.arange(frame.stop) / cycle + uniform(0.0, 1.0)))
            wave = np.sign(wave - uniform(0.0, 0.8)) if chance(0.5) else wave
            draws *= np.exp(uniform(0.25, 1.0) * (wave - wave.mean()))
    return draws
