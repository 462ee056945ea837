"""Simulated business series whose true future is known, and the rule by which a forecast of one is badly wrong."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow

PATHS = 200  # Simulated futures, which give the true bounds.


class Grid(NamedTuple):
    unit: str
    step: int
    season: int
    year: float
    lengths: tuple[int, int]
    horizon: int
    share: float


GRIDS = {
    "hourly": Grid("h", 1, 24, 8766, (100, 3000), 48, 0.05),
    "daily": Grid("D", 1, 7, 365.25, (30, 1500), 28, 0.33),
    "weekly": Grid("D", 7, 52, 52.18, (15, 320), 13, 0.22),
    "monthly": Grid("M", 1, 12, 12, (10, 180), 12, 0.3),
    "quarterly": Grid("M", 3, 4, 4, (8, 60), 8, 0.07),
    "yearly": Grid("M", 12, 1, 1, (6, 40), 5, 0.03),
}


@dataclass
class Simulated:
    seed: int
    grid: str
    traits: list[str]
    oddities: list[str]  # Empty for an ordinary series, which should get no warning.
    times: np.ndarray
    history: np.ndarray
    future: np.ndarray
    true_mean: np.ndarray
    true_width: float  # The mean width of the true 95% interval.
    promotion: np.ndarray | None


def simulate(seed):
    rng = np.random.default_rng(seed)
    name = rng.choice(list(GRIDS), p=[grid.share for grid in GRIDS.values()])
    grid, traits, oddities = GRIDS[name], [], []
    length = round(np.exp(rng.uniform(*np.log(grid.lengths))))
    horizon = grid.horizon * (3 if name == "daily" and length > 300 and rng.random() < 0.3 else 1)
    time = np.arange(length + horizon)
    times = np.datetime64("2010-01-04", grid.unit) + grid.step * (time + rng.integers(400 if grid.unit == "D" else 12))

    def has(trait, chance, is_odd=False):
        if found := rng.random() < chance:
            (oddities if is_odd else traits).append(trait)
        return found

    mean = 10 ** rng.uniform(0.7, 6) * _growth(rng, time / length, traits) * _seasons(rng, grid, time, has)
    promotion = None
    if length >= 30 and has("promotions", 0.15):
        promotion = 1.0 * (rng.random(len(time)) < rng.uniform(0.08, 0.25))
        mean = mean * np.where(promotion, rng.uniform(1.2, 3), 1)
    if has("step", 0.18, True):
        mean[rng.integers(length // 8 + 1, length - 1) :] *= rng.choice([0.3, 0.6, 1.6, 3])
    if has("outage", 0.12, True):
        size = rng.integers(1, max(length // 12, 1) + 1)
        first = rng.integers(1, length - size - 1)
        mean[first : first + size] *= rng.choice([0, 0, 0.2])
    if has("launch", 0.06, True):
        mean[: rng.integers(1, length // 2)] = 0
    if has("discontinued", 0.04, True):
        mean[length - rng.integers(1, length // 3 + 1) :] = 0

    values = _noisy(rng, mean, length, has)
    if has("spikes", 0.12, True):
        values[:, rng.integers(length, size=rng.integers(1, 4))] *= rng.uniform(2.5, 8)
    if grid.season < length / 3 and promotion is None and has("running total", 0.04):
        values = values.cumsum(axis=1)
    width = np.ptp(np.quantile(values[:, length:], [0.025, 0.975], axis=0), axis=0).mean()
    if length < 2 * grid.season:
        oddities.append("short")
    history, future, true_mean = values[0, :length], values[0, length:], values[1:, length:].mean(axis=0)
    return Simulated(seed, name, traits, oddities, times, history, future, true_mean, width, promotion)


def _growth(rng, age, traits):
    """`age` is 1 where the history ends."""
    curves = {
        "flat": np.ones(len(age)),
        "linear": 1 + rng.uniform(0.1, 2) * age,
        "compound": np.exp(rng.uniform(0.2, 1.5) * age),
        "decline": np.exp(-rng.uniform(0.2, 2) * age),
        "from near zero": 0.01 + age,
        "levelling off": 1 / (1 + np.exp(-rng.uniform(5, 12) * (age - rng.uniform(0.2, 0.6)))),
    }
    traits.append(str(rng.choice(list(curves), p=[0.35, 0.2, 0.12, 0.13, 0.1, 0.1])))
    return curves[traits[-1]]


def _seasons(rng, grid, time, has):
    factors, year = np.ones(len(time)), (time / grid.year + rng.random()) % 1
    days = time // 24 if grid.unit == "h" else time
    if grid.unit == "h":
        factors *= 1 + rng.uniform(0.2, 0.9) * np.sin(2 * np.pi * (time / 24 + rng.random()))
    if grid.year > 300 and has("weekly", 0.8):
        factors *= np.exp(rng.normal(0, rng.uniform(0.05, 0.4), 7))[days % 7]
    if grid.year > 300 and has("closed on a weekday", 0.1):
        factors *= days % 7 != rng.integers(7)
    if grid.year > 1 and has("yearly", 0.5):
        factors *= 1 + rng.uniform(0.05, 0.5) * np.sin(2 * np.pi * year)
    # What has not come round once cannot be known, so sharp seasons are only for histories that have seen them twice.
    if grid.year > 1 and len(time) > 2.2 * grid.year + grid.horizon:
        if has("yearly peak", 0.15):
            factors *= np.where(year < max(1 / grid.year, 0.03), rng.uniform(1.5, 4), 1)
        if has("off season", 0.08):
            factors *= year < rng.uniform(0.4, 0.8)
    return factors


def _noisy(rng, mean, length, has):
    """A row for each simulated future. They share their history."""

    def draws(draw):
        return np.hstack(
            (
                np.tile(draw((1, length), slice(length)), (PATHS, 1)),
                draw((PATHS, len(mean) - length), slice(length, None)),
            )
        )

    size = np.exp(rng.uniform(np.log(0.02), np.log(0.3)))
    if has("wandering", 0.3):
        mean = mean * np.exp(
            rng.uniform(0.05, 0.3) / length**0.5 * draws(lambda shape, _: rng.normal(size=shape)).cumsum(1)
        )
    if has("intermittent", 0.08):
        rate = np.broadcast_to(mean / (mean[..., :length].mean() or 1) * rng.uniform(0.15, 1), (PATHS, mean.shape[-1]))
        mean = rate[0]
        return draws(lambda shape, part: rng.poisson(rate[: shape[0], part]) * (1.0 + rng.poisson(1, shape)))
    whole, mean = np.broadcast_to(mean, (PATHS, mean.shape[-1])), np.zeros(mean.shape[-1])
    if has("skewed", 0.08, True):
        size = rng.uniform(0.5, 1.1)
    errors = draws(lambda shape, _: rng.normal(size=shape))
    if has("additive noise", 0.2):
        return np.maximum(whole + min(size, 0.1) * whole[0, :length].mean() * errors, 0) * (whole > 0)
    if has("counts", 0.3):
        rates = whole * np.exp(size * errors)
        return draws(lambda shape, part: 1.0 * rng.poisson(rates[: shape[0], part]))
    return whole * np.exp(size * errors)


def forecast_all(con, simulated):
    """Each series' rows of forecast(), by its seed: arrays of forecast, lower and upper, then status and model."""
    batches, results = {}, {}
    for each in simulated:
        batches.setdefault((len(each.future), each.promotion is not None), []).append(each)
    for (horizon, has_promotion), batch in batches.items():
        columns = {
            "seed": [np.full(len(each.times), each.seed) for each in batch],
            "ts": [each.times.astype("M8[s]") for each in batch],
            "y": [np.append(each.history, np.full(horizon, np.nan)) for each in batch],
            "promotion": [each.promotion if has_promotion else np.zeros(len(each.times)) for each in batch],
        }
        con.register("given", pyarrow.table({name: np.concatenate(parts) for name, parts in columns.items()}))
        rows = con.execute(f"""
            WITH simulated AS (SELECT * REPLACE (nullif(y, 'nan') AS y) FROM given)
            SELECT seed, list(forecast ORDER BY step), list(lower ORDER BY step), list(upper ORDER BY step),
                any_value(status), any_value(model), any_value(message)
            FROM forecast('simulated', 'ts', 'y', by := 'seed', horizon := {horizon},
                regressors := {"'promotion'" if has_promotion else "NULL"})
            GROUP BY seed""").fetchall()
        results |= {row[0]: (*np.array(row[1:4], float), *row[4:]) for row in rows}
    return results


def wrongness(each, point, lower, upper):
    """Above 1 for a forecast that is badly wrong, by its error or by the width of its bounds; then those two ratios."""
    season, history = GRIDS[each.grid].season, each.history
    baselines = [history[-1], *([np.resize(history[-season:], len(point))] if len(history) >= season else [])]
    baseline = min(np.abs(each.future - other).mean() for other in baselines)
    level = np.abs(history[-max(season, 4) :]).mean()
    by_error = np.abs(each.future - point).mean() / (max(3 * baseline, level / 4) + 1e-9)
    by_width = np.mean(upper - lower) / (10 * each.true_width + 1e-9)
    return max(by_error, by_width), by_error, by_width
